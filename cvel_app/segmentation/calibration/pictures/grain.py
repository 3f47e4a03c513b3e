"""Calm a picture that a narrow window and sharpening have made so grainy that its brain is no even grey."""

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.components import Components
from cvel_app.imaging.morphology import majority
from cvel_app.imaging.resampling import blurred

# Levels are shares of the range from black to white.
_END = 0.1  # what the window clipped stays this near to its end, whatever compression has done
_LEAST_WHITE = 0.03  # of the picture: a narrow window clips the whole skull
_GRAINY = 0.05  # the median step between greys a grain apart. A brain window shows about 0.02
_GRAINS = 160  # along the picture's longer side: each is then about 1.3 mm of a head
_SIGMA_GRAINS = 1.4  # takes out most of the noise, and leaves the ventricles
_SPECK_GRAINS = 30  # in area: a black or white patch that is smaller is noise
_NO_WEIGHT = 1e-6


def without_grain(image: Image) -> Image | None:
    """Normalised convolution of the greys, which leaves black and white and their edges. None if it is not grainy."""
    black, white = float(image.min()), float(image.max())
    grain, span = max(max(image.shape) / _GRAINS, 1.0), white - black
    dark, bright = image <= black + _END * span, image >= white - _END * span
    if bright.mean() < _LEAST_WHITE or _step(image, ~dark & ~bright, round(grain)) <= _GRAINY * span:
        return None
    dark, bright = (_without_specks(end, _SPECK_GRAINS * grain**2) for end in (dark, bright))
    grey, sigma = ~dark & ~bright, _SIGMA_GRAINS * grain
    calm = blurred(image * grey, sigma) / (blurred(grey, sigma) + np.float32(_NO_WEIGHT))
    return np.where(grey, calm, np.where(bright, np.float32(white), np.float32(black)))


def _step(image: Image, grey: Mask, lag: int) -> float:
    """The median difference between grey pixels that lie so far apart in a row."""
    steps = np.abs(image[::lag, lag:] - image[::lag, :-lag])[grey[::lag, lag:] & grey[::lag, :-lag]]
    return float(np.median(steps)) if len(steps) else 0.0


def _without_specks(mask: Mask, least: float) -> Mask:
    pieces = Components(majority(mask))
    return pieces.mask_of(pieces.sizes >= least)
