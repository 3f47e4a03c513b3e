"""Clicks within a hand's error of the contour. They say nothing of its course, so it only gives way a little."""

import numpy as np

from cvel_app.core.arrays import Floats, Image, Points
from cvel_app.kernels.curves import push_level

ON_CONTOUR = 0.8  # pixels: a click on a border pixel of the mask is this near, and asks for no change
HAND_ERROR = 2.5  # pixels by which a click may miss the edge that it is meant for
_AIM = 0.7  # pixels from the click at which a nudge stops
_WIDTH = 6  # pixels: the radius of a nudge
_PASSES = 6


def nudged(distance: Image, points: Points, limits: Floats) -> Image:
    """Bring a (rows, columns) signed distance near 0 at those (n, 2) points that lie within their (n,) limits.

    All is in pixels. By successive projections: each adds a raised cosine of the height that its point still lacks.
    """
    level, points, limits = distance.copy(), np.array(points, float, order="C"), np.array(limits, float)
    for _ in range(_PASSES):
        push_level(level, points, limits, ON_CONTOUR, _AIM, _WIDTH)
    return level
