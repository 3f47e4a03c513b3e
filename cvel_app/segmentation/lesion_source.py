"""The evidence for the target `lesion`: whatever seeds and landmarks point at, on any scan."""

from collections.abc import Callable

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import NoBrainError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.guidance.drawing import Drawer
from cvel_app.segmentation.lesion.seeded import Seeded, likelihood_from
from cvel_app.segmentation.lesion.stack import stack_of
from cvel_app.segmentation.picking_bound import tissue_bound
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.two_phase import ObjectSource


class LesionSource:
    """The `Source` of the target `lesion`."""

    def __init__(self, scan: Scan, anatomy: Callable[[], Anatomy], seeds: Landmarks) -> None:
        self.anatomy: Anatomy | None
        try:
            self.anatomy = anatomy()
        except NoBrainError:
            self.anatomy = None
        self._scan, self._stack = scan, stack_of(scan, self.anatomy and self.anatomy.head)
        self._seeded = Seeded(self._stack, seeds)
        self.outliner = Drawer(self._stack, lambda index: self._seeded.likelihood(index) > 0.5)

    @property
    def notes(self) -> tuple[str, ...]:
        return () if self.anatomy is None else self.anatomy.notes

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        likelihood = self._seeded.likelihood(index)
        if start is not None:
            likelihood = np.maximum(likelihood, likelihood_from(self._stack.plane(index), start))
        return Evidence(likelihood)

    def skull(self, index: int) -> None:
        """A lesion may be outlined outside the skull too."""

    def picking_bound(self) -> float:
        if self.anatomy is None:
            return ObjectSource(self._scan, None, None).picking_bound()
        return tissue_bound(self.anatomy.tissue)

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        return self._seeded.flags(index) if np.array_equal(mask, before) else ()
