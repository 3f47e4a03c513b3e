"""The cavity on one slice, pixel by pixel along the inner table."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.components import fill_holes, propagate
from cvel_app.segmentation.bits.mask import (
    Bits,
    Bytes,
    above,
    area,
    below,
    bounds,
    holds,
    packed,
    places,
    to_bytes,
    unpacked,
)
from cvel_app.segmentation.bits.morphology import dilate, dilate_disc, erode
from cvel_app.segmentation.head.coarse_mask import reach_of
from cvel_app.segmentation.head.lattice import Lattice, blur, enlarge_within, pixels_between
from cvel_app.segmentation.head.planes import Bounds, clip, cut, paste
from cvel_app.segmentation.head.tissue_classes import TissueClasses

_QUIET_HU = 10.0  # more noise than this is smoothed before the inner table is traced
_CLIP_HU = 60.0  # above the bone level: brighter pixels are clipped before that smoothing
_SIGMA_PIXELS, _SIGMA_HU = (0.5, 1.5), 60.0  # its range, and the noise that adds a pixel to it
_MARGIN_PIXELS = 4  # round the cavity's box, for the filters to work in

# Levels of the nested map, which is 1 within reach, 2 in the coarse cavity and 3 in its core.
_REACH, _CORE = 0.5, 2.5
_DARK_ALLOWED = 1.25  # from just outside the coarse cavity inward, air and dark streaks are inside

# The sub-pixel rim.
_BACKED_PIXELS = 2.9  # a rim with bone within its 5 x 5 block is no guess
_GUESSED_PIXELS = 3  # the band round an unbacked rim within which a carried correction may take hold
_CROSSING = (0.2, 0.8)  # of the way between two pixels: keeps both clear of the likelihood's 0.5 level
_SLOPE = 0.6  # likelihood a pixel


class CoarseMask(NamedTuple):
    """One slice on the coarse grid."""

    cavity: Mask
    classes: TissueClasses
    bridged: Image  # as `gaps.field_of` gives it
    interpolated: bool


@kernel
def trace(
    image: Image, coarse: CoarseMask, lattice: Lattice, soft_range: tuple[float, float], noise: float
) -> tuple[Image, Mask, Mask]:
    """The cavity on a slice in HU, as `soften` gives it.

    Soft tissue lies within `soft_range`, and `noise` is a pixel's standard deviation, both in HU.
    """
    cells = packed(coarse.cavity)
    reach = dilate(cells) if coarse.interpolated else reach_of(cells, coarse.classes, coarse.bridged, lattice.cell)
    top, bottom, left, right = bounds(reach)
    margin = 1 + _MARGIN_PIXELS * max(lattice.down.mm, lattice.across.mm) / lattice.cell
    box = pixels_between(lattice, top - margin, bottom - 1 + margin, left - margin, right - 1 + margin)
    nested, layers = (
        np.empty(coarse.cavity.shape, np.float32),
        (to_bytes(reach), to_bytes(cells), to_bytes(erode(cells))),
    )
    for i in range(nested.size):
        nested.flat[i] = np.int32(layers[0].flat[i] + layers[1].flat[i] + layers[2].flat[i])
    part, depth = cut(image, box), enlarge_within(lattice, nested, box)
    core, within = above(depth, _CORE), above(depth, _DARK_ALLOWED)
    allowed = core | (_soft(part, within, soft_range, noise) & above(depth, _REACH))
    if coarse.bridged.size:
        allowed &= above(enlarge_within(lattice, coarse.bridged, box), 0.0)
    # Connected thresholding from the core. Then fill every hole but those that the coarse grid left open.
    cavity = propagate(above(_majority(to_bytes(allowed)), 0), core)
    cavity = ~propagate(~cavity, ~within) if area(~within) else fill_holes(cavity)
    return _soften(cavity, part, box, image.shape, soft_range[1])


@subkernel
def _soft(image: Image, within: Bits, soft_range: tuple[float, float], noise: float) -> Bits:
    fat, bone = soft_range
    if noise > _QUIET_HU:  # clipped first, or the bone's brightness would bleed inward
        sigma = min(_SIGMA_PIXELS[0] + noise / _SIGMA_HU, _SIGMA_PIXELS[1])
        image = blur(clip(image.copy(), -np.inf, bone + _CLIP_HU + noise), sigma)
    return below(image, bone) & (above(image, fat) | within)


@subkernel
def _majority(mask: Bytes) -> Bytes:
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
    return most


@kernel
def soften(cavity: Mask, image: Image, bone: float) -> tuple[Image, Mask, Mask]:
    """A likelihood whose rim follows the image between pixels, the cavity, and where its rim is a guess."""
    return _soften(packed(cavity), image, (0, len(image), 0, image.shape[1]), image.shape, bone)


@subkernel
def _soften(cavity: Bits, image: Image, box: Bounds, shape: tuple[int, ...], bone: float) -> tuple[Image, Mask, Mask]:
    """`cavity` and `image` are of the box, within a slice of this shape."""
    likelihood, inside, guessed = np.zeros(shape, np.float32), np.zeros(shape, np.bool_), np.zeros(shape, np.bool_)
    top, left, wall = box[0], box[2], ~below(image, bone) - cavity
    paste(unpacked(cavity), inside, top, left)
    paste(to_bytes(cavity), likelihood, top, left)
    rim = places(cavity & below(image, bone) & dilate(wall))
    for n in range(len(rim)):
        y, x = rim[n, 0], rim[n, 1]
        for v, u in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
            if 0 <= v < wall.rows and 0 <= u < wall.columns and holds(wall, v, u):
                crossing = min(max((bone - image[y, x]) / (image[v, u] - image[y, x]), _CROSSING[0]), _CROSSING[1])
                likelihood[top + y, left + x] = min(likelihood[top + y, left + x], 0.5 + _SLOPE * crossing)
                likelihood[top + v, left + u] = max(likelihood[top + v, left + u], 0.5 - _SLOPE * (1 - crossing))
    bare = cavity - erode(cavity) - dilate_disc(wall, _BACKED_PIXELS)
    if area(bare):
        for _ in range(_GUESSED_PIXELS):
            bare = dilate(bare)
        paste(unpacked(bare), guessed, top, left)
    return likelihood, inside, guessed
