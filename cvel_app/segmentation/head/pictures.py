"""Read a picture as if it were in HU: work out its window and its scale from the head that it shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.head.grid import Grid, blurred
from cvel_app.segmentation.head.levels import commonest, interior
from cvel_app.segmentation.head.morphology import filled, grown, label, shrunk

_TISSUE_HU = 30.0  # the level that the brain is given
_SPREAD_HU = 6.5  # between the quartiles of a brain's values, in cells
_AIR_BELOW = 1050.0  # the most that a picture's black can lie below the brain
_BONE_ABOVE = 1650.0  # and its white above
_HEAD_MM2 = 24_000.0  # an adult head's cross-section
_THUMBNAIL = 128


@dataclass(frozen=True)
class Window:
    """How grey values map to HU. In an inverted picture, black is the higher value."""

    black: float
    tissue: float
    white: float
    slope: float  # HU a grey value

    @property
    def dark_csf(self) -> bool:
        return (self.tissue - self.black) * self.slope < 45

    def to_hounsfield(self, image: Image) -> Image:
        """What the window clipped becomes fat at one end and bone at the other."""
        low, high = ((grey - self.tissue) * self.slope for grey in (self.black, self.white))
        values = (image - np.float32(self.tissue)) * np.float32(self.slope)
        # The margins allow for lossy compression and for resizing.
        clipped_low, clipped_high = values <= 0.92 * low, values >= 0.92 * high
        values += np.float32(_TISSUE_HU)
        values[clipped_low] = min(low + _TISSUE_HU, -100.0)
        values[clipped_high] = max(high + _TISSUE_HU, 250.0)
        return values

    def refined(self, cells: Image, cavity: Mask, cell: float) -> "Window":
        """Measured again, now that the brain is known. `cells` holds grey values."""
        values = blurred(cells, 0.7)[interior(cavity, cell)]
        tissue = commonest(values[np.abs(values - self.black) > 0.1 * abs(self.tissue - self.black)])
        return replace(self, tissue=tissue, slope=_slope(values, self.black, tissue, self.white))


def guesses(image: Image, aspect: float) -> Iterator[tuple[Window, tuple[float, float]]]:
    """Ways to read a picture of a head, the likeliest first, each with the spacing that makes it an adult's.

    `aspect` is a pixel's height over its width.
    """
    extent = max(image.shape[0] * aspect, image.shape[1])
    grid = Grid((image.shape[0], image.shape[1]), (aspect, 1.0), max(extent / _THUMBNAIL, 1.0))
    if min(grid.shape) < 16:
        return
    thumbnail = grid.reduce(image)
    for sign in (1.0, -1.0):
        for black, tissue, white, head in _candidates(thumbnail * np.float32(sign)):
            cells = thumbnail[shrunk(shrunk(head))] * np.float32(sign)
            soft = cells[(cells > (black + tissue) / 2) & (cells < (tissue + white) / 2)]
            if len(soft) < 30:
                continue
            slope = _slope(soft, black, tissue, white)
            width = float(np.sqrt(_HEAD_MM2 / np.count_nonzero(head))) / grid.cell
            yield Window(sign * black, sign * tissue, sign * white, sign * slope), (width * aspect, width)


def _candidates(cells: Image) -> Iterator[tuple[float, float, float, Mask]]:
    """Black, tissue and white, and the head's silhouette, for each of the commonest levels of flat ground."""
    low, high = (float(value) for value in np.percentile(cells, [1, 99.9]))
    if not high > low:
        return
    roughness = np.hypot(*np.gradient(cells))
    middle = (cells > low + 0.02 * (high - low)) & (cells < high - 0.05 * (high - low))
    for _ in range(3):
        if np.count_nonzero(middle) < 50:
            return
        tissue = commonest(cells[middle & (roughness <= np.median(roughness[middle]))])
        darker = cells[cells < low + 0.5 * (tissue - low)]
        black = float(np.percentile(darker, 40)) if len(darker) else low
        head = _silhouette(cells > (black + tissue) / 2)
        if head.any():
            white = float(np.percentile(cells[head], 99))
            if white > tissue > black:
                yield black, tissue, white, head
        # That level may have been a frame, or the air above a scanner's padding.
        middle &= np.abs(cells - tissue) > 0.05 * (high - low)
        if np.count_nonzero(middle & (cells > tissue)) > np.count_nonzero(middle & (cells < tissue)):
            cells, low = np.maximum(cells, np.float32(tissue)), tissue
            middle &= cells > tissue


def _silhouette(bright: Mask) -> Mask:
    solid = grown(grown(shrunk(shrunk(filled(grown(bright))))))
    parts, count = label(shrunk(solid))
    return parts == np.bincount(parts[parts > 0]).argmax() if count else parts > 0


def _slope(values: Image, black: float, tissue: float, white: float) -> float:
    """A brain's own contrast is much the same in everyone; air and bone bound the answer for a wide window."""
    steepest = min(_AIR_BELOW / abs(tissue - black), _BONE_ABOVE / abs(white - tissue))
    lower, upper = np.percentile(values, [25, 75])
    slope = min(_SPREAD_HU / float(upper - lower), steepest) if upper > lower else steepest
    return float(np.copysign(slope, white - black))
