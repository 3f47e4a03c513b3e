"""The order in which an outline visits its landmarks: a short tour that bends little and keeps to edges."""

from functools import cache
from itertools import permutations

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Points
from cvel_app.segmentation.lesion.legs import Chords, parallel_to_skull
from cvel_app.segmentation.lesion.patch import Patch

# Shares of a tour's length.
_ON_EDGE = 0.4  # that a leg saves by running along the strongest edge
_PER_RADIAN = 0.02  # that turning costs: the shortest way round a thin crescent is a zigzag
_CROSSED = 0.05  # that a figure of eight costs
_AS_CLICKED, _NEARLY_AS_CLICKED = 0.12, 0.04  # that the order of the clicks saves, with and without the last few

_SIDE_MM = 2.5  # either side of a leg, where the step across it is measured
_BULGES = np.linspace(-0.1, 0.1, 5)  # of a leg's length: the arcs along which it is measured
_SKULL, _SKULL_MM = 0.6, 2.0  # the skull is worth this much of the strongest edge, fading at this depth
_NODES = 10
_CHAIN_RADIANS = 2.0  # of turning in all: three or more landmarks round a ring have more
_ALL_TOURS = 7  # so many landmarks have only 360 tours
_WEIGHED = 12  # more landmarks than this lie so close that the shortest tour is the right one
_IN_TURN = 5  # fewer clicks than this make a simple curve by chance
_AFTERTHOUGHTS = 4  # the last clicks, which may have been put between earlier ones


def in_order(patch: Patch, places: Points, *, clicked: bool = True) -> Points:
    """With `clicked`, the order of the places stands unless another is clearly better."""
    count, lengths = len(places), _lengths(places)
    fewest = max(min(count, _IN_TURN), count - _AFTERTHOUGHTS)
    given = [_completed(lengths, kept) for kept in range(count, fewest - 1, -1) if clicked]
    tours = np.vstack([*given, _tours(count) if count <= _ALL_TOURS else _near_shortest(lengths)])
    costs = _costs(patch, places, lengths, tours)
    costs[: len(given)] *= 1 - np.where(np.arange(len(given)), _NEARLY_AS_CLICKED, _AS_CLICKED)
    return np.asarray(places[tours[costs.argmin()]])


def as_chain(places: Points, radians: float = _CHAIN_RADIANS) -> Points | None:
    """The places from one end to the other, if they lie along an open curve that turns less than this in all."""
    lengths = _lengths(places)
    first, last = np.unravel_index(lengths.argmax(), lengths.shape)
    chain = places[np.argsort(lengths[first] - lengths[last], kind="stable")]
    steps = np.diff(chain, axis=0) @ (1, 1j)
    return chain if abs(np.angle(steps[1:] * steps[:-1].conj())).sum() < radians else None


def _lengths(places: Points) -> Floats:
    return np.asarray(np.hypot(*(places[:, None] - places).T))


def _costs(patch: Patch, places: Points, lengths: Floats, tours: Indices) -> Floats:
    after = np.roll(tours, -1, axis=1)
    if len(places) > _WEIGHED:
        return np.asarray(lengths[tours, after].sum(axis=1))
    legs = lengths * (1 - _ON_EDGE * _support(patch, places))
    along = np.minimum(legs[:, tours, after].sum(axis=-1), legs[:, after, tours].sum(axis=-1)).min(axis=0)
    steps = (places[after] - places[tours]) @ (1, 1j)
    turns = np.angle(steps * np.roll(steps, 1, axis=1).conj())
    crossed = abs(abs(turns.sum(axis=1)) - 2 * np.pi) > np.pi
    return np.asarray(along * (1 + _PER_RADIAN * abs(turns).sum(axis=1) + _CROSSED * crossed))


def _support(patch: Patch, places: Points) -> Floats:
    """From 0 to 1, how well the image bears out a leg with the lesion on its inner side: (2, from, to).

    The first is for a lesion that is brighter than its surroundings, and the second for a darker one.
    """
    first, second = np.triu_indices(len(places), 1)
    chords = Chords.between(places[first], places[second], _NODES)
    courses = chords.lengths[:, None, None] * chords.arch[:, None] * _BULGES
    backed = outward = np.zeros(len(courses))
    if patch.plane.cavity is not None:
        parallel = parallel_to_skull(patch, chords)
        courses, outward = np.dstack([courses, parallel.offsets]), parallel.outward.astype(float)
        backed = _SKULL * parallel.found * np.exp(-((parallel.depths.clip(0).mean(axis=1) / _SKULL_MM) ** 2))
    sides = patch.at(patch.values, chords.moved(courses[..., None] + (_SIDE_MM, -_SIDE_MM)))
    steps = np.diff(sides)[:, 1:-1, :, 0].mean(axis=1)
    strong = max(np.sort(abs(steps).max(axis=1))[-max(len(steps) // 5, 1)], 1e-9)
    falling, rising = ((sign * steps).max(axis=1).clip(0, strong) / strong for sign in (1, -1))
    support = np.zeros((2, len(places), len(places)))
    support[:, first, second] = np.maximum([falling, rising], backed * outward)
    support[:, second, first] = np.maximum([rising, falling], backed * (1 - outward))
    return support


@cache
def _tours(count: int) -> Indices:
    return np.array([(0, *rest) for rest in permutations(range(1, count)) if rest[0] < rest[-1]])


def _inserted(lengths: Floats, tour: Indices, new: int) -> Indices:
    after = np.roll(tour, -1)
    return np.insert(tour, (lengths[tour, new] + lengths[new, after] - lengths[tour, after]).argmin() + 1, new)


def _completed(lengths: Floats, kept: int) -> Indices:
    """The first clicks in their order, with each later one where it adds least."""
    tour = np.arange(kept)
    for new in range(kept, len(lengths)):
        tour = _inserted(lengths, tour, new)
    return tour


def _near_shortest(lengths: Floats) -> Indices:
    """A short tour, by farthest insertion and 2-opt, and for a few landmarks all that differ from it in one's place."""
    tour = np.array(np.unravel_index(lengths.argmax(), lengths.shape))
    while len(tour) < len(lengths):
        tour = _inserted(lengths, tour, int(lengths[tour].min(axis=0).argmax()))
    while True:
        after = np.roll(tour, -1)
        legs = lengths[tour, after]
        gains = np.triu(legs[:, None] + legs - lengths[np.ix_(tour, tour)] - lengths[np.ix_(after, after)], 2)
        if gains.max() < 1e-6:
            break
        first, last = np.unravel_index(gains.argmax(), gains.shape)
        tour[first + 1 : last + 1] = tour[last:first:-1]
    return tour[None] if len(tour) > _WEIGHED else np.asarray(tour[_moves(len(tour))])


@cache
def _moves(count: int) -> Indices:
    every = np.arange(count)
    return np.array([np.insert(np.delete(every, old), new, old) for old in range(count) for new in range(count)])
