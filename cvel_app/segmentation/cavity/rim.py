"""The cavity on one slice, pixel by pixel along the inner table."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components, fill_holes, propagate
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import dilate, erode, grow, majority
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.cavity.gaps import Bridges

_QUIET_HU = 10.0  # more noise than this is smoothed before the inner table is traced
_CLIP_HU = 60.0  # above the bone level: brighter pixels are clipped before that smoothing
_SIGMA_PIXELS, _SIGMA_HU = (0.5, 1.5), 60.0  # its range, and the noise that adds a pixel to it
_MARGIN_PIXELS = 4  # round the cavity's box, for the filters to work in
_SPECK_MM2 = 30.0  # a disc of 6 mm: the coarse cavity keeps no piece, and leaves no hole, that is so small

# Levels of the nested map, which is 1 within reach, 2 in the coarse cavity and 3 in its core.
_REACH, _CORE = 0.5, 2.5
_DARK_ALLOWED = 1.25  # from just outside the coarse cavity inward, air and dark streaks are inside

# The sub-pixel rim.
_BACKED_PIXELS = 2.9  # a rim with bone within its 5 x 5 block is no guess
_GUESSED_PIXELS = 3  # the band round an unbacked rim within which a carried correction may take hold
_CROSSING = (0.2, 0.8)  # of the way between two pixels: keeps both clear of the likelihood's 0.5 level
_SLOPE = 0.6  # likelihood a pixel
_SIDES = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])[..., None]  # the steps in y, then in x, to a pixel's four neighbours


class CoarseMask(NamedTuple):
    """One slice on the coarse grid."""

    cavity: Mask
    reach: Mask  # where the traced cavity may extend
    bridges: Bridges | None


def box_around(cells: Mask, grid: Grid) -> Box:
    """The pixels that hold these cells, with a margin."""
    box, margin = Box.bounding(cells), 1 + _MARGIN_PIXELS * max(grid.spacing) / grid.cell
    return grid.pixels_between(box.origin - margin, box.origin + box.shape[::-1] - 1 + margin)


def trace(
    image: Image, coarse: CoarseMask, grid: Grid, box: Box, soft_range: tuple[float, float], noise: float
) -> Mask:
    """Connected thresholding: the soft tissue that joins the coarse cavity's core and lies within its reach.

    `image` holds the HU of the pixels of `box`, and the result has its shape. Soft tissue lies within `soft_range`,
    and `noise` is a pixel's standard deviation, both in HU.
    """
    fat, bone = soft_range
    if noise > _QUIET_HU:  # clipped first, or the bone's brightness would bleed inward
        sigma = min(_SIGMA_PIXELS[0] + noise / _SIGMA_HU, _SIGMA_PIXELS[1])
        image = blurred(np.minimum(image, bone + _CLIP_HU + noise), sigma)
    depth = grid.enlarge(coarse.reach.astype(np.float32) + coarse.cavity + erode(coarse.cavity), box)
    core, within = depth > _CORE, depth > _DARK_ALLOWED
    allowed = core | ((image < bone) & ((image > fat) | within) & (depth > _REACH))
    if coarse.bridges is not None:
        allowed &= grid.enlarge(coarse.bridges.inside, box) > 0
    cavity = propagate(majority(allowed), core)
    # Every hole is filled, but for those that the coarse grid left open.
    cavity = fill_holes(cavity) if within.all() else ~propagate(~cavity, ~within)
    return _without_specks(cavity, _SPECK_MM2 / (grid.spacing[0] * grid.spacing[1]))


def _without_specks(cavity: Mask, least: float) -> Mask:
    """Area closing and opening: grain along the rim leaves holes and pieces of under `least` pixels."""
    background = Components(~cavity)
    pieces = Components(cavity | background.mask_of((background.sizes < least) & ~background.on_edge()))
    return pieces.mask_of(pieces.sizes >= min(least, pieces.sizes.max()))


def soften(cavity: Mask, image: Image, bone: float) -> tuple[Image, Mask]:
    """A likelihood of the cavity, and the band round those parts of its rim that have no bone behind them.

    The likelihood is 1 inside and 0 outside. Where the rim meets bone, it crosses a half between the two pixels, just
    where the `image` in HU crosses the level `bone`.
    """
    likelihood, rim, wall = cavity.astype(np.float32, order="C"), cavity & ~erode(cavity), (image >= bone) & ~cavity
    y, x = np.divmod(np.flatnonzero(rim & (image < bone)), cavity.shape[1])
    v, u = (y + _SIDES[0]).clip(0, len(cavity) - 1), (x + _SIDES[1]).clip(0, cavity.shape[1] - 1)
    side, pixel = wall[v, u].nonzero()
    inner, outer = (y[pixel], x[pixel]), (v[side, pixel], u[side, pixel])
    crossing = ((bone - image[inner]) / (image[outer] - image[inner])).clip(*_CROSSING)
    flat = likelihood.reshape(-1)
    np.minimum.at(flat, np.ravel_multi_index(inner, cavity.shape), 0.5 + _SLOPE * crossing)
    np.maximum.at(flat, np.ravel_multi_index(outer, cavity.shape), 0.5 - _SLOPE * (1 - crossing))
    bare = rim & ~dilate(wall, _BACKED_PIXELS)
    return likelihood, grow(bare, _GUESSED_PIXELS) if bare.any() else bare
