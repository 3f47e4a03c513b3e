"""Split open space at its necks: a watershed of the distance to the nearest wall."""

import numpy as np

from cvel_app.core.arrays import Image, Indices
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, above, equal, places
from cvel_app.segmentation.bits.runs import Labels, root_of, runs_of
from cvel_app.segmentation.head.ordering import descending
from cvel_app.segmentation.head.planes import paste
from cvel_app.solver.simd import LANES, any_of, larger, load, spread, store, where

_NECK = 0.75  # a passage narrower than this share of the smaller region parts two regions
_MOST_EXPOSED = 0.2  # a region with more of its wall than this not of bone joins another only by a wide passage
_DIAGONAL = 0.7071  # the slope of a unit rise along a diagonal


@subkernel
def watershed(height: Image, exposed: Bits, walled: Bits, wide: float) -> tuple[Labels, Labels, Indices]:
    """Watershed by steepest ascent, then merging of the basins across their highest saddles first.

    `height` is a (rows, columns) distance map in cells, 0 on walls. `walled` marks cells beside bone, and `exposed`
    those beside fat or air. A saddle at least `wide` cells high joins even an exposed basin.

    Gives each cell's basin, each basin's region, both from 1, and each region's highest cell as a flat index. Nothing
    depends on the order of the cells, so a mirrored map gives mirrored regions.
    """
    basins, tops = _climb(height)
    pairs, saddles = _borders(height, basins)
    rims = np.zeros((len(tops), 2), np.int64)  # each basin's exposed and walled cells
    for kind, cells in enumerate((places(exposed & above(height, 0.0)), places(walled & above(height, 0.0)))):
        for n in range(len(cells)):
            rims[basins[cells[n, 0], cells[n, 1]], kind] += 1
    regions, summits = _merge(descending(saddles), pairs, saddles, height.ravel(), tops, rims, wide)
    return basins, regions, summits


@subkernel
def _climb(height: Image) -> tuple[Labels, Indices]:
    """The number of the summit that steepest ascent leads each cell to, and each summit's flat index."""
    (rows, columns), flat = height.shape, height.ravel()
    framed, steps = np.zeros((rows + 2, columns + 2 + LANES), np.float32), np.empty((1, flat.size + LANES), np.float32)
    paste(height, framed, 1, 1)
    for y in range(rows):
        for x in range(0, columns, LANES):
            here, step, steepest = load(framed, y + 1, x + 1), spread(0.0), spread(0.0)
            if any_of(here > 0.0):
                for dy in range(-1, 2):
                    for dx in range(-1, 2):
                        passable = larger(load(framed, y + 1, x + 1 + dx), load(framed, y + 1 + dy, x + 1)) > 0.0
                        rise = (
                            (load(framed, y + 1 + dy, x + 1 + dx) - here) * (_DIAGONAL if dx * dy else 1.0) * passable
                        )
                        step, steepest = where(rise > steepest, dy * columns + dx, step), larger(rise, steepest)
            store(steps, 0, y * columns + x, step)
    uphill, basins, cells = np.empty(flat.size, np.int32), np.zeros(flat.size, np.int32), steps[0, : flat.size]
    for cell in range(flat.size):
        uphill[cell] = cell + np.int32(cells[cell])
    open_cells = above(height, 0.0)
    summits = places(open_cells & equal(cells.reshape(rows, columns), 0.0))
    tops = np.zeros(len(summits) + 1, np.int64)
    for n in range(1, len(tops)):
        tops[n] = summits[n - 1, 0] * columns + summits[n - 1, 1]
        basins[tops[n]] = n
    # Jumping to the pointer's pointer, once with the rows and once against them, leaves few steps to take.
    runs = runs_of(open_cells)
    for run in runs:
        for cell in range(np.uint64(run.row * columns + run.start), np.uint64(run.row * columns + run.stop)):
            uphill[cell] = uphill[np.uint32(uphill[cell])]
    for run in runs[::-1]:
        for cell in range(run.row * columns + run.stop - 1, run.row * columns + run.start - 1, -1):
            top = uphill[np.uint32(uphill[cell])]
            while not basins[np.uint32(top)]:
                top = uphill[np.uint32(top)]
            uphill[cell], basins[cell] = top, basins[np.uint32(top)]
    return basins.reshape(rows, columns), tops


@subkernel
def _borders(height: Image, basins: Labels) -> tuple[Labels, Image]:
    """Each step from one basin into another, and its height."""
    (rows, columns), found, numbers = height.shape, 0, basins.ravel()
    parts = np.zeros((rows, columns), np.uint8)  # whether a cell's basin may end to its right, or below it
    right, lower = numbers[1:], numbers[columns:]
    for i in range(len(right)):
        parts.flat[i] = (numbers[i] != right[i]) & (numbers[i] > 0) & (right[i] > 0)
    for i in range(len(lower)):
        parts.flat[i] |= (numbers[i] != lower[i]) & (numbers[i] > 0) & (lower[i] > 0)
    cells = places(above(parts, 0))
    pairs, saddles = np.empty((2 * len(cells), 2), np.int32), np.empty(2 * len(cells), np.float32)
    for n in range(len(cells)):
        y, x = cells[n, 0], cells[n, 1]
        for v, u in ((y, min(x + 1, columns - 1)), (min(y + 1, rows - 1), x)):
            pairs[found, 0], pairs[found, 1], saddles[found] = (
                basins[y, x],
                basins[v, u],
                min(height[y, x], height[v, u]),
            )
            found += (basins[v, u] != basins[y, x]) & (basins[v, u] > 0)
    return pairs[:found], saddles[:found]


@subkernel
def _merge(
    order: Indices, pairs: Labels, saddles: Image, height: Image, tops: Indices, rims: Indices, wide: float
) -> tuple[Labels, Indices]:
    """Union-find over the saddles in `order`. Gives each basin's region, and each region's summit."""
    parents, regions = np.empty(len(tops), np.int32), np.zeros(len(tops), np.int32)
    for basin in range(len(tops)):
        parents[basin] = basin
    for step in order:
        small, large = root_of(parents, int(pairs[step, 0])), root_of(parents, int(pairs[step, 1]))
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
