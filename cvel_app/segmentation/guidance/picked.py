"""Landmarks picked by intensity outline a region of the image. Find that region again, and follow its rim.

Such rims wind and crowd too closely for routes. The landmarks alone are used, so a set read from a file acts as one
just picked.
"""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.imaging.components import label
from cvel_app.segmentation.guidance.pixels import dilate_square, marked, values_at, without_specks
from cvel_app.segmentation.picking import SPECK_AREA, coarse_level, near_outline, rim_level

_SAMPLES = 400  # landmarks and bounds tried in the fit
_EXACT, _LOOSE = 0.002, 0.12  # misfits; landmarks that lie on no edge at all have 0.25
_MANY = 48  # with fewer landmarks, a loose fit may be an accident
_ON_RIM = 0.45  # of the smoothed region's range, either side of its middle
_COVERED = 0.6  # of a piece's new outline must have landmarks beside it, for the piece to change sides
_COVERED_EXACTLY = 0.25  # where the bounds and the side are beyond doubt
_PLAINLY = (0.15, 0.7)  # shares of those pixels on which the mask and the picked region agree
_ALL = 0.97  # of the landmarks: a set that keeps off the rim's hairs stands for the rim without them
_BESIDE = 4  # pixels
_OFF = 0.8  # pixels from the contour


class Followed(NamedTuple):
    level: Image  # its zero level is the new contour
    on_rim: Points  # the landmarks that the contour should now pass through
    picked: Mask  # for each landmark: whether it lies on the rim, or among those that do


def follow_picked(level: Image, grey: Image, points: Points) -> Followed | None:
    """Recover a double threshold from (n, 2) points on its rim, by least squares, and move the contour to that rim.

    None if these are no picked landmarks, or ask for no change. `level`, in pixels, and `grey`, in the scan's units,
    are (rows, columns). `grey` is NaN where nothing can be picked.
    """
    marks = marked(level.shape, points)
    filled = len(points) > _MANY and np.count_nonzero(~dilate_square(~marks, 1)) > len(points) / 8
    region, misfit = (marks, 0.0) if filled else _fitted_region(grey, points)
    if misfit > (_LOOSE if len(points) > _MANY else _EXACT):
        return None
    rim = rim_level(region)
    picked = np.full(len(points), True) if filled else abs(values_at(rim, points)) < _ON_RIM
    if not filled and near_outline(points[picked], coarse := coarse_level(rim)).mean() >= _ALL:
        rim = 2 * coarse
    asking = picked & (abs(values_at(level, points)) > _OFF)
    if not asking.any():
        return None
    beside, asked = (dilate_square(marked(level.shape, points[which]), _BESIDE) for which in (picked, asking))
    inside, bounds = level > 0, _bounds(level.shape, points[picked])
    region = without_specks(rim > 0, SPECK_AREA - 4)
    # In noise, some rim passes loosely by any points, and exactly by a few. But then most of it has no landmark.
    edge, doubtful = _edge(region) & bounds, misfit > _EXACT or len(points) <= _MANY
    if doubtful and np.count_nonzero(edge & beside) < _COVERED * np.count_nonzero(edge):
        return None
    signs = (1,) if filled else _signs(float((inside == region)[beside].mean()))
    least = _COVERED if misfit > _EXACT or filled or len(signs) > 1 else _COVERED_EXACTLY
    options = [(sign, _changes(inside, region == (sign > 0), bounds, beside, asked, least)) for sign in signs]
    served = [np.count_nonzero(values_at(_edge(inside ^ changed), points)) for _, changed in options]
    good = [option for option, count in zip(options, served, strict=True) if count >= 0.97 * max(served)]
    sign, changed = min(good, key=lambda option: np.count_nonzero(option[1]))
    if not changed.any():
        return None
    after = inside ^ changed
    exact = dilate_square(changed) & ((sign * rim > 0) == after)
    coarse = np.where(changed, np.where(after, np.float32(1), np.float32(-1)), level)
    return Followed(
        np.where(exact, 2 * sign * rim, coarse), points[picked & (not filled)], values_at(beside, points) > 0
    )


def _signs(agreement: float) -> tuple[int, ...]:
    """What was picked is the object (1), or else its holes (-1). The mask beside the landmarks may show which."""
    return (1,) if agreement > _PLAINLY[1] else (-1,) if agreement < _PLAINLY[0] else (1, -1)


def _fitted_region(grey: Image, points: Points) -> tuple[Mask, float]:
    """The pixels between the two bounds that put the rim closest to the landmarks, and the misfit."""
    values, weights = _surroundings(grey, points[:: len(points) // _SAMPLES + 1])
    known = np.sort(values[np.isfinite(values)])
    bounds = np.append(np.unique(known[:: len(known) // _SAMPLES + 1]), np.inf)
    above = np.einsum("np,npb->nb", weights, values[..., None] >= bounds)
    # The mean over landmarks of (above[low] - above[high] - ½)², for every pair of bounds at once.
    products, means = above.T @ above / len(above), above.mean(axis=0)
    squares = products.diagonal()
    misfit = (squares - means)[:, None] + (squares + means) - 2 * products + 0.25
    low, high = np.unravel_index(misfit.argmin(), misfit.shape)
    # A narrow band fits any rim fairly well, so an upper bound must earn its place.
    if misfit[low, high] > misfit[:, -1].min() / 3:
        low, high = misfit[:, -1].argmin(), np.intp(-1)
    return (grey >= bounds[low]) & (grey < bounds[high]), float(misfit[low, high])


def _surroundings(grey: Image, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """The 16 grey values around each landmark, and the weight that `rim_level` gives each there."""
    at = np.floor(points)[..., None] + np.arange(-1, 3)
    x, y = np.clip(at, 0, np.array(grey.shape[::-1])[:, None] - 1).astype(int).transpose(1, 0, 2)
    across, down = ((2 - abs(at - points[..., None])) / 4).transpose(1, 0, 2)
    return grey[y[:, :, None], x[:, None]].reshape(-1, 16), (down[:, :, None] * across[:, None]).reshape(-1, 16)


def _edge(mask: Mask) -> Mask:
    return dilate_square(mask, 1) & dilate_square(~mask, 1)


def _bounds(shape: tuple[int, ...], points: Points) -> Mask:
    """An octagon just around the points. It stands in for the region that the user may have drawn."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    within = np.ones(shape, bool)
    for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1)):
        along, theirs = dx * x + dy * y, points @ (dx, dy)
        within &= (along >= theirs.min() - 2) & (along <= theirs.max() + 2)
    return within


def _changes(inside: Mask, wanted: Mask, bounds: Mask, beside: Mask, asked: Mask, least: float) -> Mask:
    """The pieces on which `wanted` differs, and whose changing sides would put the contour along landmarks."""
    changed, beside = np.zeros_like(inside), beside & ~dilate_square(~bounds, 1)
    for side in (True, False):
        differs = (inside == side) & (wanted != side) & bounds
        cells, count = label(differs)
        new_outline = differs & dilate_square((inside == side) & ~differs, 1)
        length, covered, asks = (
            np.bincount(cells[new_outline & where], minlength=count + 1) for where in (bounds, beside, asked)
        )
        changed |= ((covered >= least * length) & (asks > 0))[cells]
    return changed
