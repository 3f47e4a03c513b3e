"""From the coarse cavity of a whole scan to the pixels of one slice."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.imaging.morphology import dilate
from cvel_app.segmentation.cavity.coarse_cavity import CoarseCavity
from cvel_app.segmentation.cavity.coarse_mask import reach_of
from cvel_app.segmentation.cavity.levels import Levels
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.rim import CoarseMask, box_around, soften, trace
from cvel_app.segmentation.cavity.sinuses import unenhanced
from cvel_app.segmentation.cavity.slices import Slices
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.hounsfield import FAT_BELOW_HU

_BLEEDING_MM = 24.0  # clearance: in a smaller region, what is dense is more likely a slice grazing the bone


class SliceCavity(NamedTuple):
    """The inside of the skull on one slice."""

    evidence: Evidence  # for the `intracranial` target
    bone: float  # HU at which the rim was drawn
    mask: Mask | None = None  # where the likelihood is over a half, if that is at hand


@dataclass(frozen=True, eq=False)
class CavityTracer:
    """Call it with a slice's index. Full-size arrays are made on demand and not kept."""

    volume: Slices
    levels: Levels
    regions: list[Regions]
    coarse: CoarseCavity

    def __call__(self, index: int) -> SliceCavity:
        """Trace the inner table round the slice's coarse cavity, at a level that lies above any blood within it."""
        grid, regions, levels = self.volume.grid, self.regions[index], self.levels
        image, cells, bridges = self.volume.levelled(index), self.coarse.masks[index], self.coarse.bridges[index]
        bleeding = self.coarse.chosen[index] & (regions.radius >= _BLEEDING_MM)
        bone = float(levels.bone(regions.features.densest[bleeding].max(initial=0)))
        if not cells.any():
            return no_cavity(self.volume, index, bone)
        interpolated = index in self.coarse.interpolated
        coarse = CoarseMask(cells, dilate(cells) if interpolated else reach_of(cells, regions, bridges), bridges)
        box = box_around(coarse.reach, grid)
        part = image[box].copy()
        if (sinuses := self.coarse.sinuses[index]) is not None:
            part = unenhanced(part, sinuses, grid, box, levels.tissue)
        fat = -np.inf if self.volume.dark_csf else FAT_BELOW_HU - levels.noise
        traced = trace(part, coarse, grid, box, (fat, bone), levels.noise)
        softened, bare = soften(traced, part, bone)
        cavity, guessed = box.pasted(traced, image.shape), box.pasted(bare, image.shape)
        likelihood = box.pasted(softened, image.shape)
        gap = None if bridges is None or bridges.defect is None else grid.to_pixels(*bridges.defect)
        wall = partial(wall_round, cavity, self.volume, index, bone)
        return SliceCavity(Evidence(likelihood, wall, guessed, gap is not None, interpolated, gap), bone, cavity)


def no_cavity(volume: Slices, index: int, bone: float) -> SliceCavity:
    """The result for a slice that lies above or below the cavity."""
    nothing = np.zeros(volume.scan.shape[1:], bool)
    wall = partial(wall_round, nothing, volume, index, bone)
    return SliceCavity(Evidence(np.zeros(nothing.shape, np.float32), wall, nothing), bone)


def wall_round(cavity: Mask, volume: Slices, index: int, bone: float) -> Mask:
    """The bone outside the cavity, which a correction should not cross."""
    return np.greater(volume.levelled(index) >= bone, cavity, order="C")
