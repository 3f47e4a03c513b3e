"""Robust measures of a set of values."""

import numpy as np

from cvel_app.core.arrays import Floats, Image

_BYTE_WHITE = (128, 300)  # the brightest of 8 bits, with room for flat-field correction; a brain window in HU has less
_BYTE_BLACK = -30  # the same room below 0


def is_byte_picture(values: Image) -> bool:
    """Whether the values have the range of an 8-bit picture, or of its negation."""
    low, high = sorted((float(values.min()), float(values.max())), key=abs)
    return _BYTE_WHITE[0] < abs(high) <= _BYTE_WHITE[1] and low * np.sign(high) >= _BYTE_BLACK


def shorth(values: Image | Floats) -> tuple[float, float]:
    """The mean and the width of the shortest interval that holds half of the values. Blood and CSF pull at neither."""
    ordered: Image | Floats = values.copy()
    ordered.sort()
    half = len(values) // 2
    start = int((ordered[half:] - ordered[: len(ordered) - half]).argmin())
    return float(ordered[start : start + half + 1].mean()), float(ordered[start + half] - ordered[start])
