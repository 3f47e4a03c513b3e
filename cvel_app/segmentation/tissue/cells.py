"""The cavity's HU on square cells, smoothed without letting the skull bleed in."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, above, below, bounds, packed, to_bytes, unpacked
from cvel_app.segmentation.bits.morphology import distance_to, erode, erode_disc
from cvel_app.segmentation.head.grid import Box
from cvel_app.segmentation.head.lattice import Lattice, blur, enlarge, lattice_of, reduce, share_of
from cvel_app.segmentation.head.planes import Bounds, cut, linear, ratio

_CELL_MM = 0.6  # the smoothing leaves no finer detail
_COARSE_MM = 1.4  # enough for all that varies slowly: the bias, the level of the tissue nearby, streaks
BONE_HU = 100.0  # above all but the freshest clot
_SOLID_BONE_HU = 1000.0  # a cell with less is only partly bone
_DEEPEST_MM = 12.0  # depth is not measured beyond this, where the skull no longer brightens the brain
_LINING_MM = 3.0  # nor the distance to bone beyond this, where there are no meninges
_SPILL_MM = 1.2  # this near to the cavity's rim, the scanner's blur mixes bone into every pixel
_MARGIN_MM = 8.0  # round the cavity, to take in the skull
_HARDENING_MM = 4.0  # the Gaussian reach of the brightening beside bone
_FURTHER_IN, _NO_DATA = 0.003, 1e-3  # weights: of a wider mean, and of the usual level where there is not even that


class Cells(NamedTuple):
    """The part of a slice that holds the cavity. `grid` lies over the pixels of `box`, and `coarse` over its cells."""

    bounds: Bounds
    grid: Lattice
    coarse: Lattice
    clipped: bool  # whether a window has hidden the bone's density
    # On the pixels.
    image: Image  # HU
    inside: Mask  # the cavity
    clear: Mask  # in the cavity, and beyond the bone's spill
    # On the cells.
    cavity: Mask
    bone: Image  # the share of it, outside the cavity
    # On the coarse cells.
    coarse_values: Image  # HU, as scanned
    coarse_share: Image  # of the cavity
    coarse_bone: Image
    bone_nearby: Image  # the Gaussian-weighted share of solid bone: a half at a flat, thick skull

    @property
    def box(self) -> Box:
        return slice(*self.bounds[:2]), slice(*self.bounds[2:])

    @property
    def spacing(self) -> tuple[float, float]:
        return self.grid.down.mm, self.grid.across.mm


@kernel
def cells_of(image: Image, cavity: Mask, spacing: tuple[float, float], clipped: bool) -> Cells:
    """`image` is a slice in HU, and `cavity` a mask of it that is not empty."""
    top, bottom, left, right = bounds(packed(cavity))
    down, across = int(_MARGIN_MM / spacing[0]) + 1, int(_MARGIN_MM / spacing[1]) + 1
    box = max(top - down, 0), min(bottom + down, len(image)), max(left - across, 0), min(right + across, image.shape[1])
    image, inside = cut(image, box), above(cut(cavity.view(np.uint8), box), 0)
    grid = lattice_of((inside.rows, inside.columns), spacing, max(_CELL_MM, min(spacing)))
    coarse = lattice_of((grid.down.cells, grid.across.cells), (grid.cell, grid.cell), max(_COARSE_MM, grid.cell))
    share, bone = share_of(grid, inside), share_of(grid, ~below(image, BONE_HU) - inside)
    if max(spacing) < 1.1 * min(spacing):
        clear = erode_disc(inside, _SPILL_MM / min(spacing) + 0.499)  # the rim lies half a pixel from a centre
    else:
        clear = inside - below(enlarge(grid, _distance(linear(share, -1.0, 1.0), grid.cell, _LINING_MM)), _SPILL_MM)
    values, coarse_bone = reduce(coarse, reduce(grid, image, 0.0), 0.0), reduce(coarse, bone, 0.0)
    density = coarse_bone.copy()
    for i in range(0 if clipped else density.size):
        density.flat[i] = min(max(values.flat[i] * np.float32(1 / _SOLID_BONE_HU), np.float32(0)), density.flat[i])
    masks = unpacked(inside), unpacked(clear), unpacked(above(share, 0.5))
    nearby = blur(density, _HARDENING_MM / coarse.cell)
    return Cells(
        box, grid, coarse, clipped, image, *masks, bone, values, reduce(coarse, share, 0.0), coarse_bone, nearby
    )


@subkernel
def to_bone(cells: Cells) -> Image:
    """mm from each cell to the nearest bone outside the cavity."""
    return _distance(cells.bone, cells.grid.cell, _LINING_MM)


@kernel
def coarse_depth(cells: Cells) -> Image:
    """mm below the cavity's rim."""
    return _distance(linear(cells.coarse_share, -1.0, 1.0), cells.coarse.cell, _DEEPEST_MM)


@subkernel
def widely(cells: Cells, values: Image, sigma: float) -> Image:
    """A Gaussian mean of coarse cells, over `sigma` mm."""
    return blur(values, sigma / cells.coarse.cell)


@kernel
def smoothed(
    cells: Cells, beside: Image, weights: Floats, span: tuple[float, float], usual: float, sigma: float
) -> Image:
    """Normalised convolution: the Gaussian mean of the clear pixels, in HU, on the cells.

    `beside` is (n, rows, columns): neighbouring slices cut to the box, which have these `weights`. Values are clipped
    to `span`, so that air and clot do not spread. `sigma` is in mm.
    """
    total, counted, clear = np.zeros_like(cells.image), np.zeros_like(cells.image), packed(cells.clear)
    _add_pixels(cells.image, clear, 1.0, span, usual, total, counted)
    for n in range(len(weights)):
        _add_pixels(beside[n], clear & erode(below(beside[n], BONE_HU)), weights[n], span, usual, total, counted)
    sums, counts = reduce(cells.grid, total, sigma), reduce(cells.grid, counted, sigma)
    # The rim's own pixels do not count, so it takes after those further in.
    wider = ratio(reduce(cells.coarse, sums, _SPILL_MM), reduce(cells.coarse, counts, _SPILL_MM), _NO_DATA)
    values, little = enlarge(cells.coarse, wider), np.float32(_FURTHER_IN)
    for i in range(values.size):
        values.flat[i] = (sums.flat[i] + little * values.flat[i]) / (counts.flat[i] + little) + np.float32(usual)
    return values


@subkernel
def _add_pixels(
    image: Image, taken: Bits, weight: float, span: tuple[float, float], usual: float, total: Image, counted: Image
) -> None:
    wanted, low, high = to_bytes(taken), np.float32(span[0]), np.float32(span[1])
    for i in range(image.size):
        share = np.float32(weight) * np.float32(wanted.flat[i])
        total.flat[i] += share * (min(max(image.flat[i], low), high) - np.float32(usual))
        counted.flat[i] += share


@subkernel
def _distance(share: Image, cell: float, limit: float) -> Image:
    """mm from each cell's centre to the border of what fills `share` of each cell, up to about `limit`."""
    mm, half = distance_to(above(share, 0.5), limit / cell + 1), np.float32(0.5)
    for i in range(mm.size):
        mm.flat[i] = max(max(mm.flat[i] - half, half) - share.flat[i], np.float32(0)) * np.float32(cell)
    return mm
