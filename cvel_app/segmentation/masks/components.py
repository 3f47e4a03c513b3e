"""Connected components of a 2-D mask.

Beside a function that scipy.ndimage also has stands how much longer a slice takes with SciPy's, from
`python -m tests.benchmarks.morphology`. Importing scipy.ndimage would also slow every `cvel segment`.
"""

import numpy as np

from cvel_app.core.arrays import Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.masks.morphology import Bytes, as_bytes
from cvel_app.segmentation.masks.runs import Labels, Runs, count_in, find_runs, paint


class Components:
    """The 4-connected components of a mask, numbered from 1. Arrays of one value a component have one for 0 too."""

    def __init__(self, mask: Mask) -> None:
        self._shape = mask.shape
        self._runs, self.count = find_runs(as_bytes(mask), False)

    def overlaps(self, mask: Mask) -> Indices:
        """(2, count + 1): each one's pixels, and those of them that lie in this mask."""
        return count_in(as_bytes(mask), self._runs, self.count)

    def extents(self) -> Indices:
        """(5, count + 1): each one's pixels, its first and last row, and its first and last column."""
        return _extents(self._runs, self.count)

    def mask_of(self, picked: Mask) -> Mask:
        mask = np.zeros(self._shape, np.uint8)
        paint(self._runs, picked.view(np.uint8), mask)
        return mask.view(bool)

    def labels(self) -> Labels:
        labels = np.zeros(self._shape, np.int32)
        paint(self._runs, np.arange(self.count + 1, dtype=np.int32), labels)
        return labels


def label(mask: Mask) -> tuple[Labels, int]:
    """Number the 4-connected components from 1, and count them. `ndimage.label` is as quick, but for its import."""
    components = Components(mask)
    return components.labels(), components.count


def propagate(mask: Mask, seeds: Mask) -> Mask:
    """Reconstruction by dilation: the components of the mask that hold a seed. With `ndimage.label`: 36% longer."""
    kept = np.zeros(mask.shape, np.uint8)
    _paint_seeded(as_bytes(mask), as_bytes(seeds), kept)
    return kept.view(bool)


def overlapping(mask: Mask, other: Mask, share: float, least: float = 0) -> Mask:
    """The components of the mask that have `least` pixels or more, and over this share of them in the other mask."""
    if np.count_nonzero(mask & other) <= share * least:
        return np.zeros(mask.shape, bool)
    components = Components(mask)
    sizes, inside = components.overlaps(other)
    return components.mask_of((inside > share * sizes) & (sizes >= least))


def fill_holes(mask: Mask) -> Mask:
    """Add the background that does not reach the edge. With `ndimage.binary_fill_holes`: 10% longer."""
    filled = np.array(mask, order="C")
    _paint_holes(filled.view(np.uint8))
    return filled


def count_labels(labels: Labels, count: int, mask: Mask) -> Indices:
    """How many pixels of the mask carry each label from 0 to `count`."""
    return _count_labels(np.ascontiguousarray(labels, np.int32), count, as_bytes(mask))


@kernel
def _count_labels(labels: Labels, count: int, mask: Bytes) -> Indices:
    counts = np.zeros(count + 1, np.int64)
    for run in find_runs(mask, np.bool_(False))[0]:
        stretch = labels[run.row, run.start : run.stop]
        for x in range(len(stretch)):
            counts[stretch[x]] += 1
    return counts


@kernel
def _extents(runs: Runs, count: int) -> Indices:
    extents = np.zeros((5, count + 1), np.int64)
    for run in runs:
        own = extents[:, run.component]
        if own[0] == 0:
            own[1], own[3] = run.row, run.start
        own[0] += run.stop - run.start
        own[2], own[3], own[4] = run.row, min(own[3], run.start), max(own[4], run.stop - 1)
    return extents


@kernel
def _paint_seeded(mask: Bytes, seeds: Bytes, kept: Bytes) -> None:
    runs, count = find_runs(mask, np.bool_(False))
    seeded = np.zeros(count + 1, np.uint8)
    for run in runs:
        if not seeded[run.component]:
            stretch, found = seeds[run.row, run.start : run.stop], np.uint8(0)
            for x in range(len(stretch)):
                found = np.uint8(found | stretch[x])
            seeded[run.component] = found
    paint(runs, seeded, kept)


@kernel
def _paint_holes(mask: Bytes) -> None:
    runs, count = find_runs(mask, np.bool_(True))
    enclosed = np.ones(count + 1, np.uint8)
    for run in runs:
        if run.row == 0 or run.row == len(mask) - 1 or run.start == 0 or run.stop == mask.shape[1]:
            enclosed[run.component] = 0
    paint(runs, enclosed, mask)
