"""The loops over curves that a dragged landmark waits for. Points are (x, y) in pixels."""

import math

import numpy as np

from cvel_app.kernels.arrays import IndexMatrix, IndexVector, LabelPlane, Matrix, Plane, Vector
from cvel_app.kernels.jit import inner, kernel


@kernel
def closest_vertices(xy: Matrix, points: Matrix, distances: Vector, vertices: IndexVector) -> None:
    """Fill in each point's distance to the nearest of the vertices `xy`, and that vertex."""
    for n in range(len(points)):
        least = np.inf
        for vertex in range(len(xy)):
            square = (xy[vertex, 0] - points[n, 0]) ** 2 + (xy[vertex, 1] - points[n, 1]) ** 2
            if square < least:
                least, vertices[n] = square, vertex
        distances[n] = math.sqrt(least)


@kernel
def stamp_curve(
    curve: Matrix, number: int, reach: float, hx: float, hy: float, offset: Plane, owner: LabelPlane
) -> None:
    """Where this curve is within reach and the nearest so far, store its distance (positive on the left) and number.

    Beyond the ends of an open curve there is no left or right, and the number is -1.
    """
    rows, columns = offset.shape
    is_open = curve[0, 0] != curve[-1, 0] or curve[0, 1] != curve[-1, 1]
    last = len(curve) - 2
    for n in range(last + 1):
        x0, y0, x1, y1 = curve[n, 0], curve[n, 1], curve[n + 1, 0], curve[n + 1, 1]
        length = max(math.hypot(x1 - x0, y1 - y0), 1e-9)
        tx, ty = (x1 - x0) / length, (y1 - y0) / length
        for row in range(max(int((min(y0, y1) - reach) / hy), 0), min(int((max(y0, y1) + reach) / hy) + 1, rows)):
            for column in range(
                max(int((min(x0, x1) - reach) / hx), 0), min(int((max(x0, x1) + reach) / hx) + 1, columns)
            ):
                dx, dy = column * hx - x0, row * hy - y0
                along, across = dx * tx + dy * ty, tx * dy - ty * dx
                beyond = max(-along, along - length, 0.0)
                # Outside a corner both pieces are equally near. The one seen more from its side knows the side.
                distance = math.sqrt(beyond * beyond + across * across) + 1e-3 * beyond
                if distance < abs(offset[row, column]):
                    offset[row, column] = distance if across > 0 else -distance
                    past_an_end = is_open and ((n == 0 and along < 0) or (n == last and along > length))
                    owner[row, column] = -1 if past_an_end else number


@kernel
def best_path(gain: Matrix, steepest: int, slope: float, came: IndexMatrix, path: IndexVector) -> None:
    """Viterbi's algorithm: fill `path` with the column in each row that gives the most gain in all.

    A step of up to `steepest` columns aside costs `slope` times its square. `gain` and `came` are overwritten.
    """
    rows, columns = gain.shape
    for row in range(1, rows):
        for column in range(columns):
            most = -np.inf
            for before in range(max(column - steepest, 0), min(column + steepest + 1, columns)):
                value = gain[row - 1, before] - slope * (before - column) ** 2
                if value > most:
                    most, came[row, column] = value, before
            gain[row, column] += most
    path[-1] = 0
    for column in range(columns):
        if gain[-1, column] > gain[-1, path[-1]]:
            path[-1] = column
    for row in range(rows - 1, 0, -1):
        path[row - 1] = came[row, path[row]]


@kernel
def push_level(level: Plane, points: Matrix, limits: Vector, near: float, aim: float, width: float) -> None:
    """At each point in turn where |level| is over `near` and within its limit, bring that down to `aim`.

    Each push is a raised cosine of radius `width`.
    """
    rows, columns = level.shape
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        value = _value_at(level, x, y)
        if not near < abs(value) <= limits[n]:
            continue
        height = math.copysign(abs(value) - aim, value)
        for row in range(max(math.ceil(y - width), 0), min(int(y + width) + 1, rows)):
            for column in range(max(math.ceil(x - width), 0), min(int(x + width) + 1, columns)):
                share = min(math.hypot(column - x, row - y) / width, 1.0)
                level[row, column] -= np.float32(height * math.cos(share * math.pi / 2) ** 2)


@inner
def _value_at(level: Plane, x: float, y: float) -> float:
    rows, columns = level.shape
    x, y = min(max(x, 0.0), columns - 1.0), min(max(y, 0.0), rows - 1.0)
    left, top = int(x), int(y)
    right, bottom = min(left + 1, columns - 1), min(top + 1, rows - 1)
    upper = level[top, left] + (x - left) * (level[top, right] - level[top, left])
    lower = level[bottom, left] + (x - left) * (level[bottom, right] - level[bottom, left])
    return float(upper + (y - top) * (lower - upper))
