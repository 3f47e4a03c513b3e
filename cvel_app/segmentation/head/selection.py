"""Seeded region growing in 3-D, over the graph of regions that touch on a slice or overlap on the next."""

from collections.abc import Collection, Sequence

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Mask
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rules import (
    IN_VIEW,
    VAULT_MM,
    WHOLLY_IN_VIEW,
    fossae,
    plausible,
    seeds,
    skulls,
    streaked_fossae,
    vaults,
)
from cvel_app.segmentation.masks.morphology import shifted

NEIGHBOUR_MM = 15.0  # slices farther apart than this say little about each other

# Seeding.
_CUT_OFF = 0.09  # of the largest vault's area: no spinal canal is as large
_CUT_OFF_ENCLOSURE = 0.98  # a seed apart from the vault may lose one ray through a foramen

# Growing.
_LOBE_MM = 5.5  # clearance: a narrower region may be a canal through the skull base, and leads nowhere
_ADJOINING = 0.02  # of a region's rim: more than a stray cell opens into brain
_RECESS_MM = 4.0  # clearance: a narrower region that adjoins brain is a foramen
_STREAKED = 0.62  # evenness: a brain has less only under streaks or heavy noise
_WIDENING, _WIDENING_MM = 0.6, 7.0  # share of a lobe that a larger region takes over, and that region's clearance
_SANDWICHED = 0.8  # of a region's area: brain above and below outweighs whatever a streak has done to it

# Where the scan ends within the brain.
_OPEN_END = 0.3  # of the largest slice's area: a last slice with more is not the vertex
_END_LOBE_MM = 6.5  # clearance: the tip of a temporal lobe
_END_EVENNESS = 0.92  # only brain is so even, if a crop hides the region's walls
_MUSCLE_HU = 15.0  # muscle is denser than brain by more

# These can each move by 20% either way with no change in the regions chosen on real heads, pictures or phantoms:
# NEIGHBOUR_MM, _ADJOINING, _CUT_OFF, _END_EVENNESS, _MUSCLE_HU, _OPEN_END, _STREAKED, _WIDENING, _WIDENING_MM.


def choose_regions(slices: Sequence[Regions], heights: Floats, shifts: Indices, breaks: Collection[int]) -> list[Mask]:
    """For each slice, a boolean a label: whether that region is inside the skull.

    `heights` (slices,) is in mm, and `shifts` (slices, 2) holds each slice's (x, y) offset in cells. Growth does not
    cross the gap after a slice in `breaks`.
    """
    chosen: list[Mask] = []
    cuts = [i + 1 for i, gap in enumerate(np.abs(np.diff(heights))) if gap > NEIGHBOUR_MM or i in breaks]
    for run in np.split(np.arange(len(slices)), cuts):
        part = slice(run[0], run[-1] + 1)
        chosen += _RegionGraph(slices[part], shifts[part]).choose()
    return chosen


class _RegionGraph:
    """The regions of slices that follow each other closely, and which of them have been chosen so far."""

    def __init__(self, slices: Sequence[Regions], shifts: Indices) -> None:
        self._slices = slices
        self._overlaps = [_overlap(slices[i], slices[i + 1], shifts[i + 1] - shifts[i]) for i in range(len(slices) - 1)]
        self._chosen = [np.zeros(len(regions.area), bool) for regions in slices]

    def choose(self) -> list[Mask]:
        self._seed()
        areas = [regions.area[picked].sum() for regions, picked in zip(self._slices, self._chosen, strict=True)]
        for end in {0, len(areas) - 1}:
            if areas[end] > _OPEN_END * max(areas):
                self._add(end, self._lobes(end))
        return self._chosen

    def _lobes(self, index: int) -> Mask:
        """Where the scan ends within the brain, its lobes may join only beyond that end."""
        regions, chosen = self._slices[index], self._chosen[index]
        in_view = (regions.cropped <= IN_VIEW) | regions.cropped[chosen].any() | (regions.evenness >= _END_EVENNESS)
        as_dense = regions.level <= regions.level[(regions.area * chosen).argmax()] + _MUSCLE_HU
        return np.asarray(fossae(regions) & (regions.radius >= _END_LOBE_MM) & in_view & as_dense)

    def _seed(self) -> None:
        """From the largest vault, and then from what a ruined slice has cut off from it."""
        found = [vaults(regions) for regions in self._slices]
        has_vault = any(picked.any() for picked in found)
        if not has_vault:
            found = [seeds(regions) for regions in self._slices]
        sizes = np.array([(regions.area * picked).max() for regions, picked in zip(self._slices, found, strict=True)])
        for index in np.flatnonzero(sizes == sizes.max()).tolist():
            self._add(index, found[index])
        for index, regions in enumerate(self._slices if has_vault else ()):
            if not self._chosen[index].any():
                beyond_doubt = skulls(regions) | (regions.enclosure >= _CUT_OFF_ENCLOSURE)
                beyond_doubt &= regions.cropped <= WHOLLY_IN_VIEW
                self._add(index, seeds(regions) & beyond_doubt & (regions.area >= _CUT_OFF * sizes.max()))

    def _add(self, index: int, more: Mask) -> None:
        """Choose these regions, and all that they lead to. Choosing only ever adds, so the order does not matter."""
        waiting = set[int]()
        while True:
            if (more & ~self._chosen[index]).any():
                self._chosen[index] |= more
                waiting |= {i for i in (index - 1, index, index + 1) if 0 <= i < len(self._slices)}
            if not waiting:
                return
            index = waiting.pop()
            more = self._implied(index)

    def _implied(self, index: int) -> Mask:
        regions = self._slices[index]
        adjoining = regions.shared_borders[:, self._leading(index)].sum(axis=1)
        walled = regions.walled + adjoining  # adjoining brain shuts a region in as well as bone does
        shut_in = fossae(regions, walled)
        found = shut_in & (adjoining > _ADJOINING) & (regions.radius >= _RECESS_MM)
        brain = regions.area * self._chosen[index]
        if brain.any() and regions.evenness[brain.argmax()] < _STREAKED and regions.radius[brain.argmax()] >= VAULT_MM:
            found |= streaked_fossae(regions, walled)
        covered = []
        for other in (index - 1, index + 1):
            if 0 <= other < len(self._slices):
                leading = self._leading(other)
                overlap = (self._overlaps[other] if other < index else self._overlaps[index].T)[leading]
                covered.append(overlap.sum(axis=0) / regions.area)
                found |= plausible(regions, walled, covered[-1])
                widens = (overlap >= _WIDENING * self._slices[other].area[leading, None]).any(axis=0)
                found |= widens & ((shut_in & (regions.radius >= _WIDENING_MM)) | vaults(regions))
        if len(covered) == 2:
            found |= np.minimum(*covered) >= _SANDWICHED
        found[0] = False
        return np.asarray(found)

    def _leading(self, index: int) -> Mask:
        return np.asarray(self._chosen[index] & (self._slices[index].radius >= _LOBE_MM))


def _overlap(lower: Regions, upper: Regions, shift: Indices) -> Floats:
    """mm² of tissue that each region of one slice shares with each region of the next."""
    moved = shifted(upper.labels * upper.tissue, shift)
    both = (lower.labels > 0) & lower.tissue & (moved > 0)
    shape = len(lower.area), len(upper.area)
    counts = np.bincount(lower.labels[both].astype(np.int64) * shape[1] + moved[both], minlength=shape[0] * shape[1])
    return np.asarray(counts.reshape(shape) * lower.cell**2)
