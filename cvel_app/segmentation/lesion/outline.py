"""A closed outline through landmarks: along the skull, along an edge where there is one, and an elastica elsewhere."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points
from cvel_app.imaging.morphology import dilate
from cvel_app.imaging.outline import enclosed_area, mask_at
from cvel_app.imaging.polygons import even_odd
from cvel_app.segmentation.lesion.legs import Chords, Course, expected_course
from cvel_app.segmentation.lesion.patch import Patch
from cvel_app.segmentation.lesion.shape import Phases

# A leg strays from its expected course like a Brownian bridge, with this standard deviation in its middle.
_WANDER, _WANDER_MM = 0.06, 0.3  # of its length, and on top of that
_TRIED = np.linspace(-3, 3, 41)  # standard deviations
_NODES = 25  # along a leg
_CROSSING_MM = 1.0  # beyond the far side of the expected outline, which is no surer than this
_PASSES = 3  # of measuring the two phases and fitting the legs to them

# The log-likelihood that a leg gains.
_PER_AREA = 0.11  # for a mm² of the lesion's phase that it takes in
_PER_EDGE = 0.45  # for a mm along a step of the full contrast
_SIDE_MM = 1.6  # either side of a leg, where that step is measured
_FAINT_MM = 0.3  # radiologists draw a faint edge this far outside its half-way level

# Where the two phases lie far apart for their scatter, the image has more say.
_CLEAR = (4.0, 8.0)  # the contrast, in scatters, at which that begins and is complete
_CLEAR_WANDER, _CLEAR_GAIN = 2.5, 4.0  # the factors then

_WITHIN_MM, _BEYOND_MM = np.array([1.0, 2.0]), np.array([1.25, 2.5, 3.75])  # from a leg, where c1 and c2 are measured
_TIP_NODES = 3  # at each end of a leg: a tip has no room for c1


class Outline(NamedTuple):
    patch: Patch
    curve: Points  # (n + 1, 2) places, ending on the first
    backed: Mask  # (n,): whether the step from each runs along the skull
    phases: Phases


def outline_through(patch: Patch, ring: Points) -> Outline:
    """`ring` is three or more places, in order round the lesion."""
    # Only the skull can tell which way round a thin crescent's landmarks run.
    chords, course = max(_both_ways(patch, ring), key=lambda way: enclosed_area(_joined(way[0].moved(way[1].offsets))))
    return _outline(patch, chords, course)


def outline_under_skull(patch: Patch, chain: Points) -> Outline | None:
    """`chain` runs along a lesion's inner side, and the skull is the other. None if its ends are not at the skull."""
    for chords, course in _both_ways(patch, chain):
        if course.backed[-1]:
            return _outline(patch, chords, course)
    return None


def _both_ways(patch: Patch, ring: Points) -> Iterator[tuple[Chords, Course]]:
    for places in (ring, ring[::-1]):
        chords = Chords.between(places, np.roll(places, -1, axis=0), _NODES)
        yield chords, expected_course(patch, chords)


def _outline(patch: Patch, chords: Chords, course: Course) -> Outline:
    expected, taut, backed = course
    inner, outer = np.minimum(taut, expected), np.maximum(taut, expected)
    ring = _joined(chords.moved(outer)) / patch.cell
    body = dilate(even_odd(ring[:-1], ring[1:], patch.grid.shape), _CROSSING_MM / patch.cell)
    for _ in range(_PASSES):
        phases = _phases(patch, chords, inner, outer, backed)
        inner = outer = np.where(backed[:, None], expected, _fitted(patch, chords, course, phases, body))
    return Outline(patch, _joined(chords.moved(outer)), backed.repeat(_NODES - 1), phases)


def _fitted(patch: Patch, chords: Chords, course: Course, phases: Phases, body: Mask) -> Floats:
    """The mean of all the courses that each leg might take, weighted by their two-phase energy.

    `body` holds the cells within the expected outline. A leg that left it on the far side would cross another.
    """
    clear = float(np.interp(phases.clarity, _CLEAR, (0, 1)))
    expected = course.offsets + clear / 2 * (course.taut - course.offsets)  # a clear edge may be straight or round
    spread = _WANDER * _CLEAR_WANDER**clear * chords.lengths + _WANDER_MM
    tried = expected[..., None] + spread[:, None, None] * _TRIED
    places = chords.moved(tried)
    crossed = (_TRIED < 0) & ~mask_at(body, places.reshape(-1, 2) / patch.cell).reshape(tried.shape)
    fit = np.where(crossed, 1, phases.fit(patch.at(patch.values, places)))
    taken_in = (fit.cumsum(axis=-1) - fit / 2) * spread[:, None, None] * (_TRIED[1] - _TRIED[0])
    step = np.diff(patch.at(patch.values, chords.moved(tried[..., None] + (_SIDE_MM, -_SIDE_MM))))[..., 0]
    gain = (_PER_AREA * taken_in + _PER_EDGE * (step * phases.weight).clip(-1, 1)) * _CLEAR_GAIN**clear
    in_bone = patch.at(patch.depth, places) - np.minimum(patch.at(patch.depth, chords.moved(expected)), 0)[..., None]
    gain = (gain + np.minimum(in_bone, 0)) * (chords.lengths / (_NODES - 1))[:, None, None]
    return expected + spread[:, None] * _posterior_mean(gain) + _FAINT_MM * (1 - clear) * np.sqrt(chords.arch)


def _joined(legs: Floats) -> Points:
    return np.vstack([legs[:, :-1].reshape(-1, 2), legs[0, :1]])


def _phases(patch: Patch, chords: Chords, inner: Floats, outer: Floats, backed: Mask) -> Phases:
    """c1 is measured within the inner course, and c2 beyond the outer one where that is not the skull."""
    within = patch.at(patch.values, chords.moved(inner[..., None] - _WITHIN_MM))[:, _TIP_NODES:-_TIP_NODES]
    beyond = patch.at(patch.values, chords.moved(outer[..., None] + _BEYOND_MM))
    free = chords.lengths * (~backed | backed.all())
    inside, outside = _median(within, chords.lengths), _median(beyond, free)
    return Phases(inside, outside, _median(abs(within - inside), chords.lengths) + _median(abs(beyond - outside), free))


def _median(values: Floats, weights: Floats) -> float:
    """Of (legs, ...) values, with a weight for each leg."""
    order = values.argsort(axis=None)
    totals = weights[order // values[0].size].cumsum()
    return float(values.flat[order[totals.searchsorted(totals[-1] / 2)]])


def _posterior_mean(gain: Floats) -> Floats:
    """The forward-backward algorithm for a Brownian bridge, given the (legs, nodes, tried) log-likelihoods."""
    legs, nodes, count = gain.shape
    move = np.exp(-0.5 * (_TRIED[:, None] - _TRIED) ** 2 * (nodes - 1) / 4)
    weights = np.exp(np.maximum(gain - gain.max(axis=-1, keepdims=True), -30))
    both = np.concatenate([weights, weights[:, ::-1]])
    reached, state = np.zeros(both.shape), np.zeros((2 * legs, count))
    reached[:, 0, count // 2] = state[:, count // 2] = 1
    for node in range(1, nodes):
        reached[:, node] = state @ move
        state = reached[:, node] * both[:, node]
        state /= state.sum(axis=1, keepdims=True)
    posterior = reached[:legs] * reached[legs:, ::-1] * weights
    return np.asarray(posterior @ _TRIED / np.maximum(posterior.sum(axis=-1), 1e-300))
