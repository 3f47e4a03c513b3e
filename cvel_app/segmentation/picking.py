"""Landmarks picked by intensity."""

import math

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.segmentation.outline import arc_lengths, enclosed_area, mask_at, outlines, points_along

SPECK_AREA = 20  # pixels; a smaller piece or hole is noise, and a contour through it would be a speck
FEWEST_ON_A_RIM = 8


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
    soft = np.pad(picked, 1, mode="edge").astype(np.float32)
    soft = soft[:-2] + 2 * soft[1:-1] + soft[2:]
    soft = soft[:, :-2] + 2 * soft[:, 1:-1] + soft[:, 2:]
    return np.asarray((soft - np.float32(8.01)) / 16)


def _on_rim(picked: Mask, spacing: float) -> Points:
    found = [NO_POINTS]
    for line in outlines(rim_level(picked)):
        if abs(enclosed_area(line)) >= SPECK_AREA:
            lengths = arc_lengths(line)
            count = max(round(lengths[-1] / spacing), FEWEST_ON_A_RIM)
            found.append(points_along(line, lengths, np.linspace(0, lengths[-1], count, endpoint=False)))
    points = np.concatenate(found)
    return np.asarray(points[((points >= 0) & (points <= np.array(picked.shape[::-1]) - 1)).all(axis=1)])
