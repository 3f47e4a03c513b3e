"""What each cell of a slice holds: soft tissue, fat or air, bone, or the world outside the skin."""

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, above, below, blank, mark, to_bytes
from cvel_app.segmentation.bits.morphology import dilate, dilate_disc, erode, frame
from cvel_app.segmentation.bits.runs import components_of, count_in, extents, mask_of

TissueClasses = NDArray[np.uint8]

# Regions are made of the first two.
SOFT = 0
DARK = 1  # fat or air with no way out to the skin; in a narrow window also CSF
BONE = 2
OUTSIDE = 3  # the air around the patient, and the fat under the skin
OFF_IMAGE = 4  # only a ray ends there

BONE_HU = 110.0  # a cell's mean: above clotted blood, below all but paper-thin bone
FAT_HU = -30.0  # below CSF on any scanner, above fat
AIR_HU = -200.0  # below any fat

# The background.
_SKIN_MM = 3.0  # the thickest skin between the air and the fat under it
_OPEN_EDGE_MM = 25.0  # a dark patch with less of the image's edge may be a sulcus that a crop cuts
_AROUND_MM = 165.0  # no dark patch within a head is as long and as wide

# Bright islands.
_ISLAND_MM2 = 200.0  # larger than a calcified plexus, a clip or a letter
_ISLAND_DEPTH_MM = 18.0  # nearer to the skin, a small piece of bone may be a plate of a child's skull


@subkernel
def classify(cells: Image, cell: float, dark_csf: bool) -> TissueClasses:
    """Thresholding, then a flood fill of the background. `cells` is a slice in HU on square cells of `cell` mm.

    Gives a class a cell, in the same shape. With `dark_csf`, CSF is as dark as fat.
    """
    bone, dark = above(cells, BONE_HU), below(cells, FAT_HU)
    outside = _outside(erode(dark) if dark_csf else dark, bone, cell)
    if dark_csf:  # sulci are as black as the air, and must not lead it into the ventricles
        outside = _spread(outside, bone, 2 * _SKIN_MM / cell) & dark
    walls = _without_islands(bone, outside, outside if dark_csf else dark, cell)
    classes, is_outside, is_wall = to_bytes(dark), to_bytes(outside), to_bytes(walls)
    for i in range(classes.size):
        classes.flat[i] = DARK * classes.flat[i] + (OUTSIDE - DARK) * is_outside.flat[i] + BONE * is_wall.flat[i]
    return classes


@subkernel
def _outside(dark: Bits, bone: Bits, cell: float) -> Bits:
    """Dark cells count only if they reach the skin, so streaks and dark CSF do not cut the brain up."""
    patches, corners = components_of(dark), blank(dark.rows, dark.columns)
    for y in (0, dark.rows - 1):
        for x in (0, dark.columns - 1):
            mark(corners, y, x, x + 1)
    on_edge, outer, largest = count_in(patches, frame(dark.rows, dark.columns)), count_in(patches, corners), 0
    for n in range(len(outer)):
        outer[n] += on_edge[n] * cell > _OPEN_EDGE_MM
        largest = n if patches.sizes[n] > patches.sizes[largest] else largest
    if not outer[largest]:  # a viewer's frame may keep the air from the edge
        ends = extents(patches)[largest]
        outer[largest] = (min(ends[1] - ends[0], ends[3] - ends[2]) + 1) * cell > _AROUND_MM
    return mask_of(patches, count_in(patches, _spread(mask_of(patches, outer), bone, _SKIN_MM / cell + 1)))


@subkernel
def _spread(mask: Bits, walls: Bits, steps: float) -> Bits:
    """Geodesic dilation."""
    for _ in range(round(steps)):
        mask = dilate(mask) - walls
    return mask


@subkernel
def _without_islands(bone: Bits, outside: Bits, hollows: Bits, cell: float) -> Bits:
    """Calcifications, clips and burned-in letters lie on their own, deep in the head. They wall nothing off."""
    pieces = components_of(dilate(bone))
    # The walls of orbits and sinuses are thin enough to break into pieces.
    wall = count_in(pieces, hollows | (bone & dilate_disc(outside, _ISLAND_DEPTH_MM / cell)))
    for n, size in enumerate(count_in(pieces, bone)):
        wall[n] += size * cell**2 > _ISLAND_MM2
    return bone & mask_of(pieces, wall)
