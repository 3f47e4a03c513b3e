"""The scan's own tissue levels, measured inside the skull."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask, plain
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.calibration import CalibratedVolume
from cvel_app.segmentation.head.ordering import nth_least
from cvel_app.segmentation.head.regions import Regions

# Where bone begins, in HU.
_BONE_ABOVE_TISSUE = 70.0  # clear of cortex that beam hardening has brightened
_LOWEST_BONE = 100.0  # above clotted blood
_BONE_ABOVE_BLOOD = 30.0  # a clot against the skull is brightened too
_HIGHEST_BONE = 150.0  # any higher, and thin bone would be let in

_WIDE = 0.7  # of the largest region's area: the slices on which tissue and noise are measured

# Noise.
_NOISE_SLICES = 3  # the fewest whose median survives one slice with streaks
_NOISE_SAMPLES = 4000  # on each: gives the noise to about 2%
_PATCH_SHARE, _PATCH_MM = 0.6, 20.0  # the patch's half-width: of the clearance, so that it avoids bone, and at most
_TRIMMED, _TRIMMED_MEAN = 0.9, 0.93  # the share of differences that are no edges, and their mean in Gaussian sigmas
_GRAIN_MM = 1.5  # pixels this far apart have noise of their own, and still much the same anatomy


@dataclass(frozen=True)
class Levels:
    """In HU."""

    tissue: float  # the commonest level of the brain
    csf: float = 0.0
    noise: float = 0.0  # standard deviation of a pixel

    def bone(self, densest: float) -> float:
        """Where bone begins, on a slice whose cavity holds something so dense. Fresh blood raises it."""
        usual = max(_LOWEST_BONE, self.tissue + _BONE_ABOVE_TISSUE)
        return max(usual, min(densest + _BONE_ABOVE_BLOOD, _HIGHEST_BONE))


def measure_levels(volume: CalibratedVolume, slices: Sequence[Regions], chosen: Sequence[Mask]) -> Levels:
    """From the widest slices, which are far from the dark streaks of the base and the bright rim of the vertex."""
    sizes = [regions.area * picked for regions, picked in zip(slices, chosen, strict=True)]
    largest = np.array([size.max() for size in sizes])
    wide = [(i, int(sizes[i].argmax())) for i in np.flatnonzero(largest >= _WIDE * largest.max()).tolist()]
    tissue = _median([slices[i].features["level"][region] for i, region in wide])
    spaced = {wide[int((n + 0.5) * len(wide) / _NOISE_SLICES)] for n in range(_NOISE_SLICES)}
    noise = _median([_noise(volume, i, slices[i].centre(region), slices[i].radius[region]) for i, region in spaced])
    return Levels(tissue, noise=noise)


def _noise(volume: CalibratedVolume, index: int, centre: Floats, radius: float) -> float:
    """In HU: a trimmed mean of absolute differences, in the square that fits into a region.

    `centre` is (x, y) in cells and `radius` in mm.
    """
    reach = min(_PATCH_SHARE * radius, _PATCH_MM) / volume.grid.cell
    patch = volume.hounsfield(index, volume.grid.box(centre - reach, centre + reach))
    down, across = (max(1, round(_GRAIN_MM / mm)) for mm in volume.spacing)
    return _trimmed_mean_step(plain(patch), down, across) / _TRIMMED_MEAN


@kernel
def _trimmed_mean_step(patch: Image, down: int, across: int) -> float:
    """Of evenly spaced samples of the steps down the patch, then across it."""
    (rows, columns), pixels = patch.shape, patch.ravel()
    width = max(columns - across, 0)
    downward, sideways = max(rows - down, 0) * columns, rows * width
    every = (downward + sideways + 1) // _NOISE_SAMPLES | 1
    sizes = np.zeros((downward + sideways) // every + 1, np.float32)
    for n in range(0, downward + sideways, every):
        at = n if n < downward else n - downward + (n - downward) // width * across
        sizes[n // every] = abs(pixels[at + (down * columns if n < downward else across)] - pixels[at])
    kept = max(1, int(_TRIMMED * len(sizes)))
    largest, shortfall = nth_least(sizes.copy(), kept - 1), 0.0
    for size in sizes:
        shortfall += max(largest - size, 0.0)
    return largest - shortfall / kept


def _median(values: Sequence[float]) -> float:
    ordered = sorted(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
