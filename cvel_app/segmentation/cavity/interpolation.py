"""Where a slice does not show its cavity, under streaks or a gap in the skull, go by the slices on either side."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.components import fill_holes, propagate
from cvel_app.imaging.morphology import close, dilate, distance_to, erode
from cvel_app.segmentation.cavity.gaps import Bridges
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.stack import Stack
from cvel_app.segmentation.cavity.tissue_classes import BONE, DARK
from cvel_app.segmentation.hounsfield import BONE_AMONG_STREAKS_HU

_LONGEST_MM = 35.0  # between the sound slices: over more, the skull curves too much
_HIDDEN = 0.05  # of the largest slice's area: the skull base puts less soft tissue and air between two lobes
_CLEAR = 0.7  # of the expected cavity: a slice that shows so much as plain brain is right, and its neighbours wrong
_STREAK_MM = 4.0  # the half-width of the streaks that are as bright as bone
_REACH_MM = 30.0  # signed distances are cut off here; no two outlines that near in height differ by more


def interpolate_slices(masks: Sequence[Mask], stack: Stack) -> frozenset[int]:
    """Shape-based interpolation of ruined slices: the signed distance maps of two sound ones, mixed linearly.

    Edits the masks, and tells which.
    """
    if len(masks) < 3:
        return frozenset()
    ruined, heights = _ruined(masks, stack), stack.heights
    sound, interpolated = np.flatnonzero(~ruined), set()
    for index in np.flatnonzero(ruined).tolist():
        below, above = sound[sound < index][-1], sound[sound > index][0]
        if 0 < heights[above] - heights[below] <= _LONGEST_MM:
            low, high = (_signed_distance(stack.onto(index, masks[i], i), stack.cell) for i in (below, above))
            share = (heights[index] - heights[below]) / (heights[above] - heights[below])
            between, either = (1 - share) * low + share * high > 0, (low > 0) | (high > 0)
            masks[index][...] = _out_to_bone(masks[index] | between, either, stack.slices[index])
            interpolated.add(index)
    return frozenset(interpolated)


def _out_to_bone(cavity: Mask, limit: Mask, regions: Regions) -> Mask:
    """Above the orbits the cavity widens faster than linearly. So grow it, within `limit`, up to solid bone."""
    free = dilate(erode(limit & (regions.cells < BONE_AMONG_STREAKS_HU)))
    return fill_holes(close(propagate(cavity | free, cavity), _STREAK_MM / regions.cell))


def _ruined(masks: Sequence[Mask], stack: Stack) -> Mask:
    """For each slice, whether it lacks much that is cavity both above and below it, and bone is not the reason.

    The cavity is nearly convex, so a line through the slices does not leave it and come back.
    """
    order, least = range(len(masks)), _HIDDEN * max(np.count_nonzero(mask) for mask in masks)
    above, ruined = list(_behind(masks, stack, order[::-1]))[::-1], np.zeros(len(masks), bool)
    for index, below in enumerate(_behind(masks, stack, order)):
        expected, regions = below & above[index], stack.slices[index]
        missing = expected & ~masks[index]
        if np.count_nonzero(missing) > least:
            # Bright streaks pass for bone, but dark ones come with them.
            unexplained = (missing & (regions.classes != BONE)) | (expected & (regions.classes == DARK))
            clear = masks[index] & regions.mask_of(regions.kinds.brainlike)
            ruined[index] = np.count_nonzero(unexplained) > least and clear[expected].mean() < _CLEAR
    return ruined


def _behind(masks: Sequence[Mask], stack: Stack, order: range) -> Iterator[Mask]:
    """For each slice in this order, the cells that were cavity on an earlier one that is near enough."""
    left = np.zeros(masks[0].shape, np.float32)  # mm for which each cell still counts
    yield left > 0
    for before, index in pairwise(order):
        left[masks[before]] = _LONGEST_MM
        left = stack.onto(index, left - abs(float(stack.heights[index] - stack.heights[before])), before)
        yield left > 0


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
