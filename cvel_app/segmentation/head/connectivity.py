"""Correct the coarse cavity by what each of its parts is joined to in 3-D."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.bits.components import overlapping, propagate
from cvel_app.segmentation.bits.mask import above, area, below, equal, packed, unpacked
from cvel_app.segmentation.bits.morphology import dilate, dilate_disc, erode_disc, shifted
from cvel_app.segmentation.head.planes import paste
from cvel_app.segmentation.head.regions import Regions, discs_of
from cvel_app.segmentation.head.stack import Stack
from cvel_app.segmentation.head.tissue_classes import BONE_HU, FAT_HU, OUTSIDE, TissueClasses

Cells = NDArray[np.int16]

# What reaches in from the skull base.
_JOINED_AIR = 0.2  # of a dark patch's area: air cells are small, and overlap little from one slice to the next
_JOINED_BONE = 0.5  # of a bright patch's area: a ridge is wider at its foot, so most of it rests on bone
_RIDGE_MM2 = 60.0  # larger than a catheter, which also comes in through the skull
_BASE_SLICES = 2  # how far it is followed: any farther, and one slip could take a whole dark fissure

# Bulges.
_CURVE_MM = 3.0  # the skull curves out no farther than this between two slices
_BULGE_MM = 10.0  # nor does a brain that swells through a gap go this far

# Pieces of the cavity.
_ISLAND_MM = 4.0  # clearance: a narrower piece on its own is a foramen, a vessel or marrow
_JOINED_LOBE = 0.25  # of a piece's area: a lobe lies against more brain than that, even from its own tip


def exclude_skull_base(masks: Sequence[Mask], stack: Stack, spared: Collection[int]) -> None:
    """Take out air cells, sinuses and the tops of ridges. Edits the masks, but for the slices in `spared`.

    On its own slice such a patch looks like a bubble of air or a calcification. On the next it joins more of its kind,
    outside the cavity.
    """
    changed = set(range(len(masks)))
    for _ in range(_BASE_SLICES):
        before, pairs = [mask.copy() for mask in masks], [pair for pair in stack.sweeps() if pair[1] in changed]
        changed = set()
        for index, other in pairs:
            cells, beside, shift = stack.slices[index].cells, stack.slices[other].cells, stack.shift(index, other)
            if index not in spared and _cut_base(masks[index], cells, before[other], beside, shift, stack.cell):
                changed.add(index)


@kernel
def _cut_base(mask: Mask, cells: Cells, other: Mask, other_cells: Cells, shift: tuple[int, int], cell: float) -> bool:
    """Take out what is joined to the skull base on another slice. Whether anything is."""
    inside, beside = packed(mask), packed(other)
    air = shifted(below(other_cells, FAT_HU) - beside, *shift)
    base = shifted(above(other_cells, BONE_HU) - beside, *shift)
    pockets = overlapping(inside & below(cells, FAT_HU), air, _JOINED_AIR, 0.0)
    ridges = overlapping(inside & above(cells, BONE_HU), air | base, _JOINED_BONE, _RIDGE_MM2 / cell**2)
    if not area(pockets | ridges):
        return False
    # Partial volume lines air with a film of soft tissue.
    paste(unpacked(inside - dilate(pockets) - ridges), mask, 0, 0)
    return True


def trim_bulges(masks: Sequence[Mask], stack: Stack) -> None:
    """Take out what reaches the skin or its fat, far beyond the cavity on both slices beside it. Edits the masks.

    Without fat to stop it, a region can run out through a fontanelle into the neck, on one slice alone.
    """
    for index, (mask, regions) in enumerate(zip(masks, stack.slices, strict=True)):
        others = stack.neighbours(index)
        if len(others) == 2 and all(masks[other].any() for other in others):
            beside = stack.onto(index, masks[others[0]], others[0]) | stack.onto(index, masks[others[1]], others[1])
            mask[...] = _without_bulges(mask, beside, regions.classes, stack.cell)


@kernel
def _without_bulges(mask: Mask, beside: Mask, classes: TissueClasses, cell: float) -> Mask:
    inside, near = packed(mask), packed(beside)
    exposed = (inside & dilate(equal(classes, OUTSIDE))) - dilate_disc(near, _BULGE_MM / cell)
    return unpacked(inside - propagate(inside - dilate_disc(near, _CURVE_MM / cell), exposed))


def joined_pieces(masks: Sequence[Mask], stack: Stack, seeded: Sequence[Mask]) -> list[Mask]:
    """Reconstruction in 3-D: the pieces of each slice that a chain of overlaps joins to a seed.

    `seeded` holds a boolean a label for each slice.
    """
    found = [_pieces(*each) for each in zip(masks, stack.slices, seeded, strict=True)]
    kept, apart = [each[0] for each in found], [each[1] for each in found]
    for index, other in 2 * stack.sweeps():  # twice, for a lobe that is reached from its tip
        if apart[index].any():
            kept[index], apart[index] = _join(kept[index], apart[index], kept[other], stack.shift(index, other))
    return kept


@kernel
def _pieces(mask: Mask, regions: Regions, seeded: Mask) -> tuple[Mask, Mask]:
    """Those that are wide enough: the ones that hold a seed, and the others."""
    pieces = propagate(packed(mask), erode_disc(packed(mask), _ISLAND_MM / regions.cell))
    kept = propagate(pieces, discs_of(regions, seeded))
    return unpacked(kept), unpacked(pieces - kept)


@kernel
def _join(kept: Mask, apart: Mask, other: Mask, shift: tuple[int, int]) -> tuple[Mask, Mask]:
    joined = overlapping(packed(apart), shifted(packed(other), *shift), _JOINED_LOBE, 0.0)
    return unpacked(packed(kept) | joined), unpacked(packed(apart) - joined)
