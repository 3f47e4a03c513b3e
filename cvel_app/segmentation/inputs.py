"""Checks on what a caller hands in."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError


def checked_mask(given: ArrayLike, shape: tuple[int, ...], name: str) -> Mask:
    """`given` as a bool array of this shape. A single slice may come without its first axis."""
    mask = np.asarray(given)
    if mask.shape != shape and (1, *mask.shape) != shape:
        raise InputError(f"The {name} has shape {mask.shape}, but must have the image's shape, {shape}.")
    if mask.dtype != bool and (mask.dtype.kind not in "iuf" or not np.isin(mask, (0, 1, 255)).all()):
        raise InputError(f"The {name} must be a mask: True and False, 0 and 1, or 0 and 255.")
    return mask.astype(bool, copy=False).reshape(shape)


def checked_slices(slices: Iterable[int] | None, count: int) -> list[int]:
    """These slice indices in order, or all."""
    if slices is not None and not isinstance(slices, Iterable):
        raise InputError("The slices must be a list or a range of slice indices.")
    wanted = list(range(count) if slices is None else slices)
    for index in wanted:
        if not isinstance(index, Integral) or not 0 <= index < count:
            raise InputError(f"There is no slice index {index!r}: the scan has indices 0 to {count - 1}.")
    return sorted({int(index) for index in wanted})
