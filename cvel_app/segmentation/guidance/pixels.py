"""Small operations on images and masks that the guidance shares."""

import numpy as np
from scipy import ndimage

from cvel_app.core.arrays import Floats, Image, Mask, Points


def values_at(level: Image | Mask, points: Points) -> Floats:
    """Bilinear interpolation at (n, 2) points."""
    return np.asarray(ndimage.map_coordinates(level, points.T[::-1], order=1, mode="nearest", output=float))


def marked(shape: tuple[int, ...], points: Points) -> Mask:
    """The pixels that hold a point."""
    mask = np.zeros(shape, bool)
    x, y = np.clip(np.rint(points), 0, np.array(shape[::-1]) - 1).astype(int).T
    mask[y, x] = True
    return mask


def dilate_square(mask: Mask, pixels: int = 2) -> Mask:
    """Dilation by a square that reaches this many pixels each way."""
    wider = mask.copy()
    for view in (wider, wider.T):
        for _ in range(pixels):
            view[1:] |= view[:-1].copy(order="K")
            view[:-1] |= view[1:].copy(order="K")
    return wider
