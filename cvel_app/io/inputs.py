"""Checks on what a caller hands to a writer."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan


def as_scan(scan: Scan | ArrayLike) -> Scan:
    return scan if isinstance(scan, Scan) else Scan.from_array(scan)


def checked_mask(mask: ArrayLike, scan: Scan) -> Mask:
    """A bool (slices, rows, columns) array. Whatever is not zero is inside."""
    try:
        values = np.asarray(mask)
    except ValueError as error:
        raise InputError("The mask is not a rectangular array.") from error
    if values.dtype.kind not in "biuf":
        raise InputError(f"The mask must be an array of booleans, not {type(mask).__name__}.")
    if (values.shape if values.ndim == 3 else (1, *values.shape)) != scan.shape:
        raise InputError(f"The mask has the shape {values.shape}, and the scan {scan.shape}.")
    if values.dtype.kind == "f" and not all(np.isin(plane, (0, 1, 255)).all() for plane in values):
        raise InputError("The mask holds values other than 0 and 1. Threshold it first.")
    return values.astype(bool, copy=False).reshape(scan.shape)


def check_index(index: int, scan: Scan) -> None:
    if not isinstance(index, Integral) or not 0 <= index < len(scan.pixels):
        raise InputError(f"There is no slice of index {index!r}: the scan has {len(scan.pixels)}, counted from 0.")
