"""Checks on the masks and slice indices that a caller hands in."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError


def checked_mask(given: ArrayLike, shape: tuple[int, ...], name: str = "mask") -> Mask:
    """`given` as a bool array of this shape. A single slice may come without its first axis."""
    try:
        mask = np.asarray(given)
    except ValueError as error:
        raise InputError(f"The {name} is not a rectangular array.") from error
    if mask.dtype.kind not in "biuf":
        raise InputError(f"The {name} must be an array of booleans, not {type(given).__name__}.")
    if mask.shape != shape and (1, *mask.shape) != shape:
        raise InputError(f"The {name} has the shape {mask.shape}, but must have the image's shape, {shape}.")
    if mask.dtype != bool and not ((mask == 0) | (mask == max(mask.max(), 1))).all():
        raise InputError(f"The {name} must be a mask of two values, such as 0 and 1. Threshold it first.")
    return mask.astype(bool, copy=False).reshape(shape)


def check_index(index: int, count: int) -> None:
    if not isinstance(index, Integral) or not 0 <= index < count:
        raise InputError(f"There is no slice index {index!r}: the scan has indices 0 to {count - 1}.")


def checked_slices(slices: Iterable[int] | None, count: int) -> list[int]:
    """These slice indices in order, or all."""
    if slices is not None and not isinstance(slices, Iterable):
        raise InputError("The slices must be a list or a range of slice indices.")
    wanted = list(range(count) if slices is None else slices)
    for index in wanted:
        check_index(index, count)
    return sorted({int(index) for index in wanted})
