"""What seeds and landmarks add to a structure beside the brain. SciPy is loaded only once there is one of them."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.lazy import once
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.evidence import Guide
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.source import Inputs

if TYPE_CHECKING:
    from cvel_app.segmentation.guidance.drawing import Drawer
    from cvel_app.segmentation.lesion.seeded import Seeded
    from cvel_app.segmentation.lesion.stack import Stack


class Pointing:
    """An `Outliner`. Any thread may call it.

    `found` gives the likelihood that a slice has with no click, if it has one. With `joined`, outlines on different
    slices belong to one body, and give the slices between.
    """

    def __init__(
        self, inputs: Inputs, anatomy: Anatomy | None, found: Callable[[int], Image | None], *, joined: bool
    ) -> None:
        self._scan, self._seeds, self._anatomy = inputs.scan, inputs.seeds, anatomy
        self._found, self._joined = found, joined

    def likelihood(self, index: int, start: Mask | None = None) -> Image:
        found = self._found(index)
        likelihood = np.zeros(self._scan.shape[1:], np.float32) if found is None else found
        if self._seeds:
            likelihood = np.maximum(likelihood, self._seeded.likelihood(index))
        if start is not None:
            from cvel_app.segmentation.lesion.seeded import likelihood_from

            likelihood = np.maximum(likelihood, likelihood_from(self._stack.plane(index), start))
        return likelihood

    def flags(self, index: int) -> tuple[Flag, ...]:
        return self._seeded.flags(index) if self._seeds else ()

    def involved(self, index: int, landmarks: Landmarks) -> list[int]:
        return self._drawer.involved(index, landmarks) if landmarks else []

    def guide(self, index: int, landmarks: Landmarks, phi: Image) -> Guide | None:
        return self._drawer.guide(index, landmarks, phi) if landmarks else None

    @once
    def _stack(self) -> "Stack":
        from cvel_app.segmentation.lesion.stack import stack_of

        return stack_of(self._scan, self._anatomy.head if self._anatomy else None)

    @once
    def _seeded(self) -> "Seeded":
        from cvel_app.segmentation.lesion.seeded import Seeded

        return Seeded(self._stack, self._seeds)

    @once
    def _drawer(self) -> "Drawer":
        from cvel_app.segmentation.guidance.drawing import Drawer

        return Drawer(self._stack, lambda index: self.likelihood(index) > 0.5, joined=self._joined)
