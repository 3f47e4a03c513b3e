"""Separable filtering and resampling of a 2-D array."""

from typing import NamedTuple

import numpy as np

from cvel_app.kernels.arrays import BytePlane, IndexMatrix, Plane
from cvel_app.kernels.jit import inner, kernel
from cvel_app.kernels.simd import LANES, load, spread, store, transpose

STRIP = 4 * LANES  # rows that are worked on together, and columns likewise: four sums are then in flight


class Taps(NamedTuple):
    """Both are (taps, outputs): the inputs that each output mixes, in rising order, and their weights."""

    places: IndexMatrix
    weights: Plane


@kernel
def filter_image(image: Plane, down: Taps, across: Taps, result: Plane) -> None:
    """The image and the result are at least LANES wide, and the result at least STRIP high."""
    _filter(image, down, across, result)


@kernel
def filter_mask(mask: BytePlane, down: Taps, across: Taps, result: Plane) -> None:
    """The same for a mask."""
    _filter(mask, down, across, result)


@inner
def _filter(image: np.ndarray, down: Taps, across: Taps, result: Plane) -> None:
    """Only rows can be mixed eight pixels at a time, so each strip is turned on its side to mix its columns."""
    (height, outputs), left = result.shape, min(across.places[0, 0], image.shape[1] - LANES)
    width = max(across.places[-1, -1] + 1 - left, LANES)
    strip, turned = np.empty((STRIP, width), np.float32), np.empty((left + width, STRIP), np.float32)
    mixed = np.empty((outputs, STRIP), np.float32)
    for start in range(0, height, STRIP):
        first = min(start, height - STRIP)
        _mix_rows(image, left, down, first, strip)
        _transpose(strip, turned[left:])
        _mix_rows(turned, 0, across, 0, mixed)
        _transpose(mixed, result[first : first + STRIP])


@inner
def _mix_rows(image: np.ndarray, left: int, taps: Taps, output: int, mixed: Plane) -> None:
    """Each row of `mixed` from the rows of `image` that its taps name, from this output and column `left` on."""
    last = mixed.shape[1] - LANES
    for y in range(len(mixed)):
        for first in range(0, mixed.shape[1], STRIP):
            x0, x1 = min(first, last), min(first + LANES, last)
            x2, x3 = min(first + 2 * LANES, last), min(first + 3 * LANES, last)
            sum0 = sum1 = sum2 = sum3 = spread(0.0)
            for tap in range(len(taps.places)):
                row, weight = taps.places[tap, output + y], taps.weights[tap, output + y]
                sum0 += weight * load(image, row, left + x0)
                sum1 += weight * load(image, row, left + x1)
                sum2 += weight * load(image, row, left + x2)
                sum3 += weight * load(image, row, left + x3)
            store(mixed, y, x0, sum0)
            store(mixed, y, x1, sum1)
            store(mixed, y, x2, sum2)
            store(mixed, y, x3, sum3)


@inner
def _transpose(source: Plane, target: Plane) -> None:
    rows, columns = source.shape
    for top in range(0, rows, LANES):
        for left in range(0, columns, LANES):
            transpose(source, min(top, rows - LANES), min(left, columns - LANES), target)
