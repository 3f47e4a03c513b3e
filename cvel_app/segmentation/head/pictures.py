"""Read a picture as if it were in HU: work out its window and its scale from the head that it shows."""

from dataclasses import dataclass, replace

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.head.grid import Grid, blurred
from cvel_app.segmentation.head.ring import Ring, commonest, find_rings, with_csf
from cvel_app.segmentation.masks.components import fill_holes, label
from cvel_app.segmentation.masks.morphology import dilate, erode, frame

HEAD_MM2 = 24_000.0  # an adult head's cross-section
_WIDEST_MM = 75.0  # the mean radius of a large cavity
_TISSUE_HU = 30.0  # the level that the brain is given
_SPREAD_HU = 8.0  # the narrowest range that holds half of a brain's values, in cells
_AIR_BELOW = 1030.0  # the most that a picture's black can lie below the brain
_BONE_ABOVE = 2000.0  # and its white above
_THUMBNAIL = 160
_LEAST_SCORE = 0.4
_LEAST_HEAD = 0.03  # of the picture, without its margins
_PLAIN_SCORE = 0.7
_NEGATIVE_HANDICAP = 0.1  # negatives are rare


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
        by_air = _AIR_BELOW / abs(self.tissue - self.black)
        by_brain = _SPREAD_HU / self.spread if self.spread > 0 else np.inf
        slope = by_air if self.shows_air and by_air < 3 * by_brain else min(by_air, by_brain)
        return float(np.copysign(min(slope, _BONE_ABOVE / abs(self.white - self.tissue)), self.white - self.black))

    @property
    def dark_csf(self) -> bool:
        return (self.tissue - self.black) * self.slope < 50

    def to_hounsfield(self, image: Image) -> Image:
        """What the window clipped becomes fat at one end and bone at the other."""
        low, high = ((grey - self.tissue) * self.slope for grey in (self.black, self.white))
        values = (image - np.float32(self.tissue)) * np.float32(self.slope)
        # The margins allow for lossy compression and for resizing.
        clipped_low, clipped_high = values <= 0.92 * low, values >= 0.92 * high
        values += np.float32(_TISSUE_HU)
        values[clipped_low] = min(low + _TISSUE_HU, -50.0 if self.dark_csf else -100.0)
        values[clipped_high] = max(high + _TISSUE_HU, 250.0)
        return values

    def refined(self, cells: Image, cavity: Mask) -> "Window":
        """Measured again, now that the brain is known. `cells` holds grey values."""
        deep = erode(erode(erode(cavity)))
        sign = 1 if self.white > self.black else -1
        values = sign * blurred(cells, 0.7)[deep if deep.any() else cavity]
        level, spread = commonest(values)
        tissue, spread = sign * level, with_csf(spread, level, values)
        if (tissue - self.black) / (self.tissue - self.black) < 0.3 or (self.white - tissue) * self.slope <= 0:
            return self
        return replace(self, tissue=tissue, spread=spread)


@dataclass(frozen=True)
class Guess:
    score: float
    window: Window
    plain: bool  # so like a head that it can be taken for one unasked
    spacing: tuple[float, float]  # that which makes the head an adult's


def guesses(image: Image, aspect: float) -> list[Guess]:
    """Ways to read a picture as a head or its negative, the likeliest first. `aspect` is a pixel's height / width."""
    image = _without_margins(image)
    extent = max(image.shape[0] * aspect, image.shape[1])
    grid = Grid((image.shape[0], image.shape[1]), (aspect, 1.0), max(extent / _THUMBNAIL, 1.0))
    if min(grid.shape) < 16:
        return []
    thumbnail, found = grid.reduce(image), []
    pale_ground = np.median(thumbnail[frame(thumbnail.shape)]) > np.percentile(thumbnail, [1, 99]).mean()
    for sign in (1.0, -1.0) if pale_ground else (1.0,):
        cells, darkest = thumbnail * np.float32(sign), float(image.min() if sign > 0 else -image.max())
        for ring in find_rings(cells):
            if (guess := _guess(cells, darkest, ring, sign, grid)) is not None:
                found.append(guess)
    return sorted(found, key=lambda guess: -guess.score)


def _without_margins(image: Image) -> Image:
    """A plain frame, and the plain black inside that, would pass for tissues and leave the head few cells."""
    for _ in range(3):
        plain = 0.01 * np.ptp(image)
        rows, columns = (np.flatnonzero(np.ptp(image, axis=axis) > plain) for axis in (1, 0))
        if len(rows) and len(columns):
            image = image[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return image


def _guess(cells: Image, darkest: float, ring: Ring, sign: float, grid: Grid) -> Guess | None:
    score = ring.score - (_NEGATIVE_HANDICAP if sign < 0 else 0)
    if score < (_LEAST_SCORE if sign > 0 else _PLAIN_SCORE):
        return None
    head = _silhouette(cells > (ring.black + ring.tissue) / 2, ring.centre)
    if head.mean() < _LEAST_HEAD or (white := float(np.percentile(cells[head], 99))) <= ring.tissue:
        return None
    air = cells[np.abs(cells - ring.black) < 0.03 * (ring.tissue - ring.black)]
    clipped = np.count_nonzero(np.abs(air - ring.black) < 1e-4 * (ring.tissue - ring.black))
    has_darker = ring.black - darkest > 0.003 * (ring.tissue - ring.black)
    shows_air = bool(len(air) > 0.03 * cells.size and clipped < 0.3 * len(air) and has_darker)
    window = Window(sign * ring.black, sign * ring.tissue, sign * white, shows_air, ring.spread)
    # A crop hides part of the silhouette, but the ring still tells that the head cannot be so small.
    width = min(float(np.sqrt(HEAD_MM2 / np.count_nonzero(head))), _WIDEST_MM / ring.radius) / grid.cell
    plain = sign > 0 and score >= _PLAIN_SCORE and ring.tissue - ring.black > 2.5 * ring.spread
    return Guess(score, window, plain, (width * grid.spacing[0], width))


def _silhouette(bright: Mask, inside: tuple[int, int]) -> Mask:
    """The body that holds the point, without the text and the head holder that touch it."""
    around = fill_holes(_part_at(dilate(dilate(bright)), inside))
    for _ in range(5):
        around = erode(around)
    return dilate(dilate(dilate(_part_at(around, inside))))


def _part_at(mask: Mask, inside: tuple[int, int]) -> Mask:
    components, _ = label(mask)
    return np.asarray(mask & (components == components[inside]))
