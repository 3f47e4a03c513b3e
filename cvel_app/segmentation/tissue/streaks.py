"""Streaks that would pass for CSF: the dark band between the petrous bones, and the star round metal."""

import math

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.masks.morphology import distance_to
from cvel_app.segmentation.tissue.cells import Cells, wide_mean
from cvel_app.segmentation.tissue.levels import TissueLevels

# Hounsfield's bar lies along the rays that cross much bone on both sides of the brain.
_BAR_CELL_MM = 1.4
_BAR_ANGLES = np.radians(np.arange(-30.0, 31, 5))  # from the rows: a head may lie turned
_BAR_BONE_MM = 18.0  # on each side: the petrous bones have 20 to 40, and the vault under 10
_AIR_CELL_HU, _WALL_MM = -40.0, 4.0  # darker than CSF, with mostly bone within this Gaussian: a mastoid cell
_PETROUS_MM = 35.0  # from the middle ear to the petrous apex
_BAR_CHORD_MM = 14.0  # of tissue along a ray, to tell its level: less than the pons is wide
_CISTERN_MM = (3.0, 6.0)  # below the rim: nearer to the bone, what is dark is a cistern
_BAR_PERCENTILE = 0.7  # of that tissue: a ventricle darkens a part of a ray, and a streak all of it
_BAR_LEAST_HU = 4.0  # white matter lies up to this far below the usual level

# Nothing within the skull is darker than CSF but air, fat and streaks.
_UNDERSHOOT_HU = 20.0  # below CSF, after smoothing
_AIR_HU, _AIR_REACH_MM = -200.0, 3.0  # a bubble darkens what lies this near
_METAL_HU = 2500.0  # above the densest bone
_STAR_MM = 8.0  # Gaussian: about the distance between two dark streaks
_STAR_DENSITY = 0.02  # where this share of the cells round about is too dark, the rest cannot be trusted either
_STAR_SHARE = {True: 0.005, False: 0.04}  # of the cavity, too dark: with metal in the slice, and with none


def petrous_bar(image: Image, values: Image, cells: Cells, levels: TissueLevels) -> Image | None:
    """HU by which beam hardening darkens each cell between the petrous bones; None if it darkens none.

    `image` is the slice in HU, cut to the cells' box, and `values` are the cells' smoothed HU.
    """
    cell = cells.grid.cell
    coarse = Grid(cells.grid.shape, (cell, cell), max(_BAR_CELL_MM, cell))
    bone = _petrous_bone(image, cells, coarse)
    if not bone.any():
        return None
    deep = np.clip((cells.depth - np.float32(_CISTERN_MM[0])) / np.float32(_CISTERN_MM[1] - _CISTERN_MM[0]), 0, 1)
    deficit = coarse.reduce(np.float32(levels.usual) - values)
    darkening = np.zeros(coarse.shape, np.float32)
    reach = coarse.reduce(deep)
    _darkest_rays(deficit, reach > 0.5, reach > 0, bone, _BAR_ANGLES, coarse.cell, darkening)
    return coarse.enlarge(darkening) * deep if darkening.any() else None


def _petrous_bone(image: Image, cells: Cells, coarse: Grid) -> Image:
    """Each coarse cell's share of bone that holds air cells. The vault is as thick near the vertex, but solid."""
    bone = coarse.reduce(cells.bone)
    air = (coarse.reduce(cells.grid.reduce(image)) < _AIR_CELL_HU) & (wide_mean(bone, coarse.cell, _WALL_MM) > 0.4)
    reach = _PETROUS_MM / coarse.cell
    return bone * (distance_to(air, reach + 1) <= reach) if air.any() else np.zeros_like(bone)


@kernel
def _darkest_rays(
    deficit: Image, tissue: Mask, reached: Mask, bone: Image, angles: np.ndarray, cell: float, darkening: Image
) -> None:
    """Give each `reached` cell the greatest deficit that is common to a ray through it, between two masses of bone."""
    rows, columns = deficit.shape
    path, found = np.empty(columns, np.int64), np.empty(columns, np.float32)
    for angle in angles:
        slope, step = math.tan(angle), cell / math.cos(angle)
        for middle in range(rows):
            count, first, last, before, after = 0, -1, -1, 0.0, 0.0
            for x in range(columns):
                y = path[x] = min(max(int(middle + slope * (x - columns / 2) + 0.5), 0), rows - 1)
                if tissue[y, x] and before >= _BAR_BONE_MM:
                    found[count], count, last, after = deficit[y, x], count + 1, x, 0.0
                    first = x if first < 0 else first
                elif first < 0:
                    before += bone[y, x] * step
                elif (after := after + bone[y, x] * step) >= _BAR_BONE_MM:
                    break
            if after < _BAR_BONE_MM or count * step < _BAR_CHORD_MM:
                continue
            common = _quantile(found, count, 1 - _BAR_PERCENTILE)
            if common > _BAR_LEAST_HU:
                for x in range(max(first - 1, 0), min(last + 2, columns)):
                    if reached[path[x], x]:
                        darkening[path[x], x] = max(darkening[path[x], x], common)


@kernel
def _quantile(values: Image, count: int, share: float) -> float:
    """Of the first `count` values, by counting: they are few, and a sort would take longer to compile than to run."""
    lowest = np.inf
    for i in range(count):
        if values[i] < lowest:
            below = 0
            for j in range(count):
                below += values[j] <= values[i]
            if below >= share * count:
                lowest = values[i]
    return float(lowest)


def hidden_by_star(image: Image, cells: Cells, levels: TissueLevels) -> Mask | None:
    """The cells whose tissue is hidden by streaks, or None. `image` is the slice in HU, cut to the cells' box."""
    values, cell = cells.grid.reduce(image, cells.grid.cell), cells.grid.cell
    dark = cells.cavity & (values < levels.csf - _UNDERSHOOT_HU)
    metal = bool(image.max() >= _METAL_HU)
    least = _STAR_SHARE[metal] * np.count_nonzero(cells.cavity)
    if not metal and np.count_nonzero(dark) > least:
        dark &= distance_to(values < _AIR_HU, _AIR_REACH_MM / cell + 1) > _AIR_REACH_MM / cell
    if np.count_nonzero(dark) <= least:
        return None
    return cells.cavity & (wide_mean(dark.astype(np.float32), cell, _STAR_MM) > _STAR_DENSITY)
