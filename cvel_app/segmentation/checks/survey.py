"""One slice and its mask on a coarse grid, as the checks see them."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask, plain
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, above, area, below, packed, places, unpacked
from cvel_app.segmentation.bits.runs import components_of, mask_of
from cvel_app.segmentation.head.calibration import CalibratedVolume
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.head.lattice import Lattice, reduce, share_of, to_pixels

_CELL_MM = 1.5  # no fault that matters is smaller
_BONE_HU = 100.0  # above all but the freshest clot
_BONY = 0.15  # of a cell's pixels: an infant's skull is thinner than a cell


class Finding(NamedTuple):
    kind: str
    message: str
    at: tuple[float, float]  # (x, y) in pixels


class Piece(NamedTuple):
    area: float  # mm²
    at: tuple[float, float]  # (x, y) in pixels: its cell nearest to its centroid


class Sight(NamedTuple):
    """For kernels. `image` is in HU and `mask` is all that the result puts within the skull, both on the pixels."""

    lattice: Lattice
    image: Image
    mask: Mask
    values: Image  # these three are on the cells
    inside: Mask
    bone: Mask


class Survey(NamedTuple):
    volume: CalibratedVolume
    sight: Sight
    area: float  # mm² within the mask

    def middle(self) -> tuple[float, float]:
        """Of the mask's largest piece."""
        return _largest(self.sight.lattice, self.sight.inside).at


def lattice_for(volume: CalibratedVolume) -> Lattice:
    return Grid(volume.scan.shape[1:], volume.spacing, max(_CELL_MM, min(volume.spacing))).lattice


def survey_of(volume: CalibratedVolume, lattice: Lattice, index: int, mask: Mask) -> Survey:
    image, mask = plain(volume.hounsfield(index)), plain(mask)
    values, inside, bone, cells = _look(lattice, image, mask)
    return Survey(volume, Sight(lattice, image, mask, values, inside, bone), cells * lattice.cell**2)


@kernel
def on_cells(lattice: Lattice, mask: Mask) -> Mask:
    return unpacked(above(share_of(lattice, packed(mask)), 0.5))


@kernel
def _look(lattice: Lattice, image: Image, mask: Mask) -> tuple[Image, Mask, Mask, int]:
    inside, bone = on_cells(lattice, mask), above(share_of(lattice, ~below(image, _BONE_HU)), _BONY)
    return reduce(lattice, image, 0.0), inside, unpacked(bone), area(packed(inside))


@kernel
def _largest(lattice: Lattice, cells: Mask) -> Piece:
    return largest(lattice, packed(cells))


@subkernel
def largest(lattice: Lattice, cells: Bits) -> Piece:
    """The largest connected piece of these cells."""
    if not area(cells):
        return Piece(0.0, (0.0, 0.0))
    pieces = components_of(cells)
    picked = np.zeros_like(pieces.sizes)
    picked[pieces.sizes.argmax()] = 1
    own, nearest, least = places(mask_of(pieces, picked)), 0, np.inf
    y, x = own[:, 0].sum() / len(own), own[:, 1].sum() / len(own)
    for n in range(len(own)):
        square = (own[n, 0] - y) ** 2 + (own[n, 1] - x) ** 2
        if square < least:
            nearest, least = n, square
    return Piece(len(own) * lattice.cell**2, to_pixels(lattice, float(own[nearest, 1]), float(own[nearest, 0])))
