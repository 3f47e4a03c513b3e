"""Find the cranial cavity in a whole scan, and give the solver its evidence slice by slice."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.head.calibration import CalibratedVolume, slice_heights
from cvel_app.segmentation.head.cavity import CavityTracer, SliceCavity
from cvel_app.segmentation.head.coarse_cavity import find_coarse_cavity
from cvel_app.segmentation.head.levels import Levels, measure_levels
from cvel_app.segmentation.head.stack import Stack

_STREAKED_AIR = 0.1  # of a vault's area: with more, it is a mouth or an empty skull


@dataclass(frozen=True, eq=False)
class Head:
    """Read-only, and so safe to share between threads. Full-size arrays are made on demand and not kept."""

    volume: CalibratedVolume
    levels: Levels
    cavities: Callable[[int], SliceCavity]  # by the slice's index
    areas: Floats  # (slices,): mm² of the cavity, roughly

    def cavity(self, index: int) -> Mask:
        """The inside of the skull on one slice."""
        found = self.cavities(index)
        return found.evidence.likelihood > 0.5 if found.mask is None else found.mask.copy()

    def evidence(self, index: int) -> Evidence:
        """The solver's input for the cavity on one slice, at full resolution."""
        return self.cavities(index).evidence


def analyse(volume: CalibratedVolume, progress: Progress | None, cancel: Cancel | None) -> Head | None:
    """Split each slice into regions, and find the cranial cavity among them. None if no slice shows one."""
    scan, cell = volume.scan, volume.grid.cell
    regions, count = [], len(scan.pixels)
    with closing(map_in_order(volume.regions, range(count))) as surveyed:
        for found in surveyed:
            regions.append(found)
            advance(len(regions), count, progress, cancel)
    # With its fat and muscle flattened too, a mouth with fillings looks like a brain, and so does a plastic block.
    if volume.streaked and not any(
        (found.features["skull"] & (found.features["air"] <= _STREAKED_AIR)).any() for found in regions
    ):
        return None
    shifts = np.zeros((count, 2)) if scan.geometry is None else scan.geometry.shifts * volume.spacing[::-1] / cell
    steps = np.rint(shifts).astype(int)
    coarse = find_coarse_cavity(Stack(regions, slice_heights(scan), steps, scan.breaks), scan.geometry)
    areas = np.array([np.count_nonzero(mask) for mask in coarse.masks]) * cell**2
    if not areas.any():
        return None
    levels = measure_levels(volume, regions, coarse.chosen)
    return Head(volume, levels, CavityTracer(volume, levels, regions, coarse), areas)
