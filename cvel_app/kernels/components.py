"""Connected components by run-length labelling. A run is a row of a table: (row, start, stop, component)."""

import numpy as np

from cvel_app.kernels.arrays import ByteLine, BytePlane, IndexVector, LabelPlane
from cvel_app.kernels.jit import inner, kernel
from cvel_app.kernels.simd import LANES, any_of, load, magnitude


@kernel
def find_runs(mask: BytePlane, runs: LabelPlane) -> tuple[int, int]:
    """List the mask's runs, and count them and their 4-connected components. `runs` must have room for all."""
    (rows, columns), count = mask.shape, 0
    for y in range(rows):
        inside = 0
        for first in range(0, columns, LANES):
            if first + LANES <= columns and not any_of(magnitude(load(mask, y, first) - inside)):
                continue
            for x in range(first, min(first + LANES, columns)):
                if (mask[y, x] > 0) != inside:
                    runs[count, 0], runs[count, 1 + inside] = y, x
                    count, inside = count + inside, 1 - inside
        if inside:
            runs[count, 2] = columns
            count += 1
    return count, _join(runs[:count])


@inner
def _join(runs: LabelPlane) -> int:
    """Number the components from 1, in the order of their first runs, by union-find."""
    parents, first = np.empty(len(runs), np.int64), 0
    for run in range(len(runs)):
        row, start, stop, parents[run] = runs[run, 0] - 1, runs[run, 1], runs[run, 2], run
        while runs[first, 0] < row or (runs[first, 0] == row and runs[first, 2] <= start):
            first += 1
        above = first
        while runs[above, 0] == row and runs[above, 1] < stop:
            one, other = root_of(parents, above), root_of(parents, run)
            parents[max(one, other)] = min(one, other)
            above += 1
    count = 0
    for run in range(len(runs)):  # a parent precedes its children, so it has its number already
        count += parents[run] == run
        runs[run, 3] = count if parents[run] == run else runs[parents[run], 3]
    return count


@inner
def root_of(parents: IndexVector, node: int) -> int:
    """Union-find's look-up, halving the path as it goes."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def count_runs(runs: LabelPlane, mask: BytePlane, counts: IndexVector) -> None:
    """Add to each component's count its pixels that lie in the mask."""
    for run in range(len(runs)):
        stretch, inside = mask[runs[run, 0], runs[run, 1] : runs[run, 2]], np.int32(0)
        for x in range(len(stretch)):
            inside = np.int32(inside + (stretch[x] != 0))
        counts[runs[run, 3]] += inside


@kernel
def paint_runs(runs: LabelPlane, values: ByteLine, canvas: BytePlane) -> None:
    """Give each run its component's value, unless that is 0."""
    for run in range(len(runs)):
        value, stretch = values[runs[run, 3]], canvas[runs[run, 0], runs[run, 1] : runs[run, 2]]
        for x in range(len(stretch) if value else 0):
            stretch[x] = value
