"""The order in which an outline visits its landmarks."""

from functools import cache
from itertools import permutations

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Points
from cvel_app.segmentation.lesion.legs import Chords, on_skull, parallel_to_skull
from cvel_app.segmentation.lesion.patch import Patch

P = dict(edge=0.6, given=0.85, side=1.5, skull=1.0, power=1.0)
_NODES = 10
_BULGES = np.array([-0.15, -0.075, 0, 0.075, 0.15])
_ALL_TOURS = 8
_SCORED = 12


def in_order(patch: Patch, places: Points) -> Points:
    count = len(places)
    if count == 3:
        return places
    costs = np.hypot(*(places[:, None] - places).T)
    if count <= _SCORED:
        first, second = np.triu_indices(count, 1)
        factors = 1 - P["edge"] * _support(patch, Chords.between(places[first], places[second], _NODES))
        costs[first, second] *= factors
        costs[second, first] *= factors
    best = _shortest_tour(costs)
    return places if P["given"] * _cost(costs, np.arange(count)) <= _cost(costs, best) else places[best]


def _support(patch: Patch, chords: Chords) -> Floats:
    t = chords.shares
    courses = chords.lengths[:, None, None] * (4 * t * (1 - t))[:, None] * _BULGES
    backed = np.zeros(len(courses), bool)
    if patch.plane.cavity is not None:
        parallel = parallel_to_skull(patch, chords)
        courses, backed = np.dstack([courses, parallel.offsets]), on_skull(parallel)
    sides = patch.at(patch.values, chords.moved(courses[..., None] + (-P["side"], P["side"])))
    steps = abs(np.diff(sides)[:, 1:-1, :, 0].mean(axis=1)).max(axis=1)
    strong = np.sort(steps)[-max(len(steps) // 5, 1)]
    return np.where(backed, P["skull"], np.minimum(steps / max(strong, 1e-9), 1) ** P["power"])


def _cost(costs: Floats, tours: Indices) -> Floats:
    return np.asarray(costs[tours, np.roll(tours, 1, axis=-1)].sum(axis=-1))


@cache
def _tours(count: int) -> Indices:
    return np.array([(0, *rest) for rest in permutations(range(1, count)) if rest[0] < rest[-1]])


def _shortest_tour(costs: Floats) -> Indices:
    """Every tour of a few landmarks is tried. More are joined by farthest insertion, and then improved by 2-opt."""
    count = len(costs)
    if count <= _ALL_TOURS:
        return np.asarray(_tours(count)[_cost(costs, _tours(count)).argmin()])
    tour = np.array(np.unravel_index(costs.argmax(), costs.shape))
    while len(tour) < count:
        new, after = costs[tour].min(axis=0).argmax(), np.roll(tour, -1)
        tour = np.insert(tour, (costs[tour, new] + costs[new, after] - costs[tour, after]).argmin() + 1, new)
    while True:
        after = np.roll(tour, -1)
        legs = costs[tour, after]
        gains = np.triu(legs[:, None] + legs - costs[np.ix_(tour, tour)] - costs[np.ix_(after, after)], 2)
        if gains.max() < 1e-6:
            return tour
        first, last = np.unravel_index(gains.argmax(), gains.shape)
        tour[first + 1 : last + 1] = tour[last:first:-1]
