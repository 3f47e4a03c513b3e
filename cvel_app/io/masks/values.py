"""Tell inside from outside in an image that holds a mask: labels, probabilities, or two colours."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image
from cvel_app.core.errors import InputError

_OVERSHOOT = 0.25  # how far cubic resampling takes probabilities past 0 and 1
_ROUNDING = 1e-3  # how far arithmetic takes a label from its whole number
_FEW_LABELS = 16
_MOST_LONE = 0.5  # of the runs along a row: shades are mostly one pixel long, and labels seldom
_MOST_SHADED = 0.1  # the share of pixels that a smoothed or JPEG mask has between dark and bright
_SHADE = 1 / 8  # of the range: JPEG's ringing stays within it
# Shares of the border. A value that fills nearly all of it is the background; the darkest needs only most of it.
_NEARLY_ALL, _MOST = 0.9, 0.6


class Labelled(NamedTuple):
    labels: NDArray[Any]  # shaped like the values
    numbers: list[int]  # the values of `labels` that are inside
    background: float = 0  # the value that was taken for outside


def labelled(name: str, values: Image, *, exported: bool = False) -> Labelled:
    """`exported` says that CVEL wrote it, so that 0 is outside whatever the border holds."""
    low, top = float(values.min()), float(values.max())
    if low >= -_OVERSHOOT and top <= 1 + _OVERSHOOT:
        return Labelled(values > 0.5, [1])
    fullest = values[np.argmax([np.count_nonzero(plane != plane[0, 0]) for plane in values])]
    if all(np.abs(plane - plane.round()).max() < _ROUNDING for plane in values):
        values, fullest, low, top = values.round(), fullest.round(), round(low), round(top)
    levels = np.unique(fullest)
    background = 0 if exported else _background(values, low, top)
    # An image is refused as that, even if it has no clear background either.
    apart = np.abs(fullest - (low if background is None else background))
    farthest = top - low if background is None else max(top - background, background - low)
    is_labels = (low == 0 and top <= _FEW_LABELS) or len(levels) <= 2 or _holds_labels(apart, farthest)
    is_shaded = np.mean((apart > farthest * _SHADE) & (apart < farthest * (1 - _SHADE))) < _MOST_SHADED
    if (low < 0 and len(levels) > _FEW_LABELS) or not (is_labels or is_shaded):
        raise InputError(f"{name} is an image, not a mask: a mask has one value outside, and a few labels inside.")
    if background is None:
        raise InputError(
            f"In {name}, inside cannot be told from outside: no one value fills the border. Save it with 0 outside."
        )
    if is_labels:
        return _labels(values, background)
    return Labelled(np.array([np.abs(plane - background) > farthest / 2 for plane in values]), [1], background)


def indices_are_labels(indices: Image, greys: Image) -> bool:
    """Whether the indices of pictures with a palette mean something, or are only an optimiser's order of colours."""
    codes, palette = indices.astype(np.uint16), np.full(int(indices.max()) + 1, np.nan, np.float32)
    palette[codes] = greys
    if not np.array_equal(palette[codes], greys):  # each picture has its own
        return False
    if np.count_nonzero(~np.isnan(palette)) > _FEW_LABELS:  # many labels, or the shades of a smoothed edge
        changes = indices[..., 1:] != indices[..., :-1]
        if np.count_nonzero(changes[..., 1:] & changes[..., :-1]) > _MOST_LONE * np.count_nonzero(changes):
            return False
    return not palette[0] > np.nanmin(palette) or bool(np.mean(_border(indices) == 0) >= _MOST)


def _border(values: Image) -> Image:
    return np.concatenate([values[:, [0, -1]].ravel(), values[:, :, [0, -1]].ravel()])


def _background(values: Image, low: float, top: float) -> float | None:
    """What fills the border of the slices; None if that is unclear."""
    if low == top:  # all inside, if it is a value that masks use; else it may be a colour map's empty slice
        return 0 if top == round(top) and top > 0 else None
    border = _border(values)
    usual, near = float(np.quantile(border, 0.5, method="lower")), (top - low) * _SHADE
    share = np.mean(np.abs(border - usual) <= near)
    if usual == 0 or share >= _NEARLY_ALL or (usual - low <= near and share >= _MOST):
        return usual
    return 0 if low == 0 and share < _MOST else None


def _holds_labels(apart: Image, farthest: float) -> bool:
    """Low labels come in patches, where dark grey values and JPEG ringing differ from pixel to pixel."""
    low = (apart[:, 1:] > 0) & (apart[:, 1:] < farthest / 2)
    if not low.any():
        return len(np.unique(apart)) <= _FEW_LABELS
    return bool(np.mean((apart[:, 1:] == apart[:, :-1])[low]) > 0.75)


def _labels(values: Image, background: float) -> Labelled:
    """Whole values are their own numbers. Colours are numbered from the darkest."""
    levels = np.unique(np.concatenate([np.unique(plane) for plane in values]))
    inside = levels[levels != background]
    if (levels == levels.round()).all():
        return Labelled(values, [int(level) for level in inside], background)
    if len(inside) > _FEW_LABELS:  # labels that were interpolated, and can no longer be told apart
        return Labelled(values != background, [1], background)
    numbered = np.array(
        [np.where(plane == background, 0, np.searchsorted(inside, plane) + 1) for plane in values], "u1"
    )
    return Labelled(numbered, list(range(1, len(inside) + 1)), background)
