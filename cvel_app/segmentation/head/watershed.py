"""Split open space at its necks: a watershed of the distance to the nearest wall."""

import numpy as np

from cvel_app.core.arrays import Image, Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.masks.morphology import Bytes, as_bytes
from cvel_app.segmentation.masks.runs import Labels, root_of
from cvel_app.solver.simd import LANES, larger, largest, load, spread, store, where

_NECK = 0.75  # a passage narrower than this share of the smaller region parts two regions
_MOST_EXPOSED = 0.2  # a region with more of its wall than this not of bone joins another only by a wide passage
_DIAGONAL = 0.7071  # the slope of a unit rise along a diagonal


def watershed(height: Image, exposed: Mask, walled: Mask, wide: float) -> tuple[Labels, Labels, Indices]:
    """Watershed by steepest ascent, then merging of the basins across their highest saddles first.

    `height` is a (rows, columns) distance map in cells, 0 on walls. `walled` marks cells beside bone, and `exposed`
    those beside fat or air. A saddle at least `wide` cells high joins even an exposed basin.

    Gives each cell's basin, each basin's region, both from 1, and each region's highest cell as a flat index. Nothing
    depends on the order of the cells, so a mirrored map gives mirrored regions.
    """
    basins, tops = _climb(height)
    pairs, saddles, rims = _borders(height, basins, len(tops), as_bytes(exposed), as_bytes(walled))
    return basins, *_merge(np.argsort(-saddles), pairs, saddles, height.ravel(), tops, rims, wide)


@kernel
def _climb(height: Image) -> tuple[Labels, Indices]:
    """The number of the summit that steepest ascent leads each cell to, and each summit's flat index."""
    rows, columns = height.shape
    framed, steps = np.zeros((rows + 2, columns + 2 + LANES), np.float32), np.empty((1, columns + LANES), np.float32)
    for y in range(rows):
        line = framed[y + 1, 1:]
        for x in range(columns):
            line[x] = height[y, x]
    uphill, basins = np.empty(height.size, np.int32), np.zeros(height.size, np.int32)
    tops, count = np.zeros(height.size + 1, np.int64), 0
    for y in range(rows):
        for x in range(0, columns, LANES):
            here, step, steepest = load(framed, y + 1, x + 1), spread(0.0), spread(0.0)
            for dy in range(-1, 2 if largest(here) > 0 else -1):
                for dx in range(-1, 2):
                    passable = larger(load(framed, y + 1, x + 1 + dx), load(framed, y + 1 + dy, x + 1)) > 0.0
                    rise = (load(framed, y + 1 + dy, x + 1 + dx) - here) * (_DIAGONAL if dx * dy else 1.0) * passable
                    step, steepest = where(rise > steepest, dy * columns + dx, step), larger(rise, steepest)
            store(steps, 0, x, step)
        for x in range(columns):
            cell = y * columns + x
            uphill[cell] = cell + np.int32(steps[0, x])
            if height[y, x] > 0 and steps[0, x] == 0:
                count += 1
                basins[cell], tops[count] = count, cell
    for y in range(rows):
        for x in range(columns):
            if height[y, x] > 0:
                basins[y * columns + x] = basins[root_of(uphill, y * columns + x)]
    return basins.reshape(rows, columns), tops[: count + 1]


@kernel
def _borders(height: Image, basins: Labels, count: int, exposed: Bytes, walled: Bytes) -> tuple[Labels, Image, Indices]:
    """Each step from one basin into another, its height, and (basins, 2): their exposed and their walled cells."""
    (rows, columns), found, rims = height.shape, 0, np.zeros((count, 2), np.int64)
    pairs, saddles = np.empty((2 * height.size, 2), np.int32), np.empty(2 * height.size, np.float32)
    for y in range(rows):
        for x in range(columns):
            basin = basins[y, x]
            if basin == 0:
                continue
            if exposed[y, x] | walled[y, x]:
                rims[basin, 0] += exposed[y, x]
                rims[basin, 1] += walled[y, x]
            for v, u in ((y, min(x + 1, columns - 1)), (min(y + 1, rows - 1), x)):
                if basins[v, u] != basin and basins[v, u] > 0:
                    pairs[found, 0], pairs[found, 1] = basin, basins[v, u]
                    saddles[found] = min(height[y, x], height[v, u])
                    found += 1
    return pairs[:found], saddles[:found], rims


@kernel
def _merge(
    order: Indices, pairs: Labels, saddles: Image, height: Image, tops: Indices, rims: Indices, wide: float
) -> tuple[Labels, Indices]:
    """Union-find over the saddles in `order`. Gives each basin's region, and each region's summit."""
    parents, regions = np.empty(len(tops), np.int32), np.zeros(len(tops), np.int32)
    for basin in range(len(tops)):
        parents[basin] = basin
    for step in order:
        small, large = root_of(parents, np.int64(pairs[step, 0])), root_of(parents, np.int64(pairs[step, 1]))
        if height[tops[small]] > height[tops[large]]:
            small, large = large, small
        sheltered = rims[small, 0] <= _MOST_EXPOSED * (rims[small, 0] + rims[small, 1])
        if small != large and saddles[step] >= _NECK * height[tops[small]] and (sheltered or saddles[step] >= wide):
            parents[small] = large
            rims[large, 0] += rims[small, 0]
            rims[large, 1] += rims[small, 1]
    summits, count = np.zeros(len(tops), np.int64), 0
    for basin in range(1, len(tops)):
        if parents[basin] == basin:
            count += 1
            regions[basin], summits[count] = count, tops[basin]
    for basin in range(1, len(tops)):
        regions[basin] = regions[root_of(parents, basin)]
    return regions, summits[: count + 1]
