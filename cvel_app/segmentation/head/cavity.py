"""From the coarse cavity of a whole scan to the pixels of one slice."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.head.calibration import CalibratedVolume
from cvel_app.segmentation.head.coarse_cavity import CoarseCavity
from cvel_app.segmentation.head.coarse_mask import reach_of
from cvel_app.segmentation.head.grid import WHOLE, Box
from cvel_app.segmentation.head.levels import Levels
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rim import CoarseMask, box_around, soften, trace
from cvel_app.segmentation.head.sinuses import unenhanced
from cvel_app.segmentation.head.tissue_classes import FAT_HU
from cvel_app.segmentation.masks.morphology import dilate

_BLEEDING_MM = 24.0  # clearance: in a smaller region, what is dense is more likely a slice grazing the bone
_GUESSED_PIXELS = 3  # the band round an unbacked rim within which a carried correction may take hold


class SliceCavity(NamedTuple):
    """The inside of the skull on one slice."""

    evidence: Evidence  # for the `intracranial` target
    bone: float  # HU at which the rim was drawn
    box: Box = WHOLE  # the likelihood is 0 beyond it


@dataclass(frozen=True, eq=False)
class CavityTracer:
    """Call it with a slice's index. Full-size arrays are made on demand and not kept."""

    volume: CalibratedVolume
    levels: Levels
    regions: list[Regions]
    coarse: CoarseCavity

    def __call__(self, index: int) -> SliceCavity:
        grid, regions, levels = self.volume.grid, self.regions[index], self.levels
        likelihood, guessed = np.zeros(grid.pixels, np.float32), np.zeros(grid.pixels, bool)
        image = self.volume.levelled(index)
        bone = levels.bone(regions.densest[self.coarse.chosen[index] & (regions.radius >= _BLEEDING_MM)].max(initial=0))
        wall, coarse = image >= bone, self._coarse_mask(index)
        if not coarse.cavity.any():
            return SliceCavity(Evidence(likelihood, wall, guessed), bone)
        box = box_around(coarse.reach, grid)
        image = image[box].copy()  # one kind of array, so that the kernels compile once
        if (sinuses := self.coarse.sinuses[index]) is not None:
            image = unenhanced(image, sinuses, grid, box, levels.tissue)
        fat = -np.inf if regions.dark_csf else FAT_HU - levels.noise
        cavity = trace(image, coarse, grid, box, (fat, bone), levels.noise)
        likelihood[box], bare = soften(cavity, image, bone)
        wall[box] &= ~cavity
        for _ in range(_GUESSED_PIXELS if bare.any() else 0):
            bare = dilate(bare)
        guessed[box] = bare
        gap = None if coarse.bridges is None or coarse.bridges.defect is None else grid.to_pixels(coarse.bridges.defect)
        at = None if gap is None else (float(gap[0]), float(gap[1]))
        evidence = Evidence(likelihood, wall, guessed, gap is not None, index in self.coarse.interpolated, at)
        return SliceCavity(evidence, bone, box)

    def _coarse_mask(self, index: int) -> CoarseMask:
        cells, bridges = self.coarse.masks[index], self.coarse.bridges[index]
        reach = dilate(cells) if index in self.coarse.interpolated else reach_of(cells, self.regions[index], bridges)
        return CoarseMask(cells, reach, bridges)
