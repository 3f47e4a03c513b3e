"""One slice as regions: the spaces between bones, each with what is needed to tell whether it holds brain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Indices, LabelMap, Mask, Points
from cvel_app.imaging.box import Box
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import dilate, distance_to, erode
from cvel_app.imaging.watershed import watershed
from cvel_app.segmentation.cavity.features import Features, Split, measure_regions
from cvel_app.segmentation.cavity.rules import VAULT_MM, Kinds, judge
from cvel_app.segmentation.cavity.tissue_classes import BONE, DARK, OUTSIDE, TissueClasses, classify
from cvel_app.segmentation.hounsfield import BONE_CELL_HU, STORED_HU

_WALL_SHARE = 0.35  # of a cell's pixels: with so many of bone it is wall
_WIDEST_MM = 45.0  # clearance is not measured beyond this
_NECK = 0.75  # a passage narrower than this share of the smaller region parts two regions
_MOST_EXPOSED = 0.2  # a region with more of its wall than this not of bone joins another only by a wide passage
_WIDE_PASSAGE_MM = 9.0  # half-width; no natural opening but the foramen magnum is as wide
_SMALLEST_MM = 2.5  # clearance; less is a foramen, a vessel or marrow
_MOST_REGIONS = 255  # a label is a byte
_TIE_CELLS, _TIE_PER_HU = 0.02, 0.01  # a ripple on the distance map, too small to do more than break ties


@dataclass(frozen=True, eq=False)
class Regions:
    """Labels run from the widest region down. Label 0 is no region, and `chosen` is always a boolean a label."""

    cell: float  # mm
    cells: NDArray[np.int16]  # (rows, columns) in HU
    classes: TissueClasses
    labels: LabelMap
    features: Features
    kinds: Kinds

    @property
    def area(self) -> Floats:
        return self.features.area

    @property
    def radius(self) -> Floats:
        return self.features.radius

    def centre(self, label: int) -> Points:
        """The (x, y) in cells that lies farthest from the region's walls."""
        return np.asarray(self.features.centres[label])

    def mask_of(self, chosen: Mask) -> Mask:
        labels = chosen.nonzero()[0]
        return self.labels == int(labels[0]) if len(labels) == 1 else chosen.take(self.labels)  # the first is quicker

    def discs_of(self, chosen: Mask) -> Mask:
        """The cells of the largest disc that fits into each of these regions."""
        discs = np.zeros(self.labels.shape, bool)
        for centre, radius in zip(self.features.centres[chosen], self.radius[chosen] / self.cell, strict=True):
            box = Box.around(centre[None], radius, discs.shape)
            y, x = (np.arange(side.start, side.stop) - at for side, at in zip(box, centre[::-1], strict=True))
            discs[box] |= x**2 < (radius**2 - y**2)[:, None]
        return discs

    def widest(self, within: Mask) -> Mask:
        """The cells of the regions as wide as a vault or, on a slice without one, as the widest that meets `within`."""
        met = self.labels[within & (self.labels > 0)]
        return self.mask_of(self.radius >= min(VAULT_MM, self.radius[met.min()] if len(met) else 0))


def slice_regions(image: Image, grid: Grid, dark_csf: bool) -> Regions:
    """Split a slice, whose pixels are in HU, into the spaces that bone and the skin enclose, and judge each."""
    cells = grid.reduce(image)
    # Beside air, a thin wall would average out to soft tissue or less.
    cells[(grid.reduce(image > BONE_CELL_HU) > _WALL_SHARE) & (cells <= BONE_CELL_HU)] = BONE_CELL_HU + 1
    classes = classify(cells, grid.cell, dark_csf)
    split = _split_at_necks(cells, classes, grid.cell, dark_csf)
    features = measure_regions(split, classes, cells, grid.cell)
    stored = cells.clip(*STORED_HU).astype(np.int16)
    return Regions(grid.cell, stored, classes, split.labels, features, judge(features, dark_csf))


def _split_at_necks(cells: Image, classes: TissueClasses, cell: float, dark_csf: bool) -> Split:
    """A watershed of the distance to the nearest wall. Two spaces that only a foramen joins become two regions."""
    clearance = distance_to(classes >= BONE, _WIDEST_MM / cell)
    # The image breaks ties between equally clear cells, as their order would not survive mirroring.
    height = (clearance + _TIE_CELLS * np.sin(cells * _TIE_PER_HU)) * (classes < BONE)
    exposed = dilate(classes == OUTSIDE)
    if not dark_csf:
        exposed |= erode(classes == DARK)  # orbits and sinuses
    walled, inner = dilate(classes == BONE), classes < BONE
    basins, merged, summits = watershed(
        height, exposed & inner, walled & inner, neck=_NECK, most_exposed=_MOST_EXPOSED, wide=_WIDE_PASSAGE_MM / cell
    )

    radius = clearance.take(summits).astype(float) * cell
    radius[0] = np.inf  # label 0 keeps its place
    kept = np.argsort(-radius, kind="stable")[: min(_MOST_REGIONS + 1, np.count_nonzero(radius >= _SMALLEST_MM))]
    renumbered, radius[0] = np.zeros(len(radius), np.uint8), 0
    renumbered[kept] = np.arange(len(kept))
    labels, centres = renumbered[merged].take(basins), _places(summits[kept], cells.shape[1])
    for label in np.flatnonzero(radius[kept] > _WIDEST_MM - cell).tolist():  # its summit is a plateau
        plateau = (labels == label) & (clearance > _WIDEST_MM / cell - 1.001)
        centres[label] = _places(np.flatnonzero(plateau), cells.shape[1]).mean(axis=0)
    return Split(labels, clearance, centres, radius[kept])


def _places(indices: Indices, columns: int) -> Points:
    """The (x, y) of cells, from their flat indices."""
    return np.array([indices % columns, indices // columns], float).T
