"""The pixels within polygons. Points are (x, y) in pixels, with centres on whole numbers."""

import numpy as np

from cvel_app.core.arrays import Mask, Points


def even_odd(starts: Points, ends: Points, size: tuple[int, int]) -> Mask:
    """Scan-line filling: each edge flips the rest of every row that it crosses."""
    rows, columns = size
    first, last = np.clip(np.ceil(np.sort([starts[:, 1], ends[:, 1]], axis=0)), 0, rows).astype(int)
    counts = last - first
    edge = np.repeat(np.arange(len(starts)), counts)
    y = np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts - first, counts)
    (x0, y0), (x1, y1) = starts[edge].T, ends[edge].T
    x = np.clip(np.ceil(x0 + (y - y0) * (x1 - x0) / (y1 - y0)), 0, columns).astype(int)
    flips = np.zeros((rows, columns + 1), bool)
    np.logical_xor.at(flips, (y, x), True)
    return np.logical_xor.accumulate(flips, axis=1)[:, :-1]
