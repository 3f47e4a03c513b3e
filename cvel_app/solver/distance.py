"""Signed distance near a contour, at a cost that follows the contour's length rather than the image's area."""

import math

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.jit import kernel
from cvel_app.solver.simd import LANES, lane_numbers, larger, load, smaller, store, total

_LEAST = 1e-4  # keeps a pixel's side when the contour runs through its centre


@kernel
def _stamp(squares: Image, x0: float, y0: float, x1: float, y1: float, radius: float, hx: float, hy: float) -> None:
    """Lower `squares` to the squared distance from one segment, as far out as `radius`."""
    dx, dy = (x1 - x0) * hx, (y1 - y0) * hy
    per_length = 1.0 / max(dx * dx + dy * dy, 1e-12)
    left = max(0, math.ceil(min(x0, x1) - radius / hx)) // LANES * LANES
    right = min(squares.shape[1], int(max(x0, x1) + radius / hx) + 1)
    top = max(0, math.ceil(min(y0, y1) - radius / hy))
    bottom = min(squares.shape[0], int(max(y0, y1) + radius / hy) + 1)
    for x in range(left, right, LANES):
        ux = (lane_numbers() + (x - x0)) * hx
        for y in range(top, bottom):
            uy = (y - y0) * hy
            along = smaller(larger((ux * dx + uy * dy) * per_length, 0.0), 1.0)
            off_x, off_y = ux - along * dx, uy - along * dy
            store(squares, y, x, smaller(off_x * off_x + off_y * off_y, load(squares, y, x)))


@kernel
def signed_distance(level: Image, radius: float, hx: float, hy: float) -> Image:
    """Signed Euclidean distance to the marching-squares contour of `level`, positive inside and clipped to ±radius.

    `level` and the result are (rows, columns). Pixels are hx wide and hy high, in the unit of `radius` and the result.
    """
    rows, columns = level.shape
    squares = np.full((rows, (columns + LANES - 1) // LANES * LANES), np.float32(radius * radius))
    xs, ys = np.empty(4), np.empty(4)
    for y in range(max(rows - 1, 1)):
        below = min(y + 1, rows - 1)
        for first in range(0, max(columns - 1, 1), LANES):
            if first + LANES < columns:
                inside = (load(level, y, first) > 0.0) + (load(level, y, first + 1) > 0.0)
                inside += (load(level, below, first) > 0.0) + (load(level, below, first + 1) > 0.0)
                if total(inside) == 0 or total(inside) == 4 * LANES:
                    continue
            for x in range(first, min(first + LANES, max(columns - 1, 1))):
                beside = min(x + 1, columns - 1)
                corners = (level[y, x], level[y, beside], level[below, beside], level[below, x])
                found = 0
                for side in range(4):
                    here, there = corners[side], corners[(side + 1) % 4]
                    if (here > 0) != (there > 0):
                        t = np.float64(here / (here - there))
                        xs[found] = x + (t, 1.0, 1.0 - t, 0.0)[side]
                        ys[found] = y + (0.0, t, 1.0, 1.0 - t)[side]
                        found += 1
                # In a saddle, pair the crossings so that the corners on the centre's side stay joined.
                centre = corners[0] + corners[1] + corners[2] + corners[3]
                turn = 1 if found == 4 and (centre > 0) != (corners[0] > 0) else 0
                for n in range(turn, found, 2):
                    _stamp(squares, xs[n], ys[n], xs[(n + 1) % 4], ys[(n + 1) % 4], radius, hx, hy)
    distance = np.empty((rows, columns), np.float32)
    for y in range(rows):
        for x in range(columns):
            size = max(np.sqrt(squares[y, x]), np.float32(_LEAST))
            distance[y, x] = size if level[y, x] > 0 else -size
    return distance
