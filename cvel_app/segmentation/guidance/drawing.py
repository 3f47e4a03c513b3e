"""Landmarks that draw a new outline: on their own slice, and on the slices between two of those."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.landmarks import NO_POINTS, Landmarks, distinct
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import propagate
from cvel_app.imaging.morphology import dilate, erode
from cvel_app.imaging.outline import mask_at
from cvel_app.segmentation.evidence import Guide
from cvel_app.segmentation.guidance.guide import constraints, inpainted
from cvel_app.segmentation.guidance.planner import MANY
from cvel_app.segmentation.lesion.between import End, between
from cvel_app.segmentation.lesion.drawn import Drawn, drawn_through
from cvel_app.segmentation.lesion.stack import Stack
from cvel_app.segmentation.pointing import FEWEST_IN_AN_OUTLINE

_OUTSIDE = -5.0  # pixels: beyond the solver's band
_SURROUNDED = 0.5  # of a grown piece: landmarks whose outline holds less of it only correct one of its sides
_WELL_WITHIN_MM = 2.0  # unless they all lie this deep in it, and so ring the lesion within a flood


class Drawer:
    """The `Outliner` of a lesion. Any thread may call it. `grown` gives what the seeds alone make of a slice."""

    def __init__(self, stack: Stack, grown: Callable[[int], Mask]) -> None:
        self._stack, self._grown = stack, grown
        self._drawn = lru_cache(2 * len(stack.heights))(self._drawn_from)

    def involved(self, index: int, landmarks: Landmarks) -> list[int]:
        """The slice itself and, unless it is outlined, the nearest outlined slices on both sides."""
        own = [index] * (index in landmarks)
        if own and self._on(index, landmarks):
            return own
        sides = [i for i in landmarks if i < index][::-1], [i for i in landmarks if i > index]
        if not all(sides):
            return own
        below, above = (next((i for i in side if self._on(i, landmarks)), None) for side in sides)
        return own if below is None or above is None else [below, *own, above]

    def guide(self, index: int, landmarks: Landmarks, phi: Image) -> Guide | None:
        if drawn := self._on(index, landmarks):
            start = _instead(phi, drawn.box, drawn.level)
            return Guide(start, _inpainted(start), None, constraints(start, landmarks[index]), drawn.slipped)
        if len(involved := self.involved(index, landmarks)) < 2:
            return None
        ends = [self._end(other, landmarks, index) for other in (involved[0], involved[-1])]
        plane, in_skull = self._stack.plane(index), all(end.outline.patch.plane.cavity is not None for end in ends)
        shape = between(plane if in_skull else replace(plane, cavity=None), ends)
        start = _instead(phi, shape.patch.box, shape.on_pixels())
        return Guide(start, _inpainted(start), None, NO_POINTS, provisional=True)

    def _end(self, other: int, landmarks: Landmarks, index: int) -> End:
        stack, drawn = self._stack, self._on(other, landmarks)
        assert drawn is not None
        apart = max(abs(stack.heights[other] - stack.heights[index]), 1e-6)
        return End(drawn.outline, stack.shifts[other] - stack.shifts[index], apart)

    def _on(self, index: int, landmarks: Landmarks) -> Drawn | None:
        return self._drawn(index, landmarks.on(index).tobytes())

    def _drawn_from(self, index: int, packed: bytes) -> Drawn | None:
        """None for landmarks that are too few, were picked by intensity, or only correct what a seed grew."""
        points = np.frombuffer(packed).reshape(-1, 2)
        if not FEWEST_IN_AN_OUTLINE <= len(distinct(points)) <= MANY:
            return None
        plane, grown = self._stack.plane(index), self._grown(index)
        drawn = drawn_through(plane, points)
        if not grown.any():
            return drawn
        inside = drawn.box.pasted(drawn.level > 0, grown.shape)
        piece = propagate(grown, dilate(inside))
        surrounded = np.count_nonzero(piece & inside) >= _SURROUNDED * np.count_nonzero(piece)
        if surrounded or mask_at(erode(piece, _WELL_WITHIN_MM / max(plane.spacing)), points).all():
            return drawn
        return None


def _instead(phi: Image, box: Box, level: Image) -> Image:
    """A new outline takes the place of the pieces that it overlaps, and leaves any others."""
    start = np.full(phi.shape, _OUTSIDE, np.float32)
    start[box] = level
    if (old := phi > 0).any() and (others := old & ~propagate(old, start > 0)).any():
        np.maximum(start, phi, out=start, where=dilate(others, 2))
    return start


def _inpainted(start: Image) -> Image:
    near = start > -1
    box = Box.bounding(near) if near.any() else Box(slice(0, 1), slice(0, 1))
    return box.pasted(inpainted(start[box]), start.shape)
