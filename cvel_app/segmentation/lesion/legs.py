"""The legs of an outline, each from one landmark to the next: where they would run if the image showed nothing."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points
from cvel_app.segmentation.lesion.patch import Patch

_AT_SKULL_MM, _AT_SKULL = 5.0, 0.1  # a leg runs along the skull if both ends lie so near, or this share of its length
_ON_SKULL_MM = 1.2  # a click this near to the inner table is meant for it
_SETTLING_MM = 6.0  # a leg takes this long to get from such a click to the inner table
_DEEPEST_SAG = 0.45  # of a leg's length: how far from its chord the skull is looked for
_STEPS = 48  # at which it is looked for

# The inner side of a thin collection is curved like the skull.
_LIKE_SKULL, _THIN_MM = 0.43, 7.0  # the weight of that course at the skull, and the depth at which it fades
_USUAL_WIDTH_MM = 5.0  # between two clicks on the skull, the inner side keeps this far off it
_LENS = 0.05  # of a leg's length: the most that it bulges into the brain for that

_ROUNDEST = 0.3  # of a leg's length: the height of a third of a circle
_LEAST_ROUNDING = 0.25  # of the full arc: people click at a lesion's corners, so legs are straighter than a spline's


class Chords(NamedTuple):
    """Straight legs, in mm. A leg is given by its offsets from its chord, towards `normals`."""

    nodes: Floats  # (legs, nodes, 2), from one end to the other
    normals: Points  # (legs, 2): outward, if the outline's `enclosed_area` is positive
    lengths: Floats

    @classmethod
    def between(cls, starts: Points, ends: Points, nodes: int) -> "Chords":
        lengths = np.maximum(np.hypot(*(ends - starts).T), 1e-6)
        normals = (ends - starts)[:, ::-1] * (1, -1) / lengths[:, None]
        return cls(starts[:, None] + np.linspace(0, 1, nodes)[:, None] * (ends - starts)[:, None], normals, lengths)

    @property
    def shares(self) -> Floats:
        """How far along its leg each node lies, from 0 to 1."""
        return np.linspace(0, 1, self.nodes.shape[1])

    @property
    def arch(self) -> Floats:
        """A parabola over the nodes: 0 at the ends of a leg, and 1 in its middle."""
        return 4 * self.shares * (1 - self.shares)

    def moved(self, offsets: Floats) -> Floats:
        """The places at (legs, nodes, ...) offsets."""
        extra = (1,) * (offsets.ndim - 2)
        nodes = self.nodes.reshape(*self.nodes.shape[:2], *extra, 2)
        return np.asarray(nodes + offsets[..., None] * self.normals.reshape(-1, 1, *extra, 2))


class Parallel(NamedTuple):
    """Legs that run parallel to the skull."""

    offsets: Floats  # (legs, nodes)
    found: Mask  # (legs,): whether there is such a course
    depths: Floats  # (legs, 2): mm below the skull at each end
    outward: Mask  # (legs,): whether the skull lies on the side of the normal


def parallel_to_skull(patch: Patch, chords: Chords) -> Parallel:
    """For each leg, the course whose depth below the skull changes evenly from one end to the other."""
    depths = patch.at(patch.depth, chords.nodes[:, [0, -1]])
    slips = np.where(depths < _ON_SKULL_MM, depths, 0)
    kept, ends = depths - slips, np.array([chords.shares, 1 - chords.shares])
    fading = np.exp(-((chords.lengths[:, None, None] * ends / _SETTLING_MM) ** 2)) * ends[::-1]
    wanted = kept @ ends[::-1] + (slips[..., None] * fading).sum(axis=1)
    steps = np.linspace(-1, 1, _STEPS) * (_DEEPEST_SAG * chords.lengths[:, None, None] + 2) * np.ones((len(ends.T), 1))
    excess = patch.at(patch.depth, chords.moved(steps)) - wanted[..., None]
    # The crossing that is nearest to the chord.
    crossed = (excess[..., :-1] > 0) != (excess[..., 1:] > 0)
    nearest = np.where(crossed, abs(steps[..., :-1] + steps[..., 1:]), np.inf).argmin(axis=-1)[..., None]
    before, after, low, high = (
        np.take_along_axis(values, nearest + step, -1)[..., 0] for values in (excess, steps) for step in (0, 1)
    )
    offsets = (low + (high - low) * before / np.where(before == after, 1, before - after)) * crossed.any(axis=-1)
    offsets[:, [0, -1]] = 0
    # A leg that has the skull now on one side and now on the other runs along a crease, and has no such course.
    outward = (before > after)[:, 1:-1].mean(axis=1)
    found = crossed.any(axis=-1)[:, 1:-1].all(axis=1) & (abs(outward - 0.5) > 0.4)
    return Parallel(offsets * found[:, None], found, depths, outward > 0.5)


class Course(NamedTuple):
    """Where a ring of legs would run. Offsets are (legs, nodes)."""

    offsets: Floats
    taut: Floats  # the same, with no rounding
    backed: Mask  # (legs,): whether the skull is the lesion's side there


def expected_course(patch: Patch, chords: Chords) -> Course:
    """Along the skull where both ends lie at it, curved like the skull just under it, and an arc elsewhere."""
    parallel = parallel_to_skull(patch, chords)
    near = np.maximum(_AT_SKULL_MM, _AT_SKULL * chords.lengths)
    backed = parallel.found & parallel.outward & (parallel.depths.max(axis=1) < near)
    depth = parallel.depths.clip(0).mean(axis=1)[:, None]
    weight = np.where(backed[:, None], 1, _LIKE_SKULL * np.exp(-((depth / _THIN_MM) ** 2)) * parallel.found[:, None])
    lens = _LENS * chords.lengths[:, None] * chords.arch
    inner = np.minimum(parallel.offsets + (_USUAL_WIDTH_MM - depth).clip(0) * chords.arch, lens)
    taut = weight * np.where(parallel.outward[:, None], parallel.offsets, np.maximum(inner, parallel.offsets))
    return Course(taut + (1 - weight) * _arcs(chords, backed), taut, backed)


def _arcs(chords: Chords, backed: Mask) -> Floats:
    """Each leg bends like the straighter of its two ends, so that a tip stays sharp.

    Landmarks that lie on a circle give that circle, which is their elastica. The less alike their curvatures are, the
    more of the turning is left to corners.
    """
    heading = chords.normals @ (1, 1j)
    turns = np.angle(heading * np.roll(heading, 1).conj())  # at each leg's start
    curvatures = 2 * turns / (chords.lengths + np.roll(chords.lengths, 1))
    least = np.median([curvatures, np.roll(curvatures, -1), 0 * curvatures], axis=0)
    alike = 0.0 if backed.any() else max(curvatures.min() / max(curvatures.max(), 1e-9), 0) ** 2
    sagittas = chords.lengths * (np.tan(least * chords.lengths / 4) / 2).clip(-_ROUNDEST, _ROUNDEST)
    return np.asarray((_LEAST_ROUNDING + (1 - _LEAST_ROUNDING) * alike) * sagittas[:, None] * chords.arch)
