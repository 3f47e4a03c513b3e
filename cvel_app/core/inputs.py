"""Checks on the masks, lengths and slice indices that a caller hands in."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cvel_app.core.arrays import LabelMap, Mask
from cvel_app.core.errors import InputError


def checked_mask(given: ArrayLike, shape: tuple[int, ...], name: str = "mask") -> Mask:
    """`given` as a bool array of this shape. A single slice may come without its first axis."""
    mask = _shaped(given, shape, name, "booleans")
    if mask.dtype != bool and not ((mask == 0) | (mask == max(mask.max(), 1))).all():
        raise InputError(f"The {name} must be a mask of two values, such as 0 and 1. Threshold it first.")
    mask = mask.astype(bool, copy=False)
    # Pillow's booleans are 255 in memory, and kernels and writers read a mask's bytes.
    return mask if mask.view(np.uint8).max(initial=0) <= 1 else np.not_equal(mask.view(np.uint8), 0)


def checked_labels(given: ArrayLike, shape: tuple[int, ...], count: int) -> LabelMap:
    """`given` as a label map of this shape, with the labels 0 to `count`."""
    labels = _shaped(given, shape, "label map", "whole numbers")
    if not all(np.isin(plane, range(count + 1)).all() for plane in labels):
        raise InputError(f"The label map must hold whole numbers from 0 to {count}, one for each of its names.")
    return labels.astype(np.uint8, copy=False)


def checked_length(given: Any) -> float:
    """A pixel size or a slice gap in mm, from any type of number."""
    try:
        value = np.asarray(given).item()
        length = np.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        length = np.nan
    if not 0 < length < np.inf:
        raise InputError("The spacing and the slice gap must be finite and above 0 mm.")
    return length


def checked_spacing(given: Any) -> tuple[float, float]:
    try:
        between_rows, between_columns = given
    except (TypeError, ValueError) as error:
        raise InputError("The spacing must be two numbers: the mm between rows, then between columns.") from error
    return checked_length(between_rows), checked_length(between_columns)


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


def _shaped(given: ArrayLike, shape: tuple[int, ...], name: str, values: str) -> NDArray[Any]:
    try:
        array = np.asarray(given)
    except ValueError as error:
        raise InputError(f"The {name} is not a rectangular array.") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {name} must be an array of {values}, not {type(given).__name__}.")
    if array.shape != shape and (1, *array.shape) != shape:
        raise InputError(f"The {name} has the shape {array.shape}, but must have the image's shape, {shape}.")
    return array.reshape(shape)
