"""From the coarse cavity of a whole scan to the pixels of one slice."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Mask, plain
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.head.calibration import CalibratedVolume
from cvel_app.segmentation.head.coarse_cavity import CoarseCavity
from cvel_app.segmentation.head.gaps import field_of
from cvel_app.segmentation.head.levels import Levels
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rim import CoarseMask, trace
from cvel_app.segmentation.head.sinuses import unenhanced
from cvel_app.segmentation.head.tissue_classes import FAT_HU

_BLEEDING_MM = 24.0  # clearance: in a smaller region, what is dense is more likely a slice grazing the bone


class SliceCavity(NamedTuple):
    """The inside of the skull on one slice."""

    evidence: Evidence  # for the `intracranial` target
    bone: float  # HU at which the rim was drawn
    mask: Mask | None = None  # where the likelihood is over a half, if that is at hand


@dataclass(frozen=True, eq=False)
class CavityTracer:
    """Call it with a slice's index. Full-size arrays are made on demand and not kept."""

    volume: CalibratedVolume
    levels: Levels
    regions: list[Regions]
    coarse: CoarseCavity

    def __call__(self, index: int) -> SliceCavity:
        grid, regions, levels = self.volume.grid, self.regions[index], self.levels
        image, cells, bridges = self.volume.levelled(index), self.coarse.masks[index], self.coarse.bridges[index]
        bleeding = self.coarse.chosen[index] & (regions.radius >= _BLEEDING_MM)
        bone = float(levels.bone(regions.features["densest"][bleeding].max(initial=0)))
        if not cells.any():
            return no_cavity(self.volume, index, bone)
        if (sinuses := self.coarse.sinuses[index]) is not None:
            image = unenhanced(image, sinuses, grid, levels.tissue)
        fat = -np.inf if self.volume.dark_csf else FAT_HU - levels.noise
        coarse = CoarseMask(cells, regions.classes, field_of(bridges), index in self.coarse.interpolated)
        likelihood, cavity, guessed = trace(plain(image), coarse, grid.lattice, (fat, bone), levels.noise)
        gap = None if bridges is None or bridges.defect is None else grid.to_pixels(bridges.defect)
        at = None if gap is None else (float(gap[0]), float(gap[1]))
        wall = partial(wall_round, cavity, self.volume, index, bone)
        return SliceCavity(Evidence(likelihood, wall, guessed, gap is not None, coarse.interpolated, at), bone, cavity)


def no_cavity(volume: CalibratedVolume, index: int, bone: float) -> SliceCavity:
    nothing = np.zeros(volume.scan.shape[1:], bool)
    wall = partial(wall_round, nothing, volume, index, bone)
    return SliceCavity(Evidence(np.zeros(nothing.shape, np.float32), wall, nothing), bone)


def wall_round(cavity: Mask, volume: CalibratedVolume, index: int, bone: float) -> Mask:
    return np.greater(volume.levelled(index) >= bone, cavity, order="C")
