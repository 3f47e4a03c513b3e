"""The blocks of a coarse grid, and the part of the image in use, against plain loops."""

import numpy as np
import pytest
from scipy import ndimage

from cvel_app.solver.admm import Problem
from cvel_app.solver.evolution import Evolution
from cvel_app.solver.parameters import DEFAULTS
from cvel_app.solver.pyramid import Pyramid


@pytest.mark.parametrize("shape", [(64, 64), (45, 83)])
@pytest.mark.parametrize("factor", [2, 4, 8])
def test_blocks_and_the_way_back(shape, factor):
    random = np.random.default_rng(factor)
    inside, bright = ndimage.gaussian_filter(random.normal(size=(2, *shape)), (0, 8, 8)) > 0
    pyramid = Pyramid(inside, bright)
    image, level = pyramid.blocks(factor)
    assert image.shape == tuple(np.ceil(np.divide(shape, factor)))
    for y, x in np.ndindex(image.shape):
        block = np.s_[y * factor : (y + 1) * factor, x * factor : (x + 1) * factor]
        held, lit = inside[block], bright[block]
        assert image[y, x] == (lit.all() or (held.all() and lit.any()))
        assert (level[y, x] > 0) == (held.all() or (lit.all() and held.any()))
    phi = random.normal(size=image.shape)
    pyramid.follow(phi, factor)
    reached = np.kron(phi > 0, np.ones((factor, factor), bool))[: shape[0], : shape[1]]
    assert np.array_equal(pyramid.inside, bright & (inside | reached))


def test_blocks_with_no_contour():
    nothing = np.zeros((20, 20), bool)
    assert Pyramid(nothing, ~nothing).blocks(4) is None
    assert Pyramid(~nothing, ~nothing).blocks(4) is None


@pytest.mark.parametrize("seed", range(12))
def test_a_run_takes_in_all_of_the_object_and_the_start_with_a_margin(seed):
    random = np.random.default_rng(seed)
    image, start = np.zeros((2, 90, 101), np.float32)
    for plane in image, image, start:
        plane[random.integers(90), random.integers(101)] = 1
    evolution = Evolution(start - 0.5, DEFAULTS)
    list(evolution.settle(Problem(image), "image"))
    (box,) = ndimage.find_objects(ndimage.maximum_filter(image + start > 0, 25).astype(int))
    assert evolution.level.box == box
