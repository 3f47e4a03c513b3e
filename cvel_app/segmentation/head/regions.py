"""One slice as regions: the spaces between bones, each with what is needed to tell whether it holds brain."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.grid import Grid, blurred
from cvel_app.segmentation.head.rays import cast
from cvel_app.segmentation.head.tissue_classes import (
    AIR_HU,
    BONE,
    BONE_HU,
    DARK,
    OFF_IMAGE,
    OUTSIDE,
    TissueClasses,
    classify,
)
from cvel_app.segmentation.head.watershed import watershed
from cvel_app.segmentation.masks.components import Components
from cvel_app.segmentation.masks.morphology import dilate, distance_to, erode

RegionLabels = NDArray[np.uint8]

# Splitting.
_WALL_SHARE = 0.35  # of a cell's pixels: with so many of bone it is wall
_WIDEST_MM = 45.0  # clearance is not measured beyond this
_WIDE_PASSAGE_MM = 9.0  # half-width; no natural opening but the foramen magnum is as wide
_SMALLEST_MM = 2.5  # clearance; less is a foramen, a vessel or marrow
_TIE_CELLS, _TIE_PER_HU = 0.02, 0.01  # a ripple on the distance map, too small to do more than break ties

# Enclosure.
_RAYS = 48  # one every 6 mm at the rim of a vault
_FEWEST_RAYS = 0.3  # of them: enclosure is never a share of fewer, or one arc of bone in a crop would make it 1
_FEWEST_RAYS_ALL_ROUND = 4  # unless bone lies in three quadrants

# Histograms.
_SMOOTHING_CELLS = 0.8  # Gaussian sigma: noise must not count as unevenness
_INSIDE_CELLS = 2.1  # nearer to a wall, a cell has partial volume with it
_DENSEST = 0.98  # the quantile that stands for the top of the range
_LOWEST_HU, _BIN_HU, _BINS = -60.0, 3.0, 64  # from fat to fresh blood
_EVEN_BINS = 10  # grey matter, white matter and the sulci between them lie within 30 HU
_STORED_HU = -1024, 3071  # the range of a 12-bit scanner
_AREA, _FAT, _AIR, _RIM, _WALL = range(5)  # the columns of the totals


@dataclass(frozen=True, eq=False)
class Regions:
    """Arrays of one value a region are indexed by label. Label 0 is no region."""

    cell: float  # mm
    dark_csf: bool  # a picture's window shows CSF as black, so darkness no longer proves fat
    cells: NDArray[np.int16]  # HU
    classes: TissueClasses
    labels: RegionLabels
    centres: Points  # in cells: the point farthest from any wall
    radius: Floats  # mm from there to the wall
    area: Floats  # mm²
    enclosure: Floats  # the share of directions from the centre that end on bone
    cropped: Floats  # the share of them that leave the image
    walled: Floats  # the share of the region's rim that touches bone
    borders: Image  # (regions, regions): mm of rim between two; in column 0, of rim that is neither that nor bone
    fat: Floats  # shares of the area
    air: Floats
    level: Floats  # HU: the commonest, away from the walls
    evenness: Floats  # the share near that level: high in brain, low among muscles and fat
    densest: Floats  # HU: the top of the range, but for stray cells
    body: Floats  # mm² of the part of the patient that the region lies in

    def mask_of(self, chosen: Mask) -> Mask:
        labels = np.flatnonzero(chosen)
        return self.labels == int(labels[0]) if len(labels) == 1 else chosen.take(self.labels)  # the first is quicker

    def discs_of(self, chosen: Mask) -> Mask:
        """The cells of the largest disc that fits into each of these regions."""
        discs = np.zeros(self.labels.shape, bool)
        _paint_discs(self.centres[chosen], self.radius[chosen] / self.cell, discs)
        return discs


def slice_regions(image: Image, grid: Grid, dark_csf: bool) -> Regions:
    """The regions of a slice whose pixels are in HU."""
    cells = grid.reduce(image)
    # Beside air, a thin wall would average out to soft tissue or less.
    thin_walls = (grid.reduce(image > BONE_HU) > _WALL_SHARE) & (cells <= BONE_HU)
    cells[thin_walls] = BONE_HU + 1
    return _find_regions(cells, grid.cell, dark_csf)


def _find_regions(cells: Image, cell: float, dark_csf: bool) -> Regions:
    """A watershed of the distance to bone, and each region's properties, as skimage's `regionprops` would give them.

    `cells` is a (rows, columns) slice in HU on square cells of `cell` mm.
    """
    classes = classify(cells, cell, dark_csf)
    clearance = distance_to(classes >= BONE, _WIDEST_MM / cell)
    hollows = erode(classes == DARK) & (not dark_csf)  # orbits and sinuses
    labels, centres, radius = _number_regions(cells, classes, hollows, clearance, cell)
    count = len(radius)
    totals, borders, histograms = (
        np.zeros((count, 5)),
        np.zeros((count, count), np.float32),
        np.zeros((count, _BINS)),
    )
    _accumulate(labels, classes, cells, blurred(cells, _SMOOTHING_CELLS), clearance, totals, borders, histograms)
    area, rim = np.maximum(totals[:, _AREA], 1), np.maximum(totals[:, _RIM], 1)
    enclosure, cropped = _enclosure(cast(classes, centres, _RAYS)[0])
    evenness, level, densest = _read_histograms(histograms)
    bodies = Components(classes != OUTSIDE)
    return Regions(
        cell=cell,
        dark_csf=dark_csf,
        cells=cells.clip(*_STORED_HU).astype(np.int16),
        classes=classes,
        labels=labels,
        centres=centres,
        radius=radius,
        area=area * cell**2,
        enclosure=enclosure,
        cropped=cropped,
        walled=totals[:, _WALL] / rim,
        borders=borders * np.float32(cell),
        fat=totals[:, _FAT] / area,
        air=totals[:, _AIR] / area,
        level=level,
        evenness=evenness,
        densest=densest,
        body=bodies.extents()[0, bodies.labels()[tuple(np.rint(centres).astype(int).T[::-1])]] * cell**2,
    )


def _number_regions(
    cells: Image, classes: TissueClasses, hollows: Mask, clearance: Image, cell: float
) -> tuple[RegionLabels, Points, Floats]:
    """Labels from the widest region down, with each region's centre and radius."""
    # The image breaks ties between equally clear cells, as their order would not survive mirroring.
    height = (clearance + np.float32(_TIE_CELLS) * np.sin(cells * np.float32(_TIE_PER_HU))) * (classes < BONE)
    exposed = dilate(classes == OUTSIDE) | hollows
    basins, merged, summits = watershed(height, exposed, dilate(classes == BONE), _WIDE_PASSAGE_MM / cell)
    radius = clearance.ravel()[summits].astype(float) * cell
    radius[0] = 0
    kept = np.argsort(-radius, kind="stable")[: min(255, np.count_nonzero(radius >= _SMALLEST_MM))]
    renumbered = np.zeros(len(radius), np.uint8)
    renumbered[kept] = np.arange(1, len(kept) + 1)
    kept, labels = np.append(0, kept), renumbered[merged].take(basins)
    centres = np.column_stack(np.divmod(summits[kept], cells.shape[1])[::-1]).astype(float)
    for region in np.flatnonzero(radius[kept] > _WIDEST_MM - cell):  # its summit is a plateau
        plateau = np.flatnonzero((labels == int(region)) & (clearance > _WIDEST_MM / cell - 1.001))
        centres[region] = [side.sum() / len(plateau) for side in np.divmod(plateau, cells.shape[1])[::-1]]
    return labels, centres, radius[kept]


@kernel
def _paint_discs(centres: Points, radii: Floats, discs: Mask) -> None:
    for n in range(len(radii)):
        x, y, radius = centres[n, 0], centres[n, 1], radii[n]
        for row in range(max(math.floor(y - radius), 0), min(math.ceil(y + radius) + 1, len(discs))):
            half = math.sqrt(max(radius**2 - (row - y) ** 2, 0.0))
            for column in range(max(math.floor(x - half) + 1, 0), min(math.ceil(x + half), discs.shape[1])):
                discs[row, column] = True


@kernel
def _enclosure(stops: TissueClasses) -> tuple[Floats, Floats]:
    """A ray that leaves the image counts neither way, if enough stay. A tight crop keeps little but its corners."""
    enclosure, cropped = np.empty(len(stops)), np.empty(len(stops))
    for region in range(len(stops)):
        on_bone, off_image, quadrants = 0, 0, 0
        for quadrant in range(4):
            before = on_bone
            for ray in range(quadrant * _RAYS // 4, (quadrant + 1) * _RAYS // 4):
                on_bone += stops[region, ray] == BONE
                off_image += stops[region, ray] == OFF_IMAGE
            quadrants += on_bone > before
        fewest = _FEWEST_RAYS_ALL_ROUND if quadrants >= 3 else _FEWEST_RAYS * _RAYS
        enclosure[region], cropped[region] = on_bone / max(_RAYS - off_image, fewest), off_image / _RAYS
    return enclosure, cropped


@kernel
def _read_histograms(histograms: Floats) -> Floats:
    """(3, regions): each region's evenness, its commonest level, and its densest."""
    found, below = np.zeros((3, len(histograms))), np.zeros(_BINS + 1)
    for region in range(len(histograms)):
        start, most = 0, 0.0
        for n in range(_BINS):
            below[n + 1] = below[n] + histograms[region, n]
            if n + 1 >= _EVEN_BINS and below[n + 1] - below[n + 1 - _EVEN_BINS] > most:
                start, most = n + 1 - _EVEN_BINS, below[n + 1] - below[n + 1 - _EVEN_BINS]
        count = max(below[_BINS], 1.0)
        found[0, region] = most / count
        for row, rank in ((1, below[start] + most / 2), (2, _DENSEST * count)):
            n = 0
            while n < _BINS - 1 and below[n + 1] < rank:
                n += 1
            part = (rank - below[n]) / max(below[n + 1] - below[n], 1e-9)
            found[row, region] = _LOWEST_HU + _BIN_HU * (n + min(max(part, 0.0), 1.0))
    return found


@kernel
def _accumulate(
    labels: RegionLabels,
    classes: TissueClasses,
    cells: Image,
    smooth: Image,
    clearance: Image,
    totals: Floats,
    borders: Image,
    histograms: Floats,
) -> None:
    """One pass that counts cells into the last three arrays, which have a row a label."""
    rows, columns = labels.shape
    for y in range(rows):
        for x in range(columns):
            region = labels[y, x]
            if region == 0:
                continue
            totals[region, _AREA] += 1
            if classes[y, x] == DARK:
                totals[region, _AIR if cells[y, x] < AIR_HU else _FAT] += 1
            if clearance[y, x] > _INSIDE_CELLS:
                histograms[region, int(min(max((smooth[y, x] - _LOWEST_HU) / _BIN_HU, 0.0), _BINS - 1.0))] += 1
            for v, u in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                if 0 <= v < rows and 0 <= u < columns and labels[v, u] != region:
                    totals[region, _RIM] += 1
                    totals[region, _WALL] += classes[v, u] == BONE
                    borders[region, labels[v, u]] += classes[v, u] != BONE
