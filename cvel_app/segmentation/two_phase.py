"""The `object` target: any picture, brought to the scale on which one set of parameters serves."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.evidence import Evidence

_BLURS = (0.0, 0.6, 0.8, 1.1, 1.5, 2.0, 3.0, 4.0)  # pixels; the least that is enough is taken
_CLEAR_CONTRAST = 9.0  # in standard deviations of the noise, so that noise alone hardly ever crosses half-way
_MOST_SAMPLES = 1_000_000
_BINS = 512


@dataclass(frozen=True)
class TwoPhases:
    """The grey values of the object and the background, shared by all slices so that an empty one stays empty."""

    inside: float
    outside: float
    blur: float

    def evidence(self, image: Image, start: Mask | None = None) -> Evidence:
        """With a start, the object is the phase that the start holds more of than the rest of the picture does."""
        if self.inside == self.outside:
            return Evidence(np.zeros_like(image))
        scaled = (_blurred(image, self.blur).astype(float) - self.outside) / (self.inside - self.outside)
        # Far brighter or darker pixels would outweigh the penalties, and the contour would go ragged.
        likelihood = np.clip(scaled, -0.25, 1.25).astype(np.float32)
        if start is not None and (likelihood[start] > 0.5).mean() < 0.5 * (likelihood > 0.5).mean():
            likelihood = 1 - likelihood
        return Evidence(likelihood)


def find_phases(pixels: Image) -> TwoPhases:
    """Split the grey values in two. The background is the phase that holds most of the border."""
    step = int(np.sqrt(pixels.size / _MOST_SAMPLES)) + 1
    noise = _noise(pixels)
    for blur in _BLURS:
        dark, bright = _two_means(np.stack([_blurred(image, blur)[::step, ::step].copy() for image in pixels]))
        if bright - dark >= _CLEAR_CONTRAST * noise / max(2 * np.sqrt(np.pi) * blur, 1):
            break
    border = np.concatenate([pixels[:, 0], pixels[:, -1], pixels[:, :, 0], pixels[:, :, -1]], axis=1)
    on_bright_ground = (border > (dark + bright) / 2).mean() > 0.5
    return TwoPhases(dark, bright, blur) if on_bright_ground else TwoPhases(bright, dark, blur)


def _blurred(image: Image, blur: float) -> Image:
    if not blur:
        return image
    from scipy.ndimage import gaussian_filter

    return np.asarray(gaussian_filter(image, blur))


def _noise(pixels: Image) -> float:
    """The standard deviation of white noise, from the median mixed difference, which edges leave alone."""
    sample = pixels[:: len(pixels) // 4 + 1].astype(float)
    mixed = np.diff(np.diff(sample, axis=1), axis=2)
    return float(np.median(abs(mixed))) / 0.6745 / 2 if mixed.size else 0.0


def _two_means(values: Image) -> tuple[float, float]:
    """The two means of the split that leaves least variance (Otsu's)."""
    lowest, highest = float(values.min()), float(values.max())
    if lowest == highest:
        return lowest, highest
    flat = values.ravel().astype(float) - lowest
    bins = (flat / (highest - lowest) * (_BINS - 1)).astype(int)
    counts, sums = np.bincount(bins).cumsum(), np.bincount(bins, flat).cumsum()
    dark, bright = sums[:-1] / counts[:-1], (sums[-1] - sums[:-1]) / (counts[-1] - counts[:-1])
    best = np.argmax(counts[:-1] * (counts[-1] - counts[:-1]) * (bright - dark) ** 2)
    return lowest + float(dark[best]), lowest + float(bright[best])
