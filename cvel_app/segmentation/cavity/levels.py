"""The scan's own tissue levels, measured inside the skull."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.slices import Slices
from cvel_app.segmentation.hounsfield import BONE_PIXEL_HU, HIGHEST_RIM_HU

# Where bone begins, in HU.
_BONE_ABOVE_TISSUE = 70.0  # clear of cortex that beam hardening has brightened
_BONE_ABOVE_BLOOD = 30.0  # a clot against the skull is brightened too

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
        usual = max(BONE_PIXEL_HU, self.tissue + _BONE_ABOVE_TISSUE)
        return max(usual, min(densest + _BONE_ABOVE_BLOOD, HIGHEST_RIM_HU))


def measure_levels(volume: Slices, slices: Sequence[Regions], chosen: Sequence[Mask]) -> Levels:
    """The brain's commonest level and its noise, given the regions that are `chosen` on each slice.

    They come from the widest slices, which are far from the dark streaks of the base and the bright rim of the vertex.
    """
    sizes = [regions.area * picked for regions, picked in zip(slices, chosen, strict=True)]
    largest = np.array([size.max() for size in sizes])
    wide = [(i, int(sizes[i].argmax())) for i in np.flatnonzero(largest >= _WIDE * largest.max()).tolist()]
    tissue = median([slices[i].features.level[region] for i, region in wide])
    spaced = {wide[int((n + 0.5) * len(wide) / _NOISE_SLICES)] for n in range(_NOISE_SLICES)}
    noise = median([_noise(volume, i, slices[i].centre(region), slices[i].radius[region]) for i, region in spaced])
    return Levels(float(tissue), noise=noise)


def _noise(volume: Slices, index: int, centre: Floats, radius: float) -> float:
    """A pixel's standard deviation in HU: a trimmed mean of absolute differences, in a square within a region.

    `centre` is (x, y) in cells and `radius` in mm.
    """
    reach = min(_PATCH_SHARE * radius, _PATCH_MM) / volume.grid.cell
    patch = volume.hounsfield(index, volume.grid.pixels_between(centre - reach, centre + reach))
    down, across = (max(1, round(_GRAIN_MM / mm)) for mm in volume.spacing)
    steps = [(patch[down:] - patch[:-down]).ravel(), (patch[:, across:] - patch[:, :-across]).ravel()]
    sizes = np.concatenate([*steps, np.zeros(1, np.float32)])
    sizes = np.sort(np.abs(sizes[:: len(sizes) // _NOISE_SAMPLES | 1]))
    return float(sizes[: max(1, int(_TRIMMED * len(sizes)))].mean()) / _TRIMMED_MEAN
