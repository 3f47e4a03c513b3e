"""What picking by intensity would give on a slice, before the user commits to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points
from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.limits import MAX_LANDMARKS
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.rescale import Rescale
from cvel_app.segmentation.picking import landmarks_from, picked_pixels

if TYPE_CHECKING:
    from cvel_app.segmentation.segmenter import Segmenter

_BINS = 96
_HEAD_RANGE = -20.0, 120.0  # HU: from below CSF to above fresh blood


class Bounds(NamedTuple):
    low: float
    high: float | None = None
    every_pixel: bool = False


@dataclass(frozen=True, eq=False)
class PickPreview:
    pixels: Mask
    points: Points
    counts: Indices  # a histogram of the pixels that could be picked
    edges: Floats


def value_range(image: Image, head_scale: Rescale | None) -> tuple[float, float]:
    """What the histogram spans. `head_scale` is that of a head CT."""
    if head_scale is not None:
        return head_scale.from_hounsfield(_HEAD_RANGE[0]), head_scale.from_hounsfield(_HEAD_RANGE[1])
    low, high = float(image.min()), float(image.max())
    return low, high if high > low else low + 1


def rounded(value: float, span: tuple[float, float]) -> float:
    """To as many digits as a drag on a histogram of this span can set."""
    return float(round(value, 2 - math.floor(math.log10(span[1] - span[0]))))


def preview(
    image: Image, bounds: Bounds, span: tuple[float, float], cavity: Mask | None, region: Mask | None
) -> PickPreview:
    picked = picked_pixels(image, bounds.low, bounds.high, cavity)
    points = landmarks_from(picked, bounds.every_pixel, region=region)
    allowed = np.ones(image.shape, bool)
    for limit in (cavity, region):
        if limit is not None:
            allowed &= limit
    values = image[allowed].astype(float)
    return PickPreview(picked & allowed, points, *np.histogram(values, _bin_edges(span, values)))


def pick(
    segmenter: "Segmenter",
    slices: Sequence[int],
    bounds: Bounds,
    region: Mask | None,
    progress: Progress,
    cancel: Cancel,
) -> Landmarks:
    points: dict[int, Points] = {}
    for done, index in enumerate(slices):
        advance(done, len(slices), progress, cancel)
        points.update(
            segmenter.pick_landmarks(
                bounds.low, bounds.high, slices=[index], region=region, every_pixel=bounds.every_pixel
            )
        )
        if sum(map(len, points.values())) > MAX_LANDMARKS:
            raise InputError(
                f"These bounds pick over {MAX_LANDMARKS:,} landmarks, the limit. Narrow them, or draw a region."
            )
    return Landmarks(points)


def _bin_edges(span: tuple[float, float], values: Floats) -> Floats:
    """Whole numbers get bins of a whole width, or the histogram would look like a comb."""
    low, high = span
    if high - low >= _BINS / 4 and (values == np.rint(values)).all():
        width = np.ceil((high - low) / (1.5 * _BINS))
        return np.arange(low - 0.5, high + width, width)
    return np.linspace(low, high, _BINS + 1)
