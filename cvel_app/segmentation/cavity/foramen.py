"""End the cavity at the foramen magnum, where its funnel becomes the spinal canal."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.imaging.components import Components, overlapping
from cvel_app.imaging.morphology import distance_to
from cvel_app.segmentation.cavity.stack import Stack
from cvel_app.segmentation.cavity.tissue_classes import SOFT

_OPENING_MM2 = (700.0, 1500.0)  # a little over the foramen's area, in a small child and in the largest adult
_LIP_MM = 3.0  # the foramen lies this far beyond where the funnel first gets that narrow
_TUBE_MM = 14.0  # bone closes a lobe's tip or the vertex within this distance from where it is as narrow
_TUBE_SHARE = 0.15  # of the foramen's area: so much of the way is free even in a tilted head
_ROUND = 3.0  # times the largest disc within it: a longer piece is a collection or a sliver of a lobe
_SAME_CANAL = 0.3  # of a piece's area: it continues the canal if so much lies against it
_OPENING_SHARE = 0.065  # of the largest cross-section, which places a head within that range
_FORAMEN_MM = 30.0  # its width
_LAYER_MM = 3.0  # the height of the layers in which coronal and sagittal slices are summed


def cut_canal_across(masks: Sequence[Mask], stack: Stack) -> None:
    """Cut axial masks where a piece of the cavity gets narrow and yet does not close. Edits them.

    Each piece is followed by itself, as in a tilted head the lobes can reach lower than the foramen. Both ways are
    tried, since it may not be known which is down.
    """
    if len(masks) < 2:
        return
    areas = np.array([np.count_nonzero(mask) for mask in masks]) * stack.cell**2
    widest, narrow = int(areas.argmax()), _narrow(areas)
    for order in (range(widest, -1, -1), range(widest, len(masks))):
        for step, index in enumerate(order[:-1]):
            # Near the scan's end, a canal cannot be told from the tip of a lobe, unless it is all that is left.
            if areas[index] < narrow or abs(stack.heights[order[-1]] - stack.heights[index]) >= _TUBE_MM / 2:
                _erase_canal(_mouths(masks[index], stack, order[step:], narrow), masks, stack, order[step:])


def _mouths(mask: Mask, stack: Stack, onward: range, narrow: float) -> Mask:
    """The round pieces under `narrow` mm² on the first of these slices, with soft tissue straight on from them."""
    pieces = Components(mask)
    sizes = pieces.sizes
    small = (sizes > 0) & (sizes * stack.cell**2 < narrow)
    if small.any():
        clearance = np.zeros(len(sizes), np.float32)
        within = pieces.mask_of(small)
        np.maximum.at(clearance, pieces.labels()[within], distance_to(~within, _FORAMEN_MM / stack.cell)[within])
        small &= sizes <= _ROUND * np.pi * clearance**2
    if not small.any():
        return np.zeros_like(mask)
    first, column = onward[0], mask.copy()
    for index in onward[1:]:
        column &= stack.onto(first, stack.slices[index].classes == SOFT, index)
        if abs(stack.heights[index] - stack.heights[first]) >= _TUBE_MM:
            break
    return pieces.mask_of(small & (pieces.count_in(column) > _TUBE_SHARE * sizes))


def _erase_canal(canal: Mask, masks: Sequence[Mask], stack: Stack, onward: range) -> None:
    """Follow it from its mouth, on the first of these slices."""
    for before, index in pairwise(onward):
        if not canal.any():
            return
        canal = overlapping(masks[index], stack.onto(index, canal, before), _SAME_CANAL)
        if abs(stack.heights[index] - stack.heights[onward[0]]) > _LIP_MM:
            masks[index][canal] = False


def cut_canal_along(masks: Sequence[Mask], levels: Floats, upward: Floats, widths: Floats, cell: float) -> None:
    """Cut coronal or sagittal masks below the level where the cavity, summed in layers, gets narrow. Edits them.

    `levels` is how high each slice's first cell lies in mm, and `upward` the rise for a step in x and in y.
    """
    rows, columns = np.indices(masks[0].shape)
    rise = columns * upward[0] + rows * upward[1]
    lowest = levels.min() + rise.min()
    layers = int((levels.max() + rise.max() - lowest) / _LAYER_MM) + 1
    areas = np.zeros(layers)
    for mask, level, width in zip(masks, levels, widths, strict=True):
        counts = np.bincount(((rise[mask] + level - lowest) / _LAYER_MM).astype(int), minlength=layers)
        areas += counts * cell**2 * width / _LAYER_MM
    widest = int(areas.argmax())
    # A few slices, or one, show only a strip of the foramen.
    steps = _first_narrow(areas[widest::-1], _narrow(areas) * min(1.0, widths.sum() / _FORAMEN_MM))
    if steps is not None:
        floor = lowest + (widest - steps + 0.5) * _LAYER_MM - _LIP_MM
        for mask, level in zip(masks, levels, strict=True):
            mask[rise + level < floor] = False


def _narrow(areas: Floats) -> float:
    return float(np.clip(_OPENING_SHARE * areas.max(), *_OPENING_MM2))


def _first_narrow(areas: Floats, narrow: float) -> int | None:
    """Where the cavity, followed outward from its widest level, gets narrow for good."""
    wide = np.flatnonzero(areas >= narrow)
    first = int(wide[-1]) + 1 if len(wide) else 0
    return first if first < len(areas) and areas[first] > 0 else None
