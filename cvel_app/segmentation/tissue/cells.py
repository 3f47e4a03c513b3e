"""The cavity's HU on a grid of square cells, smoothed without letting the skull bleed in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.head.grid import Box, Grid, blurred
from cvel_app.segmentation.masks.morphology import dilate, distance_to

CELL_MM = 0.6  # the smoothing leaves no finer detail
BONE_HU = 100.0  # above all but the freshest clot
_SOLID_BONE_HU = 1000.0  # a cell with less is only partly bone
DEEPEST_MM = 12.0  # depth is not measured beyond this, where the skull no longer brightens the brain
_SPILL_MM = 1.2  # this near to the cavity's rim, the scanner's blur mixes bone into every pixel
_MARGIN_MM = 8.0  # round the cavity, to take in the skull
_HARDENING_MM = 4.0  # the Gaussian reach of the brightening beside bone
_FURTHER_IN, _NO_DATA = 0.01, 1e-5  # weights: of a wider mean, and of the usual level where there is not even that


@dataclass(frozen=True, eq=False)
class Cells:
    """The part of a slice that holds the cavity. `grid` lies over the pixels of `box`; lengths are in mm."""

    box: Box
    grid: Grid
    values: Image  # HU, as scanned
    cavity: Mask
    depth: Image  # below the cavity's rim
    bone: Image  # each cell's share of it, outside the cavity
    to_bone: Image
    bone_nearby: Image  # the Gaussian-weighted share of bone round each cell: a half at a flat, thick skull
    clear: Mask  # on the pixels: in the cavity, and beyond the bone's spill


def cells_of(image: Image, cavity: Mask, spacing: tuple[float, float], clipped: bool) -> Cells:
    """`image` is a slice in HU, and `cavity` a mask of it that is not empty. `clipped` values hide bone's density."""
    box = _box_around(cavity, spacing)
    cavity = cavity[box]
    grid = Grid((cavity.shape[0], cavity.shape[1]), spacing, max(CELL_MM, min(spacing)))
    inside = grid.reduce(cavity.astype(np.float32))
    bone = grid.reduce(((image[box] >= BONE_HU) & ~cavity).astype(np.float32))
    depth, to_bone = (_distance(share, grid.cell) for share in (1 - inside, bone))
    clear = cavity & (grid.enlarge(depth) >= _SPILL_MM)
    values = grid.reduce(image[box])
    density = bone if clipped else np.clip(values * np.float32(1 / _SOLID_BONE_HU), 0, 1) * bone
    return Cells(
        box, grid, values, inside > 0.5, depth, bone, to_bone, wide_mean(density, grid.cell, _HARDENING_MM), clear
    )


def smoothed(
    cells: Cells, layers: Sequence[tuple[Image, float]], span: tuple[float, float], usual: float, sigma: float
) -> Image:
    """Normalised convolution: the Gaussian mean of the clear pixels, in HU, on the cells.

    `layers` are the slice and then any neighbours, each cut to the box and with its weight. Values are clipped to
    `span`, so that air and clot do not spread. `sigma` is in mm.
    """
    sums, weights = np.zeros((2, *cells.clear.shape), np.float32)
    for number, (image, weight) in enumerate(layers):
        counted = (cells.clear & ~dilate(image >= BONE_HU) if number else cells.clear) * np.float32(weight)
        sums += counted * (np.clip(image, *span) - np.float32(usual))
        weights += counted
    near = (cells.grid.reduce(each, sigma) for each in (sums, weights))
    # The rim's own pixels do not count, so it takes after those further in.
    sums, weights = (each + _FURTHER_IN * blurred(each, _SPILL_MM / cells.grid.cell) for each in near)
    return np.asarray(sums / (weights + np.float32(_NO_DATA)) + np.float32(usual), np.float32)


def wide_mean(values: Image, cell: float, sigma: float) -> Image:
    """A Gaussian mean over `sigma` mm, by way of a coarser grid."""
    if sigma <= 2 * cell:
        return blurred(values, sigma / cell)
    coarse = Grid((values.shape[0], values.shape[1]), (cell, cell), sigma / 2)
    return coarse.enlarge(coarse.reduce(values, sigma))


def _distance(share: Image, cell: float) -> Image:
    """mm from each cell's centre to the border of what fills `share` of each cell, up to `DEEPEST_MM`."""
    whole = distance_to(share > 0.5, DEEPEST_MM / cell + 1)
    return np.maximum(np.where(whole > 0, whole - np.float32(0.5), np.float32(0.5)) - share, 0) * np.float32(cell)


def _box_around(cavity: Mask, spacing: tuple[float, float]) -> Box:
    spans = []
    for axis, mm in enumerate(spacing):
        taken, margin = np.flatnonzero(cavity.any(axis=1 - axis)), int(_MARGIN_MM / mm) + 1
        spans.append(slice(max(taken[0] - margin, 0), min(taken[-1] + margin + 1, cavity.shape[axis])))
    return spans[0], spans[1]
