"""Correct the coarse cavity by what each of its parts is joined to in 3-D."""

from collections.abc import Collection, Sequence

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.imaging.components import overlapping, propagate
from cvel_app.imaging.morphology import dilate, erode
from cvel_app.segmentation.cavity.stack import Stack
from cvel_app.segmentation.cavity.tissue_classes import OUTSIDE
from cvel_app.segmentation.hounsfield import BONE_CELL_HU, FAT_BELOW_HU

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
    dark, bone = (
        [found.cells < FAT_BELOW_HU for found in stack.slices],
        [found.cells > BONE_CELL_HU for found in stack.slices],
    )
    changed = set(range(len(masks)))
    for _ in range(_BASE_SLICES):
        outside, pairs = [~mask for mask in masks], [pair for pair in stack.sweeps() if pair[1] in changed]
        changed = set()
        for index, other in pairs:
            mask = masks[index]
            if index not in spared and (mask & (dark[index] | bone[index])).any():
                air, base = (stack.onto(index, outside[other] & kind[other], other) for kind in (dark, bone))
                cells = overlapping(mask & dark[index], air, _JOINED_AIR)
                ridges = overlapping(mask & bone[index], air | base, _JOINED_BONE, _RIDGE_MM2 / stack.cell**2)
                if cells.any() or ridges.any():
                    mask &= ~(dilate(cells) | ridges)  # partial volume lines air with a film of soft tissue
                    changed.add(index)


def trim_bulges(masks: Sequence[Mask], stack: Stack) -> None:
    """Take out what reaches the skin or its fat, far beyond the cavity on both slices beside it. Edits the masks.

    Without fat to stop it, a region can run out through a fontanelle into the neck, on one slice alone.
    """
    for index, (mask, regions) in enumerate(zip(masks, stack.slices, strict=True)):
        others, exposed = stack.neighbours(index), mask & dilate(regions.classes == OUTSIDE)
        if len(others) == 2 and exposed.any() and all(masks[other].any() for other in others):
            beside = np.any([stack.onto(index, masks[other], other) for other in others], axis=0)
            bulges = mask & ~dilate(beside, _CURVE_MM / stack.cell)
            mask &= ~propagate(bulges, exposed & ~dilate(beside, _BULGE_MM / stack.cell))


def joined_pieces(masks: Sequence[Mask], stack: Stack, seeded: Sequence[Mask]) -> list[Mask]:
    """Reconstruction in 3-D: the pieces of each slice that a chain of overlaps joins to a seed.

    `seeded` holds a boolean a label for each slice.
    """
    least = _ISLAND_MM / stack.cell
    pieces = [propagate(mask, erode(mask, least)) if mask.any() else mask for mask in masks]
    kept = [
        propagate(mask, regions.discs_of(picked))
        for mask, regions, picked in zip(pieces, stack.slices, seeded, strict=True)
    ]
    for index, other in 2 * stack.sweeps():  # twice, for a lobe that is reached from its tip
        if (apart := pieces[index] & ~kept[index]).any():
            kept[index] |= overlapping(apart, stack.onto(index, kept[other], other), _JOINED_LOBE)
    return kept
