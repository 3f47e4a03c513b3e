"""The cavity's HU on square cells, smoothed without letting the skull bleed in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.lazy import lazy
from cvel_app.imaging.box import Box
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import distance_to, erode
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.hounsfield import BONE_PIXEL_HU, SOLID_BONE_HU

_CELL_MM = 0.6  # the smoothing leaves no finer detail
_COARSE_MM = 1.4  # enough for all that varies slowly: the bias, the level of the tissue nearby, streaks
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
        """The pixels of the cavity that lie beyond the bone's spill."""
        fine, coarse = sorted(self.grid.spacing)
        if coarse < 1.1 * fine:
            return erode(self.inside, _SPILL_MM / fine + 0.499)  # the rim lies half a pixel from a centre
        return self.inside & (self.grid.enlarge(_distance(1 - self._share, self.grid.cell, _LINING_MM)) >= _SPILL_MM)

    @lazy
    def _share(self) -> Image:
        return self.grid.reduce(self.inside)

    @lazy
    def _bone(self) -> Image:
        return self.grid.reduce((self.image >= BONE_PIXEL_HU) & ~self.inside)

    @lazy
    def cavity(self) -> Mask:
        return self._share > 0.5

    @lazy
    def to_bone(self) -> Image:
        """How many mm each cell lies from the nearest bone outside the cavity."""
        return _distance(self._bone, self.grid.cell, _LINING_MM)

    @lazy
    def coarse_values(self) -> Image:
        """The HU of each coarse cell, as scanned."""
        return self.coarse.reduce(self.grid.reduce(self.image))

    @lazy
    def coarse_share(self) -> Image:
        """The share of each coarse cell that the cavity fills."""
        return self.coarse.reduce(self._share)

    @lazy
    def coarse_bone(self) -> Image:
        return self.coarse.reduce(self._bone)

    @lazy
    def coarse_depth(self) -> Image:
        """How many mm each coarse cell lies below the cavity's rim."""
        return _distance(1 - self.coarse_share, self.coarse.cell, _DEEPEST_MM)

    @lazy
    def bone_nearby(self) -> Image:
        """The Gaussian-weighted share of solid bone round each coarse cell: a half at a flat, thick skull."""
        density = self.coarse_bone
        if not self.clipped:
            density = np.clip(self.coarse_values / SOLID_BONE_HU, 0, density)
        return self.widely(density, _HARDENING_MM)

    def widely(self, values: Image | Mask, sigma: float) -> Image:
        """A Gaussian mean of coarse cells, over `sigma` mm."""
        return blurred(values, sigma / self.coarse.cell)


def cells_of(image: Image, cavity: Mask, spacing: tuple[float, float], clipped: bool) -> Cells:
    """Cut the cavity and its skull from a slice in HU. The mask `cavity` must not be empty."""
    box = _box_around(cavity, spacing)
    inside = cavity[box].copy()
    grid = Grid(inside.shape, spacing, max(_CELL_MM, min(spacing)))
    return Cells(box, image[box].copy(), inside, grid, clipped)


def smoothed(
    cells: Cells, beside: Sequence[tuple[Image, float]], span: tuple[float, float], usual: float, sigma: float
) -> Image:
    """Normalised convolution: the Gaussian mean of the clear pixels, in HU, on the cells.

    `beside` are neighbouring slices, each cut to the box and with its weight. Values are clipped to `span`, so that air
    and clot do not spread. `sigma` is in mm.
    """
    total, counted = (cells.image.clip(*span) - usual) * cells.clear, cells.clear.astype(np.float32)
    for image, weight in beside:
        weights = np.float32(weight) * (cells.clear & erode(image < BONE_PIXEL_HU))
        total += (image.clip(*span) - usual) * weights
        counted += weights
    sums, counts = cells.grid.reduce(total, sigma), cells.grid.reduce(counted, sigma)
    # The rim's own pixels do not count, so it takes after those further in.
    wider = cells.coarse.reduce(sums, _SPILL_MM) / (cells.coarse.reduce(counts, _SPILL_MM) + np.float32(_NO_DATA))
    little = np.float32(_FURTHER_IN)
    return (sums + cells.coarse.enlarge(wider * little)) / (counts + little) + np.float32(usual)


def _distance(share: Image, cell: float, limit: float) -> Image:
    """mm from each cell's centre to the border of what fills `share` of each cell, up to about `limit`."""
    whole = np.maximum(distance_to(share > 0.5, limit / cell + 1) - 0.5, 0.5)
    return np.maximum(whole - share, 0) * float(cell)


def _box_around(cavity: Mask, spacing: tuple[float, float]) -> Box:
    spans = []
    for taken, side, mm in zip(Box.bounding(cavity), cavity.shape, spacing, strict=True):
        margin = int(_MARGIN_MM / mm) + 1
        spans.append(slice(max(taken.start - margin, 0), min(taken.stop + margin, side)))
    return Box(*spans)
