"""The tissue model of one head: the solver's evidence for `brain`, and the shares that volumes are summed from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cvel_app.core.arrays import Array, Floats, Image, Mask
from cvel_app.core.threads import map_in_order
from cvel_app.imaging.morphology import shifted
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.heights import slice_heights
from cvel_app.segmentation.tissue.bias import MOST_GLARE_HU, without_bias
from cvel_app.segmentation.tissue.cells import Cells, cells_of, smoothed
from cvel_app.segmentation.tissue.inner_table import Beyond, beyond_face, beyond_rim
from cvel_app.segmentation.tissue.levels import TissueLevels, measure_tissue, span_of
from cvel_app.segmentation.tissue.streaks import hidden_by_streaks
from cvel_app.segmentation.tissue.unmixing import Mixture, unmix

_SAMPLE_MM = 15.0  # between the slices that the levels are measured on: one of them meets the ventricles
_WIDE = 0.6  # of the widest one's area: narrower slices lie in the streaks of the base or the glare of the vertex

# The least smoothing that leaves this share of the contrast as noise: white matter is then 2 SD above half-way.
_QUIET = 0.105
_SIGMAS_MM = (0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5)
_LEAST_WEIGHT = 0.05  # of a neighbouring slice, to be worth reading
_THICKEST_MM = 10.0  # slices further apart than this have gaps between them
_EDGE_MM, _MOST_ON_EDGE = 4.0, 8  # across thin slices, the bone's edge reaches its top within this, and so many


@dataclass(frozen=True, eq=False)
class Tissue:
    """One slice. Arrays are (rows, columns)."""

    likelihood: Image  # of brain, from 0 to 1
    brain: Image  # each pixel's share, 0 outside the cavity
    beyond: Beyond


@dataclass(frozen=True, eq=False)
class BrainModel:
    """Read-only, and so safe to share between threads."""

    head: Head

    @cached_property
    def levels(self) -> TissueLevels:
        """The levels of the whole head, from a few of its wide slices that are free of streaks."""
        heights = slice_heights(self.head.volume.scan)
        cavities = self._cavities(_spaced(heights)) or self._cavities(list(range(len(heights))))
        least = _WIDE * max(map(np.count_nonzero, cavities.values()), default=0)
        wide = [(index, cavity) for index, cavity in cavities.items() if np.count_nonzero(cavity) >= least]
        slices = list(map_in_order(lambda each: self._cells(*each), wide))
        clean = [cells for cells in slices if hidden_by_streaks(cells) is None]
        return measure_tissue(clean or slices, self.head.levels.tissue)

    def evidence(self, index: int) -> Evidence:
        """The cavity's evidence, with the likelihood of brain in place of its own."""
        evidence, cavity = self.head.evidence(index), self.head.cavity(index)
        if not cavity.any():
            return evidence
        cells = self._cells(index, cavity)
        likelihood = np.minimum(self._mixture(index, cells).likelihood(), evidence.likelihood[cells.box])
        return replace(evidence, likelihood=cells.box.pasted(likelihood, cavity.shape))

    def tissue(self, index: int, cavity: Mask) -> Tissue:
        """Unmix a slice within any mask of its cavity."""
        brain = np.zeros(cavity.shape, np.float32)
        if not cavity.any():
            return Tissue(brain, brain, Beyond())
        cells = self._cells(index, cavity)
        mixture = self._mixture(index, cells)
        likelihood = cells.box.pasted(mixture.likelihood() * cells.inside, cavity.shape)
        brain[cells.box] = mixture.brain(self._thickness(index))
        beyond = beyond_rim(cells.image, cells.inside, cells.grid.spacing, self.levels.usual)
        across = sum(self._beyond_face(index, way, cavity) for way in (-1, 1))
        corner = np.array([[side.start] for side in cells.box])
        return Tissue(likelihood, brain, Beyond(beyond.cavity + across, beyond.slanting, beyond.inward + corner))

    def _beyond_face(self, index: int, way: int, cavity: Mask) -> float:
        """Pixels' worth of cavity that the next slice in this direction holds mixed with bone."""
        volume, heights = self.head.volume, slice_heights(self.head.volume.scan)
        onward = range(index + way, len(heights) if way > 0 else -1, way)
        edge = [i for i in onward[:_MOST_ON_EDGE] if i in onward[:2] or abs(heights[i] - heights[index]) <= _EDGE_MM]
        if len(edge) < 2:
            return 0.0
        images = [self._above(volume.hounsfield(i), i, index) for i in edge]
        next_cavity = self._above(self.head.cavity(edge[0]), edge[0], index)
        return beyond_face(cavity, next_cavity, images, volume.spacing, self.levels.usual)

    def _thickness(self, index: int) -> float:
        """mm: the gap to the nearest slice, which a scanner seldom leaves wider than its slices."""
        gaps = np.diff(slice_heights(self.head.volume.scan)[max(index - 1, 0) : index + 2])
        return float(np.abs(gaps).min(initial=_THICKEST_MM))

    def _cavities(self, indices: list[int]) -> dict[int, Mask]:
        cavities = map_in_order(self.head.cavity, indices)
        return {index: cavity for index, cavity in zip(indices, cavities, strict=True) if cavity.any()}

    def _cells(self, index: int, cavity: Mask) -> Cells:
        volume = self.head.volume
        spacing = float(volume.spacing[0]), float(volume.spacing[1])
        return cells_of(volume.hounsfield(index), cavity, spacing, volume.clipped is not None)

    def _mixture(self, index: int, cells: Cells) -> Mixture:
        """Smooth the slice just enough to tell white matter from CSF, take out the skull's bias, and unmix."""
        volume, levels = self.head.volume, self.levels
        sigma, weights, noise = self._smoothing(index)
        del weights[index]
        beside = [(self._above(volume.hounsfield(i), i, index)[cells.box], weight) for i, weight in weights.items()]
        low, high = span_of(levels.usual, levels.noise.sd)
        values = smoothed(cells, beside, (low, high + MOST_GLARE_HU), levels.usual, sigma)
        values = without_bias(values, cells, levels, bool(volume.axial))
        return unmix(values, cells, levels, noise, hidden_by_streaks(cells))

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

    def _above(self, plane: Array, other: int, index: int) -> Array:
        """A plane of another slice, moved to lie straight above this one. Do not write to it."""
        if self._shifts is None or not (shift := np.rint(self._shifts[other] - self._shifts[index])).any():
            return plane
        return shifted(plane, shift.astype(int))

    @cached_property
    def _shifts(self) -> Floats | None:
        geometry = self.head.volume.scan.geometry
        return None if geometry is None else geometry.shifts


def _spaced(heights: Floats) -> list[int]:
    """Slices about `_SAMPLE_MM` apart, from the middle outward, so that the order of the stack cannot matter."""
    offsets, chosen = heights - (heights[0] + heights[-1]) / 2, set()
    for side in (np.flatnonzero(offsets >= 0), np.flatnonzero(offsets <= 0)[::-1]):
        chosen |= set(side[np.unique(np.abs(offsets[side]) // _SAMPLE_MM, return_index=True)[1]].tolist())
    return sorted(chosen)
