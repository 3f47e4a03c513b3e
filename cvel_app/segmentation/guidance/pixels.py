"""Small operations on images and masks that the guidance shares."""

import math
from itertools import combinations

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.imaging.components import label

_FEW = 12  # points: comparing each pair is quicker than building a tree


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


def thinned(points: Points, spacing: float) -> Points:
    """Of (n, 2) points nearer each other than `spacing`, the first."""
    if len(points) <= _FEW and all(math.dist(*pair) >= spacing for pair in combinations(points.tolist(), 2)):
        return points.copy()
    kept = np.ones(len(points), bool)
    for first, second in sorted(KDTree(points).query_pairs(spacing - 1e-6)):
        if kept[first]:
            kept[second] = False
    return points[kept]


def without_specks(mask: Mask, area: int) -> Mask:
    """Area opening and closing: pieces and holes of fewer pixels change sides."""
    for side in (True, False):
        cells = label(mask == side)[0]
        mask = mask ^ ((np.bincount(cells.ravel()) < min(area, mask.size))[cells] & (cells > 0))
    return mask


def merged(points: Points, spacing: float) -> Points:
    """Leader clustering of (n, 2) points: the mean of those nearest to each point that `thinned` keeps."""
    if len(leaders := thinned(points, spacing)) == len(points):
        return leaders
    home = KDTree(leaders).query(points)[1]
    return np.column_stack([np.bincount(home, axis) for axis in points.T]) / np.bincount(home)[:, None]
