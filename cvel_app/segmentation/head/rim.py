"""The cavity on one slice, pixel by pixel along the inner table."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.gaps import Bridges
from cvel_app.segmentation.head.grid import Box, Grid, blurred
from cvel_app.segmentation.masks.components import fill_holes, propagate
from cvel_app.segmentation.masks.morphology import Bytes, as_bytes, bounds_of, erode

_QUIET_HU = 10.0  # more noise than this is smoothed before the inner table is traced
_CLIP_HU = 60.0  # above the bone level: brighter pixels are clipped before that smoothing
_SIGMA_PIXELS, _SIGMA_HU = (0.5, 1.5), 60.0  # its range, and the noise that adds a pixel to it
_MARGIN_PIXELS = 4  # round the cavity's box, for the filters to work in

# Levels of the nested map, which is 1 within reach, 2 in the coarse cavity and 3 in its core.
_REACH, _CORE = 0.5, 2.5
_DARK_ALLOWED = 1.25  # from just outside the coarse cavity inward, air and dark streaks are inside

# The sub-pixel rim.
_BACKED_PIXELS = 2  # a rim with bone this near is no guess
_CROSSING = (0.2, 0.8)  # of the way between two pixels: keeps both clear of the likelihood's 0.5 level
_SLOPE = 0.6  # likelihood a pixel


class CoarseMask(NamedTuple):
    """One slice on the coarse grid."""

    cavity: Mask
    reach: Mask  # where the traced cavity may extend
    bridges: Bridges | None


def box_around(cells: Mask, grid: Grid) -> Box:
    """The pixels that hold these cells, with a margin."""
    rows, columns = bounds_of(cells)
    margin = 1 + _MARGIN_PIXELS * max(grid.spacing) / grid.cell
    return grid.box(np.array([columns[0], rows[0]]) - margin, np.array([columns[-1], rows[-1]]) + margin)


def trace(
    image: Image, coarse: CoarseMask, grid: Grid, box: Box, soft_range: tuple[float, float], noise: float
) -> Mask:
    """Connected thresholding from the coarse cavity's core, confined to its reach, then hole filling.

    `image` holds the HU of the pixels of `box`, and the result has its shape. Soft tissue lies within `soft_range`,
    and `noise` is a pixel's standard deviation, both in HU.
    """
    fat, bone = soft_range
    if noise > _QUIET_HU:  # clipped first, or the bone's brightness would bleed inward
        sigma = min(_SIGMA_PIXELS[0] + noise / _SIGMA_HU, _SIGMA_PIXELS[1])
        image = blurred(np.minimum(image, np.float32(bone + _CLIP_HU + noise)), sigma)
    nested = (coarse.reach.view(np.uint8) + coarse.cavity + erode(coarse.cavity)).astype(np.float32)
    core, beyond, allowed = regions = np.empty((3, *image.shape), bool)
    _sort_pixels(image.ravel(), grid.enlarge(nested, box).ravel(), fat, bone, regions.view(np.uint8).reshape(3, -1))
    if coarse.bridges is not None:
        allowed &= grid.enlarge(coarse.bridges.inside, box) > 0
    cavity = propagate(_majority(as_bytes(allowed)), core)
    # Fill every hole but those that the coarse grid left open.
    return ~propagate(~cavity, beyond) if beyond.any() else fill_holes(cavity)


@kernel
def _sort_pixels(image: Image, depth: Image, fat: float, bone: float, regions: Bytes) -> None:
    """The rows of `regions` become the core, what lies beyond the coarse cavity, and where the cavity may be."""
    low, high = np.float32(fat), np.float32(bone)
    for i in range(len(image)):
        regions[0, i] = depth[i] > np.float32(_CORE)
    for i in range(len(image)):
        regions[1, i] = depth[i] <= np.float32(_DARK_ALLOWED)
    for i in range(len(image)):
        soft = (image[i] < high) & ((image[i] > low) | (depth[i] > np.float32(_DARK_ALLOWED)))
        regions[2, i] = (depth[i] > np.float32(_CORE)) | (soft & (depth[i] > np.float32(_REACH)))


@kernel
def _majority(mask: Bytes) -> Mask:
    """Of each pixel's 3 x 3 block. The image's edge is repeated."""
    (rows, columns), most = mask.shape, np.empty_like(mask)
    votes = np.empty(columns + 2, np.uint8)
    middle, east = votes[1:], votes[2:]
    for y in range(rows):
        above, row, below, target = mask[max(y - 1, 0)], mask[y], mask[min(y + 1, rows - 1)], most[y]
        for x in range(columns):
            middle[x] = above[x] + row[x] + below[x]
        votes[0], votes[-1] = votes[1], votes[-2]
        for x in range(columns):
            target[x] = np.uint8(votes[x] + middle[x] + east[x]) >= 5
    return most.view(np.bool_)


def soften(cavity: Mask, image: Image, bone: float) -> tuple[Image, Mask]:
    """A likelihood whose rim follows the image between pixels, and the rim's pixels that have no bone behind them."""
    likelihood, bare = cavity.astype(np.float32), np.zeros(cavity.shape, bool)
    rows, columns = np.divmod((cavity & ~erode(cavity)).ravel().nonzero()[0], cavity.shape[1])
    _soften_rim(cavity, image, bone, rows, columns, likelihood, bare)
    return likelihood, bare


@kernel
def _soften_rim(
    cavity: Mask, image: Image, bone: float, rows: Indices, columns: Indices, likelihood: Image, bare: Mask
) -> None:
    height, width = cavity.shape
    for i in range(len(rows)):
        y, x = rows[i], columns[i]
        backed = False
        for v in range(max(y - _BACKED_PIXELS, 0), min(y + _BACKED_PIXELS + 1, height)):
            for u in range(max(x - _BACKED_PIXELS, 0), min(x + _BACKED_PIXELS + 1, width)):
                if cavity[v, u] or image[v, u] < bone:
                    continue
                backed = True
                if abs(v - y) + abs(u - x) == 1 and image[y, x] < bone:
                    crossing = min(max((bone - image[y, x]) / (image[v, u] - image[y, x]), _CROSSING[0]), _CROSSING[1])
                    likelihood[y, x] = min(likelihood[y, x], 0.5 + _SLOPE * crossing)
                    likelihood[v, u] = max(likelihood[v, u], 0.5 - _SLOPE * (1 - crossing))
        bare[y, x] = not backed
