"""Read a picture as if it were in HU: work out its window and its scale from the head that it shows."""

from dataclasses import dataclass, replace

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.histogram import shorth
from cvel_app.segmentation.head.grid import Grid, blurred
from cvel_app.segmentation.head.ring import Ring, find_rings, with_csf
from cvel_app.segmentation.masks.components import fill_holes, label
from cvel_app.segmentation.masks.morphology import dilate, erode, frame

# The scale
HEAD_MM2 = 24_000.0  # an adult head's cross-section
_WIDEST_MM = 75.0  # the mean radius of a large cavity

# The slope, in HU a grey value
_TISSUE_HU = 30.0  # the level that the brain is given
_SPREAD_HU = 8.0  # the narrowest range that holds half of a brain's values, in cells
_AIR_BELOW_HU = 1030.0  # the most that a picture's black can lie below the brain
_BONE_ABOVE_HU = 2000.0  # and its white above
_MOST_DISAGREEMENT = 3.0  # times: air that gives so much steeper a slope than the brain does is not air

# What the window clipped
_DARK_CSF_HU = 50.0  # where black lies less far below the brain, noise takes CSF down to it
_CLIPPED_SHARE = 0.92  # of the way from the brain to black or white; lossy compression and resizing blur the rest
_FAT_HU, _DARK_HU, _BONE_HU = -100.0, -50.0, 250.0  # stand-ins for black, for black that may be CSF, and for white

# Measuring the window again in the brain
_SMOOTHING_CELLS = 0.7  # Gaussian sigma: takes out noise, keeps grey and white matter apart
_LEAST_KEPT = 0.3  # of the brain's height above black: a level that falls further is a ventricle's

# Searching a thumbnail
_MARGINS = 3  # a page, a frame and the black within it
_PLAIN_MARGIN = 0.01  # of the grey range: a row that varies less is margin
_THUMBNAIL_CELLS = 160  # along the longer side: a skull is then a few cells thick
_LEAST_CELLS = 16  # along the shorter side
_LEAST_SCORE = 0.4  # a skull that a crop or a craniectomy has halved
_PLAIN_SCORE = 0.7  # most of a closed skull; ribs and drawn rings score less
_NEGATIVE_HANDICAP = 0.1  # off the score: negatives are rare
_PLAIN_CONTRAST = 2.5  # spreads between black and the brain: with fewer, the "brain" may be noisy background
_LEAST_HEAD = 0.03  # of the picture, without its margins
_WHITE_PERCENTILE = 99  # of the head: its bone, but not a few burned-in letters
_OPENING_CELLS = 3  # text and the head holder are less than twice as thick

# Whether black is air. Grey values are shares of the way from black to the brain
_AIR_BAND = 0.03  # about 30 HU, which holds air's noise
_SAME_GREY = 1e-4  # rounding
_AIR_NOISE = 0.003  # about 3 HU: unclipped air has pixels this much darker
_LEAST_AIR = 0.03  # of the picture
_MOST_CLIPPED = 0.3  # of the air


@dataclass(frozen=True)
class Window:
    """How grey values map to HU. In a negative, black is the higher value."""

    black: float
    tissue: float
    white: float
    shows_air: bool  # black varies, so the window has not clipped it
    spread: float  # the range that holds half of the brain

    @property
    def slope(self) -> float:
        """HU a grey value. A brain's own contrast is much the same in everyone, but air is the better guide."""
        by_air = _AIR_BELOW_HU / abs(self.tissue - self.black)
        by_brain = _SPREAD_HU / self.spread if self.spread > 0 else np.inf
        slope = by_air if self.shows_air and by_air < _MOST_DISAGREEMENT * by_brain else min(by_air, by_brain)
        return float(np.copysign(min(slope, _BONE_ABOVE_HU / abs(self.white - self.tissue)), self.white - self.black))

    @property
    def range(self) -> tuple[float, float]:
        """The HU of black and of white."""
        low, high = ((grey - self.tissue) * self.slope + _TISSUE_HU for grey in (self.black, self.white))
        return low, high

    @property
    def dark_csf(self) -> bool:
        return (self.tissue - self.black) * self.slope < _DARK_CSF_HU

    def to_hounsfield(self, image: Image) -> Image:
        """What the window clipped becomes fat at one end and bone at the other."""
        low, high = ((grey - self.tissue) * self.slope for grey in (self.black, self.white))
        values = (image - np.float32(self.tissue)) * np.float32(self.slope)
        clipped_low, clipped_high = values <= _CLIPPED_SHARE * low, values >= _CLIPPED_SHARE * high
        values += np.float32(_TISSUE_HU)
        values[clipped_low] = min(low + _TISSUE_HU, _DARK_HU if self.dark_csf else _FAT_HU)
        values[clipped_high] = max(high + _TISSUE_HU, _BONE_HU)
        return values

    def refined(self, cells: Image, cavity: Mask) -> "Window":
        """Measured again, now that the brain is known. `cells` holds grey values."""
        deep = erode(erode(erode(cavity)))
        sign = 1 if self.white > self.black else -1
        values = sign * blurred(cells, _SMOOTHING_CELLS)[deep if deep.any() else cavity]
        level, spread = shorth(values)
        tissue, spread = sign * level, with_csf(spread, level, values)
        if (tissue - self.black) / (self.tissue - self.black) < _LEAST_KEPT or (self.white - tissue) * self.slope <= 0:
            return self
        return replace(self, tissue=tissue, spread=spread)


@dataclass(frozen=True)
class Candidate:
    """One way to read a picture as a head."""

    score: float
    window: Window
    plain: bool  # so like a head that it can be taken for one unasked
    spacing: tuple[float, float]  # that which makes the head an adult's


def candidates(image: Image, aspect: float) -> list[Candidate]:
    """Ways to read a picture as a head or its negative, the likeliest first.

    `image` is (rows, columns) in grey values, and `aspect` is a pixel's height / width.
    """
    image = _without_margins(image)
    extent = max(image.shape[0] * aspect, image.shape[1])
    grid = Grid((image.shape[0], image.shape[1]), (aspect, 1.0), max(extent / _THUMBNAIL_CELLS, 1.0))
    if min(grid.shape) < _LEAST_CELLS:
        return []
    thumbnail, found = grid.reduce(image), []
    pale_ground = np.median(thumbnail[frame(thumbnail.shape)]) > np.percentile(thumbnail, [1, 99]).mean()
    for sign in (1.0, -1.0) if pale_ground else (1.0,):
        cells, darkest = thumbnail * np.float32(sign), float(image.min() if sign > 0 else -image.max())
        for ring in find_rings(cells):
            if (candidate := _candidate(cells, darkest, ring, sign, grid)) is not None:
                found.append(candidate)
    return sorted(found, key=lambda candidate: -candidate.score)


def _without_margins(image: Image) -> Image:
    """A plain frame, and the plain black inside that, would pass for tissues and leave the head few cells."""
    for _ in range(_MARGINS):
        plain = _PLAIN_MARGIN * np.ptp(image)
        rows, columns = (np.flatnonzero(np.ptp(image, axis=axis) > plain) for axis in (1, 0))
        if len(rows) and len(columns):
            image = image[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return image


def _candidate(cells: Image, darkest: float, ring: Ring, sign: float, grid: Grid) -> Candidate | None:
    score = ring.score - (_NEGATIVE_HANDICAP if sign < 0 else 0)
    if score < (_LEAST_SCORE if sign > 0 else _PLAIN_SCORE):
        return None
    head = _silhouette(cells > (ring.black + ring.tissue) / 2, ring.centre)
    if head.mean() < _LEAST_HEAD or (white := float(np.percentile(cells[head], _WHITE_PERCENTILE))) <= ring.tissue:
        return None
    air = cells[np.abs(cells - ring.black) < _AIR_BAND * (ring.tissue - ring.black)]
    clipped = np.count_nonzero(np.abs(air - ring.black) < _SAME_GREY * (ring.tissue - ring.black))
    has_darker = ring.black - darkest > _AIR_NOISE * (ring.tissue - ring.black)
    shows_air = bool(len(air) > _LEAST_AIR * cells.size and clipped < _MOST_CLIPPED * len(air) and has_darker)
    window = Window(sign * ring.black, sign * ring.tissue, sign * white, shows_air, ring.spread)
    # A crop hides part of the silhouette, but the ring still tells that the head cannot be so small.
    width = min(float(np.sqrt(HEAD_MM2 / np.count_nonzero(head))), _WIDEST_MM / ring.radius) / grid.cell
    plain = sign > 0 and score >= _PLAIN_SCORE and ring.tissue - ring.black > _PLAIN_CONTRAST * ring.spread
    return Candidate(score, window, plain, (width * grid.spacing[0], width))


def _silhouette(bright: Mask, inside: tuple[int, int]) -> Mask:
    """The body that holds the point: closed, filled, and opened to shed the text and the head holder that touch it."""
    around = fill_holes(_component_at(dilate(dilate(bright)), inside))
    for _ in range(2 + _OPENING_CELLS):
        around = erode(around)
    body = _component_at(around, inside)
    for _ in range(_OPENING_CELLS):
        body = dilate(body)
    return body


def _component_at(mask: Mask, inside: tuple[int, int]) -> Mask:
    components, _ = label(mask)
    return np.asarray(mask & (components == components[inside]))
