"""The evidence for the structures beside the brain that need no click: fresh blood and the ventricles."""

from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.landmarks import Landmarks
from cvel_app.imaging.components import propagate
from cvel_app.imaging.morphology import dilate
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.heights import slice_heights
from cvel_app.segmentation.hounsfield import BONE_PIXEL_HU
from cvel_app.segmentation.picking_bound import clot_bound, tissue_bound
from cvel_app.segmentation.pointed import Pointing
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.source import Inputs

_SEED_REACH_MM = 25.0  # a seed adds the CSF that is joined to it within this: a horn, and not every cistern
_SEED_SLIP_MM = 2.0  # by which it may miss a slit
_SEED_DEPTH_MM = 2.5  # either side of its slice, so that it does as much among thin slices as on a thick one


class BloodSource:
    """The `Source` of the target `blood`."""

    def __init__(self, inputs: Inputs) -> None:
        self.anatomy = inputs.anatomy()
        self._pointing = Pointing(inputs, self.anatomy, self._found, joined=False)
        self.outliner = self._pointing

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.anatomy.notes, *filter(None, [self.anatomy.why_no_blood]))

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        return Evidence(self._pointing.likelihood(index, start), room=self.anatomy.head.cavity(index))

    def skull(self, index: int) -> None:
        """The skull is no obstacle to a correction of blood, which ends at it in any case."""

    def picking_bound(self) -> float:
        return clot_bound(self.anatomy.tissue)

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        if not np.array_equal(mask, before):
            return ()
        return (*self.anatomy.blood_flags(index), *self._pointing.flags(index))

    def _found(self, index: int) -> Image | None:
        return None if self.anatomy.blood is None else self.anatomy.blood.likelihood(index)


class VentricleSource:
    """The `Source` of the target `ventricles`. It only divides the CSF, so no correction of it changes the brain."""

    def __init__(self, inputs: Inputs) -> None:
        self.anatomy, self._automatic, self._seeds = inputs.anatomy(), inputs.automatic, inputs.seeds
        self._heights = slice_heights(inputs.scan)
        self.outliner = Pointing(replace(inputs, seeds=Landmarks()), self.anatomy, self._found, joined=False)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.anatomy.notes, *filter(None, [self.anatomy.why_no_ventricles]))

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        csf = self._csf(index)
        found = self._within(index, csf)
        return Evidence((found if start is None else found | (csf & start)).astype(np.float32), room=csf)

    def skull(self, index: int) -> None:
        """The ventricles lie far from it."""

    def picking_bound(self) -> float:
        return tissue_bound(self.anatomy.tissue)

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        return self.anatomy.ventricle_flags(index) if np.array_equal(mask, before) else ()

    def _found(self, index: int) -> Image:
        return self._within(index, self._csf(index)).astype(np.float32)

    def _csf(self, index: int) -> Mask:
        return self.anatomy.head.cavity(index) & ~self._automatic("brain", index) & ~self._automatic("blood", index)

    def _within(self, index: int, csf: Mask) -> Mask:
        """The CSF that the net or a seed gives to the ventricles. A calcified plexus is no part of them."""
        volume, found = self.anatomy.head.volume, self.anatomy.ventricles
        zone = None if found is None else found.zone(index)
        within = np.zeros_like(csf) if zone is None else csf & zone
        rows, columns = np.ogrid[: csf.shape[0], : csf.shape[1]]
        height, width = volume.spacing
        for other, seeds in self._seeds.items():
            if abs(self._heights[other] - self._heights[index]) > _SEED_DEPTH_MM:
                continue
            for x, y in seeds:
                away = np.hypot((rows - y) * height, (columns - x) * width)
                within |= propagate(csf & (away < _SEED_REACH_MM), away < _SEED_SLIP_MM)
        if within.any() and (dense := within & (volume.hounsfield(index) > BONE_PIXEL_HU)).any():
            within &= ~dilate(dense)
        return within
