"""Binary morphology and the distance transform, on 2-D masks. Radii and distances are in pixels of the mask."""

from typing import TypeVar, cast

import numpy as np

from cvel_app.core.arrays import Image, Indices, Mask, plain
from cvel_app.core.jit import kernel
from cvel_app.segmentation.bits import morphology
from cvel_app.segmentation.bits.mask import bounds, packed, unpacked

Values = TypeVar("Values", bound=np.ndarray)


def dilate(mask: Mask) -> Mask:
    """By the 4-neighbour cross."""
    return dilate_disc(mask, 1)


def erode(mask: Mask) -> Mask:
    """By the same cross; beyond the edge counts as mask."""
    return erode_disc(mask, 1)


def dilate_disc(mask: Mask, radius: float) -> Mask:
    """The pixels within this radius of the mask."""
    return _spread(plain(mask), float(radius), False)


def erode_disc(mask: Mask, radius: float) -> Mask:
    """The pixels that lie farther than this from the background; beyond the edge counts as mask."""
    return _spread(plain(mask), float(radius), True)


def close(mask: Mask, radius: float) -> Mask:
    """Fill the slits that a disc of this radius cannot enter."""
    return erode_disc(dilate_disc(mask, radius), radius)


def distance_to(mask: Mask, limit: float) -> Image:
    """Euclidean, to the mask's nearest pixel, up to `limit`. The time grows with the limit."""
    return _distance_to(plain(mask), float(limit))


def shifted(values: Values, shift: Indices | tuple[int, int]) -> Values:
    """Moved by whole cells in (x, y), with zeros coming in. Slicing spares the import of scipy.ndimage."""
    moved = np.zeros(values.shape, values.dtype)
    rows, columns = values.shape
    x, y = min(max(int(shift[0]), -columns), columns), min(max(int(shift[1]), -rows), rows)
    source = values[max(-y, 0) : rows - max(y, 0), max(-x, 0) : columns - max(x, 0)]
    moved[max(y, 0) : rows + min(y, 0), max(x, 0) : columns + min(x, 0)] = source
    return cast(Values, moved)


def bounds_of(mask: Mask) -> tuple[range, range]:
    """The rows and the columns of the bounding box. Both are empty if the mask is."""
    top, bottom, left, right = _bounds(plain(mask))
    return range(top, bottom), range(left, right)


def frame(shape: tuple[int, ...]) -> Mask:
    edge = np.ones(shape, bool)
    edge[1:-1, 1:-1] = False
    return edge


@kernel
def _spread(mask: Mask, radius: float, inward: bool) -> Mask:
    bits = packed(mask)
    return unpacked(morphology.erode_disc(bits, radius) if inward else morphology.dilate_disc(bits, radius))


@kernel
def _distance_to(mask: Mask, limit: float) -> Image:
    return morphology.distance_to(packed(mask), limit)


@kernel
def _bounds(mask: Mask) -> tuple[int, int, int, int]:
    return bounds(packed(mask))
