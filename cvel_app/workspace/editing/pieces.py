"""The connected components of a mask, and its holes: what the one-click tools erase or paint.

Voxels are joined where they share a face. SciPy is imported on first use, on a worker thread.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan
from cvel_app.imaging.solids import components

Planes = Callable[[int], Mask | None]  # a slice's mask, if it has one

# A new run moves a contour by a pixel or two. Without a margin, a removed piece would come back as a ring.
_MARGIN_MM, _MARGIN_PIXELS = 2.0, 3  # the latter where the spacing is not known


class Click(NamedTuple):
    slice: int
    x: float
    y: float
    reach: float  # in pixels: a speck this near counts as clicked
    in_3d: bool


class Change(NamedTuple):
    covered: dict[int, Mask]  # the pixels to set or clear, margin included
    pixels: dict[int, int]  # how many of them change on each slice


def piece_at(scan: Scan, planes: Planes, click: Click) -> Change:
    """The component under a click. In 3-D that is never the largest, which a slip would otherwise wipe out."""
    slices = range(len(scan.pixels)) if click.in_3d else [click.slice]
    mask = _stack(scan, planes, slices)
    numbers, sizes = components(mask)
    number = _number_near(numbers[slices.index(click.slice)], click)
    if not number:
        raise InputError("There is no piece of the mask there.")
    if len(slices) > 1 and number == sizes.argmax():
        raise InputError("That is joined to the largest piece. Cut it off with the lasso or the eraser first.")
    return with_margin(scan, slices, numbers == number, mask)


def hole_at(scan: Scan, planes: Planes, click: Click) -> Change:
    """The hole under a click: background that its own slice's mask encloses. In 3-D, the holes joined to it too."""
    slices = range(len(scan.pixels)) if click.in_3d else [click.slice]
    background = ~_stack(scan, planes, slices)
    numbers, _ = components(np.array([_enclosed(plane) for plane in background]))
    number = _number_near(numbers[slices.index(click.slice)], click)
    if not number:
        raise InputError("There is no hole there: the mask must enclose it on its slice. The lasso adds any area.")
    return with_margin(scan, slices, numbers == number, background)


def all_but_largest(scan: Scan, planes: Planes) -> Change:
    slices = range(len(scan.pixels))
    mask = _stack(scan, planes, slices)
    numbers, sizes = components(mask)
    if len(sizes) <= 2:
        raise InputError("The mask is in one piece already." if mask.any() else "The mask is empty.")
    return with_margin(scan, slices, mask & (numbers != sizes.argmax()), mask)


def _stack(scan: Scan, planes: Planes, slices: Sequence[int]) -> Mask:
    stack = np.zeros((len(slices), *scan.shape[1:]), bool)
    for place, index in enumerate(slices):
        if (plane := planes(index)) is not None:
            stack[place] = plane
    return stack


def _enclosed(background: Mask) -> Mask:
    from scipy import ndimage

    numbers, _ = ndimage.label(np.pad(background, 1, constant_values=True))
    return np.asarray(background & (numbers[1:-1, 1:-1] != numbers[0, 0]))


def _number_near(numbers: np.ndarray, click: Click) -> int:
    rows, columns = np.nonzero(numbers)
    distances = np.hypot(columns - click.x, rows - click.y)
    if not len(rows) or distances.min() > max(click.reach, 1):
        return 0
    return int(numbers[rows[distances.argmin()], columns[distances.argmin()]])


def with_margin(scan: Scan, slices: Sequence[int], chosen: Mask, whole: Mask) -> Change:
    """`chosen`, dilated on each slice wherever that stays as far from the rest of `whole`."""
    from scipy import ndimage

    reach = [max(round(_MARGIN_MM / side), 1) for side in scan.spacing] if scan.spacing else [_MARGIN_PIXELS] * 2
    size, change = [2 * side + 1 for side in reach], Change({}, {})
    for index, own, everything in zip(slices, chosen, whole, strict=True):
        if own.any():
            near, near_others = (ndimage.maximum_filter(plane, size) for plane in (own, everything & ~own))
            change.covered[index], change.pixels[index] = own | (near & ~near_others), int(np.count_nonzero(own))
    return change
