"""Which regions hold brain: a graph cut in 3-D between the vault and the world outside.

Bone shuts the cranial cavity in but for its foramina. So of all the sets of regions that hold the vault, the cavity is
the one with the least surface that is not bone. Every cost here is such a surface, in mm².
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bytes
from cvel_app.segmentation.head.graph_cut import SINK, SOURCE, minimum_cut
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rules import lobes
from cvel_app.segmentation.head.stack import Stack
from cvel_app.segmentation.head.tissue_classes import BONE, DARK, OUTSIDE, SOFT

# Seeds.
_MOSTLY = 0.5  # of a region's area: it continues what it lies against by so much
_OPEN_END = 0.3  # of the largest slice's area: a cavity that ends with more has not closed

# Costs.
_FACING = {SOFT: 0.5, DARK: 0.5, BONE: 0.0, OUTSIDE: 1.0}  # of a mm² against each; the first two may be intracranial
_DEEPEST_MM = 100.0  # volume / opening: a chamber with more behind a smaller opening is no lobe of the brain
_LEAST_ENCLOSURE = 0.4  # with less bone round it, a region is scalp or neck unless brain lies above and below
_USUAL_SLAB_MM = 5.0  # the depth that a lone slice stands for, and at which such a region costs its own area
_CERTAIN = 10**9  # more than any cut

_CLASSES = len(_FACING)
_FACING_BY_CLASS = np.array([_FACING[tissue_class] for tissue_class in range(_CLASSES)])
_NO_OVERLAP = np.empty((0, 0))


class Choice(NamedTuple):
    """For one slice, a boolean a label."""

    inside: Mask  # the regions within the skull
    seeded: Mask  # those of them that show it by themselves


def choose_regions(stack: Stack) -> list[Choice]:
    """A choice for each slice. Each run of close slices has seeds of its own."""
    return [choice for run in stack.runs() for choice in _RegionGraph(run).choose()]


class _RegionGraph:
    """A node is a region, and an edge is the soft tissue by which two touch, on one slice or from one to the next."""

    def __init__(self, stack: Stack) -> None:
        self._stack, self._slices = stack, stack.slices
        self._slabs = np.abs(np.gradient(stack.heights)) if len(stack.slices) > 1 else np.array([_USUAL_SLAB_MM])
        self._overlaps = list(_overlaps(stack))
        self._firsts = list(accumulate((len(each.features) for each in stack.slices), initial=SINK + 1))  # of the nodes
        self._edges = np.concatenate(list(self._all_edges()))

    def choose(self) -> list[Choice]:
        seeded = self._vault()
        chosen = self._cut(seeded)
        while more := [(index, found) for index, found in self._severed(chosen) if (found & ~seeded[index]).any()]:
            for index, found in more:
                seeded[index] |= found
            chosen = self._cut(seeded)
        # Along a tube all cuts cost alike, and where bone has been removed the cheapest may run through the brain.
        self._extend(chosen, [regions.features["continuation"] for regions in self._slices])
        return [Choice(*pair) for pair in zip(chosen, seeded, strict=True)]

    def _vault(self) -> list[Mask]:
        """The largest region that only a brain could fill, and those like it that continue it."""
        found = [regions.features["vault"] for regions in self._slices]
        if not any(picked.any() for picked in found):
            found = [regions.features["seed"] for regions in self._slices]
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
            yield from [(0, lobes(self._slices[0].features, chosen[0]))] if chosen[0].any() else ()
            return
        areas = np.array([regions.area[picked].sum() for regions, picked in zip(self._slices, chosen, strict=True)])
        wide = np.flatnonzero(areas > _OPEN_END * areas.max()).tolist()
        if not wide:
            return
        for last, beyond in ((wide[0], range(wide[0] - 1, -1, -1)), (wide[-1], range(wide[-1] + 1, len(areas)))):
            if not beyond:  # its lobes may join only beyond that end
                yield last, lobes(self._slices[last].features, chosen[last])
            elif areas[beyond[0]] < _OPEN_END * areas[last]:
                footprint = self._slices[last].mask_of(chosen[last])
                for index in beyond:
                    regions = self._slices[index]
                    labels = regions.labels[self._stack.onto(index, footprint, last)]
                    within = np.bincount(labels, minlength=len(regions.area)) * regions.cell**2
                    yield index, regions.features["vault"] & (within >= _MOSTLY * regions.area)

    def _cut(self, seeded: Sequence[Mask]) -> list[Mask]:
        nodes = np.concatenate(seeded).nonzero()[0].tolist()
        ties = np.array([(node + self._firsts[0], SOURCE, _CERTAIN) for node in nodes], np.int64).reshape(-1, 3)
        edges = np.concatenate([self._edges, ties])
        inside = minimum_cut(self._firsts[-1], edges[:, :2], edges[:, 2])
        return [inside[first:stop] for first, stop in pairwise(self._firsts)]

    def _all_edges(self) -> Iterator[Indices]:
        overlaps = [_NO_OVERLAP, *self._overlaps, _NO_OVERLAP]
        for index, (regions, slab) in enumerate(zip(self._slices, self._slabs, strict=True)):
            yield _edges_of(regions, slab, self._firsts[index], overlaps[index], overlaps[index + 1])


@kernel
def _edges_of(regions: Regions, slab: float, first: int, before: Floats, after: Floats) -> Indices:
    """(n, 3): the nodes at an edge's two ends, and its cost. They lie within a slice, or lead to the next."""
    count, found = len(regions.features), 0
    edges = np.empty((count * (count + after.shape[1]), 3), np.int64)
    for label in range(1, count):
        ends = [(SINK, _exposure(regions, label, slab, before, after))]
        for other in range(label + 1, count):
            ends.append((first + other, regions.borders[label, other] * slab))
        for other in range(1, after.shape[1] - _CLASSES):
            ends.append((first + count + other, after[label + _CLASSES, other + _CLASSES]))
        for node, cost in ends:
            edges[found, 0], edges[found, 1], edges[found, 2] = first + label, node, round(cost)
            found += cost > 0
    return edges[:found]


@subkernel
def _exposure(regions: Regions, label: int, slab: float, before: Floats, after: Floats) -> float:
    """What a region costs if it is chosen, whichever others are."""
    region = regions.features[label]
    cost = regions.borders[label, 0] * slab + region.area * slab / _DEEPEST_MM
    cost += (region.enclosure < _LEAST_ENCLOSURE) * region.area * slab / _USUAL_SLAB_MM
    for kind, facing in enumerate(_FACING_BY_CLASS):
        cost += facing * before[kind, label + _CLASSES] if before.size else 0.0
        cost += facing * after[label + _CLASSES, kind] if after.size else 0.0
    return float(cost)


def _overlaps(stack: Stack) -> Iterator[Floats]:
    """The joint histogram of each slice and the next, in mm². Bins: the classes, then each label's soft cells."""
    for index, (below, above) in enumerate(pairwise(stack.slices)):
        counts = np.zeros((len(below.area) + _CLASSES, len(above.area) + _CLASSES))
        classes, labels = (stack.onto(index, cells, index + 1) for cells in (above.classes, above.labels))
        _count_pairs(below.classes, below.labels, classes, labels, counts)
        yield counts * stack.cell**2


@kernel
def _count_pairs(classes: Bytes, labels: Bytes, other_classes: Bytes, other_labels: Bytes, counts: Floats) -> None:
    for y in range(len(classes)):
        for x in range(classes.shape[1]):
            one, other = classes[y, x], other_classes[y, x]
            if one != OUTSIDE or other != OUTSIDE:  # most are, and they join no regions
                row = labels[y, x] + _CLASSES if one == SOFT and labels[y, x] else one
                counts[row, other_labels[y, x] + _CLASSES if other == SOFT and other_labels[y, x] else other] += 1
