"""Streaks that would pass for CSF: the dark band between the petrous bones, and the star round metal."""

import math

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, above, area, below, blank, bounds, unpacked
from cvel_app.segmentation.bits.morphology import dilate, dilate_disc, erode
from cvel_app.segmentation.head.lattice import enlarge
from cvel_app.segmentation.head.ordering import nth_least
from cvel_app.segmentation.head.planes import as_image, clip, linear, masked
from cvel_app.segmentation.tissue.cells import Cells, coarse_depth, widely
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
_STREAKED_MM2 = 60.0, 500.0  # of undershoot: with metal on the slice, and with none
_STAR_MM = 12.0  # Gaussian: about the distance between two dark streaks
_STAR_DENSITY = 0.01  # where this share of the cells round about is too dark, the rest cannot be trusted either


@subkernel
def petrous_bar(values: Image, cells: Cells, levels: TissueLevels) -> Image:
    """HU by which beam hardening darkens each coarse cell between the petrous bones.

    `values` are those cells' HU. The darkening is the same all along a ray, which is how it is measured.
    """
    darkening = np.zeros_like(values)
    # The petrous bones hold air cells. The vault is as thick near the vertex, but solid.
    air = below(cells.coarse_values, _AIR_CELL_HU) & above(widely(cells, cells.coarse_bone, _WALL_MM), _WALLED)
    if not area(air):
        return darkening
    bone = masked(cells.coarse_bone, dilate_disc(air, _PETROUS_MM / cells.coarse.cell))
    slope = 1 / (_CISTERN_MM[1] - _CISTERN_MM[0])
    deep = clip(linear(coarse_depth(cells), slope, -slope * _CISTERN_MM[0]), 0.0, 1.0)
    _darkest_rays(linear(values, -1.0, levels.usual), deep, bone, cells.coarse.cell, darkening)
    for i in range(deep.size):
        darkening.flat[i] *= deep.flat[i]
    return darkening


@subkernel
def _darkest_rays(deficit: Image, deep: Image, bone: Image, cell: float, darkening: Image) -> None:
    """Give each `deep` cell the greatest deficit that is common to a ray through it, between two masses of bone."""
    (rows, columns), (top, bottom, left, right) = deficit.shape, bounds(above(bone, 0.0))
    path, found = np.empty(columns, np.int64), np.empty(columns, np.float32)
    for angle in _BAR_ANGLES:
        slope, step = math.tan(angle), cell / math.cos(angle)
        for middle in range(rows):
            for x in range(columns):
                path[x] = min(max(int(middle + slope * (x - columns / 2) + 0.5), 0), rows - 1)
            if right == 0 or max(path[left], path[right - 1]) < top or min(path[left], path[right - 1]) >= bottom:
                continue
            count, first, last, before, after = 0, -1, -1, 0.0, 0.0
            for x in range(left, right):
                y = path[x]
                if before >= _BAR_BONE_MM and deep[y, x] > 0.5:
                    found[count], count, last, after = deficit[y, x], count + 1, x, 0.0
                    first = x if first < 0 else first
                elif first < 0:
                    before += bone[y, x] * step
                elif (after := after + bone[y, x] * step) >= _BAR_BONE_MM:
                    break
            if after < _BAR_BONE_MM or count * step < _BAR_CHORD_MM:
                continue
            common = nth_least(found[:count], math.ceil((1 - _BAR_PERCENTILE) * count) - 1)
            if common > _BAR_LEAST_HU:
                for x in range(max(first - 1, 0), min(last + 2, columns)):
                    darkening[path[x], x] = max(darkening[path[x], x], common)


@subkernel
def dark_streaks(image: Image, values: Image, cavity: Bits, cell: float) -> Bits:
    """The cells that streaks have darkened, or none if too few are. `values` are `image` on cells of `cell` mm.

    Without metal in sight, they must be no air, and must alternate with bright ones.
    """
    deep = erode(cavity)
    dark = deep & below(values, _UNDERSHOOT_HU)
    if area(dark) * cell**2 > _STREAKED_MM2[0] and area(~below(image, _METAL_HU)):
        return dark
    dark -= dilate(dilate(below(values, _AIR_HU)))
    streaked = area(dark) * cell**2 > _STREAKED_MM2[1] and area(deep & above(values, _OVERSHOOT_HU)) > area(dark) / 4
    return dark if streaked else blank(dark.rows, dark.columns)


@kernel
def hidden_by_streaks(cells: Cells) -> Mask:
    """The cells whose tissue cannot be seen. A picture's window hides what would tell streaks from CSF."""
    dark = dark_streaks(cells.image, cells.coarse_values, above(cells.coarse_share, 0.5), cells.coarse.cell)
    if cells.clipped or not area(dark):
        return np.zeros_like(cells.cavity)
    return unpacked(above(enlarge(cells.coarse, widely(cells, as_image(dark), _STAR_MM)), _STAR_DENSITY))
