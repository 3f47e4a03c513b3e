"""A coarser grid of square cells laid over a slice, and the way there and back."""

import math
from dataclasses import dataclass

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.lazy import lazy
from cvel_app.imaging.box import WHOLE, Box
from cvel_app.imaging.resampling import Axis, resample


@dataclass(frozen=True)
class Grid:
    """The cells share the slice's centre, so mirroring or turning the slice does the same to them.

    With an anchor, one cell is centred on it instead, so that the cells also move with what it marks.
    """

    pixels: tuple[int, ...]  # rows and columns of the slice
    spacing: tuple[float, float]  # mm between them
    cell: float  # mm
    anchor: tuple[float, float] | None = None  # a row and a column of the slice

    @lazy
    def _axes(self) -> list[Axis]:
        """Where the cells lie among the pixels, down and across."""
        axes = []
        for pixels, mm, at in zip(self.pixels, self.spacing, self.anchor or (None, None), strict=True):
            cells, step = max(1, round(pixels * mm / self.cell)), self.cell / mm
            first = (pixels - 1) / 2 - (cells - 1) / 2 * self.cell / mm
            axes.append(Axis(cells, first if at is None else first + math.remainder(at - first, step), step))
        return axes

    @property
    def shape(self) -> tuple[int, int]:
        return self._axes[0].outputs, self._axes[1].outputs

    def reduce(self, image: Image | Mask, sigma: float = 0.0) -> Image:
        """The mean of each cell or, with a `sigma` in mm, a Gaussian mean around its centre."""
        (down, across), (height, width) = self._axes, self.spacing
        return resample(image, Axis(*down[:3], sigma / height), Axis(*across[:3], sigma / width))

    def enlarge(self, cells: Image | Mask, box: Box = WHOLE) -> Image:
        """Linear interpolation at the pixels of `box`."""
        axes = []
        for (_, first, step, _), pixels, part in zip(self._axes, self.pixels, box, strict=True):
            start, stop, _ = part.indices(pixels)
            axes.append(Axis(max(stop - start, 0), (start - first) / step, 1 / step, 0.0 if step >= 1 else 0.5 / step))
        return resample(cells, *axes)

    def to_pixels(self, x: float, y: float) -> tuple[float, float]:
        """A point's (x, y) in pixels, from its place in cells."""
        down, across = self._axes
        return float(across.first + x * across.step), float(down.first + y * down.step)

    def pixels_between(self, low: Points, high: Points) -> Box:
        """The pixels between two corners, which are (x, y) in cells."""
        (left, top), (right, bottom) = self.to_pixels(*low.tolist()), self.to_pixels(*high.tolist())
        return Box(
            slice(max(math.floor(top), 0), min(math.ceil(bottom) + 1, self.pixels[0])),
            slice(max(math.floor(left), 0), min(math.ceil(right) + 1, self.pixels[1])),
        )
