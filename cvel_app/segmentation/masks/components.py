"""Connected components of a 2-D mask, by run-length labelling with union-find.

Each function has a twin in scipy.ndimage. Beside it stands how much longer a slice takes with that twin, from
`python -m tests.benchmarks.morphology`. Importing scipy.ndimage would also slow every `cvel segment`.
"""

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.masks.morphology import Bytes, as_bytes, frame

Labels = NDArray[np.int32]


def label(mask: Mask) -> tuple[Labels, int]:
    """Number the 4-connected components from 1, and count them. With `ndimage.label`: 9% longer."""
    runs, components, count = _label_runs(mask)
    labels = np.zeros(mask.shape, np.int32)
    _paint_labels(runs, components, labels)
    return labels, count


def propagate(mask: Mask, seeds: Mask) -> Mask:
    """Reconstruction by dilation: the components of the mask that hold a seed. With `ndimage.label`: 31% longer."""
    runs, components, count = _label_runs(mask)
    kept = np.zeros(mask.shape, bool)
    _paint_seeded(runs, components, as_bytes(seeds), np.zeros(count + 1, np.uint8), kept.view(np.uint8))
    return kept


def overlapping(mask: Mask, other: Mask, share: float, least: float = 0) -> Mask:
    """The components of the mask that have `least` pixels or more, and over this share of them in the other mask."""
    both = mask & other
    if not both.any() or np.count_nonzero(both) <= share * least:
        return np.zeros_like(mask)
    runs, components, count = _label_runs(mask)
    sizes, inside = np.zeros((2, count + 1), np.int64)
    _count_runs(runs, components, as_bytes(both), sizes, inside)
    return _painted(mask.shape, runs, components, (inside > share * sizes) & (sizes >= least))


def fill_holes(mask: Mask) -> Mask:
    """Add the background that does not reach the edge. With `ndimage.binary_fill_holes`: 10% longer."""
    return ~propagate(~mask, frame(mask.shape))


def count_labels(labels: Labels, count: int, mask: Mask) -> Indices:
    """How many pixels of the mask carry each label from 0 to `count`."""
    return np.bincount(labels[mask], minlength=count + 1)


def _painted(shape: tuple[int, ...], runs: Labels, components: Labels, picked: Mask) -> Mask:
    """The runs of the picked components."""
    kept = np.zeros(shape, np.uint8)
    _paint_seeded(runs, components, kept, picked.view(np.uint8), kept)
    return kept.view(bool)


def _label_runs(mask: Mask) -> tuple[Labels, Labels, int]:
    """Each stretch of a row as (row, start, stop), the component that it belongs to, and the number of components."""
    rows, columns = mask.shape
    changes, runs = np.zeros(columns // 8 + 1, np.uint64), np.empty((rows * (columns // 2 + 1), 3), np.int32)
    runs = runs[: _find_runs(as_bytes(mask), changes.view(np.uint8), changes, runs)]
    components = np.arange(len(runs), dtype=np.int32)
    return runs, components, _join_runs(runs, components)


@kernel
def _find_runs(mask: Bytes, changes: Bytes, words: NDArray[np.uint64], runs: Labels) -> int:
    """`words` is `changes` eight at a time, so that an even stretch is passed over quickly."""
    count, columns = 0, mask.shape[1]
    for y in range(len(mask)):
        row, end = mask[y], 1
        changes[0], changes[columns] = row[0], row[columns - 1]
        for x in range(columns - 1):
            changes[x + 1] = row[x] ^ row[x + 1]
        for word in range(len(words)):
            if words[word]:
                for x in range(8 * word, 8 * word + 8):
                    if changes[x]:
                        runs[count, 0], runs[count, end] = y, x
                        count, end = count + end - 1, 3 - end
    return count


@kernel
def root_of(parents: Labels, node: int | np.int64) -> int:
    """Union-find's look-up, halving the path as it goes."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = np.int64(parents[node])
    return int(node)


@kernel
def _join_runs(runs: Labels, parents: Labels) -> int:
    """Leaves each run's component in `parents`, and gives the number of components."""
    first = 0
    for run in range(len(runs)):
        row, start, stop = runs[run, 0] - 1, runs[run, 1], runs[run, 2]
        while runs[first, 0] < row or (runs[first, 0] == row and runs[first, 2] <= start):
            first += 1
        above = first
        while runs[above, 0] == row and runs[above, 1] < stop:
            one, other = root_of(parents, np.int64(above)), root_of(parents, np.int64(run))
            parents[max(one, other)] = min(one, other)
            above += 1
    count = 0
    for run in range(len(runs)):  # a parent precedes its children, so it already holds its final number
        if parents[run] == run:
            count += 1
            parents[run] = count
        else:
            parents[run] = parents[parents[run]]
    return count


@kernel
def _count_runs(runs: Labels, components: Labels, other: Bytes, sizes: Indices, inside: Indices) -> None:
    for run in range(len(runs)):
        sizes[components[run]] += runs[run, 2] - runs[run, 1]
        for x in range(runs[run, 1], runs[run, 2]):
            inside[components[run]] += other[runs[run, 0], x]


@kernel
def _paint_labels(runs: Labels, components: Labels, labels: Labels) -> None:
    for run in range(len(runs)):
        labels[runs[run, 0], runs[run, 1] : runs[run, 2]] = components[run]


@kernel
def _paint_seeded(runs: Labels, components: Labels, seeds: Bytes, seeded: Bytes, kept: Bytes) -> None:
    for run in range(len(runs)):
        if not seeded[components[run]]:
            stretch = seeds[runs[run, 0], runs[run, 1] : runs[run, 2]]
            for x in range(len(stretch)):
                if stretch[x]:
                    seeded[components[run]] = 1
                    break
    for run in range(len(runs)):
        if seeded[components[run]]:
            kept[runs[run, 0], runs[run, 1] : runs[run, 2]] = 1
