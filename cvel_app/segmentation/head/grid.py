"""A coarser grid of square cells laid over a slice, and the way there and back."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from cvel_app.core.arrays import Image, Indices, Mask, Points
from cvel_app.core.jit import kernel
from cvel_app.segmentation.masks.components import count_labels, label, propagate
from cvel_app.segmentation.masks.morphology import frame

Taps = tuple[Indices, Image]  # for each output row: the input rows that it mixes, and their weights
Box = tuple[slice, slice]
WHOLE: Box = (slice(None), slice(None))
_TRUNCATE = 2.5  # sigmas: a Gaussian has 99% of its weight within them


@dataclass(frozen=True)
class Grid:
    """The cells share the slice's centre, so mirroring or turning the slice does the same to them.

    With an anchor, one cell is centred on it instead, so that the cells also move with what it marks.
    """

    pixels: tuple[int, int]  # rows and columns of the slice
    spacing: tuple[float, float]  # mm between them
    cell: float  # mm
    anchor: tuple[float, float] | None = None  # a row and a column of the slice

    @cached_property
    def shape(self) -> tuple[int, int]:
        rows, columns = (max(1, round(n * mm / self.cell)) for n, mm in zip(self.pixels, self.spacing, strict=True))
        return rows, columns

    @cached_property
    def _offsets(self) -> tuple[float, ...]:
        """In pixels, down and across: from the slice's centre to the grid's. At most half a cell."""
        if self.anchor is None:
            return 0.0, 0.0
        return tuple(
            math.remainder(at - (n - 1) / 2 + (cells - 1) / 2 * self.cell / mm, self.cell / mm)
            for at, n, cells, mm in zip(self.anchor, self.pixels, self.shape, self.spacing, strict=True)
        )

    def reduce(self, image: Image | Mask, blur: float = 0.0) -> Image:
        """The mean of each cell or, with `blur` in mm, a Gaussian mean around its centre."""
        down, across = (
            _reducing(n, cells, self.cell / mm, blur / mm, offset)
            for n, cells, mm, offset in zip(self.pixels, self.shape, self.spacing, self._offsets, strict=True)
        )
        return _mix_columns(_mix_rows(image, down), across)

    def enlarge(self, cells: Image, box: Box = WHOLE) -> Image:
        """Linear interpolation at the pixels of `box`."""
        down, across = (
            _interpolating(count, n, mm / self.cell, -offset * mm / self.cell)
            for n, count, mm, offset in zip(self.pixels, self.shape, self.spacing, self._offsets, strict=True)
        )
        wide = _mix_columns(cells, (across[0][box[1]], across[1][box[1]]))
        return _mix_rows(wide, (down[0][box[0]], down[1][box[0]]))

    def to_pixels(self, point: Points) -> Points:
        """From (x, y) in cells."""
        middle_cell, middle_pixel = (np.array([self.shape, self.pixels]) - 1) / 2
        return np.asarray((point[::-1] - middle_cell) * self.cell / self.spacing + middle_pixel + self._offsets)[::-1]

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
    components, count = label(bone & ~propagate(bone, frame(bone.shape)))
    if count == 0:
        return None
    largest = components == count_labels(components, count, components > 0).argmax()
    row, column = (float(np.flatnonzero(largest.any(axis=axis))[[0, -1]].mean()) for axis in (1, 0))
    return row, column


def blurred(image: Image, sigma: float) -> Image:
    """Gaussian smoothing; `sigma` is in pixels."""
    down, across = (_reducing(n, n, 1.0, sigma) for n in image.shape)
    return _mix_columns(_mix_rows(image, down), across)


@lru_cache(maxsize=64)
def _reducing(inputs: int, outputs: int, step: float, sigma: float, offset: float = 0.0) -> Taps:
    """One axis of a separable filter: a Gaussian, or a box if `sigma` is small. The floats are in input rows."""
    centres = (np.arange(outputs) - (outputs - 1) / 2) * step + (inputs - 1) / 2 + offset
    half = max(step, 1) / 2
    reach = max(half + 0.5, _TRUNCATE * sigma)
    rows = np.ceil(centres - reach).astype(np.int64)[:, None] + np.arange(int(2 * reach) + 1)
    away = np.abs(rows - centres[:, None])
    if sigma > half / 2:
        weights = np.maximum(np.exp(-0.5 * (away / sigma) ** 2) - np.exp(-0.5 * (reach / sigma) ** 2), 0)
    else:
        weights = np.clip(half + 0.5 - away, 0, 1)
    return np.clip(rows, 0, inputs - 1), (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _interpolating(inputs: int, outputs: int, step: float, offset: float) -> Taps:
    return _reducing(inputs, outputs, step, 0.0 if step <= 1 else step / 2, offset)


def _mix_columns(image: Image, taps: Taps) -> Image:
    return np.ascontiguousarray(_mix_rows(image.T, taps).T)


def _mix_rows(image: Image | Mask, taps: Taps) -> Image:
    mixed = np.zeros((len(taps[0]), image.shape[1]), np.float32)
    _add_rows(np.require(image, np.float32, ["C", "W"]), taps[0], taps[1], mixed)
    return mixed


@kernel
def _add_rows(image: Image, rows: Indices, weights: Image, mixed: Image) -> None:
    for y in range(rows.shape[0]):
        target = mixed[y]
        for tap in range(rows.shape[1]):
            source, weight = image[rows[y, tap]], weights[y, tap]
            if weight > 0:
                for x in range(len(target)):
                    target[x] += weight * source[x]
