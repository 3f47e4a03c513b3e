"""Where a slice does not show its cavity, under streaks or a gap in the skull, go by the slices on either side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.head.gaps import Bridges
from cvel_app.segmentation.head.stack import Stack
from cvel_app.segmentation.masks.components import fill_holes
from cvel_app.segmentation.masks.morphology import distance_to

_LEAST_AREA = 0.75  # a skull widens and then narrows, so no slice has much less area than slices on both sides of it
_LONGEST_MM = 35.0  # between the sound slices: over more, the skull curves too much
_SMALLEST = 0.15  # of the largest area: nearer to the two ends, lobes come and go
_REACH_MM = 30.0  # signed distances are cut off here; no two outlines that near in height differ by more


def interpolate_slices(masks: Sequence[Mask], stack: Stack) -> frozenset[int]:
    """Shape-based interpolation: the signed distance maps of two sound slices, mixed linearly.

    Edits the masks, and tells which.
    """
    heights, cell = stack.heights, stack.cell
    areas = np.array([np.count_nonzero(mask) for mask in masks]) * cell**2
    expected = np.minimum(np.maximum.accumulate(areas), np.maximum.accumulate(areas[::-1])[::-1])
    ruined = (areas < _LEAST_AREA * expected) & (expected >= _SMALLEST * areas.max())
    sound, interpolated = np.flatnonzero(~ruined), set()
    for index in np.flatnonzero(ruined).tolist():
        after = np.searchsorted(sound, index)
        below, above = sound[after - 1], sound[after]
        if 0 < heights[above] - heights[below] <= _LONGEST_MM:
            low, high = (_signed_distance(stack.onto(index, masks[i], i), cell) for i in (below, above))
            if areas[index] >= _LEAST_AREA * np.count_nonzero((low > 0) & (high > 0)) * cell**2:
                continue
            share = (heights[index] - heights[below]) / (heights[above] - heights[below])
            masks[index][(1 - share) * low + share * high > 0] = True
            masks[index][...] = fill_holes(masks[index])
            interpolated.add(index)
    return frozenset(interpolated)


def raise_bridges(bridges: Bridges, masks: Sequence[Mask], stack: Stack, index: int) -> Bridges | None:
    """A slice's bridges, moved out to take in what is cavity both above and below. None if they already do.

    A bridge that starts from a ridge, such as the petrous bone, would otherwise cut across a lobe.
    """
    others = stack.neighbours(index)
    if len(others) < 2:
        return None
    between = stack.onto(index, masks[others[0]], others[0]) & stack.onto(index, masks[others[1]], others[1])
    cut_off = between & (bridges.inside < -1)
    if not cut_off.any():
        return None
    return replace(bridges, inside=np.maximum(bridges.inside, _signed_distance(between, stack.cell)))


def _signed_distance(mask: Mask, cell: float) -> Image:
    return distance_to(~mask, _REACH_MM / cell) - distance_to(mask, _REACH_MM / cell)
