"""What each cell of a slice holds: soft tissue, fat or air, bone, or the world outside the skin."""

import numpy as np

from cvel_app.core.arrays import Floats, Image, LabelMap, Mask, Points
from cvel_app.imaging.components import Components
from cvel_app.imaging.morphology import dilate, erode, frame, grow
from cvel_app.imaging.rays import cast_rays
from cvel_app.segmentation.hounsfield import BONE_CELL_HU, FAT_BELOW_HU

TissueClasses = LabelMap

# Regions are made of the first two.
SOFT = 0
DARK = 1  # fat or air with no way out to the skin; in a narrow window also CSF
BONE = 2
OUTSIDE = 3  # the air around the patient, and the fat under the skin
OFF_IMAGE = 4  # only a ray ends there

# The background.
_SKIN_MM = 3.0  # the thickest skin between the air and the fat under it
_OPEN_EDGE_MM = 25.0  # a dark patch with less of the image's edge may be a sulcus that a crop cuts
_AROUND_MM = 165.0  # no dark patch within a head is as long and as wide

# Bright islands.
_ISLAND_MM2 = 200.0  # larger than a calcified plexus, a clip or a letter
_ISLAND_DEPTH_MM = 18.0  # nearer to the skin, a small piece of bone may be a plate of a child's skull


def classify(cells: Image, cell: float, dark_csf: bool) -> TissueClasses:
    """Sort a slice's cells by two thresholds, then tell the world outside the skin from the fat and air within it.

    `cells` is (rows, columns) in HU, on square cells of `cell` mm, and the result has a class for each. With
    `dark_csf`, CSF is as dark as fat.
    """
    bone, dark = cells > BONE_CELL_HU, cells < FAT_BELOW_HU
    outside = _outside(erode(dark) if dark_csf else dark, bone, cell)
    if dark_csf:  # sulci are as black as the air, and must not lead it into the ventricles
        outside = grow(outside, round(2 * _SKIN_MM / cell), ~bone) & dark
    walls = _without_islands(bone, outside, outside if dark_csf else dark, cell)
    return np.asarray(dark * np.uint8(DARK) + outside * np.uint8(OUTSIDE - DARK) + walls * np.uint8(BONE))


def _outside(dark: Mask, bone: Mask, cell: float) -> Mask:
    """The air round the patient, and the fat that only the skin parts from it.

    Dark cells count only if they reach the skin, so streaks and dark CSF do not cut the brain up.
    """
    patches = Components(dark)
    outer = patches.count_in(frame(dark.shape)) * cell > _OPEN_EDGE_MM
    outer[patches.at(np.array([[0], [len(dark) - 1]]), np.array([0, dark.shape[1] - 1]))] = True  # the corners
    if (largest := patches.sizes.argmax()) and not outer[largest]:  # a viewer's frame may keep the air from the edge
        outer[largest] = min(patches.box_of(int(largest)).shape) * cell > _AROUND_MM
    through_skin = grow(patches.mask_of(outer), round(_SKIN_MM / cell + 1), ~bone)
    return patches.mask_of(patches.count_in(through_skin) > 0)


def _without_islands(bone: Mask, outside: Mask, hollows: Mask, cell: float) -> Mask:
    """Calcifications, clips and burned-in letters lie on their own, deep in the head. They wall nothing off."""
    pieces = Components(dilate(bone))
    wall = pieces.count_in(bone) * cell**2 > _ISLAND_MM2
    # The walls of orbits and sinuses are thin enough to break into pieces.
    wall |= pieces.count_in(hollows) > 0
    if wall[1:].all():
        return bone
    wall |= pieces.count_in(bone & dilate(outside, _ISLAND_DEPTH_MM / cell)) > 0
    return bone & pieces.mask_of(wall)


def look_around(classes: TissueClasses, centres: Points, count: int) -> tuple[TissueClasses, Floats]:
    """Look out from (n, 2) centres, which are (x, y) in cells, in `count` directions: is there bone all round?

    Gives two (n, count) arrays: what ends each ray (BONE, OUTSIDE or OFF_IMAGE), and how many cells away.
    """
    return cast_rays(classes, BONE, OFF_IMAGE, centres, count)
