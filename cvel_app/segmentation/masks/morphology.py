"""Binary morphology and the distance transform, on 2-D masks.

Beside each function that scipy.ndimage also has stands how much longer a slice takes to segment with SciPy's, from
`python -m tests.benchmarks.morphology`.
"""

import math
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.solver.simd import LANES, largest, load, smaller, sqrt, store

Bytes = NDArray[np.uint8]
Values = TypeVar("Values", bound=np.ndarray)

_ROUNDING = 1e-7  # of a squared radius: a cell that lies on the circle is within it


def dilate(mask: Mask) -> Mask:
    """Dilation by the 4-neighbour cross. With `ndimage.binary_dilation`: 56% longer."""
    return _spread(mask, 0)


def erode(mask: Mask) -> Mask:
    """Erosion by the same cross; beyond the edge counts as mask. With `ndimage.binary_erosion`: 33% longer."""
    return _spread(mask, 1)


def shifted(values: Values, shift: Indices) -> Values:
    """Moved by whole cells in (x, y), with zeros coming in. Slicing spares the import of scipy.ndimage."""
    moved = np.zeros(values.shape, values.dtype)
    rows, columns = values.shape
    x, y = min(max(int(shift[0]), -columns), columns), min(max(int(shift[1]), -rows), rows)
    source = values[max(-y, 0) : rows - max(y, 0), max(-x, 0) : columns - max(x, 0)]
    moved[max(y, 0) : rows + min(y, 0), max(x, 0) : columns + min(x, 0)] = source
    return cast(Values, moved)


def bounds_of(mask: Mask) -> tuple[range, range]:
    """The rows and the columns of the bounding box. Both are empty if the mask is."""
    top, bottom, left, right = _bounds(as_bytes(mask))
    return range(top, bottom), range(left, right)


def frame(shape: tuple[int, ...]) -> Mask:
    edge = np.ones(shape, bool)
    edge[1:-1, 1:-1] = False
    return edge


def distance_to(mask: Mask, limit: float) -> Image:
    """Euclidean distance in cells to the nearest cell of the mask, up to `limit`. The time grows with the limit.

    With `ndimage.distance_transform_edt`: 16% longer.
    """
    distance = np.empty((1, mask.size + LANES), np.float32)
    _measure(as_bytes(mask), float(limit), distance)
    return distance[0, : mask.size].reshape(mask.shape)


def dilate_disc(mask: Mask, radius: float) -> Mask:
    """The cells within this radius of the mask, in cells. With `ndimage.distance_transform_edt`: 59% longer."""
    return _spread_disc(mask, radius, 0)


def erode_disc(mask: Mask, radius: float) -> Mask:
    """The cells that lie farther than this from the background; beyond the edge counts as mask."""
    return _spread_disc(mask, radius, 1)


def close(mask: Mask, radius: float) -> Mask:
    """Closing: fill the slits that a disc of this radius, in cells, cannot enter."""
    return erode_disc(dilate_disc(mask, radius), radius)


def opening(mask: Mask, radius: float) -> Mask:
    """The cells of the mask within one cell of where a disc of this radius, in cells, fits into it."""
    return mask & dilate_disc(erode_disc(mask, radius), radius + 1)


def as_bytes(mask: Mask) -> Bytes:
    """Loops over bytes vectorise, and those over booleans do not."""
    return np.ascontiguousarray(mask).view(np.uint8)


@kernel
def _bounds(mask: Bytes) -> tuple[int, int, int, int]:
    (top, left), bottom, right, taken = mask.shape, 0, 0, np.zeros(mask.shape[1], np.uint8)
    for y in range(len(mask)):
        row, found = mask[y], np.uint8(0)
        for x in range(len(row)):
            taken[x] |= row[x]
            found = np.uint8(found | row[x])
        if found:
            top, bottom = min(top, y), y + 1
    for x in range(len(taken)):
        if taken[x]:
            left, right = min(left, x), x + 1
    return top, bottom, left, right


def _spread(mask: Mask, flip: int) -> Mask:
    wider = np.empty(mask.size, np.uint8)
    _grow(as_bytes(mask).ravel(), mask.shape[1], flip, wider)
    return wider.view(bool).reshape(mask.shape)


@kernel
def _grow(mask: Bytes, width: int, flip: int, wider: Bytes) -> None:
    """The arrays are flat: one long loop is several times faster. With `flip` 1, it is the background that grows."""
    size, other = len(mask), np.uint8(flip)
    for i in range(size):
        wider[i] = mask[i] ^ other
    for step, sideways in ((1, True), (width, False)):
        for target, source in ((wider[step:], mask), (wider[: size - step], mask[step:])):
            for i in range(len(target)):
                target[i] |= source[i] ^ other
        if sideways:  # mend the two columns that wrapped round
            inward = min(1, width - 1)
            for first in range(0, size, width):
                last = first + width - 1
                wider[first] = (mask[first] ^ other) | (mask[first + inward] ^ other)
                wider[last] = (mask[last] ^ other) | (mask[last - inward] ^ other)
    for i in range(size):
        wider[i] ^= other


def _spread_disc(mask: Mask, radius: float, flip: int) -> Mask:
    wider = np.empty(mask.shape, np.uint8)
    _grow_disc(as_bytes(mask), float(radius), flip, wider)
    return wider.view(bool)


@kernel
def _grow_disc(mask: Bytes, radius: float, flip: int, wider: Bytes) -> None:
    """A disc is a union of columns. From its side to its middle they grow taller, so each builds on the last."""
    (rows, columns), square, other = mask.shape, radius * radius * (1 + _ROUNDING), np.uint8(flip)
    across, down = min(int(math.sqrt(square)), columns), min(int(math.sqrt(square)), rows)
    stride = columns + across
    framed, size = np.zeros((rows + 2 * down) * stride, np.uint8), rows * stride
    tall, grown = np.zeros(size + 2 * across, np.uint8), np.zeros(size, np.uint8)
    for y in range(rows):
        _copy_flipped(mask[y], other, framed[(y + down) * stride :])
    height = 0
    for aside in range(across, -1, -1):
        while height <= down and height * height + aside * aside <= square:
            _unite(framed[(down - height) * stride :], framed[(down + height) * stride :], tall[across : across + size])
            height += 1
        _unite(tall[across - aside :], tall[across + aside :], grown)
    for y in range(rows):
        _copy_flipped(grown[y * stride : y * stride + columns], other, wider[y])


@kernel
def _unite(one: Bytes, other: Bytes, union: Bytes) -> None:
    for i in range(len(union)):
        union[i] |= one[i] | other[i]


@kernel
def _copy_flipped(source: Bytes, flip: np.uint8, target: Bytes) -> None:
    for i in range(len(source)):
        target[i] = source[i] ^ flip


@kernel
def _measure(mask: Bytes, limit: float, distance: Image) -> None:
    """First down the columns, then along the rows. `distance` is one long row, with room for a store to run over."""
    (rows, columns), reach = mask.shape, int(limit)
    upright = np.full((rows, columns + 2 * reach + LANES), np.float32(limit))
    for y in range(rows):
        line = upright[y, reach:]
        for x in range(columns):
            line[x] = np.float32(limit) * np.float32(mask[y, x] == 0)
    for y in range(1, rows):
        for x in range(reach, reach + columns, LANES):
            store(upright, y, x, smaller(load(upright, y, x), load(upright, y - 1, x) + 1.0))
    for y in range(rows - 2, -1, -1):
        for x in range(reach, reach + columns, LANES):
            store(upright, y, x, smaller(load(upright, y, x), load(upright, y + 1, x) + 1.0))
    for y in range(rows):
        for x in range(reach, reach + columns, LANES):
            here = load(upright, y, x)
            best = here * here
            for away in range(1, min(int(largest(here)), reach) + 1):
                beside = smaller(load(upright, y, x - away), load(upright, y, x + away))
                best = smaller(best, beside * beside + float(away * away))
            store(distance, 0, y * columns + x - reach, sqrt(best))
