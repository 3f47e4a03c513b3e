"""Square cells over a slice's pixels, and the way there and back, in the form that kernels take."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, bounds, to_bytes
from cvel_app.segmentation.head.planes import Bounds, paste
from cvel_app.segmentation.head.resampling import Axis, reach_of, resample


class Span(NamedTuple):
    """Along one axis."""

    pixels: int
    mm: float  # between them
    cells: int
    first: float  # in pixels: the first cell's centre
    step: float  # in pixels


class Lattice(NamedTuple):
    down: Span
    across: Span
    cell: float  # mm


@subkernel
def lattice_of(pixels: tuple[int, int], spacing: tuple[float, float], cell: float) -> Lattice:
    """Cells that share the pixels' centre. Python may call it too."""
    return Lattice(_span(pixels[0], spacing[0], cell), _span(pixels[1], spacing[1], cell), cell)


@subkernel
def _span(pixels: int, mm: float, cell: float) -> Span:
    cells = max(1, round(pixels * mm / cell))
    return Span(pixels, mm, cells, (pixels - 1) / 2 - (cells - 1) / 2 * cell / mm, cell / mm)


@subkernel
def to_pixels(lattice: Lattice, x: float, y: float) -> tuple[float, float]:
    """From cells. Python may call it too."""
    return lattice.across.first + x * lattice.across.step, lattice.down.first + y * lattice.down.step


@subkernel
def pixels_between(lattice: Lattice, top: float, bottom: float, left: float, right: float) -> Bounds:
    """These are in cells. Python may call it too."""
    (left, top), (right, bottom) = to_pixels(lattice, left, top), to_pixels(lattice, right, bottom)
    return (
        max(math.floor(top), 0),
        min(math.ceil(bottom) + 1, lattice.down.pixels),
        max(math.floor(left), 0),
        min(math.ceil(right) + 1, lattice.across.pixels),
    )


@kernel
def reduce(lattice: Lattice, image: Image, sigma: float) -> Image:
    """The mean of each cell or, with a `sigma` in mm, a Gaussian mean around its centre."""
    return resample(image, _inward(lattice.down, sigma), _inward(lattice.across, sigma))


@subkernel
def share_of(lattice: Lattice, mask: Bits) -> Image:
    """How much of each cell the mask fills."""
    shares, ends = np.zeros((lattice.down.cells, lattice.across.cells), np.float32), bounds(mask)
    top, down = _reached(_inward(lattice.down, 0.0), ends[0], ends[1], mask.rows)
    left, across = _reached(_inward(lattice.across, 0.0), ends[2], ends[3], mask.columns)
    if ends[1] and down.outputs > 0 and across.outputs > 0:
        paste(resample(to_bytes(mask), down, across), shares, top, left)
    return shares


@subkernel
def _reached(axis: Axis, start: int, stop: int, inputs: int) -> tuple[int, Axis]:
    """The outputs that take in any of these inputs: the first one's number, and their axis."""
    first = max(math.floor((start - reach_of(axis) - axis.first) / axis.step), 0) if start else 0
    end = math.ceil((stop + reach_of(axis) - axis.first) / axis.step) if stop < inputs else axis.outputs
    return first, Axis(min(end, axis.outputs) - first, axis.first + first * axis.step, axis.step, axis.sigma)


@subkernel
def _inward(span: Span, sigma: float) -> Axis:
    return Axis(span.cells, span.first, span.step, sigma / span.mm)


@kernel
def enlarge(lattice: Lattice, cells: Image) -> Image:
    """Linear interpolation at the pixels."""
    return enlarge_within(lattice, cells, (0, lattice.down.pixels, 0, lattice.across.pixels))


@subkernel
def enlarge_within(lattice: Lattice, cells: Image, box: Bounds) -> Image:
    return resample(cells, _outward(lattice.down, box[0], box[1]), _outward(lattice.across, box[2], box[3]))


@subkernel
def _outward(span: Span, start: int, stop: int) -> Axis:
    sigma = 0.0 if span.step >= 1 else 0.5 / span.step
    return Axis(max(stop - start, 0), (start - span.first) / span.step, 1 / span.step, sigma)


@kernel
def blur(image: Image, sigma: float) -> Image:
    """Gaussian smoothing; `sigma` is in pixels."""
    return resample(image, Axis(len(image), 0.0, 1.0, sigma), Axis(image.shape[1], 0.0, 1.0, sigma))
