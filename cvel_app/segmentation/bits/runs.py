"""A mask as runs: the stretches of its rows, each with the 4-connected component that it belongs to."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Indices, Mask
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, blank, mark, stretch, stride
from cvel_app.segmentation.bits.words import WORD, lowest_one, ones_in

Labels = NDArray[np.int32]

_RUN = np.dtype([(name, np.int32) for name in ("row", "start", "stop", "component")])
_ONE, _LAST = np.uint64(1), np.uint64(WORD - 1)


class Components(NamedTuple):
    """They are numbered from 1. Arrays of one value a component have one for 0 too."""

    runs: NDArray[Any]
    sizes: Indices  # pixels
    rows: int
    columns: int


@subkernel
def components_of(mask: Bits) -> Components:
    """Run-length labelling with union-find."""
    runs = runs_of(mask)
    sizes = np.zeros(_join(runs) + 1, np.int64)
    for run in runs:
        sizes[run.component] += run.stop - run.start
    return Components(runs, sizes, mask.rows, mask.columns)


@subkernel
def runs_of(mask: Bits) -> NDArray[Any]:
    """In order, with no component yet."""
    most, across = 0, stride(mask)
    for i in range(len(mask.words)):
        most += ones_in(mask.words[i] & ~(mask.words[i] << _ONE))
    runs, begun, ended = np.empty(most, _RUN), 0, 0
    for y in range(mask.rows):
        carry = np.uint64(0)
        for n in range(across):
            word = mask.words[y * across + n]
            before, carry = word << _ONE | carry, word >> _LAST
            starts, stops = word & ~before, before & ~word
            while starts:
                runs[begun].row, runs[begun].start = y, n * WORD + lowest_one(starts)
                begun, starts = begun + 1, starts & starts - _ONE
            while stops:
                runs[ended].stop = n * WORD + lowest_one(stops)
                ended, stops = ended + 1, stops & stops - _ONE
    return runs[:ended]


@subkernel
def root_of(parents: Labels, node: int) -> int:
    """Union-find's look-up, halving the path as it goes."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = int(parents[node])
    return int(node)


@subkernel
def _join(runs: NDArray[Any]) -> int:
    """Numbers the components from 1, in the order of their first runs."""
    parents, first = np.empty(len(runs), np.int32), 0
    for run in range(len(runs)):
        row, start, stop, parents[run] = runs[run].row - 1, runs[run].start, runs[run].stop, run
        while runs[first].row < row or (runs[first].row == row and runs[first].stop <= start):
            first += 1
        above, root = first, run
        while runs[above].row == row and runs[above].start < stop:
            other = root_of(parents, int(above))
            parents[max(root, other)] = root = min(root, other)
            above += 1
    count = 0
    for run in range(len(runs)):  # a parent precedes its children, so it has its number already
        count += parents[run] == run
        runs[run].component = count if parents[run] == run else runs[parents[run]].component
    return count


@subkernel
def count_in(components: Components, mask: Bits) -> Indices:
    """Each one's pixels that lie in this mask."""
    counts = np.zeros_like(components.sizes)
    for run in components.runs:
        for n in range(run.start // WORD, (run.stop + WORD - 1) // WORD):
            word = mask.words[run.row * stride(mask) + n]
            counts[run.component] += ones_in(word & stretch(run.start - n * WORD, run.stop - n * WORD))
    return counts


@subkernel
def mask_of(components: Components, picked: Indices | Mask) -> Bits:
    """Those whose value is not 0."""
    mask = blank(components.rows, components.columns)
    for run in components.runs:
        if picked[run.component]:
            mark(mask, int(run.row), int(run.start), int(run.stop))
    return mask


@subkernel
def extents(components: Components) -> Indices:
    """(components, 4): the first and last row, and the first and last column."""
    found = np.full((len(components.sizes), 4), -1)
    for run in components.runs:
        n = run.component
        if found[n, 0] < 0:
            found[n, 0], found[n, 2] = run.row, run.start
        found[n, 1], found[n, 2], found[n, 3] = run.row, min(found[n, 2], run.start), max(found[n, 3], run.stop - 1)
    return found


@subkernel
def labels_of(components: Components) -> Labels:
    labels = np.zeros((components.rows, components.columns), np.int32)
    for run in components.runs:
        line = labels[run.row, run.start : run.stop]
        for x in range(len(line)):
            line[x] = run.component
    return labels
