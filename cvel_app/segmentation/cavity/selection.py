"""Which regions hold brain: a graph cut in 3-D between the vault and the world outside.

Bone shuts the cranial cavity in but for its foramina. So of all the sets of regions that hold the vault, the cavity is
the one with the least surface that is not bone. Every cost here is such a surface, in mm².
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Indices, Mask
from cvel_app.imaging.graph_cut import SINK, minimum_cut
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.rules import lobes
from cvel_app.segmentation.cavity.stack import Stack
from cvel_app.segmentation.cavity.tissue_classes import BONE, DARK, OUTSIDE, SOFT

# Seeds.
_MOSTLY = 0.5  # of a region's area: it continues what it lies against by so much
_OPEN_END = 0.3  # of the largest slice's area: a cavity that ends with more has not closed

# Costs.
_FACING = {SOFT: 0.5, DARK: 0.5, BONE: 0.0, OUTSIDE: 1.0}  # of a mm² against each; the first two may be intracranial
_DEEPEST_MM = 100.0  # volume / opening: a chamber with more behind a smaller opening is no lobe of the brain
_LEAST_ENCLOSURE = 0.4  # with less bone round it, a region is scalp or neck unless brain lies above and below
_USUAL_SLAB_MM = 5.0  # the depth that a lone slice stands for, and at which such a region costs its own area

_CLASSES = len(_FACING)
_FACING_BY_CLASS = np.array([_FACING[tissue_class] for tissue_class in range(_CLASSES)])


class Choice(NamedTuple):
    """For one slice, a boolean a label."""

    inside: Mask  # the regions within the skull
    seeded: Mask  # those of them that show it by themselves


def choose_regions(stack: Stack) -> list[Choice]:
    """The regions within the skull on each slice: those that the cheapest cut leaves with the vault.

    Each run of close slices has seeds of its own.
    """
    return [choice for run in stack.runs() for choice in _RegionGraph(run).choose()]


class _RegionGraph:
    """A node is a region, and an edge is the soft tissue by which two touch, on one slice or from one to the next."""

    def __init__(self, stack: Stack) -> None:
        self._stack, self._slices = stack, stack.slices
        self._slabs = np.abs(np.gradient(stack.heights)) if len(stack.slices) > 1 else np.array([_USUAL_SLAB_MM])
        self._overlaps = list(_overlaps(stack))
        self._firsts = list(accumulate((len(each.area) for each in stack.slices), initial=SINK + 1))  # of the nodes
        ones, others, costs = map(np.concatenate, zip(*self._all_edges(), strict=True))
        self._edges, self._costs = np.column_stack([ones, others]), np.rint(costs).astype(np.int64)

    def choose(self) -> list[Choice]:
        seeded = self._vault()
        chosen = self._cut(seeded)
        while more := [(index, found) for index, found in self._severed(chosen) if (found & ~seeded[index]).any()]:
            for index, found in more:
                seeded[index] |= found
            chosen = self._cut(seeded)
        # Along a tube all cuts cost alike, and where bone has been removed the cheapest may run through the brain.
        self._extend(chosen, [regions.kinds.continuation for regions in self._slices])
        return [Choice(*pair) for pair in zip(chosen, seeded, strict=True)]

    def _vault(self) -> list[Mask]:
        """The largest region that only a brain could fill, and those like it that continue it."""
        found = [regions.kinds.vault for regions in self._slices]
        if not any(picked.any() for picked in found):
            found = [regions.kinds.seed for regions in self._slices]
        sizes = np.array([(regions.area * picked).max() for regions, picked in zip(self._slices, found, strict=True)])
        seeded = [picked & (size == sizes.max()) for picked, size in zip(found, sizes, strict=True)]
        self._extend(seeded, found)
        return seeded

    def _extend(self, chosen: list[Mask], candidates: Sequence[Mask]) -> None:
        """Add the candidates that lie mostly against what is chosen on the next slice, and so on from them."""
        for index, other in self._stack.sweeps():
            overlap = self._overlaps[other] if other < index else self._overlaps[index].T
            covered = overlap[_CLASSES:, _CLASSES:][chosen[other]].sum(axis=0)
            chosen[index] |= candidates[index] & (covered >= _MOSTLY * self._slices[index].area)

    def _severed(self, chosen: Sequence[Mask]) -> Iterator[tuple[int, Mask]]:
        """Seeds for where the cavity stops without having closed: at the scan's end, or at a ruined slice."""
        if len(chosen) == 1:
            yield from [(0, self._lobes(0, chosen))] if chosen[0].any() else ()
            return
        areas = np.array([regions.area[picked].sum() for regions, picked in zip(self._slices, chosen, strict=True)])
        wide = np.flatnonzero(areas > _OPEN_END * areas.max()).tolist()
        if not wide:
            return
        for last, beyond in ((wide[0], range(wide[0] - 1, -1, -1)), (wide[-1], range(wide[-1] + 1, len(areas)))):
            if not beyond:  # its lobes may join only beyond that end
                yield last, self._lobes(last, chosen)
            elif areas[beyond[0]] < _OPEN_END * areas[last]:
                footprint = self._slices[last].mask_of(chosen[last])
                for index in beyond:
                    regions = self._slices[index]
                    labels = regions.labels[self._stack.onto(index, footprint, last)]
                    within = np.bincount(labels, minlength=len(regions.area)) * regions.cell**2
                    yield index, regions.kinds.vault & (within >= _MOSTLY * regions.area)

    def _lobes(self, index: int, chosen: Sequence[Mask]) -> Mask:
        return lobes(self._slices[index].features, self._slices[index].kinds.fossa, chosen[index])

    def _cut(self, seeded: Sequence[Mask]) -> list[Mask]:
        seeds = np.flatnonzero(np.concatenate(seeded)) + self._firsts[0]
        inside = minimum_cut(self._firsts[-1], self._edges, self._costs, seeds)
        return [inside[first:stop] for first, stop in pairwise(self._firsts)]

    def _all_edges(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """In batches: the nodes at the edges' two ends, and their costs."""
        for index, (regions, slab) in enumerate(zip(self._slices, self._slabs, strict=True)):
            first, labels = self._firsts[index], np.arange(1, len(regions.area))
            yield labels + first, np.full(len(labels), SINK), self._exposure(index)[1:]
            yield _edges_of(np.triu(regions.features.borders) * slab, first, first)
            if index < len(self._overlaps):
                yield _edges_of(self._overlaps[index][_CLASSES:, _CLASSES:], first, self._firsts[index + 1])

    def _exposure(self, index: int) -> Floats:
        """What each region of a slice costs if it is chosen, whichever others are."""
        region, slab = self._slices[index].features, self._slabs[index]
        cost = region.borders[:, 0] * slab + region.area * slab / _DEEPEST_MM
        cost += (region.enclosure < _LEAST_ENCLOSURE) * region.area * slab / _USUAL_SLAB_MM
        if index > 0:
            cost += _FACING_BY_CLASS @ self._overlaps[index - 1][:_CLASSES, _CLASSES:]
        if index < len(self._overlaps):
            cost += self._overlaps[index][_CLASSES:, :_CLASSES] @ _FACING_BY_CLASS
        return np.asarray(cost)


def _edges_of(costs: Floats, first_row: int, first_column: int) -> tuple[Indices, Indices, Floats]:
    """The edges of a matrix by label, whose label 0 is no region."""
    rows, columns = costs[1:, 1:].nonzero()
    return rows + (first_row + 1), columns + (first_column + 1), costs[1:, 1:][rows, columns]


def _overlaps(stack: Stack) -> Iterator[Floats]:
    """The joint histogram of each slice and the next, in mm². Bins: the classes, then each label's soft cells."""
    for index, (below, above) in enumerate(pairwise(stack.slices)):
        rows, columns = len(below.area) + _CLASSES, len(above.area) + _CLASSES
        lower, upper = _bins(below), stack.onto(index, _bins(above), index + 1)
        pairs = (lower * columns + upper)[(lower != OUTSIDE) | (upper != OUTSIDE)]  # the outside joins no regions
        yield np.bincount(pairs, minlength=rows * columns).reshape(rows, columns).astype(float) * stack.cell**2


def _bins(regions: Regions) -> NDArray[np.int32]:
    labelled = (regions.classes == SOFT) & (regions.labels > 0)
    return np.where(labelled, regions.labels + np.int32(_CLASSES), regions.classes)
