"""Landmarks picked by intensity."""

import math

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.imaging.outline import arc_lengths, enclosed_area, mask_at, outlines, points_along

SPECK_AREA = 20  # pixels; a smaller piece or hole is noise, and a contour through it would be a speck
FEWEST_ON_A_RIM = 8
_MORE_SMOOTHING = 3  # passes of 1-2-1: about what the length term does to a contour
_RING = 1.5 * np.array([(math.cos(n * math.pi / 6), math.sin(n * math.pi / 6)) for n in range(12)])  # pixels
_CLEAR = 0.15  # of the level on that ring, each way; across a straight edge it reaches 0.35
_SHIFT = 0.9  # pixels that the rim may move under it


def picked_pixels(image: Image, low: float, high: float | None = None, within: Mask | None = None) -> Mask:
    """The pixels from `low` to `high`, both included."""
    if math.isnan(low) or (high is not None and not low <= high):
        raise InputError(f"The bounds for picking must be numbers, the lower one first, not {low} and {high}.")
    picked = image >= low if high is None else (image >= low) & (image <= high)
    return picked if within is None else picked & within


def landmarks_from(picked: Mask, every_pixel: bool = False, spacing: float = 4.0, region: Mask | None = None) -> Points:
    """Points about `spacing` pixels apart on the rim of the picked pixels, or all of those pixels.

    `region` keeps the points within it. Its own border is no rim, and nor is the image's.
    """
    points = np.argwhere(picked)[:, ::-1].astype(float) if every_pixel else _on_rim(picked, spacing)
    return points if region is None else points[mask_at(region, points)]


def rim_level(picked: Mask) -> Image:
    """From -½ to ½, and 0 on the rim. Weights of 1-2-1 each way let the rim ignore single noisy pixels."""
    return np.asarray(_smoothed(picked.astype(np.float32)) - np.float32(8.01 / 16))


def _smoothed(image: Image) -> Image:
    soft = np.pad(image, 1, mode="edge")
    soft = soft[:-2] + 2 * soft[1:-1] + soft[2:]
    return np.asarray(soft[:, :-2] + 2 * soft[:, 1:-1] + soft[:, 2:]) / 16


def _on_rim(picked: Mask, spacing: float) -> Points:
    found, level = [NO_POINTS], rim_level(picked)
    for line in outlines(level):
        if abs(enclosed_area(line)) >= SPECK_AREA:
            lengths = arc_lengths(line)
            count = max(round(lengths[-1] / spacing), FEWEST_ON_A_RIM)
            found.append(points_along(line, lengths, np.linspace(0, lengths[-1], count, endpoint=False)))
    points = np.concatenate(found)
    points = points[((points >= 0) & (points <= np.array(picked.shape[::-1]) - 1)).all(axis=1)]
    coarse = coarse_level(level)
    return np.asarray(points[near_outline(points, coarse) & _is_clear(points, coarse)])


def _is_clear(points: Points, level: Image) -> Mask:
    """Whether both sides of the rim show plainly at each point: at a thin neck or tip, one of them barely does."""
    from scipy.ndimage import map_coordinates

    around = points[:, None] + _RING
    values = map_coordinates(level, around.transpose(2, 0, 1)[::-1], order=1, mode="nearest")
    return np.asarray(np.minimum(values.max(axis=1), -values.min(axis=1)) >= _CLEAR)


def coarse_level(level: Image) -> Image:
    """A `rim_level` without what is too thin for any contour to hold: hairs of noise, which get no landmarks."""
    for _ in range(_MORE_SMOOTHING):
        level = _smoothed(level)
    return level


def near_outline(points: Points, level: Image) -> Mask:
    """Which of these (n, 2) points lie on the zero level, specks apart."""
    from scipy.spatial import KDTree

    lines = [line for line in outlines(level) if abs(enclosed_area(line)) >= SPECK_AREA]
    if not (lines and len(points)):
        return np.zeros(len(points), bool)
    return np.asarray(KDTree(np.vstack(lines), balanced_tree=False).query(points)[0] <= _SHIFT)
