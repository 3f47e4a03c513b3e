"""Streaks that would pass for CSF: the dark band between the petrous bones, and the star round metal."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.imaging.morphology import dilate, erode, grow
from cvel_app.segmentation.hounsfield import (
    AIR_AMONG_STREAKS_HU,
    AIR_BELOW_HU,
    AIR_CELL_BELOW_HU,
    METAL_HU,
    STREAK_SWING_HU,
)
from cvel_app.segmentation.tissue.cells import Cells
from cvel_app.segmentation.tissue.levels import TissueLevels

# Hounsfield's bar lies along the rays that cross much bone on both sides of the brain.
_BAR_ANGLES = np.radians(np.arange(-30.0, 31, 5))  # from the rows: a head may lie turned
_BAR_BONE_MM = 18.0  # on each side: the petrous bones have 20 to 40, and the vault under 10
_WALL_MM, _WALLED = 4.0, 0.4  # a mastoid cell has this share of bone so near to it
_PETROUS_MM = 35.0  # from the middle ear to the petrous apex
_BAR_CHORD_MM = 14.0  # of tissue along a ray, to tell its level: less than the pons is wide
_CISTERN_MM = (3.0, 6.0)  # below the rim: nearer to the bone, what is dark is a cistern
_BAR_PERCENTILE = 0.7  # of that tissue: a ventricle darkens a part of a ray, and a streak all of it
_BAR_LEAST_HU = 4.0  # white matter lies up to this far below the usual level

# Nothing within the skull is darker than CSF but air, fat and streaks.
_STREAKED_MM2 = 60.0, 500.0  # of undershoot: with metal on the slice, and with none
_STAR_MM = 12.0  # Gaussian: about the distance between two dark streaks
_STAR_DENSITY = 0.01  # where this share of the cells round about is too dark, the rest cannot be trusted either


def petrous_bar(values: Image, cells: Cells, levels: TissueLevels) -> Image:
    """The HU by which beam hardening darkens each coarse cell between the petrous bones.

    `values` are those cells' HU. The darkening is the same all along a ray, which is how it is measured.
    """
    # The petrous bones hold air cells. The vault is as thick near the vertex, but solid.
    air = (cells.coarse_values < AIR_CELL_BELOW_HU) & (cells.widely(cells.coarse_bone, _WALL_MM) > _WALLED)
    if not air.any():
        return np.zeros_like(values)
    bone = cells.coarse_bone * dilate(air, _PETROUS_MM / cells.coarse.cell)
    deep = ((cells.coarse_depth - _CISTERN_MM[0]) / (_CISTERN_MM[1] - _CISTERN_MM[0])).clip(0, 1)
    return _common_deficit(levels.usual - values, deep > 0.5, bone, cells.coarse.cell) * deep


def _common_deficit(deficit: Image, tissue: Mask, bone: Image, cell: float) -> Image:
    """For each cell, the greatest deficit that is common to the tissue on a ray through it, between two thick bones."""
    rays, step = _rays_through(bone, cell)
    chords = _chords(tissue.take(rays), bone.take(rays) * step)
    count = chords.sum(axis=1)
    ordered = np.sort(np.where(chords, deficit.take(rays), np.inf), axis=1)
    common = ordered[np.arange(len(rays)), np.ceil((1 - _BAR_PERCENTILE) * count).astype(int) - 1]
    dark = (count * step[:, 0] >= _BAR_CHORD_MM) & (common > _BAR_LEAST_HU)
    # The darkening reaches from one cell before a chord's first to one cell after its last.
    x, first, last = np.arange(rays.shape[1]), chords.argmax(axis=1), rays.shape[1] - 1 - chords[:, ::-1].argmax(axis=1)
    ray, column = (dark[:, None] & (x >= first[:, None] - 1) & (x <= last[:, None] + 1)).nonzero()
    darkening = np.zeros(deficit.size, np.float32)
    np.maximum.at(darkening, rays[ray, column], common[ray])
    return darkening.reshape(deficit.shape)


def _rays_through(bone: Image, cell: float) -> tuple[Indices, Floats]:
    """The rays with bone enough for both sides: (rays, columns) of flat indices, and (rays, 1) of mm a column."""
    (rows, columns), x = bone.shape, np.arange(bone.shape[1])
    rises = np.floor(np.tan(_BAR_ANGLES)[:, None] * (x - columns / 2) + 0.5).astype(int)
    steps, margin = cell / np.cos(_BAR_ANGLES), int(np.abs(rises).max())
    # Sheared so that the rays of one angle become rows, the bone is summed along them.
    windows = sliding_window_view(np.pad(bone.T, ((0, 0), (margin, margin)), "edge"), rows, axis=1)
    angle, middle = np.nonzero(windows[x, margin + rises].sum(axis=1) * steps[:, None] >= 2 * _BAR_BONE_MM)
    return (middle[:, None] + rises[angle]).clip(0, rows - 1) * columns + x, steps[angle, None]


def _chords(tissue: Mask, bone_mm: Floats) -> Mask:
    """Along each ray, which is a row: the first stretch of tissue that has thick bone before it and behind it."""
    crossed = bone_mm.cumsum(axis=1)
    behind_bone = tissue & (crossed - bone_mm >= _BAR_BONE_MM)
    at_last_tissue = np.maximum.accumulate(crossed * behind_bone, axis=1)
    ended = np.logical_or.accumulate((at_last_tissue > 0) & (crossed - at_last_tissue >= _BAR_BONE_MM), axis=1)
    return np.asarray(behind_bone & ~ended & ended[:, -1:])


def dark_streaks(image: Image, values: Image, cavity: Mask, cell: float) -> Mask | None:
    """The cells that streaks have darkened, or None if too few are. `values` are `image` on cells of `cell` mm.

    Pockets of air are no streaks. Without metal in sight, streaks lie clear of any air, and alternate with bright ones.
    """
    deep = erode(cavity)
    dark = deep & (values < STREAK_SWING_HU[0])
    if np.count_nonzero(dark) * cell**2 <= _STREAKED_MM2[0]:
        return None
    if image.max() >= METAL_HU:
        dark &= ~air_pockets(values)
        return dark if np.count_nonzero(dark) * cell**2 > _STREAKED_MM2[0] else None
    dark &= ~grow(values < AIR_BELOW_HU, 2)
    area, bright = (np.count_nonzero(cells) * cell**2 for cells in (dark, deep & (values > STREAK_SWING_HU[1])))
    return dark if area > _STREAKED_MM2[1] and bright > area / 4 else None


def air_pockets(values: Image) -> Mask:
    """The cells that are as dark as air over more than a streak's width, with their blurred edge."""
    return grow(erode(values < AIR_AMONG_STREAKS_HU), 3)


def hidden_by_streaks(cells: Cells) -> Mask | None:
    """The cells whose tissue cannot be seen, or None. A picture's window hides what would tell streaks from CSF."""
    if cells.clipped:
        return None
    dark = dark_streaks(cells.image, cells.coarse_values, cells.coarse_share > 0.5, cells.coarse.cell)
    if dark is None:
        return None
    return cells.coarse.enlarge(cells.widely(dark, _STAR_MM) * ~air_pockets(cells.coarse_values)) > _STAR_DENSITY
