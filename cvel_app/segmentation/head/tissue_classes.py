"""What each cell of a slice holds: soft tissue, fat or air, bone, or the world outside the skin."""

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.masks.components import Components
from cvel_app.segmentation.masks.morphology import dilate, dilate_disc, erode, frame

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


def classify(cells: Image, cell: float, dark_csf: bool) -> TissueClasses:
    """Thresholding, then a flood fill of the background. `cells` is a slice in HU on square cells of `cell` mm.

    Gives a class a cell, in the same shape. With `dark_csf`, CSF is as dark as fat.
    """
    bone, dark = cells > BONE_HU, cells < FAT_HU
    outside = _outside(erode(dark) if dark_csf else dark, bone, cell)
    if dark_csf:  # sulci are as black as the air, and must not lead it into the ventricles
        outside = _spread(outside, ~bone, 2 * _SKIN_MM / cell) & dark
    walls = _without_islands(bone, outside, outside if dark_csf else dark, cell)
    return np.asarray(dark * np.uint8(DARK) + outside * np.uint8(OUTSIDE - DARK) + walls * np.uint8(BONE))


def _outside(dark: Mask, bone: Mask, cell: float) -> Mask:
    """Dark cells count only if they reach the skin, so streaks and dark CSF do not cut the brain up."""
    components, corners = Components(dark), np.zeros(dark.shape, bool)
    corners[0, 0] = corners[0, -1] = corners[-1, 0] = corners[-1, -1] = True
    sizes, on_edge = components.overlaps(frame(dark.shape))
    outer = (on_edge * cell > _OPEN_EDGE_MM) | (components.overlaps(corners)[1] > 0)
    if not outer[largest := sizes.argmax()]:  # a viewer's frame may keep the air from the edge
        _, top, bottom, left, right = components.extents()[:, largest]
        outer[largest] = (min(bottom - top, right - left) + 1) * cell > _AROUND_MM
    reached = _spread(components.mask_of(outer), ~bone, _SKIN_MM / cell + 1)
    return components.mask_of(components.overlaps(reached)[1] > 0)


def _spread(mask: Mask, passable: Mask, steps: float) -> Mask:
    """Geodesic dilation within `passable`."""
    for _ in range(round(steps)):
        mask = dilate(mask) & passable
    return mask


def _without_islands(bone: Mask, outside: Mask, hollows: Mask, cell: float) -> Mask:
    """Calcifications, clips and burned-in letters lie on their own, deep in the head. They wall nothing off."""
    components = Components(dilate(bone))
    wall = components.overlaps(bone)[1] * cell**2 > _ISLAND_MM2
    # The walls of orbits and sinuses are thin enough to break into pieces.
    wall |= components.overlaps(hollows)[1] > 0
    if wall[1:].all():
        return bone
    wall |= components.overlaps(bone & dilate_disc(outside, _ISLAND_DEPTH_MM / cell))[1] > 0
    return bone & components.mask_of(wall)
