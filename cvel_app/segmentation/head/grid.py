"""A coarser grid of square cells laid over a slice, and the way there and back."""

import math
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points, plain
from cvel_app.core.jit import kernel
from cvel_app.core.lazy import lazy
from cvel_app.segmentation.bits.mask import above
from cvel_app.segmentation.bits.runs import components_of, extents
from cvel_app.segmentation.head.lattice import Lattice, blur, enlarge, lattice_of, pixels_between, reduce, to_pixels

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
    def lattice(self) -> Lattice:
        """The same, for kernels."""
        (rows, columns), (height, width) = self.pixels, self.spacing
        centred = lattice_of((int(rows), int(columns)), (float(height), float(width)), float(self.cell))
        if self.anchor is None:
            return centred
        down, across = (
            span._replace(first=span.first + math.remainder(at - span.first, span.step))
            for span, at in zip(centred[:2], self.anchor, strict=True)
        )
        return Lattice(down, across, centred.cell)

    @property
    def shape(self) -> tuple[int, int]:
        return self.lattice.down.cells, self.lattice.across.cells

    def reduce(self, image: Image | Mask) -> Image:
        """The mean of each cell."""
        return reduce(self.lattice, _as_image(image), 0.0)

    def enlarge(self, cells: Image) -> Image:
        """Linear interpolation at the pixels."""
        return enlarge(self.lattice, _as_image(cells))

    def to_pixels(self, point: Points) -> Points:
        """From (x, y) in cells."""
        return np.array(to_pixels(self.lattice, point[0], point[1]))

    def box(self, low: Points, high: Points) -> Box:
        """The pixels between two corners, which are (x, y) in cells."""
        (left, top), (right, bottom) = low.tolist(), high.tolist()
        top, bottom, left, right = pixels_between(self.lattice, top, bottom, left, right)
        return slice(top, bottom), slice(left, right)


@kernel
def anchor_of(image: Image, bone: float) -> tuple[float, float] | None:
    """The middle (row, column) of the largest piece of bone on a slice. It moves with the head, pixel for pixel.

    What touches the image's edge may be a head holder that the edge cuts, and does not count.
    """
    pieces = components_of(above(image, bone))
    ends, largest = extents(pieces), 0
    for n in range(1, len(ends)):
        inside = ends[n, 0] > 0 and ends[n, 2] > 0 and ends[n, 1] < pieces.rows - 1 and ends[n, 3] < pieces.columns - 1
        if inside and pieces.sizes[n] > pieces.sizes[largest]:
            largest = n
    return ((ends[largest, 0] + ends[largest, 1]) / 2, (ends[largest, 2] + ends[largest, 3]) / 2) if largest else None


def blurred(image: Image | Mask, sigma: float) -> Image:
    """Gaussian smoothing; `sigma` is in pixels."""
    return blur(_as_image(image), float(sigma))


def _as_image(image: Image | Mask) -> Image:
    return plain(np.asarray(image, np.float32))
