"""The connected pieces of a stack of 2-D masks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Indices, Mask
from cvel_app.imaging.components import label
from cvel_app.imaging.morphology import shifted


def label_stack(masks: Sequence[Mask] | Mask, shifts: Indices) -> tuple[NDArray[np.int32], int]:
    """Number the pieces from 1, and count them. `shifts` is (masks, 2): each one's (x, y) offset in pixels."""
    labels, total, pairs = np.zeros((len(masks), *masks[0].shape), np.int32), 0, set()
    for index, mask in enumerate(masks):
        if not mask.any():
            continue
        own, count = label(mask)
        np.add(own, total, out=labels[index], where=mask)
        total += count
        if index:
            before = shifted(labels[index - 1], shifts[index - 1] - shifts[index])
            both = mask & (before > 0)
            pairs |= set(zip(before[both].tolist(), labels[index][both].tolist(), strict=True))
    roots = np.arange(total + 1)
    for one, other in pairs:
        low, high = sorted((roots[one], roots[other]))
        roots[roots == high] = low
    kept, numbers = np.unique(roots, return_inverse=True)
    return numbers.astype(np.int32)[labels], len(kept) - 1
