"""Take out of a lone picture what is as white as bone, and is not: a frame, an arrow, fresh blood."""

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components, fill_holes, propagate
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import close, dilate, distance_to, erode, grow
from cvel_app.segmentation.hounsfield import BONE_CELL_HU, FAT_BELOW_HU, USUAL_CLOT_HU

_FRAME_PIXELS = 3  # the blurred inner edge of a frame

_HULL_MM = 60.0  # the radius of the closing that spans a dent in the brain: about the skull's own
_LEAST_FILL = 0.4  # of the head, for the brain's hull: on lower slices, bone itself juts in
_CLOT_MM = 7.0  # half-width: calcifications, the clinoids and the tips of the sphenoid wings are smaller
_ARROW_MM = 4.0  # half-width of an arrow's head; a smaller one is closed over, as a catheter is
_ROUND = 2.2  # times the area of its inscribed disc: a triangle has 1.7, and a petrous ridge 3 or more
_AIR_MM = 6.0  # bone this near an air cell is its wall
_WIDEST_MM = 40.0  # no half-width is measured beyond this

_SWELLING_MM = 9.0  # half-thickness: more than a vault's bone has, even at the occipital protuberance
_SWELLING_TIMES = 2.5  # the usual half-thickness of this skull


def without_frame(image: Image, box: Box) -> Image:
    """The picture in HU, with the background in place of the frame round `box`, except where that cuts the head."""
    rows, columns = (
        np.clip(np.arange(side), span.start, span.stop - 1) for side, span in zip(image.shape, box, strict=True)
    )
    outside, background = np.ones(image.shape, bool), grow(image < FAT_BELOW_HU, _FRAME_PIXELS)
    outside[box] = False
    return np.where(outside & background[np.ix_(rows, columns)] & (image >= FAT_BELOW_HU), image.min(), image)


def without_intrusions(image: Image, grid: Grid, brain: Mask) -> tuple[Image, bool] | None:
    """The picture in HU with blood in place of each white patch in the brain, and whether one meets the skull.

    A ridge of bone is long, tapers from its base, and often holds air cells. So a patch within the brain's hull is no
    bone if it is round and wider than its contact with the skull, or hangs by a stalk. `brain` is on the grid.
    None if there is no such patch.
    """
    cells = grid.reduce(image)
    hull = _hull(brain, grid.cell)
    if not _is_vault(hull, cells):
        return None
    patches = dilate(erode(hull & ~brain & (cells > BONE_CELL_HU)))
    pieces = Components(patches)
    half_widths = np.zeros(pieces.count + 1)
    np.maximum.at(half_widths, pieces.labels()[patches], distance_to(~patches, _WIDEST_MM / grid.cell)[patches])
    contacts = pieces.count_in(patches & ~erode(patches) & ~dilate(dilate(brain)))
    is_round = pieces.sizes < _ROUND * np.pi * half_widths**2
    clots = is_round & (contacts < 2 * half_widths) & (half_widths * grid.cell >= _CLOT_MM)
    arrows = (contacts > 0) & (contacts < half_widths) & (half_widths * grid.cell >= _ARROW_MM)
    near_air = dilate(_air_cells(cells, brain), _AIR_MM / grid.cell)
    foreign = (clots | arrows) & (pieces.count_in(near_air) == 0)
    if not foreign.any():
        return None
    painted = grid.enlarge(grow(pieces.mask_of(foreign), 2) & hull) > 0.5
    return np.where(painted, np.minimum(image, np.float32(USUAL_CLOT_HU)), image), bool(contacts[foreign].any())


def has_swollen_skull(image: Image, grid: Grid, brain: Mask) -> bool:
    """Whether a vault's white ring is far thicker in one place, as it is where white blood lies along the skull."""
    cells = grid.reduce(image)
    if not _is_vault(_hull(brain, grid.cell), cells):
        return False
    skull = propagate(cells > BONE_CELL_HU, dilate(dilate(brain)))
    if erode(_air_cells(cells, brain)).any():  # near the base, bone is thick
        return False
    depth = distance_to(~skull, _WIDEST_MM / grid.cell) * grid.cell
    usual = 2 * float(np.median(depth[skull])) if skull.any() else 0.0  # depth is spread evenly from 0 to the middle
    return bool(depth.max() > max(_SWELLING_MM, _SWELLING_TIMES * usual))


def _air_cells(cells: Image, brain: Mask) -> Mask:
    """Black that bone shuts in, away from the brain: the sinuses, the mastoid cells and the orbits."""
    return fill_holes(cells > BONE_CELL_HU) & (cells < FAT_BELOW_HU) & ~dilate(fill_holes(brain))


def _hull(brain: Mask, cell: float) -> Mask:
    margin = int(_HULL_MM / cell) + 2
    return fill_holes(close(np.pad(brain, margin), _HULL_MM / cell)[margin:-margin, margin:-margin] | brain)


def _is_vault(hull: Mask, cells: Image) -> bool:
    head = fill_holes(propagate(hull | (cells > FAT_BELOW_HU), hull))
    return bool(np.count_nonzero(hull) >= _LEAST_FILL * np.count_nonzero(head))
