"""Interpolate slices on which streaks hide the cavity, from the sound slices on either side."""

from collections.abc import Sequence

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.segmentation.masks.morphology import distance_to, shifted

_LEAST_AREA = 0.75  # a skull widens and then narrows, so no slice has much less area than slices on both sides of it
_LONGEST_MM = 35.0  # between the sound slices: over more, the skull curves too much
_SMALLEST = 0.15  # of the largest area: nearer to the two ends, lobes come and go
_REACH_MM = 30.0  # signed distances are cut off here; no two outlines that near in height differ by more


def interpolate_slices(masks: Sequence[Mask], heights: Floats, shifts: Indices, cell: float) -> frozenset[int]:
    """Shape-based interpolation: the signed distance maps of two sound slices, mixed linearly.

    Edits the masks, whose cells are `cell` mm wide, and tells which. `heights` (slices,) is in mm, and `shifts`
    (slices, 2) holds each slice's (x, y) offset in cells.
    """
    areas = np.array([np.count_nonzero(mask) for mask in masks]) * cell**2
    expected = np.minimum(np.maximum.accumulate(areas), np.maximum.accumulate(areas[::-1])[::-1])
    ruined = (areas < _LEAST_AREA * expected) & (expected >= _SMALLEST * areas.max())
    sound, interpolated = np.flatnonzero(~ruined), set()
    for index in np.flatnonzero(ruined).tolist():
        after = np.searchsorted(sound, index)
        below, above = sound[after - 1], sound[after]
        if 0 < heights[above] - heights[below] <= _LONGEST_MM:
            low, high = (_signed_distance(shifted(masks[i], shifts[i] - shifts[index]), cell) for i in (below, above))
            if areas[index] >= _LEAST_AREA * np.count_nonzero((low > 0) & (high > 0)) * cell**2:
                continue
            share = (heights[index] - heights[below]) / (heights[above] - heights[below])
            masks[index][(1 - share) * low + share * high > 0] = True
            interpolated.add(index)
    return frozenset(interpolated)


def _signed_distance(mask: Mask, cell: float) -> Image:
    return distance_to(~mask, _REACH_MM / cell) - distance_to(mask, _REACH_MM / cell)
