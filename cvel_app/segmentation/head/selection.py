"""Which regions hold brain: those that cannot be anything else, and those that continue them."""

from collections.abc import Collection, Sequence

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Mask
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rules import fossae, plausible, seeds, skulls, streaked_fossae, vaults
from cvel_app.segmentation.masks.morphology import shifted

NEIGHBOUR_MM = 15.0  # slices farther apart than this say little about each other
_STREAKED = 0.62  # a brain is less even than this only under streaks or heavy noise
_CUT_OFF = 0.09  # of the largest vault: no spinal canal is as large
_LOBE_MM = 5.5  # clearance: a narrower region may be a canal through the skull base, and leads nowhere


def choose_regions(slices: Sequence[Regions], heights: Floats, shifts: Indices, breaks: Collection[int]) -> list[Mask]:
    """For each slice, which labels are inside the skull. `shifts` holds each slice's (x, y) offset in cells."""
    chosen: list[Mask] = []
    cuts = [i + 1 for i, gap in enumerate(np.abs(np.diff(heights))) if gap > NEIGHBOUR_MM or i in breaks]
    for run in np.split(np.arange(len(slices)), cuts):
        part = slice(run[0], run[-1] + 1)
        chosen += _Run(slices[part], shifts[part]).choose()
    return chosen


class _Run:
    """Slices that follow each other closely."""

    def __init__(self, slices: Sequence[Regions], shifts: Indices) -> None:
        self._slices = slices
        self._overlaps = [_overlap(slices[i], slices[i + 1], shifts[i + 1] - shifts[i]) for i in range(len(slices) - 1)]
        self._chosen = [np.zeros(len(regions.area), bool) for regions in slices]

    def choose(self) -> list[Mask]:
        self._seed()
        areas = [regions.area[picked].sum() for regions, picked in zip(self._slices, self._chosen, strict=True)]
        for end in {0, len(areas) - 1}:
            if areas[end] > 0.3 * max(areas):
                self._add(end, self._lobes(end))
        return self._chosen

    def _lobes(self, index: int) -> Mask:
        """Where the scan ends within the brain, its lobes may join only beyond that end."""
        regions, chosen = self._slices[index], self._chosen[index]
        in_view = (regions.cropped <= 0.25) | regions.cropped[chosen].any() | (regions.evenness >= 0.92)
        as_dense = regions.level <= regions.level[(regions.area * chosen).argmax()] + 15  # muscle is denser
        return np.asarray(fossae(regions) & (regions.radius >= 6.5) & in_view & as_dense)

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
                beyond_doubt = (skulls(regions) | (regions.enclosure >= 0.98)) & (regions.cropped <= 0.1)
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
        opening = regions.shared_borders[:, self._leading(index)].sum(axis=1)
        walled = regions.walled + opening  # brain next door shuts a region in as well as bone does
        shut_in = fossae(regions, walled)
        found = shut_in & (opening > 0.02) & (regions.radius >= 4)
        brain = regions.area * self._chosen[index]
        if brain.any() and regions.evenness[brain.argmax()] < _STREAKED and regions.radius[brain.argmax()] >= 24:
            found |= streaked_fossae(regions, walled)
        covered = []
        for other in (index - 1, index + 1):
            if 0 <= other < len(self._slices):
                leading = self._leading(other)
                overlap = (self._overlaps[other] if other < index else self._overlaps[index].T)[leading]
                covered.append(overlap.sum(axis=0) / regions.area)
                found |= plausible(regions, walled, covered[-1])
                widens = (overlap >= 0.6 * self._slices[other].area[leading, None]).any(axis=0)
                found |= widens & ((shut_in & (regions.radius >= 7)) | vaults(regions))
        if len(covered) == 2:  # brain above and below outweighs whatever a streak has done to it
            found |= np.minimum(*covered) >= 0.8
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
