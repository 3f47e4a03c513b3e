"""The loops of a watershed by steepest ascent. Cells are named by their flat indices."""

import numpy as np

from cvel_app.kernels.arrays import FloatLine, IndexMatrix, IndexVector, LabelPlane, Plane
from cvel_app.kernels.components import root_of
from cvel_app.kernels.jit import kernel
from cvel_app.kernels.simd import LANES, any_of, larger, load, spread, store, where

_DIAGONAL = 0.7071  # the slope of a unit rise along a diagonal


@kernel
def climb(framed: Plane, steps: Plane, uphill: IndexVector, basins: LabelPlane, tops: IndexVector) -> int:
    """Give each cell of `basins` the number of the summit that steepest ascent leads it to, and count the summits.

    `framed` is the height within a frame of zeros, one cell wide and LANES more on the right. `tops` gets each summit's
    cell, from 1. `steps`, one row as wide as `framed`, and `uphill`, one number a cell, are scratch.
    """
    (rows, columns), numbers, count = basins.shape, basins.ravel(), 0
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
            store(steps, 0, x, step)
        for x in range(columns):
            if framed[y + 1, x + 1] > 0:
                cell = y * columns + x
                uphill[cell] = cell + np.int32(steps[0, x])
                if steps[0, x] == 0:
                    count += 1
                    numbers[cell], tops[count] = count, cell
    for y in range(rows):
        for x in range(columns):
            if framed[y + 1, x + 1] > 0:
                basins[y, x] = numbers[root_of(uphill, y * columns + x)]
    return count


@kernel
def find_saddles(height: Plane, basins: LabelPlane, pairs: IndexMatrix, saddles: FloatLine) -> int:
    """List each step from one basin into another, as their numbers and its height, and count the steps."""
    (rows, columns), found = height.shape, 0
    for y in range(rows):
        for x in range(columns):
            basin = basins[y, x]
            if basin > 0:
                for v, u in ((y, min(x + 1, columns - 1)), (min(y + 1, rows - 1), x)):
                    if basins[v, u] != basin and basins[v, u] > 0:
                        pairs[found, 0], pairs[found, 1] = basin, basins[v, u]
                        saddles[found] = min(height[y, x], height[v, u])
                        found += 1
    return found


@kernel
def merge_basins(
    pairs: IndexMatrix,
    saddles: FloatLine,
    summits: FloatLine,
    rims: IndexMatrix,
    neck: float,
    most_exposed: float,
    wide: float,
    parents: IndexVector,
) -> None:
    """Union-find over the saddles in their order. Each basin's parent ends as the highest basin of its region.

    `summits` holds each basin's height, and `rims` is (2, basins): how many of its cells are exposed, and walled.
    `imaging.watershed` explains the three limits.
    """
    for step in range(len(saddles)):
        small, large = root_of(parents, pairs[step, 0]), root_of(parents, pairs[step, 1])
        if summits[small] > summits[large]:
            small, large = large, small
        sheltered = rims[0, small] <= most_exposed * (rims[0, small] + rims[1, small])
        if small != large and saddles[step] >= neck * summits[small] and (sheltered or saddles[step] >= wide):
            parents[small] = large
            rims[0, large] += rims[0, small]
            rims[1, large] += rims[1, small]
    for basin in range(len(parents)):
        parents[basin] = root_of(parents, basin)
