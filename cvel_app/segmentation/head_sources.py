"""The evidence for the targets in a head: all that lies within the skull, and the brain."""

from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.segmentation.compartments import corrected_cavity
from cvel_app.segmentation.evidence import Evidence, Skull
from cvel_app.segmentation.hounsfield import AIR_BELOW_HU
from cvel_app.segmentation.picking_bound import tissue_bound
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.source import Inputs


class CavitySource:
    """The `Source` of the target `intracranial`."""

    outliner = None
    _HOLDS_CSF = False  # whether the cavity holds CSF that the target leaves out

    def __init__(self, inputs: Inputs) -> None:
        self.anatomy, self._automatic = inputs.anatomy(), inputs.automatic
        self._head = self.anatomy.head
        # A stack's volumes take in blood and the ventricles, whichever the target is.
        self._has_volumes = len(inputs.scan.pixels) > 1
        self._has_blood = self._has_volumes or self._HOLDS_CSF

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.anatomy.notes, *filter(None, [self.anatomy.why_no_blood if self._has_blood else ""]))

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        return self._head.evidence(index)

    def skull(self, index: int) -> Skull:
        image = self._head.volume.hounsfield(index)
        return Skull(self._head.cavity(index), image < AIR_BELOW_HU, self._HOLDS_CSF, image, self._head.volume.spacing)

    def picking_bound(self) -> float:
        return tissue_bound(self.anatomy.tissue)

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        corrected = mask is not before and not np.array_equal(mask, before)
        cavity, has_gap = self._cavity_of(index, mask, before), self._head.evidence(index).has_gap
        flags = self.anatomy.inspector.inspect(index, cavity, corrected=corrected, has_gap=has_gap)
        flags += self.anatomy.blood_flags(index) if self._has_blood else ()
        flags += self.anatomy.ventricle_flags(index) if self._has_volumes else ()
        return flags if mask.any() else (*flags, *self.anatomy.inspector.vanished(index))

    def _cavity_of(self, index: int, mask: Mask, before: Mask) -> Mask:
        """All that a slice's finished mask puts within the skull."""
        return mask


class BrainSource(CavitySource):
    """The `Source` of the target `brain`."""

    _HOLDS_CSF = True

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        evidence, blood = self.anatomy.tissue.evidence(index), self.anatomy.blood
        if blood is None or (bleeding := blood.likelihood(index)) is None:
            return evidence
        # The two contours are smoothed apart, and would overlap by a pixel. Only a landmark takes brain into the blood.
        likelihood, room = np.minimum(evidence.likelihood, 1 - bleeding), ~self._automatic("blood", index)
        return replace(evidence, likelihood=likelihood, room=room, yielding=True)

    def _cavity_of(self, index: int, mask: Mask, before: Mask) -> Mask:
        return corrected_cavity(self._head, index, mask, before)[0]
