"""Values that stand for no measurement, and the background that takes their place."""

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.errors import InputError

AIR = -1024.0  # the foot of the CT scale: padding, and anything lower, reads as this
_PADDING_BELOW = -1e9  # HU: no CT reaches it on any scale, while the lowest int32 and float32 lie beyond it


def needs_background(pixels: Image) -> bool:
    """Whether `fill_background` may find something to fill. It allocates nothing."""
    return not (pixels.min() >= _PADDING_BELOW and pixels.max() < np.inf)


def fill_background(pixels: Image) -> tuple[str, ...]:
    """Replace, in place, extreme padding and what is not finite. It returns what the user should be told."""
    if not needs_background(pixels):
        return ()
    holes = sum(np.count_nonzero(~np.isfinite(image)) for image in pixels)
    if holes == pixels.size:
        raise InputError("The image holds no finite values.")
    notes = [f"{holes:,} values are not finite; they were read as background."] if holes else []
    lowest = _lowest_above(pixels, -np.inf)
    if lowest < _PADDING_BELOW <= _lowest_above(pixels, lowest):  # one value apart, and not an image on a vast scale
        notes.append(f"The value {lowest:.3g} was taken for padding, and read as air.")
        for image in pixels:
            image[image == lowest] = AIR
        lowest = _lowest_above(pixels, -np.inf)
    for image in pixels if holes else ():
        image[~np.isfinite(image)] = lowest
    return tuple(notes)


def _lowest_above(pixels: Image, bound: float) -> float:
    return float(min(image.min(initial=np.inf, where=image > bound) for image in pixels))
