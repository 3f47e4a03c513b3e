"""Dilation, and distance transforms."""

import math

import numpy as np

from cvel_app.kernels.arrays import ByteLine, BytePlane, LabelPlane, Plane
from cvel_app.kernels.jit import inner, kernel
from cvel_app.kernels.simd import LANES, largest, load, smaller, sqrt, store

_ROUNDING = 1e-7  # of a squared radius: a pixel that lies on the circle is within it


@kernel
def spread_disc(mask: BytePlane, radius: float, flip: int, wider: BytePlane) -> None:
    """Dilate the mask into `wider` by a disc or, with `flip` 1, its background.

    A disc is a union of columns. From its side to its middle they grow taller, so each builds on the last. The rows are
    laid end to end with a gap between them, since one long loop is several times as fast as many short ones.
    """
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


@inner
def _unite(one: ByteLine, other: ByteLine, union: ByteLine) -> None:
    for i in range(len(union)):
        union[i] |= one[i] | other[i]


@inner
def _copy_flipped(source: ByteLine, flip: np.uint8, target: ByteLine) -> None:
    for i in range(len(source)):
        target[i] = source[i] ^ flip


@kernel
def measure_distance(mask: BytePlane, limit: float, upright: Plane, distance: Plane) -> None:
    """The Euclidean distance to the mask, up to `limit`: first down the columns, then along the rows.

    `upright` is scratch that is filled with the limit, and is wider than the mask by twice that and LANES. `distance`
    is one long row, with room for a store to run over.
    """
    (rows, columns), reach = mask.shape, int(limit)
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


@kernel
def measure_chessboard(sides: BytePlane, depth: LabelPlane) -> None:
    """Lower `depth` to each pixel's chessboard distance from the nearest on the other side, in two passes.

    The outermost pixels are read, but not measured.
    """
    rows, columns = sides.shape
    for way, first_row, first_column in ((1, 1, 1), (-1, rows - 2, columns - 2)):
        for y in range(first_row, first_row + way * (rows - 2), way):
            for x in range(first_column, first_column + way * (columns - 2), way):
                least = depth[y, x]
                for v, u in ((y, x - way), (y - way, x - 1), (y - way, x), (y - way, x + 1)):
                    least = min(least, 1 + depth[v, u] * (sides[v, u] == sides[y, x]))
                depth[y, x] = least
