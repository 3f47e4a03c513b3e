"""The tissue model of one head: the solver's evidence for `brain`, and the shares that volumes are summed from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.head import Head
from cvel_app.segmentation.head.calibration import slice_heights
from cvel_app.segmentation.masks.morphology import shifted
from cvel_app.segmentation.tissue.cells import Cells, cells_of, smoothed
from cvel_app.segmentation.tissue.inner_table import beyond_rim
from cvel_app.segmentation.tissue.levels import TissueLevels, measure_tissue, span_of
from cvel_app.segmentation.tissue.unmixing import Mixture, unmix

_SAMPLE_MM = 15.0  # between the slices that the levels are measured on: one of them meets the ventricles
_WIDE = 0.6  # of the widest one's area: narrower slices lie in the streaks of the base or the glare of the vertex

# The least smoothing that leaves this share of the contrast as noise: white matter is then 3 SD above half-way.
_QUIET = 0.07
_SIGMAS_MM = (0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5)
_LEAST_WEIGHT = 0.05  # of a neighbouring slice, to be worth reading

_CALCIUM_HU, _CALCIUM_EDGE_HU = 140.0, 40.0  # denser than any clot; the likelihood falls over this range


@dataclass(frozen=True, eq=False)
class Tissue:
    """One slice. Arrays are (rows, columns)."""

    likelihood: Image  # of brain, from 0 to 1
    brain: Image  # each pixel's share, 0 outside the cavity
    beyond: float  # pixels' worth of cavity on the bone's edge, outside its mask


@dataclass(frozen=True, eq=False)
class BrainModel:
    """Read-only, and so safe to share between threads."""

    head: Head

    @cached_property
    def levels(self) -> TissueLevels:
        volume, heights = self.head.volume, slice_heights(self.head.volume.scan)
        spaced = np.unique((heights - heights[len(heights) // 2]) // _SAMPLE_MM, return_index=True)[1]
        cavities = self._cavities(spaced.tolist()) or self._cavities(list(range(len(heights))))
        widest, slices = max(map(np.count_nonzero, cavities.values()), default=0), []
        for index, cavity in cavities.items():
            if np.count_nonzero(cavity) >= _WIDE * widest:
                image = volume.hounsfield(index)
                cells = cells_of(image, cavity, volume.spacing)
                slices.append((image[cells.box], cells))
        return measure_tissue(slices, self.head.levels.tissue)

    def evidence(self, index: int) -> Evidence:
        """The cavity's evidence, with the likelihood of brain in place of its own."""
        evidence = self.head.evidence(index, "intracranial")
        cavity = evidence.likelihood > 0.5
        if not cavity.any():
            return evidence
        image, cells, mixture = self._mixture(index, cavity)
        likelihood = evidence.likelihood.copy()
        np.minimum(likelihood[cells.box], _likelihood(image, cells, mixture), out=likelihood[cells.box])
        return replace(evidence, likelihood=likelihood)

    def tissue(self, index: int, cavity: Mask) -> Tissue:
        """Unmix a slice within any mask of its cavity."""
        likelihood, brain = np.zeros((2, *cavity.shape), np.float32)
        if not cavity.any():
            return Tissue(likelihood, brain, 0.0)
        image, cells, mixture = self._mixture(index, cavity)
        inside = np.array(cavity[cells.box])
        likelihood[cells.box] = _likelihood(image, cells, mixture) * inside
        brain[cells.box] = cells.grid.enlarge(mixture.brain()) * _soft(image) * inside
        beyond = beyond_rim(image, inside, cells.grid.spacing, self.levels.usual)[1]
        return Tissue(likelihood, brain, float(beyond.sum()))

    def _cavities(self, indices: list[int]) -> dict[int, Mask]:
        return {index: cavity for index in indices if (cavity := self.head.cavity(index)).any()}

    def _mixture(self, index: int, cavity: Mask) -> tuple[Image, Cells, Mixture]:
        """The slice's HU within the cells' box, those cells, and their mixture."""
        volume, levels = self.head.volume, self.levels
        image = volume.hounsfield(index)
        cells = cells_of(image, cavity, volume.spacing)
        sigma, weights, noise = self._smoothing(index)
        layers = [((image if i == index else self._above(i, index))[cells.box], w) for i, w in weights.items()]
        smooth = smoothed(cells, layers, span_of(levels.usual, levels.noise.sd), levels.usual, sigma)
        return layers[0][0], cells, unmix(smooth, cells, levels, noise)

    def _smoothing(self, index: int) -> tuple[float, dict[int, float], float]:
        """A 3-D Gaussian's sigma in mm, its weight on this slice and its neighbours, and the HU of noise it leaves."""
        apart = np.abs((heights := slice_heights(self.head.volume.scan)) - heights[index])
        for sigma in _SIGMAS_MM:
            near = np.flatnonzero(apart <= sigma * math.sqrt(-2 * math.log(_LEAST_WEIGHT))).tolist()
            weights = {i: math.exp(-0.5 * (apart[i] / sigma) ** 2) for i in [index, *near]}
            noise = self.levels.noise.after(sigma) * math.hypot(*weights.values()) / sum(weights.values())
            if noise <= _QUIET * self.levels.contrast:
                break
        return sigma, weights, noise

    def _above(self, other: int, index: int) -> Image:
        """Another slice in HU, moved to lie straight above this one."""
        image, geometry = self.head.volume.hounsfield(other), self.head.volume.scan.geometry
        if geometry is None:
            return image
        shifts = geometry.shifts
        return shifted(image, np.rint(shifts[other] - shifts[index]).astype(int))


def _likelihood(image: Image, cells: Cells, mixture: Mixture) -> Image:
    return np.minimum(cells.grid.enlarge(mixture.likelihood()), _soft(image))


def _soft(image: Image) -> Image:
    """1, but 0 in calcium and metal."""
    return np.clip((np.float32(_CALCIUM_HU) - image) * np.float32(1 / _CALCIUM_EDGE_HU) + np.float32(0.5), 0, 1)
