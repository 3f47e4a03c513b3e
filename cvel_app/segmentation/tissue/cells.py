"""The cavity's HU on square cells, smoothed without letting the skull bleed in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.lazy import lazy
from cvel_app.segmentation.head.grid import Box, Grid, blurred
from cvel_app.segmentation.masks.morphology import Bytes, as_bytes, bounds_of, dilate, distance_to, erode_disc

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


@dataclass(frozen=True, eq=False)
class Cells:
    """The part of a slice that holds the cavity. `grid` lies over the pixels of `box`, and `coarse` over its cells."""

    box: Box
    image: Image  # HU, on the pixels
    inside: Mask  # the cavity, on the pixels
    grid: Grid
    clipped: bool  # whether a window has hidden the bone's density

    @lazy
    def coarse(self) -> Grid:
        cell = self.grid.cell
        return Grid(self.grid.shape, (cell, cell), max(_COARSE_MM, cell))

    @lazy
    def clear(self) -> Mask:
        """On the pixels: in the cavity, and beyond the bone's spill."""
        fine, coarse = sorted(self.grid.spacing)
        if coarse < 1.1 * fine:
            return erode_disc(self.inside, _SPILL_MM / fine + 0.499)  # the rim lies half a pixel from a centre
        return self.inside & (self.grid.enlarge(_distance(1 - self._share, self.grid.cell, _LINING_MM)) >= _SPILL_MM)

    @lazy
    def _share(self) -> Image:
        return self.grid.reduce(self.inside)

    @lazy
    def _bone(self) -> Image:
        return self.grid.reduce((self.image >= BONE_HU) & ~self.inside)

    @lazy
    def cavity(self) -> Mask:
        return self._share > 0.5

    @lazy
    def to_bone(self) -> Image:
        """mm to the nearest bone outside the cavity."""
        return _distance(self._bone, self.grid.cell, _LINING_MM)

    @lazy
    def coarse_values(self) -> Image:
        """HU, as scanned."""
        return self.coarse.reduce(self.grid.reduce(self.image))

    @lazy
    def coarse_share(self) -> Image:
        """Of the cavity."""
        return self.coarse.reduce(self._share)

    @lazy
    def coarse_bone(self) -> Image:
        return self.coarse.reduce(self._bone)

    @lazy
    def coarse_depth(self) -> Image:
        """mm below the cavity's rim."""
        return _distance(1 - self.coarse_share, self.coarse.cell, _DEEPEST_MM)

    @lazy
    def bone_nearby(self) -> Image:
        """The Gaussian-weighted share of solid bone round each coarse cell: a half at a flat, thick skull."""
        density = self.coarse_bone
        if not self.clipped:
            density = np.clip(self.coarse_values * np.float32(1 / _SOLID_BONE_HU), 0, density)
        return self.widely(density, _HARDENING_MM)

    def widely(self, values: Image | Mask, sigma: float) -> Image:
        """A Gaussian mean of coarse cells, over `sigma` mm."""
        return blurred(values, sigma / self.coarse.cell)


def cells_of(image: Image, cavity: Mask, spacing: tuple[float, float], clipped: bool) -> Cells:
    """`image` is a slice in HU, and `cavity` a mask of it that is not empty."""
    box = _box_around(cavity, spacing)
    inside = cavity[box].copy()
    grid = Grid((inside.shape[0], inside.shape[1]), spacing, max(_CELL_MM, min(spacing)))
    return Cells(box, image[box].copy(), inside, grid, clipped)


def smoothed(
    cells: Cells, beside: Sequence[tuple[Image, float]], span: tuple[float, float], usual: float, sigma: float
) -> Image:
    """Normalised convolution: the Gaussian mean of the clear pixels, in HU, on the cells.

    `beside` are neighbouring slices, each cut to the box and with its weight. Values are clipped to `span`, so that air
    and clot do not spread. `sigma` is in mm.
    """
    total, counted = np.zeros((2, *cells.image.shape), np.float32)
    _add_pixels(cells.image, as_bytes(cells.clear), 1.0, span, usual, total, counted)
    for image, weight in beside:
        _add_pixels(
            image.copy(), as_bytes(cells.clear & ~dilate(image >= BONE_HU)), weight, span, usual, total, counted
        )
    sums, weights = cells.grid.reduce(total, sigma), cells.grid.reduce(counted, sigma)
    # The rim's own pixels do not count, so it takes after those further in.
    wider = cells.coarse.reduce(sums, _SPILL_MM) / (cells.coarse.reduce(weights, _SPILL_MM) + np.float32(_NO_DATA))
    sums += cells.coarse.enlarge(wider * np.float32(_FURTHER_IN))
    weights += np.float32(_FURTHER_IN)
    return sums / weights + np.float32(usual)


@kernel
def _add_pixels(
    image: Image, taken: Bytes, weight: float, span: tuple[float, float], usual: float, total: Image, counted: Image
) -> None:
    values, wanted, sums, counts = image.ravel(), taken.ravel(), total.ravel(), counted.ravel()
    low, high = np.float32(span[0]), np.float32(span[1])
    for i in range(len(values)):
        share = np.float32(weight) * np.float32(wanted[i])
        sums[i] += share * (min(max(values[i], low), high) - np.float32(usual))
        counts[i] += share


def _distance(share: Image, cell: float, limit: float) -> Image:
    """mm from each cell's centre to the border of what fills `share` of each cell, up to about `limit`."""
    whole = np.maximum(distance_to(share > 0.5, limit / cell + 1) - np.float32(0.5), np.float32(0.5))
    return np.maximum(whole - share, 0) * np.float32(cell)


def _box_around(cavity: Mask, spacing: tuple[float, float]) -> Box:
    spans = []
    for taken, side, mm in zip(bounds_of(cavity), cavity.shape, spacing, strict=True):
        margin = int(_MARGIN_MM / mm) + 1
        spans.append(slice(max(taken.start - margin, 0), min(taken.stop + margin, side)))
    return spans[0], spans[1]
