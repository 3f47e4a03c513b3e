"""One slice's mask, drawn by a brush or an outline."""

import numpy as np

from cvel_app.core.arrays import Mask, Points


def stroke_mask(shape: tuple[int, int], ends: Points, radii: tuple[float, float]) -> Mask:
    """The pixels that a brush of these (x, y) radii covers between two points."""
    mask = np.zeros(shape, bool)
    left, top = np.clip(np.floor(ends.min(axis=0) - radii), 0, shape[::-1]).astype(int)
    right, bottom = np.clip(np.ceil(ends.max(axis=0) + radii) + 1, 0, shape[::-1]).astype(int)
    x = (np.arange(left, right) - ends[0, 0]) / radii[0]
    y = (np.arange(top, bottom)[:, None] - ends[0, 1]) / radii[1]
    dx, dy = (ends[1] - ends[0]) / radii
    along = np.clip((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0, 1)
    mask[top:bottom, left:right] = np.hypot(x - along * dx, y - along * dy) <= 1
    # The smallest brush can fall between pixel centres, and must still mark the pixel under it.
    column, row = np.rint(ends[1]).astype(int)
    if 0 <= row < shape[0] and 0 <= column < shape[1]:
        mask[row, column] = True
    return mask


def polygon_mask(shape: tuple[int, int], corners: Points) -> Mask:
    """The pixels whose centres lie inside a closed outline, by the even-odd rule."""
    crossings = np.zeros((shape[0], shape[1] + 1), bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        first, last = np.clip(np.ceil(sorted((y0, y1))), 0, shape[0]).astype(int)
        if first < last:
            rows = np.arange(first, last)
            columns = np.ceil(x0 + (rows - y0) * (x1 - x0) / (y1 - y0))
            crossings[rows, np.clip(columns, 0, shape[1]).astype(int)] ^= True
    return np.logical_xor.accumulate(crossings, axis=1)[:, :-1]
