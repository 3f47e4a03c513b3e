"""Landmarks that draw a new outline: on their own slice, and on the slices between two of those."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from cvel_app.core.arrays import Image, Points
from cvel_app.core.landmarks import NO_POINTS, Landmarks, distinct
from cvel_app.imaging.box import Box
from cvel_app.segmentation.evidence import Guide
from cvel_app.segmentation.guidance.guide import constraints, inpainted
from cvel_app.segmentation.guidance.planner import MANY
from cvel_app.segmentation.lesion.between import between
from cvel_app.segmentation.lesion.drawn import drawn_level, outline_on
from cvel_app.segmentation.lesion.outline import Outline
from cvel_app.segmentation.lesion.stack import Stack
from cvel_app.segmentation.pointing import FEWEST_IN_AN_OUTLINE

_OUTSIDE = -5.0  # pixels: beyond the solver's band


class Drawer:
    """The `Outliner` of a lesion. Any thread may call it."""

    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self._outline = lru_cache(16)(self._outline_from)

    def involved(self, index: int, landmarks: Landmarks) -> list[int]:
        """The slice itself and, unless it is outlined, the nearest outlined slices on both sides."""
        own, outlined = [index] * (index in landmarks), [i for i in landmarks if _is_outline(landmarks[i])]
        below, above = [i for i in outlined if i < index], [i for i in outlined if i > index]
        return [below[-1], *own, above[0]] if below and above and index not in outlined else own

    def guide(self, index: int, landmarks: Landmarks, phi: Image) -> Guide | None:
        points, involved = landmarks.on(index), self.involved(index, landmarks)
        if not involved or len(points) > MANY:
            return None
        if len(involved) > 1:
            box, level = self._between(index, landmarks, involved[0], involved[-1])
            phi = _on_slice(box, level, phi.shape)
        if len(points):
            if (outline := outline_on(self._stack.plane(index), points, phi)) is None:
                return None
            box, level = outline.patch.box, drawn_level(outline, points)
            phi = _on_slice(box, level, phi.shape)
        image = box.pasted(inpainted(level), phi.shape)
        return Guide(phi, image, None, constraints(phi, points) if len(points) else NO_POINTS)

    def _between(self, index: int, landmarks: Landmarks, *others: int) -> tuple[Box, Image]:
        stack, ends = self._stack, []
        for other in others:
            outline = self._outline(other, landmarks[other].tobytes())
            apart = max(abs(stack.heights[other] - stack.heights[index]), 1e-6)
            ends.append((outline, stack.shifts[other] - stack.shifts[index], apart))
        plane = stack.plane(index)
        in_skull = all(outline.patch.plane.cavity is not None for outline, _, _ in ends)
        shape = between(plane if in_skull else replace(plane, cavity=None), ends)
        return shape.patch.box, shape.on_pixels()

    def _outline_from(self, index: int, points: bytes) -> Outline:
        outline = outline_on(self._stack.plane(index), np.frombuffer(points).reshape(-1, 2), None)
        assert outline is not None
        return outline


def _is_outline(points: Points) -> bool:
    return FEWEST_IN_AN_OUTLINE <= len(distinct(points)) <= MANY


def _on_slice(box: Box, level: Image, shape: tuple[int, ...]) -> Image:
    whole = np.full(shape, _OUTSIDE, np.float32)
    whole[box] = level
    return whole
