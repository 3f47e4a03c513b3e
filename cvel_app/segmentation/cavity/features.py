"""What is measured of each region of a slice, much as scikit-image's `regionprops` would give it."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, LabelMap, Points
from cvel_app.imaging.components import Components
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.cavity.tissue_classes import BONE, DARK, OFF_IMAGE, OUTSIDE, TissueClasses, look_around
from cvel_app.segmentation.hounsfield import AIR_BELOW_HU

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


class Split(NamedTuple):
    """A slice split into regions. Label 0 is no region."""

    labels: LabelMap  # (rows, columns) of cells
    clearance: Image  # the same: cells to the nearest wall
    centres: Points  # (labels, 2): the (x, y) in cells that lies farthest from any wall
    radius: Floats  # (labels,): mm from there to the wall


class Features(NamedTuple):
    """Each array has one value a label."""

    centres: Points  # as in `Split`
    radius: Floats
    area: Floats  # mm²
    body: Floats  # mm² of the part of the patient that the region lies in
    enclosure: Floats  # the share of directions from the centre that end on bone
    cropped: Floats  # the share of them that leave the image
    fat: Floats  # shares of the area
    air: Floats
    level: Floats  # HU: the commonest, away from the walls
    evenness: Floats  # the share near that level: high in brain, and low among muscles and fat
    densest: Floats  # HU: the top of the range, but for stray cells
    walled: Floats  # the share of the region's rim that touches bone
    borders: Image  # (labels, labels): mm of rim between two; in column 0, of rim that is neither that nor bone


def measure_regions(regions: Split, classes: TissueClasses, cells: Image, cell: float) -> Features:
    """The size, walls and contents of each region. `cells` is the slice in HU, on square cells of `cell` mm."""
    labels, count = regions.labels, len(regions.radius)
    area = np.bincount(labels[labels > 0], minlength=count).clip(1)
    dark = (classes == DARK) & (labels > 0)
    owners, is_air = labels[dark], cells[dark] < AIR_BELOW_HU
    fat, air = (np.bincount(owners[kind], minlength=count) / area for kind in (~is_air, is_air))
    bodies, (x, y) = Components(classes != OUTSIDE), np.rint(regions.centres).astype(int).T
    return Features(
        regions.centres,
        regions.radius,
        area * cell**2,
        bodies.sizes[bodies.at(y, x)].astype(float) * cell**2,
        *_enclosure(look_around(classes, regions.centres, _RAYS)[0]),
        fat,
        air,
        *_levels(_histograms(regions, cells)),
        *_rims(labels, count, classes, cell),
    )


def _enclosure(stops: TissueClasses) -> tuple[Floats, Floats]:
    """The shares of each region's rays that end on bone, and that leave the image. `stops` is (labels, rays).

    A ray that leaves the image counts neither way, if enough stay. A tight crop keeps little but its corners.
    """
    on_bone, off_image = stops == BONE, (stops == OFF_IMAGE).sum(axis=1)
    quadrants = on_bone.reshape(len(stops), 4, -1).any(axis=2).sum(axis=1)
    fewest = np.where(quadrants >= 3, _FEWEST_RAYS_ALL_ROUND, _FEWEST_RAYS * _RAYS)
    return on_bone.sum(axis=1) / np.maximum(_RAYS - off_image, fewest), off_image / _RAYS


def _histograms(regions: Split, cells: Image) -> Indices:
    """(labels, bins): the smoothed HU of each region's cells, without those beside a wall."""
    inner = (regions.clearance > _INSIDE_CELLS) & (regions.labels > 0)
    bins = ((blurred(cells, _SMOOTHING_CELLS)[inner] - _LOWEST_HU) / _BIN_HU).clip(0, _BINS - 1).astype(np.uint16)
    pairs = regions.labels[inner] * np.uint16(_BINS) + bins
    return np.bincount(pairs, minlength=len(regions.radius) * _BINS).reshape(-1, _BINS)


def _levels(histograms: Indices) -> tuple[Floats, Floats, Floats]:
    """Each region's commonest level, its evenness and its densest level.

    The fullest stretch of `_EVEN_BINS` holds the main tissue. The level is its median, and the evenness its share.
    """
    each, under = np.arange(len(histograms)), np.zeros((len(histograms), _BINS + 1))
    under[:, 1:] = histograms.cumsum(axis=1)
    stretches = under[:, _EVEN_BINS:] - under[:, :-_EVEN_BINS]
    start, total = stretches.argmax(axis=1), np.maximum(under[:, -1], 1)
    ranks = np.array([under[each, start] + stretches[each, start] / 2, _DENSEST * total])
    bins = (under[:, 1:-1] < ranks[..., None]).sum(axis=2)
    within_bin = (ranks - under[each, bins]) / np.maximum(histograms[each, bins], 1e-9)
    level, densest = _LOWEST_HU + _BIN_HU * (bins + within_bin.clip(0, 1))
    return level, stretches[each, start] / total, densest


def _rims(labels: LabelMap, count: int, classes: TissueClasses, cell: float) -> tuple[Floats, Image]:
    """`walled` and `borders`, from each side of a cell that parts two labels."""
    flat, columns = labels.ravel(), labels.shape[1]
    lefts, uppers = ((flat[step:] != flat[:-step]).nonzero()[0] for step in (1, columns))
    lefts = lefts[lefts % columns < columns - 1]
    near, far = np.concatenate([lefts, uppers]), np.concatenate([lefts + 1, uppers + columns])
    own, beyond = flat[np.concatenate([near, far])].astype(int), np.concatenate([far, near])
    on_bone = classes.take(beyond) == BONE
    walled = np.bincount(own, on_bone, count) / np.bincount(own, minlength=count).clip(1)
    borders = np.bincount(own * count + flat[beyond], ~on_bone, count**2).reshape(count, count)
    walled[0] = borders[0] = 0
    return walled, (borders * cell).astype(np.float32)
