"""A coarser grid of square cells laid over a slice, and the way there and back."""

import math
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.lazy import lazy
from cvel_app.segmentation.head.resampling import Axis, resample
from cvel_app.segmentation.masks.components import Components

Box = tuple[slice, slice]
WHOLE: Box = (slice(None), slice(None))


@dataclass(frozen=True)
class Grid:
    """The cells share the slice's centre, so mirroring or turning the slice does the same to them.

    With an anchor, one cell is centred on it instead, so that the cells also move with what it marks.
    """

    pixels: tuple[int, int]  # rows and columns of the slice
    spacing: tuple[float, float]  # mm between them
    cell: float  # mm
    anchor: tuple[float, float] | None = None  # a row and a column of the slice

    @lazy
    def shape(self) -> tuple[int, int]:
        rows, columns = (max(1, round(n * mm / self.cell)) for n, mm in zip(self.pixels, self.spacing, strict=True))
        return rows, columns

    @lazy
    def _offsets(self) -> tuple[float, ...]:
        """In pixels, down and across: from the slice's centre to the grid's. At most half a cell."""
        if self.anchor is None:
            return 0.0, 0.0
        return tuple(
            math.remainder(at - (n - 1) / 2 + (cells - 1) / 2 * self.cell / mm, self.cell / mm)
            for at, n, cells, mm in zip(self.anchor, self.pixels, self.shape, self.spacing, strict=True)
        )

    @lazy
    def _axes(self) -> list[tuple[int, float, float]]:
        """Down and across: the number of cells, the first one's centre, and their step, in pixels."""
        return [
            (cells, float((n - 1) / 2 + offset - (cells - 1) / 2 * self.cell / mm), float(self.cell / mm))
            for n, cells, mm, offset in zip(self.pixels, self.shape, self.spacing, self._offsets, strict=True)
        ]

    def reduce(self, image: Image | Mask, blur: float = 0.0) -> Image:
        """The mean of each cell or, with `blur` in mm, a Gaussian mean around its centre."""
        (down, across), (height, width) = self._axes, self.spacing
        return resample(image, Axis(*down, float(blur / height)), Axis(*across, float(blur / width)))

    def enlarge(self, cells: Image, box: Box = WHOLE) -> Image:
        """Linear interpolation at the pixels of `box`."""
        axes = []
        for (_, first, step), pixels, part in zip(self._axes, self.pixels, box, strict=True):
            start, stop, _ = part.indices(pixels)
            axes.append(Axis(max(stop - start, 0), (start - first) / step, 1 / step, 0.0 if step >= 1 else 0.5 / step))
        return resample(cells, *axes)

    def to_pixels(self, point: Points) -> Points:
        """From (x, y) in cells."""
        (_, top, down), (_, left, across) = self._axes
        return np.array([left + point[0] * across, top + point[1] * down])

    def box(self, low: Points, high: Points) -> Box:
        """The pixels between two corners, which are (x, y) in cells."""
        (left, top), (right, bottom) = np.floor(self.to_pixels(low)), np.ceil(self.to_pixels(high))
        rows, columns = self.pixels
        return slice(max(int(top), 0), min(int(bottom) + 1, rows)), slice(
            max(int(left), 0), min(int(right) + 1, columns)
        )


def anchor_of(bone: Mask) -> tuple[float, float] | None:
    """The middle (row, column) of the largest piece of bone on a slice. It moves with the head, pixel for pixel.

    What touches the image's edge may be a head holder that the edge cuts, and does not count.
    """
    sizes, top, bottom, left, right = Components(bone).extents()
    sizes *= (top > 0) & (left > 0) & (bottom < bone.shape[0] - 1) & (right < bone.shape[1] - 1)
    largest = sizes.argmax()
    return (float(top[largest] + bottom[largest]) / 2, float(left[largest] + right[largest]) / 2) if largest else None


def blurred(image: Image | Mask, sigma: float) -> Image:
    """Gaussian smoothing; `sigma` is in pixels."""
    return resample(image, Axis(len(image), 0.0, 1.0, float(sigma)), Axis(image.shape[1], 0.0, 1.0, float(sigma)))
