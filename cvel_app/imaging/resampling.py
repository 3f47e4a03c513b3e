"""Separable resampling of a 2-D array by a box, a triangle or a Gaussian. The array's edge is repeated."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask, as_bytes, plain
from cvel_app.kernels.resampling import STRIP, Taps, filter_image, filter_mask
from cvel_app.kernels.simd import LANES

_TRUNCATE = 2.5  # sigmas: a Gaussian has 99% of its weight within them


class Axis(NamedTuple):
    """Where the outputs lie along one axis. The floats are in input pixels."""

    outputs: int
    first: float  # the centre of the first
    step: float
    sigma: float = 0.0  # if small, the filter is a box as wide as the step, or linear interpolation below a step of 1


def resample(image: Image | Mask, down: Axis, across: Axis) -> Image:
    """Weighted means of a (rows, columns) image, as (down.outputs, across.outputs). A mask gives its share of each."""
    # The kernel needs a least size, so a smaller result is cut from a larger one.
    result = np.empty((max(down.outputs, STRIP), max(across.outputs, LANES)), np.float32)
    taps = _taps(len(image), len(result), down), _taps(image.shape[1], result.shape[1], across)
    source: np.ndarray = image if image.shape[1] >= LANES else np.pad(image, ((0, 0), (0, LANES)))
    if source.dtype == bool:
        filter_mask(as_bytes(source), *taps, result)
    else:
        filter_image(plain(np.asarray(source, np.float32)), *taps, result)
    return plain(result[: down.outputs, : across.outputs])


def blurred(image: Image | Mask, sigma: float) -> Image:
    """Gaussian smoothing; `sigma` is in pixels."""
    return resample(image, Axis(len(image), 0.0, 1.0, sigma), Axis(image.shape[1], 0.0, 1.0, sigma))


@lru_cache(512)  # the slices of a scan share their grids
def _taps(inputs: int, outputs: int, axis: Axis) -> Taps:
    half = max(axis.step, 1.0) / 2
    reach = max(half + 0.5, _TRUNCATE * axis.sigma)
    # One pixel apart, all outputs have the weights of the first.
    centres = axis.first + np.arange(1 if axis.step == 1 else outputs) * axis.step
    lowest, taps = np.floor(centres - reach) + 1, np.arange(math.ceil(2 * reach))[:, None]
    away = np.abs(lowest - centres + taps)
    if axis.sigma > half / 2:  # the Gaussian is lowered to end on 0
        weights = np.exp(-0.5 * (away / axis.sigma) ** 2) - math.exp(-0.5 * (reach / axis.sigma) ** 2)
    else:
        weights = np.minimum(half + 0.5 - away, 1.0)
    weights, shares = np.maximum(weights, 0.0), np.empty((len(taps), outputs), np.float32)
    shares[:] = weights / weights.sum(axis=0)
    places = lowest.astype(np.int64) + (np.arange(outputs) if axis.step == 1 else 0) + taps
    return Taps(np.minimum(np.maximum(places, 0), inputs - 1), shares)
