"""End the cavity at the foramen magnum, where its funnel becomes the spinal canal."""

from collections.abc import Sequence

import numpy as np

from cvel_app.core.arrays import Floats, Mask

_OPENING_MM2 = (700.0, 1100.0)  # a little over the foramen's area, in a small child and in an adult
_LIP_MM = 3.0  # the foramen lies this far beyond where the funnel first gets that narrow
_CANAL_MM = 30.0  # the canal stays this close to its axis; the temporal lobes are farther off
_OPENING_SHARE = 0.065  # of the largest cross-section, which places a head within that range
_FORAMEN_MM = 30.0  # its width
_LAYER_MM = 3.0  # the height of the layers in which coronal and sagittal slices are summed


def cut_canal_across(masks: Sequence[Mask], heights: Floats, shifts: Floats, cell: float) -> None:
    """Cut axial masks where their area profile narrows for good. Edits them; their cells are `cell` mm wide.

    `heights` (slices,) is in mm and `shifts` (slices, 2) in cells. Both ends are treated alike: the vertex closes too
    fast to lose anything.
    """
    areas = np.array([np.count_nonzero(mask) for mask in masks]) * cell**2
    widest, narrow = int(areas.argmax()), _narrow(areas)
    for order in (np.arange(widest, -1, -1), np.arange(widest, len(masks))):
        level = _first_narrow(areas[order], narrow)
        if level is None:
            continue
        axis = np.argwhere(masks[order[level]]).mean(axis=0)[::-1] + shifts[order[level]]
        # In a tilted head the temporal lobes can reach as low as the foramen, so look again along the canal alone.
        near = [_disc(masks[i].shape, axis - shifts[i], _CANAL_MM / cell) for i in order[: level + 1]]
        funnel = level
        while funnel > 0 and 0 < np.count_nonzero(masks[order[funnel - 1]] & near[funnel - 1]) * cell**2 < narrow:
            funnel -= 1
        for step, index in enumerate(order.tolist()):
            if step > funnel and abs(heights[index] - heights[order[funnel]]) > _LIP_MM:
                masks[index][near[step] if step <= level else ...] = False


def cut_canal_along(masks: Sequence[Mask], levels: Floats, upward: Floats, widths: Floats, cell: float) -> None:
    """For coronal and sagittal slices; edits the masks.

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


def _disc(shape: tuple[int, ...], centre: Floats, radius: float) -> Mask:
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return np.asarray((columns - centre[0]) ** 2 + (rows - centre[1]) ** 2 <= radius**2)
