"""The legs of an outline, each from one landmark to the next: where they would run if the image showed nothing."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points
from cvel_app.segmentation.lesion.patch import Patch

P = dict(at_skull=2.5, thin=7.0, par=1.0, round=0.5, sharp=2.0, sag=0.45, T=5.0, lens=0.05)
_STEPS = 48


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
    wanted = np.maximum(depths[:, :1] + chords.shares * np.diff(depths), 0)
    steps = np.linspace(-1, 1, _STEPS) * (P["sag"] * chords.lengths[:, None, None] + 2) * np.ones((len(wanted.T), 1))
    excess = patch.at(patch.depth, chords.moved(steps)) - wanted[..., None]
    # The crossing that is nearest to the chord.
    crossed = (excess[..., :-1] > 0) != (excess[..., 1:] > 0)
    nearest = np.where(crossed, abs(steps[..., :-1] + steps[..., 1:]), np.inf).argmin(axis=-1)[..., None]
    before, after, low, high = (
        np.take_along_axis(values, nearest + step, -1)[..., 0] for values in (excess, steps) for step in (0, 1)
    )
    offsets = (low + (high - low) * before / np.where(before == after, 1, before - after)) * crossed.any(axis=-1)
    offsets[:, [0, -1]] = 0
    outward = (before > after)[:, 1:-1].mean(axis=1)
    found = crossed.any(axis=-1)[:, 1:-1].all(axis=1) & (abs(outward - 0.5) > 0.4)
    return Parallel(offsets * found[:, None], found, depths, outward > 0.5)


def on_skull(parallel: Parallel) -> Mask:
    return np.asarray(parallel.found & (parallel.depths.max(axis=1) < P["at_skull"]))


def expected_course(patch: Patch, chords: Chords) -> tuple[Floats, Mask]:
    """The offsets of a ring of legs, and which of them have the skull for their side."""
    parallel, t = parallel_to_skull(patch, chords), chords.shares
    backed = on_skull(parallel) & parallel.outward
    thin = np.exp(-((np.maximum(parallel.depths, 0).mean(axis=1) / P["thin"]) ** 2)) * parallel.found * P["par"]
    heading = np.arctan2(chords.normals[:, 1], chords.normals[:, 0])
    turn = (heading - np.roll(heading, 1) + np.pi) % (2 * np.pi) - np.pi  # at each leg's start
    share = chords.lengths / (chords.lengths + np.roll(chords.lengths, 1))
    rounded = P["round"] * turn * np.exp(-((turn / P["sharp"]) ** 4)) * ~(backed | np.roll(backed, 1))
    leave, arrive = rounded * share, np.roll(rounded * (1 - share), -1)
    bulge = chords.lengths[:, None] * t * (1 - t) * (leave[:, None] * (1 - t) + arrive[:, None] * t)
    weight = np.where(backed, 1, thin)[:, None]
    least = np.maximum(P["T"] - np.maximum(parallel.depths, 0).mean(axis=1), 0)[:, None] * 4 * t * (1 - t)
    inner = np.minimum(parallel.offsets + least, P["lens"] * chords.lengths[:, None] * 4 * t * (1 - t))
    course = np.where(parallel.outward[:, None], parallel.offsets, np.maximum(inner, parallel.offsets))
    return weight * course + (1 - weight) * bulge, backed
