"""The evidence for the targets in a head: all that lies within the skull, and the brain."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.scan import Scan
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.checks import Inspector
from cvel_app.segmentation.compartments import HeadPartition, around_brain, corrected_cavity, within_cavity
from cvel_app.segmentation.evidence import Evidence, Skull
from cvel_app.segmentation.hounsfield import AIR_BELOW_HU
from cvel_app.segmentation.picking_bound import tissue_bound
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.tissue import BrainModel
from cvel_app.segmentation.volumes import Partition


class CavitySource:
    """The `Source` of the target `intracranial`."""

    _HOLDS_CSF = False  # whether the cavity holds CSF that the target leaves out

    def __init__(self, scan: Scan, head: Callable[[], Head]) -> None:
        self._head = head()
        self._model, self._inspector = BrainModel(self._head), Inspector(self._head)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._head.volume.notes + self._head.volume.doubts

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        return self._head.evidence(index)

    def cavity(self, index: int) -> Mask:
        return self._head.cavity(index)

    def skull(self, index: int) -> Skull:
        volume = self._head.volume
        return Skull(self.cavity(index), volume.hounsfield(index) < AIR_BELOW_HU, max(volume.spacing), self._HOLDS_CSF)

    def picking_bound(self) -> float:
        return tissue_bound(self._model)

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        corrected = mask is not before and not np.array_equal(mask, before)
        cavity = self._cavity_of(index, mask, before)
        flags = self._inspector.inspect(index, cavity, corrected=corrected, has_gap=self._head.evidence(index).has_gap)
        return flags if mask.any() else (*flags, *self._inspector.vanished(index))

    def partition(self, automatic: Callable[[int], Mask], segmented: Collection[int]) -> Partition:
        return HeadPartition(partial(within_cavity, self._model), segmented)

    def _cavity_of(self, index: int, mask: Mask, before: Mask) -> Mask:
        """All that a slice's finished mask puts within the skull."""
        return mask


class BrainSource(CavitySource):
    """The `Source` of the target `brain`."""

    _HOLDS_CSF = True

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        return self._model.evidence(index)

    def partition(self, automatic: Callable[[int], Mask], segmented: Collection[int]) -> Partition:
        return HeadPartition(partial(around_brain, self._model, automatic), segmented)

    def _cavity_of(self, index: int, mask: Mask, before: Mask) -> Mask:
        return corrected_cavity(self._head, index, mask, before)[0]
