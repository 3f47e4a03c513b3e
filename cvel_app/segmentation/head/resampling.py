"""Separable resampling of a 2-D array by a box, a triangle or a Gaussian, as one kernel."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel

_TRUNCATE = 2.5  # sigmas: a Gaussian has 99% of its weight within them


class Axis(NamedTuple):
    """Where the outputs lie along one axis. The floats are in input pixels."""

    outputs: int
    first: float  # the centre of the first
    step: float
    sigma: float  # if small, the filter is a box as wide as the step, or linear interpolation where that is under 1


def resample(image: Image | Mask, down: Axis, across: Axis) -> Image:
    """(down.outputs, across.outputs): weighted means of a (rows, columns) image, whose edge is repeated."""
    source = image.view(np.uint8) if image.dtype == bool else np.asarray(image, np.float32)
    if not (source.flags.c_contiguous and source.flags.writeable):  # one kind of array, so that it compiles once
        source = source.copy(order="C")
    result = np.empty((down.outputs, across.outputs), np.float32)
    _resample(source, *down[1:], *across[1:], result)
    return result


@kernel
def _taps(inputs: int, outputs: int, first: float, step: float, sigma: float) -> tuple[np.ndarray, Image]:
    """For each output, the inputs that it mixes and their weights."""
    half = max(step, 1.0) / 2
    reach = max(half + 0.5, _TRUNCATE * sigma)
    count = math.ceil(2 * reach)
    places, weights = np.empty((outputs, count), np.uint32), np.empty((outputs, count), np.float32)
    floor = math.exp(-0.5 * (reach / sigma) ** 2) if sigma > half / 2 else 0.0
    for n in range(outputs):
        centre, total = first + n * step, 0.0
        for tap in range(count):
            place = math.floor(centre - reach) + 1 + tap
            away = abs(place - centre)
            weight = math.exp(-0.5 * (away / sigma) ** 2) - floor if sigma > half / 2 else min(half + 0.5 - away, 1.0)
            places[n, tap], weights[n, tap] = min(max(place, 0), inputs - 1), max(weight, 0.0)
            total += max(weight, 0.0)
        for tap in range(count):
            weights[n, tap] /= total
    return places, weights


@kernel
def _mix_rows(image: np.ndarray, places: np.ndarray, weights: Image, mixed: Image) -> None:
    for y in range(len(mixed)):
        target, source, weight = mixed[y], image[places[y, 0]], weights[y, 0]
        for x in range(len(target)):
            target[x] = weight * np.float32(source[x])
        for tap in range(1, places.shape[1]):
            source, weight = image[places[y, tap]], weights[y, tap]
            for x in range(len(target) if weight > 0 else 0):
                target[x] += weight * np.float32(source[x])


@kernel
def _mix_columns(image: np.ndarray, places: np.ndarray, weights: Image, mixed: Image) -> None:
    """Four rows at a time share each look-up, and keep four sums in flight."""
    last = len(image) - 1
    for top in range(0, len(image), 4):
        y1, y2, y3 = min(top + 1, last), min(top + 2, last), min(top + 3, last)
        row0, row1, row2, row3 = image[top], image[y1], image[y2], image[y3]
        out0, out1, out2, out3 = mixed[top], mixed[y1], mixed[y2], mixed[y3]
        for x in range(len(places)):
            sum0 = sum1 = sum2 = sum3 = np.float32(0)
            tap = 0
            while tap < places.shape[1]:
                place, weight = places[x, tap], weights[x, tap]
                sum0 += weight * np.float32(row0[place])
                sum1 += weight * np.float32(row1[place])
                sum2 += weight * np.float32(row2[place])
                sum3 += weight * np.float32(row3[place])
                tap += 1
            out0[x], out1[x], out2[x], out3[x] = sum0, sum1, sum2, sum3


@kernel
def _convolve_rows(image: Image, weights: Image, mixed: Image) -> None:
    """`_mix_columns` for outputs that lie on the inputs, which vectorises."""
    columns, reach = image.shape[1], (len(weights) - 1) // 2
    padded = np.empty(columns + len(weights), np.float32)
    for y in range(len(image)):
        source, target, middle = image[y], mixed[y], padded[reach:]
        padded[:reach], padded[reach + columns :] = source[0], source[-1]
        for x in range(columns):
            middle[x], target[x] = source[x], 0
        for tap in range(len(weights)):
            moved, weight = padded[tap:], weights[tap]
            for x in range(columns):
                target[x] += weight * moved[x]


@kernel
def _resample(
    image: np.ndarray, top: float, down: float, tall: float, left: float, across: float, wide: float, result: Image
) -> None:
    """Mixing rows vectorises and mixing columns does not, so the columns are mixed where there are fewer rows."""
    rows, row_weights = _taps(image.shape[0], result.shape[0], top, down, tall)
    columns, column_weights = _taps(image.shape[1], result.shape[1], left, across, wide)
    if result.shape[0] <= image.shape[0]:
        between = np.empty((result.shape[0], image.shape[1]), np.float32)
        _mix_rows(image, rows, row_weights, between)
        if left == 0 and across == 1 and result.shape[1] == image.shape[1]:
            _convolve_rows(between, column_weights[0], result)
        else:
            _mix_columns(between, columns, column_weights, result)
    else:
        between = np.empty((image.shape[0], result.shape[1]), np.float32)
        _mix_columns(image, columns, column_weights, between)
        _mix_rows(between, rows, row_weights, result)
