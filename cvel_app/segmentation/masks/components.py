"""Connected components of a 2-D mask. scipy.ndimage's are slower, and importing it would slow every `cvel segment`."""

import numpy as np

from cvel_app.core.arrays import Indices, Mask, plain
from cvel_app.core.jit import kernel
from cvel_app.segmentation.bits import components
from cvel_app.segmentation.bits.mask import packed, unpacked
from cvel_app.segmentation.bits.runs import Labels, components_of, labels_of


def label(mask: Mask) -> tuple[Labels, int]:
    """Number the 4-connected components from 1, and count them."""
    return _label(plain(mask))


def propagate(mask: Mask, seeds: Mask) -> Mask:
    """Reconstruction by dilation: the components of the mask that hold a seed."""
    return overlapping(mask, seeds, 0)


def overlapping(mask: Mask, other: Mask, share: float, least: float = 0) -> Mask:
    """The components of the mask that have `least` pixels or more, and over this share of them in the other mask."""
    return _overlapping(plain(mask), plain(other), float(share), float(least))


def fill_holes(mask: Mask) -> Mask:
    """Add the background that does not reach the edge."""
    return _fill_holes(plain(mask))


def count_labels(labels: Labels, count: int, mask: Mask) -> Indices:
    """How many pixels of the mask carry each label from 0 to `count`."""
    return _count_labels(np.ascontiguousarray(labels, np.int32), count, plain(mask))


@kernel
def _label(mask: Mask) -> tuple[Labels, int]:
    found = components_of(packed(mask))
    return labels_of(found), len(found.sizes) - 1


@kernel
def _overlapping(mask: Mask, other: Mask, share: float, least: float) -> Mask:
    return unpacked(components.overlapping(packed(mask), packed(other), share, least))


@kernel
def _fill_holes(mask: Mask) -> Mask:
    return unpacked(components.fill_holes(packed(mask)))


@kernel
def _count_labels(labels: Labels, count: int, mask: Mask) -> Indices:
    counts = np.zeros(count + 1, np.int64)
    for run in components_of(packed(mask)).runs:
        for x in range(run.start, run.stop):
            counts[labels[run.row, x]] += 1
    return counts
