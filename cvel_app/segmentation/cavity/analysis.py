"""Find the cranial cavity in a whole scan, and give the solver its evidence slice by slice."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.cavity.coarse_cavity import find_coarse_cavity
from cvel_app.segmentation.cavity.levels import Levels, measure_levels
from cvel_app.segmentation.cavity.slices import Slices
from cvel_app.segmentation.cavity.stack import Stack
from cvel_app.segmentation.cavity.tracer import CavityTracer, SliceCavity
from cvel_app.segmentation.heights import slice_heights

_STREAKED_AIR = 0.1  # of a vault's area: with more, it is a mouth or an empty skull


class Cavity(NamedTuple):
    """The inside of the skull in a whole scan."""

    levels: Levels
    slices: Callable[[int], SliceCavity]  # by the slice's index
    areas: Floats  # (slices,): mm² of the cavity, roughly
    enhanced: bool  # whether contrast has filled its sinuses


def analyse(volume: Slices, progress: Progress | None, cancel: Cancel | None) -> Cavity | None:
    """Split each slice into regions, and find the cranial cavity among them. None if no slice shows one."""
    scan, cell = volume.scan, volume.grid.cell
    regions, count = [], len(scan.pixels)
    with closing(map_in_order(volume.regions, range(count))) as surveyed:
        for found in surveyed:
            regions.append(found)
            advance(len(regions), count, progress, cancel)
    # With its fat and muscle flattened too, a mouth with fillings looks like a brain, and so does a plastic block.
    if volume.streaked and not any(
        (found.kinds.skull & (found.features.air <= _STREAKED_AIR)).any() for found in regions
    ):
        return None
    shifts = np.zeros((count, 2)) if scan.geometry is None else scan.geometry.shifts * volume.spacing[::-1] / cell
    steps = np.rint(shifts).astype(int)
    coarse = find_coarse_cavity(Stack(regions, slice_heights(scan), steps, scan.breaks), scan.geometry)
    areas = np.array([np.count_nonzero(mask) for mask in coarse.masks]) * cell**2
    if not areas.any():
        return None
    levels = measure_levels(volume, regions, coarse.chosen)
    return Cavity(levels, CavityTracer(volume, levels, regions, coarse), areas, any(coarse.sinuses))
