"""The `object` target: any picture, brought to the scale on which one set of parameters serves."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.source import Inputs

_BLURS = (0.0, 0.6, 0.8, 1.1, 1.5, 2.0, 3.0, 4.0)  # pixels; the least that is enough is taken
_CLEAR_CONTRAST = 9.0  # in standard deviations of the noise, so that noise alone hardly ever crosses half-way
_GRAIN = 4  # pixels; the noise of an enlarged or smoothly reconstructed picture shows only over this distance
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


class ObjectSource:
    """The `Source` of the target `object`, which knows of no head."""

    notes: tuple[str, ...] = ()
    anatomy = outliner = None

    def __init__(self, inputs: Inputs) -> None:
        self._pixels, self._phases = inputs.scan.pixels, find_phases(inputs.scan.pixels)

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        return self._phases.evidence(self._pixels[index], start)

    def skull(self, index: int) -> None:
        return None

    def picking_bound(self) -> float:
        return (self._phases.inside + self._phases.outside) / 2

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        return ()


def find_phases(pixels: Image) -> TwoPhases:
    """Split the grey values in two. The background is the phase that holds most of the border."""
    step = int(np.sqrt(pixels.size / _MOST_SAMPLES)) + 1
    sample = pixels[:: len(pixels) // 4 + 1]
    blocks = _blocks(sample)
    # Padding and clean drawings have no noise to measure, and must not hide that of the rest.
    noisy = (_mixed_differences(blocks, 1) > 0).mean(axis=(1, 2)) > 0.75
    noisy &= noisy.sum() > 0.1 * len(noisy)
    white = _noise(blocks[noisy], 1)
    # Edges inflate the measure over a distance, so it counts only where it is far above the other.
    grainy = _noise(blocks[noisy], _GRAIN) > 2.5 * white
    for blur in _BLURS:
        dark, bright = _two_means(np.stack([_blurred(image, blur)[::step, ::step].copy() for image in pixels]))
        grain = _noise(_blocks(_blurred(image, blur) for image in sample)[noisy], _GRAIN) if grainy else 0
        if bright - dark >= _CLEAR_CONTRAST * max(white / max(2 * np.sqrt(np.pi) * blur, 1), grain):
            break
    border = np.concatenate([pixels[:, 0], pixels[:, -1], pixels[:, :, 0], pixels[:, :, -1]], axis=1)
    on_bright_ground = (border > (dark + bright) / 2).mean() > 0.5
    return TwoPhases(dark, bright, blur) if on_bright_ground else TwoPhases(bright, dark, blur)


def _blurred(image: Image, blur: float) -> Image:
    if not blur:
        return image
    from scipy.ndimage import gaussian_filter

    return np.asarray(gaussian_filter(image, blur))


def _blocks(images: Iterable[Image]) -> Floats:
    """(n, 8, 8): the whole blocks of these images."""
    stack, side = np.stack(list(images)).astype(float), 2 * _GRAIN
    rows, columns = (count // side for count in stack.shape[1:])
    whole = stack[:, : rows * side, : columns * side].reshape(len(stack), rows, side, columns, side)
    return whole.swapaxes(2, 3).reshape(-1, side, side)


def _mixed_differences(blocks: Floats, step: int) -> Floats:
    down = blocks[:, step:] - blocks[:, :-step]
    return abs(down[:, :, step:] - down[:, :, :-step])


def _noise(blocks: Floats, step: int) -> float:
    """Its standard deviation, from the median mixed difference over `step` pixels, which edges leave alone."""
    return float(np.median(_mixed_differences(blocks, step))) / 0.6745 / 2 if len(blocks) else 0.0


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
