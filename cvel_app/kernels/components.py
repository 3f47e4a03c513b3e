"""Connected components by run-length labelling. A run is a row of a table: (row, start, stop, component)."""

import numpy as np

from cvel_app.kernels.arrays import ByteLine, BytePlane, IndexMatrix, IndexVector
from cvel_app.kernels.jit import inner, kernel


@kernel
def join_runs(edges: IndexVector, stride: int, runs: IndexMatrix, parents: IndexVector) -> int:
    """Fill in the runs, and count their 4-connected components, numbered from 1 in the order of their first runs.

    `edges` holds each run's start and stop, as offsets into rows of `stride` pixels. `parents` is scratch.
    """
    first = 0
    for run in range(len(runs)):
        start, stop, parents[run] = edges[2 * run], edges[2 * run + 1], run
        row = runs[run, 0] = start // stride
        runs[run, 1], runs[run, 2] = start - row * stride, stop - row * stride
        while edges[2 * first + 1] <= start - stride:
            first += 1
        above = first
        while edges[2 * above] < stop - stride:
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
def count_runs(runs: IndexMatrix, mask: BytePlane, counts: IndexVector) -> None:
    """Add to each component's count its pixels that lie in the mask."""
    for run in range(len(runs)):
        stretch, inside = mask[runs[run, 0], runs[run, 1] : runs[run, 2]], np.int32(0)
        for x in range(len(stretch)):
            inside = np.int32(inside + (stretch[x] != 0))
        counts[runs[run, 3]] += inside


@kernel
def paint_runs(runs: IndexMatrix, values: ByteLine, canvas: BytePlane) -> None:
    """Give each run its component's value, unless that is 0."""
    for run in range(len(runs)):
        value, stretch = values[runs[run, 3]], canvas[runs[run, 0], runs[run, 1] : runs[run, 2]]
        for x in range(len(stretch) if value else 0):
            stretch[x] = value
