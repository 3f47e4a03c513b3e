"""Square cells over a slice's pixels, and the way there and back, in the form that kernels take."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits
from cvel_app.segmentation.bits.runs import runs_of
from cvel_app.segmentation.head.planes import Bounds, cut
from cvel_app.segmentation.head.resampling import Axis, resample
from cvel_app.solver.simd import LANES, lane_numbers, larger, load, smaller, spread, store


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
    """How much of each cell the mask fills: what `reduce` would make of it, but run by run."""
    down, across, row = lattice.down, lattice.across, -1
    tall, wide, step = max(down.step, 1.0), np.float32(max(across.step, 1.0)), np.float32(across.step)
    shares = np.zeros((down.cells, across.cells + -across.cells % LANES), np.float32)
    top, bottom, highest, lowest = 0.0, 0.0, 0, 0
    for run in runs_of(mask):
        if run.row != row:
            row = run.row
            top, bottom, highest, lowest = _covered(down, row, row + 1)
        left, right, first, last = _covered(across, run.start, run.stop)
        for y in range(highest, lowest):
            weight = np.float32((min(bottom - y * down.step, tall) - max(top - y * down.step, 0.0)) / (tall * wide))
            for x in range(first // LANES * LANES, last, LANES):
                begins = (lane_numbers() + x) * step
                overlap = smaller(spread(right) - begins, wide) - larger(spread(left) - begins, 0.0)
                store(shares, y, x, load(shares, y, x) + larger(overlap, 0.0) * weight)
    return cut(shares, (0, down.cells, 0, across.cells))


@subkernel
def _covered(span: Span, start: int, stop: int) -> tuple[float, float, int, int]:
    """Where these pixels begin and end, from the first cell's beginning, and the range of the cells that they touch.

    No cell is narrower than a pixel, and the pixels at the edge go on beyond it.
    """
    width = max(span.step, 1.0)
    shift = width / 2 - span.first - 0.5
    low = start + shift if start else -width
    high = stop + shift if stop < span.pixels else span.cells * span.step + width
    return low, high, max(math.floor((low - width) / span.step) + 1, 0), min(math.ceil(high / span.step), span.cells)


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
