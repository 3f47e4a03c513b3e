"""Signed distance near a contour."""

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.kernels.admm.distance import make_distance
from cvel_app.kernels.admm.fields import TILE


def signed_distance(level: Image, radius: float, hx: float, hy: float) -> Image:
    """Signed Euclidean distance to the marching-squares contour of `level`, positive inside and clipped to ±radius.

    `level` and the result are (rows, columns). Pixels are hx wide and hy high, in the unit of `radius` and the result.
    """
    rows, columns = level.shape
    padded = np.empty((rows, -(-columns // TILE) * TILE), np.float32)
    padded[:, :columns], padded[:, columns:] = level, 0
    everywhere = np.ones((-(-rows // TILE), -(-columns // TILE)), bool)
    make_distance(padded, columns, everywhere, float(radius), float(hx), float(hy))
    return np.ascontiguousarray(padded[:, :columns])
