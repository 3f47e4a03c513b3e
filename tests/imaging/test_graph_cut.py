"""The minimum cut, against trying every cut."""

from itertools import product

import numpy as np
import pytest

from cvel_app.imaging.graph_cut import minimum_cut


@pytest.mark.parametrize("seed", range(30))
def test_it_is_the_smallest_of_the_cheapest_cuts(seed):
    random = np.random.default_rng(seed)
    edges, capacities = random.integers(1, 11, (seed, 2)), random.integers(0, 6, seed)
    sides = np.array([(False, False, True, True, *rest) for rest in product((False, True), repeat=7)])
    costs = (sides[:, edges[:, 0]] != sides[:, edges[:, 1]]) @ capacities
    cut = minimum_cut(11, edges, capacities, np.array([2, 3]))
    assert cut.tolist() == sides[costs == costs.min()].all(axis=0).tolist()
