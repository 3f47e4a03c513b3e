"""Split open space at its necks: a watershed of the distance to the nearest wall."""

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Indices, Mask
from cvel_app.kernels.simd import LANES
from cvel_app.kernels.watershed import climb, find_saddles, merge_basins


def watershed(
    height: Image, exposed: Mask, walled: Mask, *, neck: float, most_exposed: float, wide: float
) -> tuple[NDArray[np.int32], Indices, Indices]:
    """A watershed by steepest ascent, whose basins then merge across their highest saddles first.

    `height` is a (rows, columns) distance map, 0 on walls. `walled` marks the cells beside a firm wall, and `exposed`
    those beside any other. A basin joins a higher one if their saddle reaches the share `neck` of its own summit. If
    more than the share `most_exposed` of its wall is exposed, the saddle must also be as high as `wide`.

    Gives each cell's basin, each basin's region, both from 1, and each region's highest cell as a flat index. Nothing
    depends on the order of the cells, so a mirrored map gives mirrored regions.
    """
    basins, tops = _basins(height)
    pairs, saddles = np.empty((2 * height.size, 2), np.int64), np.empty(2 * height.size, np.float32)
    order = np.argsort(-saddles[: find_saddles(height, basins, pairs, saddles)], kind="stable")
    rims = np.array([np.bincount(basins[cells], minlength=len(tops)) for cells in (exposed, walled)])
    parents = np.arange(len(tops))
    merge_basins(pairs.take(order, axis=0), saddles[order], height.take(tops), rims, neck, most_exposed, wide, parents)
    highest = parents == np.arange(len(tops))
    return basins, (highest.cumsum() - 1)[parents], tops[highest]


def _basins(height: Image) -> tuple[NDArray[np.int32], Indices]:
    """Each cell's basin, and each basin's summit as a flat index."""
    (rows, columns), basins, tops = height.shape, np.zeros(height.shape, np.int32), np.empty(height.size + 1, np.int64)
    framed = np.zeros((rows + 2, columns + 2 + LANES), np.float32)
    framed[1:-1, 1 : columns + 1], tops[0] = height, 0
    count = climb(framed, np.empty_like(framed[:1]), np.empty(height.size, np.int64), basins, tops)
    return basins, tops[: count + 1]
