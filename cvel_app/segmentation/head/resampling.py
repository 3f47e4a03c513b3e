"""Separable resampling of a 2-D array by a box, a triangle or a Gaussian, within a kernel."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Indices
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bytes
from cvel_app.segmentation.head.planes import cut, paste
from cvel_app.solver.simd import LANES, load, spread, store, transpose

_TRUNCATE = 2.5  # sigmas: a Gaussian has 99% of its weight within them
_STRIP = 4 * LANES  # rows that are worked on together, and columns likewise: four sums are then in flight


class Axis(NamedTuple):
    """Where the outputs lie along one axis. The floats are in input pixels."""

    outputs: int
    first: float  # the centre of the first
    step: float
    sigma: float  # if small, the filter is a box as wide as the step, or linear interpolation where that is under 1


@subkernel
def resample(image: Image | Bytes, down: Axis, across: Axis) -> Image:
    """(down.outputs, across.outputs): weighted means of a (rows, columns) image, whose edge is repeated.

    Only rows can be mixed eight pixels at a time, so each strip is turned on its side to mix its columns.
    """
    height, outputs = max(down.outputs, _STRIP), max(across.outputs, LANES)
    rows, row_weights = _taps(len(image), height, down)
    columns, column_weights = _taps(image.shape[1], outputs, across)
    source: np.ndarray = image if image.shape[1] >= LANES else _widened(image)
    left = min(columns[0, 0], source.shape[1] - LANES)
    width = max(columns[-1, -1] + 1 - left, LANES)
    strip, turned = np.empty((_STRIP, width), np.float32), np.empty((left + width, _STRIP), np.float32)
    mixed, result = np.empty((outputs, _STRIP), np.float32), np.empty((height, outputs), np.float32)
    for start in range(0, height, _STRIP):
        first = min(start, height - _STRIP)
        _mix_rows(source, left, rows[first : first + _STRIP], row_weights[first : first + _STRIP], strip)
        _transpose(strip, turned[left:])
        _mix_rows(turned, 0, columns, column_weights, mixed)
        _transpose(mixed, result[first : first + _STRIP])
    return result[: down.outputs] if outputs == across.outputs else cut(result, (0, down.outputs, 0, across.outputs))


@subkernel
def _widened(image: np.ndarray) -> np.ndarray:
    wider = np.zeros((len(image), LANES), image.dtype)
    paste(image, wider, 0, 0)
    return wider


@subkernel
def _taps(inputs: int, outputs: int, axis: Axis) -> tuple[Indices, Image]:
    """For each output, the inputs that it mixes and their weights."""
    (_, first, step, sigma), half = axis, max(axis.step, 1.0) / 2
    reach, is_gaussian = max(half + 0.5, _TRUNCATE * sigma), sigma > half / 2
    count, decay = math.ceil(2 * reach), -0.5 / max(sigma, half / 2) ** 2
    places, weights = np.empty((outputs, count), np.int64), np.empty((outputs, count), np.float32)
    floor, bend, away, bell, rise = math.exp(decay * reach**2), math.exp(2 * decay), math.inf, 0.0, 0.0
    for n in range(outputs):
        centre = first + n * step
        lowest = math.floor(centre - reach) + 1
        for tap in range(count):
            places[n, tap] = min(max(lowest + tap, 0), inputs - 1)
        if lowest - centre == away:  # as all along a blur
            for tap in range(count):
                weights[n, tap] = weights[n - 1, tap]
            continue
        away, total = lowest - centre, 0.0
        if is_gaussian:  # by a recurrence, since exp is slow
            bell, rise = math.exp(decay * away**2), math.exp(decay * (2 * away + 1))
        for tap in range(count):
            weight = max(bell - floor if is_gaussian else min(half + 0.5 - abs(away + tap), 1.0), 0.0)
            weights[n, tap], total, bell, rise = weight, total + weight, bell * rise, rise * bend
        for tap in range(count):
            weights[n, tap] /= total
    return places, weights


@subkernel
def _mix_rows(image: np.ndarray, left: int, places: Indices, weights: Image, mixed: Image) -> None:
    """Each row of `mixed` from the rows of `image` that its taps name, from column `left` on."""
    last = mixed.shape[1] - LANES
    for y in range(len(places)):
        for first in range(0, mixed.shape[1], _STRIP):
            x0, x1 = min(first, last), min(first + LANES, last)
            x2, x3 = min(first + 2 * LANES, last), min(first + 3 * LANES, last)
            sum0 = sum1 = sum2 = sum3 = spread(0.0)
            for tap in range(places.shape[1]):
                row, weight = places[y, tap], weights[y, tap]
                sum0 += weight * load(image, row, left + x0)
                sum1 += weight * load(image, row, left + x1)
                sum2 += weight * load(image, row, left + x2)
                sum3 += weight * load(image, row, left + x3)
            store(mixed, y, x0, sum0)
            store(mixed, y, x1, sum1)
            store(mixed, y, x2, sum2)
            store(mixed, y, x3, sum3)


@subkernel
def _transpose(source: Image, target: Image) -> None:
    rows, columns = source.shape
    for top in range(0, rows, LANES):
        for left in range(0, columns, LANES):
            transpose(source, min(top, rows - LANES), min(left, columns - LANES), target)
