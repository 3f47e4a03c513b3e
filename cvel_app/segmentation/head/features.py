"""What is measured of each region of a slice, much as skimage's `regionprops` would give it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Indices
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import above, equal, places
from cvel_app.segmentation.bits.runs import components_of, runs_of
from cvel_app.segmentation.head.lattice import blur
from cvel_app.segmentation.head.planes import linear
from cvel_app.segmentation.head.rays import cast_along, directions
from cvel_app.segmentation.head.tissue_classes import AIR_HU, BONE, DARK, OFF_IMAGE, OUTSIDE, TissueClasses

RegionLabels = NDArray[np.uint8]
Features = NDArray[Any]  # a record a label. Label 0 is no region

_MEASURES = (
    "x",  # in cells: the point farthest from any wall
    "y",
    "radius",  # mm from there to the wall
    "area",  # mm²
    "enclosure",  # the share of directions from the centre that end on bone
    "cropped",  # the share of them that leave the image
    "walled",  # the share of the region's rim that touches bone
    "fat",  # shares of the area
    "air",
    "level",  # HU: the commonest, away from the walls
    "evenness",  # the share near that level: high in brain, low among muscles and fat
    "densest",  # HU: the top of the range, but for stray cells
    "body",  # mm² of the part of the patient that the region lies in
)
_KINDS = ("vault", "skull", "fossa", "seed", "continuation", "brainlike")  # as `rules` finds them
FEATURE = np.dtype([(name, float) for name in _MEASURES] + [(name, bool) for name in _KINDS], align=True)

# Enclosure.
_RAYS = 48  # one every 6 mm at the rim of a vault
_HEADINGS = directions(_RAYS)
_FEWEST_RAYS = 0.3  # of them: enclosure is never a share of fewer, or one arc of bone in a crop would make it 1
_FEWEST_RAYS_ALL_ROUND = 4  # unless bone lies in three quadrants

# Histograms.
_SMOOTHING_CELLS = 0.8  # Gaussian sigma: noise must not count as unevenness
_INSIDE_CELLS = 2.1  # nearer to a wall, a cell has partial volume with it
_DENSEST = 0.98  # the quantile that stands for the top of the range
_LOWEST_HU, _BIN_HU, _BINS = -60.0, 3.0, 64  # from fat to fresh blood
_EVEN_BINS = 10  # grey matter, white matter and the sulci between them lie within 30 HU


@subkernel
def measure(
    features: Features, labels: RegionLabels, classes: TissueClasses, cells: Image, clearance: Image, cell: float
) -> Image:
    """Fill in the measures beyond centre and radius, and give the regions' `borders`."""
    centres, bodies = np.empty((len(features), 2)), components_of(~equal(classes, OUTSIDE))
    for n, region in enumerate(features):
        centres[n, 0], centres[n, 1] = region.x, region.y
        y, x = round(region.y), round(region.x)
        for run in bodies.runs:
            if run.row == y and run.start <= x < run.stop:
                region.body = bodies.sizes[run.component] * cell**2
    _measure_enclosure(features, cast_along(classes, centres, _HEADINGS.copy())[0])
    _read_histograms(features, _measure_contents(features, labels, classes, cells, clearance, cell))
    return _measure_rims(features, labels, classes, cell)


@subkernel
def _measure_enclosure(features: Features, stops: TissueClasses) -> None:
    """A ray that leaves the image counts neither way, if enough stay. A tight crop keeps little but its corners."""
    for n, region in enumerate(features):
        on_bone, off_image, quadrants = 0, 0, 0
        for quadrant in range(4):
            before = on_bone
            for ray in range(quadrant * _RAYS // 4, (quadrant + 1) * _RAYS // 4):
                on_bone += stops[n, ray] == BONE
                off_image += stops[n, ray] == OFF_IMAGE
            quadrants += on_bone > before
        fewest = _FEWEST_RAYS_ALL_ROUND if quadrants >= 3 else _FEWEST_RAYS * _RAYS
        region.enclosure, region.cropped = on_bone / max(_RAYS - off_image, fewest), off_image / _RAYS


@subkernel
def _measure_contents(
    features: Features, labels: RegionLabels, classes: TissueClasses, cells: Image, clearance: Image, cell: float
) -> Indices:
    """Area, fat and air. Gives each region's histogram, with one bin more for the cells that are near a wall."""
    smooth, bins = blur(cells, _SMOOTHING_CELLS), np.empty(labels.shape, np.uint8)
    for i in range(bins.size):
        place = min(max((smooth.flat[i] - _LOWEST_HU) / _BIN_HU, 0.0), _BINS - 1.0)
        bins.flat[i] = np.int32(place if clearance.flat[i] > _INSIDE_CELLS else _BINS)  # type: ignore[arg-type]
    histograms, labelled = np.zeros((len(features), _BINS + 1), np.int64), above(labels, 0)
    for run in runs_of(labelled):
        for x in range(np.uint64(run.start), np.uint64(run.stop)):
            histograms[labels[run.row, x], bins[run.row, x]] += 1
    dark = places(labelled & equal(classes, DARK))
    for n in range(len(dark)):
        region, is_air = features[labels[dark[n, 0], dark[n, 1]]], cells[dark[n, 0], dark[n, 1]] < AIR_HU
        region.air, region.fat = region.air + is_air, region.fat + (not is_air)
    for n, region in enumerate(features):
        count = max(histograms[n].sum(), 1)
        region.area, region.fat, region.air = count * cell**2, region.fat / count, region.air / count
    return histograms


@subkernel
def _read_histograms(features: Features, histograms: Indices) -> None:
    """Each region's evenness, its commonest level, and its densest."""
    under = np.zeros(_BINS + 1)
    for label, region in enumerate(features):
        start, most = 0, 0.0
        for n in range(_BINS):
            under[n + 1] = under[n] + histograms[label, n]
            if n + 1 >= _EVEN_BINS and under[n + 1] - under[n + 1 - _EVEN_BINS] > most:
                start, most = n + 1 - _EVEN_BINS, under[n + 1] - under[n + 1 - _EVEN_BINS]
        count = max(under[_BINS], 1.0)
        region.evenness = most / count
        region.level, region.densest = _level_at(under, under[start] + most / 2), _level_at(under, _DENSEST * count)


@subkernel
def _level_at(under: Floats, rank: float) -> float:
    """In HU, given how many cells lie under each bin."""
    n = 0
    while n < _BINS - 1 and under[n + 1] < rank:
        n += 1
    part = (rank - under[n]) / max(under[n + 1] - under[n], 1e-9)
    return float(_LOWEST_HU + _BIN_HU * (n + min(max(part, 0.0), 1.0)))


@subkernel
def _measure_rims(features: Features, labels: RegionLabels, classes: TissueClasses, cell: float) -> Image:
    (rows, columns), count, flat = labels.shape, len(features), labels.ravel()
    borders, rims = np.zeros((count, count), np.float32), np.zeros(count)
    for down, across in ((0, 1), (1, 0)):
        differ, beside = np.zeros((rows, columns), np.uint8), flat[down * columns + across :]
        for i in range(len(beside)):
            differ.flat[i] = flat[i] != beside[i]
        steps = places(above(differ, 0))
        for n in range(len(steps)):
            one, other = (steps[n, 0], steps[n, 1]), (steps[n, 0] + down, steps[n, 1] + across)
            for own, beyond in ((one, other), (other, one)):
                if other[1] < columns and labels[own]:
                    rims[labels[own]] += 1
                    features[labels[own]].walled += classes[beyond] == BONE
                    borders[labels[own], labels[beyond]] += classes[beyond] != BONE
    for n, region in enumerate(features):
        region.walled /= max(rims[n], 1.0)
    return linear(borders, cell, 0.0)
