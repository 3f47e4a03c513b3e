"""One slice as regions: the spaces between bones, each with what is needed to tell whether it holds brain."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Mask, Points, plain
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, above, area, below, blank, equal, mark, places
from cvel_app.segmentation.bits.morphology import dilate, distance_to, erode
from cvel_app.segmentation.head.elementary import sine
from cvel_app.segmentation.head.features import FEATURE, Features, RegionLabels, measure
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.head.lattice import Lattice, reduce, share_of
from cvel_app.segmentation.head.ordering import descending
from cvel_app.segmentation.head.planes import fill
from cvel_app.segmentation.head.rules import VAULT_MM, judge
from cvel_app.segmentation.head.tissue_classes import BONE, BONE_HU, DARK, OUTSIDE, TissueClasses, classify
from cvel_app.segmentation.head.watershed import watershed

_WALL_SHARE = 0.35  # of a cell's pixels: with so many of bone it is wall
_WIDEST_MM = 45.0  # clearance is not measured beyond this
_WIDE_PASSAGE_MM = 9.0  # half-width; no natural opening but the foramen magnum is as wide
_SMALLEST_MM = 2.5  # clearance; less is a foramen, a vessel or marrow
_TIE_CELLS, _TIE_PER_HU = 0.02, 0.01  # a ripple on the distance map, too small to do more than break ties
_STORED_HU = -1024, 3071  # the range of a 12-bit scanner


class Regions(NamedTuple):
    """Arrays of one value a region are indexed by label. Label 0 is no region."""

    cell: float  # mm
    cells: NDArray[np.int16]  # HU
    classes: TissueClasses
    labels: RegionLabels
    features: Features
    borders: Image  # (regions, regions): mm of rim between two; in column 0, of rim that is neither that nor bone

    @property
    def area(self) -> Floats:
        return self.features["area"]

    @property
    def radius(self) -> Floats:
        return self.features["radius"]

    def centre(self, label: int) -> Points:
        """(x, y) in cells."""
        return np.array([self.features["x"][label], self.features["y"][label]])

    def mask_of(self, chosen: Mask) -> Mask:
        return chosen.take(self.labels)


@subkernel
def cells_of(regions: Regions, chosen: Mask) -> Bits:
    """Of the regions that are chosen, by a boolean a label."""
    cells = blank(len(regions.labels), regions.labels.shape[1])
    for label in range(len(chosen)):
        if chosen[label]:
            cells |= equal(regions.labels, label)
    return cells


@subkernel
def discs_of(regions: Regions, chosen: Mask) -> Bits:
    """The cells of the largest disc that fits into each of these regions."""
    discs = blank(len(regions.labels), regions.labels.shape[1])
    for label, region in enumerate(regions.features):
        x, y, radius = region.x, region.y, region.radius / regions.cell * chosen[label]
        for row in range(max(math.floor(y - radius), 0), min(math.ceil(y + radius) + 1, discs.rows)):
            half = math.sqrt(max(radius**2 - (row - y) ** 2, 0.0))
            start, stop = max(math.floor(x - half) + 1, 0), min(math.ceil(x + half), discs.columns)
            if start < stop:
                mark(discs, row, start, stop)
    return discs


@subkernel
def widest(regions: Regions, within: Bits) -> Bits:
    """The cells of regions as wide as a vault or, on a slice without one, as the widest that has cells in `within`."""
    cells, least = blank(within.rows, within.columns), 0.0
    for label in range(1, len(regions.features)):  # from the widest down
        if regions.features[label].radius < least:
            break
        own = equal(regions.labels, label)
        cells |= own
        if area(own & within):
            least = max(least, min(VAULT_MM, regions.features[label].radius))
    return cells if least else ~blank(within.rows, within.columns)


def slice_regions(image: Image, grid: Grid, dark_csf: bool) -> Regions:
    """A watershed of the distance to bone, on a slice whose pixels are in HU."""
    return _find_regions(plain(image), grid.lattice, bool(dark_csf))


@kernel
def _find_regions(image: Image, lattice: Lattice, dark_csf: bool) -> Regions:
    cells, cell = reduce(lattice, image, 0.0), lattice.cell
    # Beside air, a thin wall would average out to soft tissue or less.
    fill(cells, above(share_of(lattice, above(image, BONE_HU)), _WALL_SHARE) - above(cells, BONE_HU), BONE_HU + 1)
    classes, stored = classify(cells, cell, dark_csf), np.empty(cells.shape, np.int16)
    clearance = distance_to(~below(classes, BONE), _WIDEST_MM / cell)
    exposed = dilate(equal(classes, OUTSIDE))
    if not dark_csf:
        exposed |= erode(equal(classes, DARK))  # orbits and sinuses
    labels, features = _number_regions(cells, classes, exposed, clearance, cell)
    borders = measure(features, labels, classes, cells, clearance, cell)
    judge(features, dark_csf)
    for i in range(cells.size):
        stored.flat[i] = np.int32(min(max(cells.flat[i], np.float32(_STORED_HU[0])), np.float32(_STORED_HU[1])))
    return Regions(cell, stored, classes, labels, features, borders)


@subkernel
def _number_regions(
    cells: Image, classes: TissueClasses, exposed: Bits, clearance: Image, cell: float
) -> tuple[RegionLabels, Features]:
    """Labels from the widest region down, with each region's centre and radius."""
    height = np.empty_like(cells)
    for i in range(cells.size):
        # The image breaks ties between equally clear cells, as their order would not survive mirroring.
        ripple = np.float32(_TIE_CELLS) * sine(cells.flat[i] * np.float32(_TIE_PER_HU))
        height.flat[i] = (clearance.flat[i] + ripple) * np.float32(classes.flat[i] < BONE)
    basins, merged, summits = watershed(height, exposed, dilate(equal(classes, BONE)), _WIDE_PASSAGE_MM / cell)
    clear, count = np.zeros(len(summits), np.float32), 0
    for n in range(1, len(summits)):
        clear[n] = clearance.flat[summits[n]]
        count += clear[n] * cell >= _SMALLEST_MM
    features: Features = np.zeros(min(count, 255) + 1, FEATURE)
    renumbered = np.zeros(len(summits), np.uint8)
    for label, n in enumerate(descending(clear)[: len(features) - 1], 1):
        region, renumbered[n] = features[label], label
        region.y, region.x, region.radius = summits[n] // cells.shape[1], summits[n] % cells.shape[1], clear[n] * cell
    for basin in range(len(merged)):
        merged[basin] = renumbered[merged[basin]]
    labels = np.empty(cells.shape, np.uint8)
    for i in range(labels.size):
        labels.flat[i] = merged[np.uint32(basins.flat[i])]
    for label, region in enumerate(features):
        if region.radius > _WIDEST_MM - cell:  # its summit is a plateau
            plateau = places(equal(labels, label) & above(clearance, _WIDEST_MM / cell - 1.001))
            region.y, region.x = plateau[:, 0].sum() / len(plateau), plateau[:, 1].sum() / len(plateau)
    return labels, features
