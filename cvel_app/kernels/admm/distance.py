"""Signed distance near a contour, at a cost that follows the contour's length rather than the image's area."""

import math

import numpy as np

from cvel_app.kernels.admm.fields import TILE
from cvel_app.kernels.arrays import BoolPlane, Plane
from cvel_app.kernels.jit import inner, kernel
from cvel_app.kernels.simd import LANES, any_of, lane_numbers, larger, load, smaller, spread, sqrt, store, where

_LEAST = 1e-4  # keeps a pixel's side when the contour runs through its centre


@kernel
def make_distance(level: Plane, columns: int, tiles: BoolPlane, radius: float, hx: float, hy: float) -> None:
    """`reinitialise`, for Python."""
    reinitialise(level, columns, tiles, radius, hx, hy)


@inner
def reinitialise(level: Plane, columns: int, tiles: BoolPlane, radius: float, hx: float, hy: float) -> None:
    """Within these tiles, make `level` the signed distance to its marching-squares contour, clipped to ±radius.

    It has so many columns, then zeros up to a whole tile. Pixels are hx wide and hy high.
    """
    rows, squares = len(level), np.empty_like(level)
    stamped = np.zeros_like(tiles)  # the tiles of `squares` that hold anything
    near, reach = np.zeros_like(tiles), int(radius / min(hx, hy) + 1) // TILE + 1
    for top in range(len(tiles)):
        for left in range(tiles.shape[1]):
            if tiles[top, left]:
                for v in range(max(top - reach, 0), min(top + reach + 1, len(tiles))):
                    for u in range(max(left - reach, 0), min(left + reach + 1, tiles.shape[1])):
                        near[v, u] = True
    for top in range(len(tiles)):
        for left in range(tiles.shape[1]):
            first, last = left * TILE, min((left + 1) * TILE, max(columns - 1, 1))
            if not near[top, left] or not _may_cross(level, top * TILE, min((top + 1) * TILE, rows - 1), first):
                continue
            for y in range(top * TILE, min((top + 1) * TILE, max(rows - 1, 1))):
                below = min(y + 1, rows - 1)
                for x in range(first, last if _may_cross(level, y, below, first) else 0):
                    beside = min(x + 1, columns - 1)
                    a, b, c, d = level[y, x], level[y, beside], level[below, beside], level[below, x]
                    if 0 < (a > 0) + (b > 0) + (c > 0) + (d > 0) < 4:
                        _stamp_square(squares, tiles, stamped, x, y, (a, b, c, d), (radius, hx, hy))
    far = sqrt(spread(radius * radius))
    for top in range(len(tiles)):
        for left in range(tiles.shape[1]):
            x, has_squares = left * TILE, stamped[top, left]
            within = lane_numbers() < columns - x
            for y in range(top * TILE, min((top + 1) * TILE, rows) if tiles[top, left] else 0):
                size = within * (larger(sqrt(load(squares, y, x)), _LEAST) if has_squares else far)
                store(level, y, x, where(load(level, y, x) > 0.0, size, 0.0 - size))


@inner
def _may_cross(level: Plane, top: int, bottom: int, x: int) -> bool:
    """Whether both signs occur in these rows, the last included, from column x to the next tile's first."""
    beside, least, most = min(x + 1, level.shape[1] - LANES), spread(1.0), spread(0.0)
    for y in range(top, bottom + 1):
        one, other = load(level, y, x), load(level, y, beside)
        least, most = smaller(least, smaller(one, other)), larger(most, larger(one, other))
    return bool(any_of(most > 0.0) & any_of(1.0 - (least > 0.0)))


@inner
def _stamp_square(
    squares: Plane,
    tiles: BoolPlane,
    stamped: BoolPlane,
    x: int,
    y: int,
    corners: tuple[float, ...],
    scale: tuple[float, float, float],
) -> None:
    """Lower `squares` to the squared distance from the contour between four pixels, clockwise from (x, y)."""
    (a, b, c, d), (radius, hx, hy) = corners, scale
    left, right = max(math.ceil(x - radius / hx), 0), min(int(x + 1 + radius / hx), squares.shape[1] - 1)
    top, bottom = max(math.ceil(y - radius / hy), 0), min(int(y + 1 + radius / hy), len(squares) - 1)
    wanted = False
    for v in range(top // TILE, bottom // TILE + 1):
        for u in range(left // TILE, right // TILE + 1):
            wanted |= tiles[v, u]
            if not stamped[v, u]:
                stamped[v, u] = True
                for row in range(v * TILE, min((v + 1) * TILE, len(squares))):
                    store(squares, row, u * TILE, radius * radius)
    if not wanted:
        return
    # The crossing on each side, if it has one. In a saddle, they pair so that the corners on the centre's side join.
    points = (
        (x + a / (a - b), y + 0.0),
        (x + 1.0, y + b / (b - c)),
        (x + d / (d - c), y + 1.0),
        (x + 0.0, y + a / (a - d)),
    )
    crossed = ((a > 0) != (b > 0), (b > 0) != (c > 0), (c > 0) != (d > 0), (d > 0) != (a > 0))
    turn, start = int(crossed[0] & crossed[1] & crossed[2] and (a + b + c + d > 0) != (a > 0)), -1
    for n in range(turn, turn + 4):
        if crossed[n % 4] and start < 0:
            start = n % 4
        elif crossed[n % 4]:
            (x0, y0), (x1, y1), start = points[start], points[n % 4], -1
            dx, dy = (x1 - x0) * hx, (y1 - y0) * hy
            per_length = 1.0 / max(dx * dx + dy * dy, 1e-12)
            first = max(math.ceil(min(x0, x1) - radius / hx), 0) // LANES * LANES
            highest = max(math.ceil(min(y0, y1) - radius / hy), 0)
            lowest = min(int(max(y0, y1) + radius / hy), bottom)
            for column in range(first, min(int(max(x0, x1) + radius / hx), right) + 1, LANES):
                ux, uy = (lane_numbers() + (column - x0)) * hx, spread((highest - y0) * hy)
                for row in range(highest, lowest + 1):
                    along = smaller(larger(ux * (dx * per_length) + uy * (dy * per_length), 0.0), 1.0)
                    off_x, off_y = ux - along * dx, uy - along * dy
                    store(squares, row, column, smaller(off_x * off_x + off_y * off_y, load(squares, row, column)))
                    uy += hy
