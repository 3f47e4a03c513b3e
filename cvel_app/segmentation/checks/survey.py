"""One slice and its mask on a coarse grid, as the checks see them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.lazy import lazy
from cvel_app.imaging.components import Components
from cvel_app.imaging.grid import Grid
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.hounsfield import BONE_PIXEL_HU

_CELL_MM = 1.5  # no fault that matters is smaller
_BONY = 0.15  # of a cell's pixels: an infant's skull is thinner than a cell


class Finding(NamedTuple):
    kind: str
    message: str
    at: tuple[float, float]  # (x, y) in pixels


class Piece(NamedTuple):
    area: float  # mm²
    at: tuple[float, float]  # (x, y) in pixels: its cell nearest to its centroid


def grid_for(volume: CalibratedVolume) -> Grid:
    return Grid(volume.scan.shape[1:], volume.spacing, max(_CELL_MM, min(volume.spacing)))


def on_cells(grid: Grid, mask: Mask) -> Mask:
    """The cells that a mask of pixels mostly fills."""
    return grid.reduce(mask) > 0.5


@dataclass(frozen=True, eq=False)
class Survey:
    """`image` is in HU and `mask` is all that the result puts within the skull, both on the pixels."""

    volume: CalibratedVolume
    grid: Grid
    image: Image
    mask: Mask

    @lazy
    def values(self) -> Image:
        return self.grid.reduce(self.image)

    @lazy
    def inside(self) -> Mask:
        return on_cells(self.grid, self.mask)

    @lazy
    def bone(self) -> Mask:
        return self.grid.reduce(self.image >= BONE_PIXEL_HU) > _BONY

    def largest(self, cells: Mask) -> Piece:
        """The largest connected piece of these cells."""
        if not cells.any():
            return Piece(0.0, (0.0, 0.0))
        places = np.argwhere(Components(cells).largest())
        row, column = places[np.square(places - places.mean(axis=0)).sum(axis=1).argmin()].tolist()
        return Piece(len(places) * self.grid.cell**2, self.grid.to_pixels(column, row))

    def middle(self) -> tuple[float, float]:
        """The (x, y) to look at for a finding that concerns the whole mask."""
        return self.largest(self.inside).at
