"""Recognise a CT whose values are not HU, from its histogram: a peak of air, a peak of soft tissue, and bone above."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.histogram import shorth

AIR_HU = -1000.0
_BRAIN_HU = 32.0
_GAP_HU = _BRAIN_HU - AIR_HU

# The thumbnails
_SLICES = 15  # spread over the scan: one crosses the brain even if it shows a whole body
_CELLS = 48  # along each side, at least: about 5 mm each, wider than a skull's even part
_LEAST_SIDE = 16  # pixels

# Peaks of the flat cells. The "range" runs from the darkest cell to the brightest
_RANGE_PERCENTILES = (0.1, 99.9)  # without metal
_FLAT = 0.025  # of the range, about 60 HU: the most that a flat cell differs from its neighbours
_BINS = 96  # of about 25 HU
_MOST_PEAKS = 6  # padding, air, lung, fat, soft tissue and one to spare
_LEAST_PEAK = 0.004  # of all cells: a brain in the widest field, on a third of the slices
_CONSTANT = 0.8  # of a peak's cells with one value: padding, or air that a window has clipped

# What makes a peak soft tissue. Levels are shares of its height above air
_BONE_ABOVE = 0.15  # about 185 HU
_DENSE_BONE = 0.3  # about 340 HU: between soft tissue and this lies a second valley
_BONE_TO_TISSUE = (0.02, 8.0)  # cells of bone to flat cells of tissue: from a trunk to a slice near the vertex
_VALLEY = (0.25, 0.75)  # between lung and fat a CT has only edges, while an MRI has whole tissues
_MOST_IN_VALLEY = 0.35  # of the tissue's pixels
_TISSUE_BAND = 0.08  # to either side: all soft tissue but fat
_WIDEST_BRAIN = 0.025  # its shorth: about 0.01 in a CT, and several times that in an MRI or a narrow window

# Values in steps of 1 HU
_GAP_TOLERANCE_HU = 70.0  # air may be clipped at -1024, and the tissue may be muscle or liver
_USUAL_OFFSETS = (0, 1000, 1024, 2000, 2048, 32768, -1000, -1024)
_SNAP_HU = 15.0  # scanners are calibrated better than this
_TOLERATED_HU = 40.0  # a smaller offset is the scanner's or the tissue's own, and the analysis measures it
_SOFT_HU = 150.0  # a scan that claims HU, and has air, is believed if its tissue lies this near to 0
_PERIODS = {4096: 1150, 65536: 32768}  # of unsigned 12 and 16 bits, with how many values at the top are negative
_BYTE = 255


@dataclass(frozen=True)
class Rescale:
    """HU = slope x value + intercept, after undoing a wrap. The default changes nothing."""

    slope: float = 1.0
    intercept: float = 0.0
    wrap: tuple[float, int] | None = None  # values from the first up are too high by the second
    padding: float | None = None  # a value above soft tissue that fills the corners, and stands for air

    def to_hounsfield(self, values: Image) -> Image:
        if self == Rescale():
            return values
        signed = values if self.wrap is None else values - np.float32(self.wrap[1]) * (values >= self.wrap[0])
        image = np.maximum(signed * np.float32(self.slope) + np.float32(self.intercept), np.float32(AIR_HU - 24))
        return image if self.padding is None else np.where(values == self.padding, np.float32(AIR_HU), image)

    def from_hounsfield(self, level: float) -> float:
        """The stored value of a level in HU. Of a wrapped scan, that holds only for levels from 0 up."""
        return (level - self.intercept) / self.slope

    @property
    def note(self) -> str:
        """What the user is told. Empty if nothing changes."""
        if self.wrap is not None:
            found = f"HU whose negative values have wrapped round in {self.wrap[1].bit_length() - 1} bits"
        elif self.slope != 1:
            found = f"a normalised CT's, with HU = {self.slope:.5g} × value {self.intercept:+.5g}"
        elif self.intercept:
            found = f"HU shifted by {-self.intercept:+g}"
        elif self.padding is not None:
            found = f"HU, padded with {self.padding:g} in place of air"
        else:
            return ""
        return (
            f"By their histogram, the values are {found}. They are calibrated to find the brain; "
            "means and picked values stay as the file has them."
        )


class _Peak(NamedTuple):
    level: float
    cells: int
    constant: bool


def find_rescale(pixels: Image, claimed: bool) -> Rescale | None:
    """Two-point calibration on air and soft tissue. None if the histogram is not that of an unwindowed CT.

    `pixels` is (slices, rows, columns). If they are `claimed` to be HU, that stands unless the histogram refutes it.
    """
    unchanged = Rescale() if claimed else None
    if min(pixels.shape[1:]) < _LEAST_SIDE:
        return unchanged
    sample = _sample(pixels)
    lowest, highest = float(sample.min()), float(sample.max())
    if lowest >= 0 and highest <= _BYTE and not (sample % 1).any():  # a picture: too few greys for a brain's contrast
        return unchanged
    for period, negative in _PERIODS.items():
        if period - negative < highest - lowest < period:
            wrap = lowest + period - negative, period
            found = _from_peaks(np.where(sample >= wrap[0], sample - period, sample), False)
            if found is not None and found.slope == 1 and found.from_hounsfield(AIR_HU) < lowest + AIR_HU / 2:
                return _with_padding(replace(found, wrap=wrap), pixels)
    found = _from_peaks(sample, claimed)
    return unchanged if found is None else _with_padding(found, pixels)


def _sample(pixels: Image) -> Image:
    """(slices, rows, 2, columns, 2): four pixels of each cell, on a few slices."""
    count = min(len(pixels), _SLICES)
    indices = ((np.arange(count) + 0.5) * len(pixels) / count).astype(int)
    rows, columns = ((np.arange(2 * min(side, _CELLS)) * side) // (2 * min(side, _CELLS)) for side in pixels.shape[1:])
    return pixels[np.ix_(indices, rows, columns)].reshape(count, len(rows) // 2, 2, len(columns) // 2, 2)


def _from_peaks(sample: Image, claimed: bool) -> Rescale | None:
    """Soft tissue is the highest peak with bone above it and air below it. Padding lies lower, or has no noise."""
    cells: Image = sample.sum(axis=2).sum(axis=3) / np.float32(4)
    peaks = _flat_peaks(cells)
    for place, tissue in reversed(list(enumerate(peaks))):
        noisy = [peak for peak in peaks[:place] if not peak.constant]
        in_steps = [peak for peak in noisy + peaks[:place] if _is_gap(tissue.level - peak.level)]
        air = next(iter(in_steps + noisy), None)
        if air is None or not _is_soft_tissue(sample, tissue, air):
            continue
        if in_steps:
            return Rescale(intercept=0.0 - _offset(tissue, air))
        slope = _GAP_HU / (tissue.level - air.level)
        if claimed and air.level < AIR_HU / 2 and (slope > 1 or abs(tissue.level) < _SOFT_HU):
            return None
        return Rescale(slope, AIR_HU - slope * air.level) if _shows_brain(cells, tissue, air) else None
    return None


def _flat_peaks(cells: Image) -> list[_Peak]:
    """Histogram modes of the cells that are like their four neighbours, from the lowest up. Bone has none."""
    low, high = (float(end) for end in np.percentile(cells, _RANGE_PERCENTILES))
    middle = cells[:, 1:-1, 1:-1]
    beside = np.stack([cells[:, 2:, 1:-1], cells[:, :-2, 1:-1], cells[:, 1:-1, 2:], cells[:, 1:-1, :-2]])
    values = middle[np.abs(beside - middle).max(axis=0) < _FLAT * (high - low)]
    peaks: list[_Peak] = []
    while len(values) and len(peaks) < _MOST_PEAKS:
        bins = np.clip((values - low) * (_BINS / (high - low)), 0, _BINS).astype(int)
        near = np.abs(bins - np.bincount(bins).argmax()) <= 2
        if np.count_nonzero(near) < _LEAST_PEAK * cells.size:
            break
        peaks.append(_peak_of(values[near]))
        values = values[~near]
    return sorted(peaks)


def _peak_of(values: Image) -> _Peak:
    """Padding at -1024 shares a peak with the air, whose level is that of the rest."""
    rest = values[values != values.min()]
    constant = len(rest) < (1 - _CONSTANT) * len(values)
    level, width = shorth(values if constant else rest)
    return _Peak(level, len(values), constant or width == 0)


def _is_gap(height: float) -> bool:
    return abs(height - _GAP_HU) <= _GAP_TOLERANCE_HU


def _is_soft_tissue(sample: Image, tissue: _Peak, air: _Peak) -> bool:
    """Whether the peak has bone above it and a valley below. Padding, which fills the corner, is neither."""
    values = sample[sample != sample[:, :1, :1, :1, :1]]
    heights = (values - air.level) / (tissue.level - air.level)
    edges = [*_VALLEY, 1 + _TISSUE_BAND, 1 + _BONE_ABOVE, 1 + _DENSE_BONE, np.inf]
    valley, soft, dense, thin_bone, bone = np.histogram(heights, edges)[0] / 4
    has_bone = _BONE_TO_TISSUE[0] < (thin_bone + bone) / tissue.cells < _BONE_TO_TISSUE[1]
    stands_alone = valley < _MOST_IN_VALLEY * (soft + bone) and dense + thin_bone < _MOST_IN_VALLEY * soft
    return bool(has_bone and stands_alone and soft > tissue.cells / 2)


def _shows_brain(cells: Image, tissue: _Peak, air: _Peak) -> bool:
    """Whether the soft tissue of some slice is as even as a brain. With no unit to go by, nothing else proves a CT."""
    heights = (cells - tissue.level) / (tissue.level - air.level)
    slices = [image[np.abs(image) < _TISSUE_BAND] for image in heights]
    most = max(map(len, slices))
    return any(shorth(soft)[1] < _WIDEST_BRAIN for soft in slices if len(soft) > most / 4)


def _offset(tissue: _Peak, air: _Peak) -> float:
    """Air is the better guide, unless it is clipped."""
    by_tissue = tissue.level - _BRAIN_HU
    offset = by_tissue if air.constant else air.level - AIR_HU
    if min(abs(offset), abs(by_tissue)) <= _TOLERATED_HU:
        return 0.0
    usual = min(_USUAL_OFFSETS, key=lambda usual: abs(usual - offset) + abs(usual - by_tissue))
    return float(usual if min(abs(usual - offset), abs(usual - by_tissue)) <= _SNAP_HU else round(offset))


def _with_padding(rescale: Rescale, pixels: Image) -> Rescale:
    """A negative padding value that was read as unsigned would pass for a wall of bone round the field."""
    corners = pixels[len(pixels) // 2, [0, 0, -1, -1], [0, -1, 0, -1]]
    if np.ptp(corners) == 0 and rescale.to_hounsfield(corners)[0] > _SOFT_HU:
        return replace(rescale, padding=float(corners[0]))
    return rescale
