"""Streaks that would pass for CSF: the dark band between the petrous bones, and the star round metal."""

import math

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.masks.morphology import dilate, dilate_disc, erode
from cvel_app.segmentation.tissue.cells import Cells
from cvel_app.segmentation.tissue.levels import TissueLevels

# Hounsfield's bar lies along the rays that cross much bone on both sides of the brain.
_BAR_ANGLES = np.radians(np.arange(-30.0, 31, 5))  # from the rows: a head may lie turned
_BAR_BONE_MM = 18.0  # on each side: the petrous bones have 20 to 40, and the vault under 10
_AIR_CELL_HU, _WALL_MM, _WALLED = -40.0, 4.0, 0.4  # a mastoid cell: darker than CSF, with this share of bone so near
_PETROUS_MM = 35.0  # from the middle ear to the petrous apex
_BAR_CHORD_MM = 14.0  # of tissue along a ray, to tell its level: less than the pons is wide
_CISTERN_MM = (3.0, 6.0)  # below the rim: nearer to the bone, what is dark is a cistern
_BAR_PERCENTILE = 0.7  # of that tissue: a ventricle darkens a part of a ray, and a streak all of it
_BAR_LEAST_HU = 4.0  # white matter lies up to this far below the usual level

# Nothing within the skull is darker than CSF but air, fat and streaks.
_UNDERSHOOT_HU, _OVERSHOOT_HU = -20.0, 110.0  # streaks swing past both CSF and clot
_AIR_HU = -200.0
_METAL_HU = 2500.0  # above the densest bone
_STREAKED_MM2 = {True: 60.0, False: 500.0}  # of undershoot: with metal on the slice, and with none
_STAR_MM = 12.0  # Gaussian: about the distance between two dark streaks
_STAR_DENSITY = 0.01  # where this share of the cells round about is too dark, the rest cannot be trusted either


def petrous_bar(values: Image, cells: Cells, levels: TissueLevels) -> Image | None:
    """HU by which beam hardening darkens each coarse cell between the petrous bones; None if it darkens none.

    `values` are those cells' HU. The darkening is the same all along a ray, which is how it is measured.
    """
    bone = _petrous_bone(cells)
    if bone is None:
        return None
    deep = np.clip((cells.coarse_depth - np.float32(_CISTERN_MM[0])) / np.float32(np.ptp(_CISTERN_MM)), 0, 1)
    deficit, darkening = np.float32(levels.usual) - values, np.zeros_like(values)
    _darkest_rays(deficit, deep > 0.5, deep > 0, bone, _BAR_ANGLES, cells.coarse.cell, darkening)
    return darkening * deep


def _petrous_bone(cells: Cells) -> Image | None:
    """Each coarse cell's share of bone that holds air cells. The vault is as thick near the vertex, but solid."""
    air = (cells.coarse_values < _AIR_CELL_HU) & (cells.widely(cells.coarse_bone, _WALL_MM) > _WALLED)
    reach = _PETROUS_MM / cells.coarse.cell
    return cells.coarse_bone * dilate_disc(air, reach) if air.any() else None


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


def dark_streaks(image: Image, values: Image, cavity: Mask, cell: float) -> Mask | None:
    """The cells that streaks have darkened, or None if too few are. `values` are `image` on cells of `cell` mm.

    Without metal in sight, they must be no air, and must alternate with bright ones.
    """
    deep = erode(cavity)
    dark = deep & (values < _UNDERSHOOT_HU)
    if not dark.any():
        return None
    metal = bool(image.max() >= _METAL_HU)
    if not metal:
        dark &= ~dilate(dilate(values < _AIR_HU))
    area, bright = (np.count_nonzero(cells) * cell**2 for cells in (dark, deep & (values > _OVERSHOOT_HU)))
    return dark if area > _STREAKED_MM2[metal] and (metal or bright > area / 4) else None


def hidden_by_streaks(cells: Cells) -> Mask | None:
    """The cells whose tissue cannot be seen, or None. A picture's window hides what would tell streaks from CSF."""
    if cells.clipped:
        return None
    dark = dark_streaks(cells.image, cells.coarse_values, cells.coarse_share > 0.5, cells.coarse.cell)
    return None if dark is None else cells.coarse.enlarge(cells.widely(dark, _STAR_MM)) > _STAR_DENSITY
