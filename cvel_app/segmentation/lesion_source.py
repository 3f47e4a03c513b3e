"""The evidence for the target `lesion`: whatever seeds and landmarks point at, on any scan."""

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import NoBrainError
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.picking_bound import clot_bound
from cvel_app.segmentation.pointed import Pointing
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.source import Inputs
from cvel_app.segmentation.two_phase import ObjectSource

_OUTSIDE = "The lesion lies outside the skull here. That part is in its mask, but not among the head's volumes."
_MOSTLY = 0.5  # of a section: a click in the bone takes it only a little way out


class LesionSource:
    """The `Source` of the target `lesion`."""

    def __init__(self, inputs: Inputs) -> None:
        self.anatomy: Anatomy | None
        try:
            self.anatomy = inputs.anatomy()
        except NoBrainError:
            self.anatomy = None
        self._inputs, self.outliner = inputs, Pointing(inputs, self.anatomy, lambda _: None, joined=True)

    @property
    def notes(self) -> tuple[str, ...]:
        return () if self.anatomy is None else self.anatomy.notes

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        likelihood = self.outliner.likelihood(index, start)
        room = None if self.anatomy is None else self.anatomy.head.cavity(index) | (likelihood > 0.5)
        return Evidence(likelihood, room=room, yielding=True)

    def skull(self, index: int) -> None:
        """A lesion may be outlined outside the skull too."""

    def picking_bound(self) -> float:
        return ObjectSource(self._inputs).picking_bound() if self.anatomy is None else clot_bound(self.anatomy.tissue)

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        flags = self.outliner.flags(index) if np.array_equal(mask, before) else ()
        if self.anatomy is None or not mask.any():
            return flags
        outside = mask & ~self.anatomy.head.cavity(index)
        if np.count_nonzero(outside) <= _MOSTLY * np.count_nonzero(mask):
            return flags
        y, x = np.argwhere(outside).mean(axis=0)
        return (*flags, Flag(index, "outside the skull", _OUTSIDE, (x, y)))
