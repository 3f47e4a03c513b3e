"""A head as the nets see it, whatever the scanner: slabs of about 5 mm, on square cells, in HU above the brain."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.core.lazy import lazy
from cvel_app.core.threads import map_in_order
from cvel_app.imaging.box import Box
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import shifted
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.heights import slice_heights

CELL_MM = 1.0
SLAB_MM = 5.0  # a routine scan's slices, on which the nets were trained
SOFT_HU = 45.0  # either side of the brain's level: a brain window shows no more
DENSE_HU = 170.0  # beyond that, up to what stands for a picture's white

_THICK_MM = 3.4  # slices so far apart are nearer to a slab than a pair of them is
_MOST_AVERAGED = 5  # slices of a slab: more would hardly lessen its noise
_NEIGHBOUR_MM = 15.0  # slabs further apart say nothing of each other


class Slab(NamedTuple):
    """Its arrays are on the cells."""

    soft: Image  # HU above the brain's level, up to `SOFT_HU` either way
    dense: Image  # from 0 at that level to 1 in bone
    cavity: Image  # each cell's share


@dataclass(frozen=True, eq=False)
class Slabs:
    grid: Grid
    slabs: list[Slab]
    members: list[range]  # the slices of each
    slice_heights: Floats  # mm
    slice_shifts: Floats  # (slices, 2): each slice's (x, y) offset in cells, from a tilted gantry

    @lazy
    def middles(self) -> list[int]:
        """The slice on whose grid each slab lies."""
        return [_middle(members) for members in self.members]

    @lazy
    def heights(self) -> Floats:
        return np.array([self.slice_heights[members].mean() for members in self.members])

    @lazy
    def shifts(self) -> Floats:
        return self.slice_shifts[self.middles]

    @lazy
    def cell_ml(self) -> Floats:
        """The volume of a cell of each slab."""
        depths = abs(np.gradient(self.heights)) if len(self.slabs) > 1 else np.full(1, SLAB_MM)
        return np.minimum(depths, _NEIGHBOUR_MM) * self.grid.cell**2 / 1000

    def beside(self, number: int, steps: int) -> int:
        """The slab so many on from this one, or the last before the scan ends or breaks off."""
        for _ in range(abs(steps)):
            other = number + (1 if steps > 0 else -1)
            if not 0 <= other < len(self.slabs):
                break
            ends = sorted((self.members[number], self.members[other]), key=min)
            if abs(self.slice_heights[ends[0][-1]] - self.slice_heights[ends[1][0]]) > _NEIGHBOUR_MM:
                break
            number = other
        return number

    def weights(self, index: int) -> dict[int, float]:
        """Those of the one or two slabs that a slice is interpolated from."""
        order = np.argsort(self.heights)
        at = float(np.interp(self.slice_heights[index], self.heights[order], order))
        return {number: 1 - abs(at - number) for number in {math.floor(at), math.ceil(at)}}

    def on_slice(self, cells: Callable[[int], Image], index: int, scale: float) -> Image:
        """The slabs' values at a slice's height, on cells `scale` times as large as the slabs' own."""
        parts = (
            np.float32(weight)
            * shifted(cells(number), whole_cells((self.shifts[number] - self.slice_shifts[index]) / scale))
            for number, weight in self.weights(index).items()
        )
        return np.asarray(sum(parts))


def slabs_of(head: Head) -> Slabs:
    volume, heights = head.volume, slice_heights(head.volume.scan)
    grid, geometry = Grid(volume.scan.shape[1:], volume.spacing, CELL_MM, volume.grid.anchor), volume.scan.geometry
    shifts = np.zeros((len(heights), 2)) if geometry is None else geometry.shifts * volume.spacing[::-1] / CELL_MM

    def slab(members: range) -> Slab:
        middle, sums = _middle(members), np.zeros((2, *grid.shape), np.float32)
        cavity = head.cavity(middle) if head.areas[middle] else np.zeros(grid.pixels, bool)
        step = -(-len(members) // _MOST_AVERAGED)
        for index in (averaged := members[(len(members) - 1) % step // 2 :: step]):
            for total, cells in zip(sums, levels_on(grid, volume.hounsfield(index), head.levels.tissue), strict=True):
                total += shifted(cells, whole_cells(shifts[index] - shifts[middle]))
        return Slab(sums[0] / len(averaged), sums[1] / len(averaged), grid.reduce(cavity))

    members = _grouped(heights)
    return Slabs(grid, list(map_in_order(slab, members)), members, heights, shifts)


def levels_on(grid: Grid, image: Image, brain: float) -> tuple[Image, Image]:
    """`Slab.soft` and `Slab.dense` of one slice in HU."""
    soft = grid.reduce(image.clip(brain - SOFT_HU, brain + SOFT_HU)) - np.float32(brain)
    dense = grid.reduce(image.clip(brain + SOFT_HU, brain + SOFT_HU + DENSE_HU)) - np.float32(brain + SOFT_HU)
    return soft, dense / np.float32(DENSE_HU)


def cut_from(cells: Image | Mask, shift: Floats, box: Box) -> Image:
    """Part of another slab, which lies so many (x, y) cells off the one whose box it is."""
    moved = shifted(cells, step) if (step := whole_cells(shift)).any() else cells
    return np.asarray(moved[box], np.float32)


def whole_cells(shift: Floats) -> Indices:
    return np.rint(shift).astype(np.int64)


def _middle(members: range) -> int:
    return members[len(members) // 2]


def _grouped(heights: Floats) -> list[range]:
    """A thick slice is a slab. Thin ones are joined until the next would take the slab further from its thickness."""
    groups, first = [], 0
    for index in range(1, len(heights)):
        span, gap = abs(heights[index] - heights[first]), abs(heights[index] - heights[index - 1])
        if gap >= _THICK_MM or span + gap / 2 > SLAB_MM + 1e-3:
            groups.append(range(first, index))
            first = index
    return [*groups, range(first, len(heights))]
