"""Find the cranial cavity in a whole scan, and give the solver its evidence slice by slice."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Mask, Points
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.head.calibration import CalibratedVolume, slice_heights
from cvel_app.segmentation.head.coarse_mask import CoarseMask, coarse_mask, interpolated_mask
from cvel_app.segmentation.head.foramen import cut_canal_across, cut_canal_along
from cvel_app.segmentation.head.gaps import find_bridges
from cvel_app.segmentation.head.interpolation import interpolate_slices
from cvel_app.segmentation.head.levels import Levels, measure_levels
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rim import box_around, soften, trace
from cvel_app.segmentation.head.rules import skulls
from cvel_app.segmentation.head.selection import choose_regions
from cvel_app.segmentation.head.tissue import brain_likelihood
from cvel_app.segmentation.head.tissue_classes import FAT_HU
from cvel_app.segmentation.masks.morphology import dilate

_BLEEDING_MM = 24.0  # clearance: in a smaller region, what is dense is more likely a slice grazing the bone
_GUESSED_PIXELS = 3  # the band round an unbacked rim within which a carried correction may take hold
_STREAKED_AIR = 0.1  # of a vault's area: with more, it is a mouth or an empty skull
_AXIAL = 0.7  # cosine: slices within 45 degrees of the transverse plane cross the spinal canal


@dataclass(frozen=True, eq=False)
class Head:
    """Read-only, and so safe to share between threads. Full-size arrays are made on demand and not kept."""

    volume: CalibratedVolume
    regions: list[Regions]
    chosen: list[Mask]  # for each slice, the labels of the regions inside the skull
    cells: list[Mask]  # their cells, down to the foramen magnum
    interpolated: frozenset[int]  # slices whose cells come from their neighbours
    levels: Levels

    def cavity(self, index: int) -> Mask:
        """The inside of the skull on one slice."""
        return self.evidence(index, "intracranial").likelihood > 0.5

    def evidence(self, index: int, target: str) -> Evidence:
        """The solver's input for one slice, at full resolution. `target` is "brain" or "intracranial"."""
        grid, regions, levels = self.volume.grid, self.regions[index], self.levels
        likelihood, guessed = np.zeros(grid.pixels, np.float32), np.zeros(grid.pixels, bool)
        image = self.volume.levelled(index)
        bone = levels.bone(regions.densest[self.chosen[index] & (regions.radius >= _BLEEDING_MM)].max(initial=0))
        wall, coarse = image >= bone, self._coarse_mask(index)
        if coarse is None or not coarse.cavity.any():
            return Evidence(likelihood, wall, guessed)
        box = box_around(coarse.reach, grid)
        image = image[box].copy()  # one kind of array, so that the kernels compile once
        cavity = trace(
            image, coarse, grid, box, (-np.inf if regions.dark_csf else FAT_HU - levels.noise, bone), levels.noise
        )
        inside, bare = soften(cavity, image, bone)
        likelihood[box] = brain_likelihood(image, inside, grid.spacing, levels, bone) if target == "brain" else inside
        wall[box] &= ~cavity
        for _ in range(_GUESSED_PIXELS if bare.any() else 0):
            bare = dilate(bare)
        guessed[box] = bare
        has_gap = coarse.bridges is not None and coarse.bridges.defect
        return Evidence(likelihood, wall, guessed, has_gap, index in self.interpolated)

    def _coarse_mask(self, index: int) -> CoarseMask | None:
        regions, cells = self.regions[index], self.cells[index]
        if not cells.any():
            return None
        if index in self.interpolated:
            return interpolated_mask(cells)
        return coarse_mask(regions, cells, find_bridges(regions, self.chosen[index]))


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
    return Head(volume, regions, chosen, cells, interpolated, measure_levels(volume, regions, chosen))


def _cut_spinal_canal(scan: Scan, cells: list[Mask], shifts: Points, cell: float) -> None:
    geometry = scan.geometry
    if geometry is None or abs(geometry.normal[2]) > _AXIAL:
        cut_canal_across(cells, slice_heights(scan), shifts, cell)
    else:
        upward = np.array([geometry.x_direction[2], geometry.y_direction[2]]) * cell
        widths = np.gradient(geometry.heights) if len(cells) > 1 else np.ones(1)
        cut_canal_along(cells, geometry.origins[:, 2], upward, widths, cell)
