"""Find the cranial cavity in a whole scan, and give the solver its evidence slice by slice."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from cvel_app.core.arrays import Mask, Points
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.head.calibration import CalibratedVolume, slice_heights
from cvel_app.segmentation.head.cavity import CavityTracer, SliceCavity
from cvel_app.segmentation.head.foramen import cut_canal_across, cut_canal_along
from cvel_app.segmentation.head.interpolation import interpolate_slices
from cvel_app.segmentation.head.levels import Levels, measure_levels
from cvel_app.segmentation.head.rules import skulls
from cvel_app.segmentation.head.selection import choose_regions
from cvel_app.segmentation.head.tissue import brain_likelihood

_STREAKED_AIR = 0.1  # of a vault's area: with more, it is a mouth or an empty skull
_AXIAL = 0.7  # cosine: slices within 45 degrees of the transverse plane cross the spinal canal


@dataclass(frozen=True, eq=False)
class Head:
    """Read-only, and so safe to share between threads. Full-size arrays are made on demand and not kept."""

    volume: CalibratedVolume
    levels: Levels
    cavities: Callable[[int], SliceCavity]  # by the slice's index

    def cavity(self, index: int) -> Mask:
        """The inside of the skull on one slice."""
        return self.cavities(index).evidence.likelihood > 0.5

    def evidence(self, index: int, target: str) -> Evidence:
        """The solver's input for one slice, at full resolution. `target` is "brain" or "intracranial"."""
        evidence, bone, box = self.cavities(index)
        if target != "brain" or not evidence.likelihood[box].any():
            return evidence
        image, inside = self.volume.levelled(index)[box].copy(), evidence.likelihood[box].copy()
        likelihood = np.zeros_like(evidence.likelihood)
        likelihood[box] = brain_likelihood(image, inside, self.volume.spacing, self.levels, bone)
        return replace(evidence, likelihood=likelihood)


def analyse(volume: CalibratedVolume, progress: Progress | None, cancel: Cancel | None) -> Head | None:
    """The cranial cavity on the coarse grid, or None if no slice shows one.

    Each slice is split into regions, a 3-D region growing chooses among them, ruined slices are interpolated, and the
    spinal canal is cut off.
    """
    scan, cell = volume.scan, volume.grid.cell
    regions, count = [], len(scan.pixels)
    with closing(map_in_order(volume.regions, range(count))) as surveyed:
        for found in surveyed:
            regions.append(found)
            advance(len(regions), count, progress, cancel)
    # With its fat and muscle flattened too, a mouth with fillings looks like a brain, and so does a plastic block.
    if volume.streaked and not any((skulls(found) & (found.air <= _STREAKED_AIR)).any() for found in regions):
        return None
    shifts = np.zeros((count, 2)) if scan.geometry is None else scan.geometry.shifts * volume.spacing[::-1] / cell
    heights, steps = slice_heights(scan), np.rint(shifts).astype(int)
    chosen = choose_regions(regions, heights, steps, scan.breaks)
    cells = [found.mask_of(picked) for found, picked in zip(regions, chosen, strict=True)]
    interpolated = interpolate_slices(cells, heights, steps, cell)
    _cut_spinal_canal(scan, cells, shifts, cell)
    if not any(mask.any() for mask in cells):
        return None
    levels = measure_levels(volume, regions, chosen)
    return Head(volume, levels, CavityTracer(volume, levels, regions, chosen, cells, interpolated))


def _cut_spinal_canal(scan: Scan, cells: list[Mask], shifts: Points, cell: float) -> None:
    geometry = scan.geometry
    if geometry is None or abs(geometry.normal[2]) > _AXIAL:
        cut_canal_across(cells, slice_heights(scan), shifts, cell)
    else:
        upward = np.array([geometry.x_direction[2], geometry.y_direction[2]]) * cell
        widths = np.gradient(geometry.heights) if len(cells) > 1 else np.ones(1)
        cut_canal_along(cells, geometry.origins[:, 2], upward, widths, cell)
