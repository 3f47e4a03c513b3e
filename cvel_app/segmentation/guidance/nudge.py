"""Clicks within a hand's error of the contour. They say nothing of its course, so it only gives way a little."""

import math

import numpy as np

from cvel_app.core.arrays import Floats, Image, Points
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel

ON_CONTOUR = 0.8  # pixels: a click on a border pixel of the mask is this near, and asks for no change
HAND_ERROR = 2.5  # pixels by which a click may miss the edge that it is meant for
_AIM = 0.7  # pixels from the click at which a nudge stops
_WIDTH = 6  # pixels: the radius of a nudge
_PASSES = 6


@kernel
def nudged(distance: Image, points: Points, limits: Floats) -> Image:
    """Bring a (rows, columns) signed distance near 0 at those (n, 2) points that lie within their (n,) limits.

    All is in pixels. By successive projections: each adds a raised cosine of the height that its point still lacks.
    """
    level = distance.copy()
    rows, columns = level.shape
    for _ in range(_PASSES):
        for n in range(len(points)):
            x, y = points[n, 0], points[n, 1]
            value = _value_at(level, x, y)
            if not ON_CONTOUR < abs(value) <= limits[n]:
                continue
            height = math.copysign(abs(value) - _AIM, value)
            for row in range(max(math.ceil(y - _WIDTH), 0), min(int(y + _WIDTH) + 1, rows)):
                for column in range(max(math.ceil(x - _WIDTH), 0), min(int(x + _WIDTH) + 1, columns)):
                    share = min(math.hypot(column - x, row - y) / _WIDTH, 1.0)
                    level[row, column] -= np.float32(height * math.cos(share * math.pi / 2) ** 2)
    return level


@subkernel
def _value_at(level: Image, x: float, y: float) -> float:
    rows, columns = level.shape
    x, y = min(max(x, 0.0), columns - 1.0), min(max(y, 0.0), rows - 1.0)
    left, top = int(x), int(y)
    right, bottom = min(left + 1, columns - 1), min(top + 1, rows - 1)
    upper = level[top, left] + (x - left) * (level[top, right] - level[top, left])
    lower = level[bottom, left] + (x - left) * (level[bottom, right] - level[bottom, left])
    return float(upper + (y - top) * (lower - upper))
