"""Names for the kinds of array that pass between layers, and the form that kernels take them in."""

from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float32]
Mask = NDArray[np.bool_]
LabelMap = NDArray[np.uint8]  # 0 outside, else the value of a segment
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Points = NDArray[np.float64]  # (n, 2): x is the column, y the row, pixel centres on whole numbers

Array = TypeVar("Array", bound=np.ndarray)


def plain(array: Array) -> Array:
    """The array in C order and writeable, as kernels take it. It is copied only if need be."""
    return array if array.flags.carray else cast(Array, np.array(array, order="C"))


def as_bytes(mask: Mask) -> NDArray[np.uint8]:
    """A mask as kernels take it."""
    return plain(mask).view(np.uint8)
