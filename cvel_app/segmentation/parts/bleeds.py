"""From the net's odds to separate bleeds: those that are sure enough to measure, and those that are only possible."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.components import propagate
from cvel_app.imaging.morphology import close, dilate
from cvel_app.imaging.pieces import label_stack
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.parts.nets import NEVER
from cvel_app.segmentation.parts.slabs import Slabs, whole_cells

# Log-odds: of a piece's core, of the piece, and of the edge of one that has been accepted. An outline takes in more
# than the net is sure of, since clot is mottled.
_CORE, _PIECE, _EDGE = 2.0, 0.3, -1.2
_SMOOTH_CELLS, _DIMMEST_HU = 0.8, 6.0  # above the brain: a dimmer cell is cortex, and joins no pieces
_MOTTLE_CELLS = 4  # gaps of this radius are closed
_SKIRT_CELLS = 2  # round a bleed, where the odds are kept so that its edge lies between cells

# The falx, the sagittal and straight sinuses and the sella lie on the midline, and are what the net most often takes
# for blood. It sees too little of the head to know where that is, so the odds are lowered there.
_MIDLINE_ODDS, _MIDLINE_CELLS = 2.5, 12.0

# A piece as a whole. Under cross-validation, these kept every clear head clear.
_SURE_ML = 0.55  # of core
_FURTHER_ML = 0.12  # the same in a head that has a sure bleed, where others are likely
_POSSIBLE_CORE_ML, _POSSIBLE_ML = 0.15, 1.2  # with that much core, or this much in all, it is worth a look
_CLOT_HU = 12.0  # its mean above the brain: cortex has 11 at most
# A newborn's brain is so dark that its veins, at about 50 HU, stand out as clot does in an adult. Between these levels
# of the brain, the mean above it that a sure piece needs falls from that of such a vein to nothing.
_DARK_BRAIN_HU, _VEIN_HU = (24.0, 30.0), 30.0
_CALCIUM = 0.1  # its mean of `Slab.dense`, about 100 HU: more is calcium or contrast


class Candidate(NamedTuple):
    sure: bool
    at: tuple[int, float, float]  # the slab, and the x and y in its cells, where it is surest


def judge(slabs: Slabs, odds: Image, brain_hu: float, *, windowed: bool) -> tuple[list[Candidate], Image]:
    """The bleeds, and a level that is positive on the cells of the sure ones. A `windowed` clot may be white."""
    soft, dense = np.zeros((2, *odds.shape), np.float32)
    odds = np.maximum(odds - np.float32(_MIDLINE_ODDS) * _on_midline(slabs), np.float32(NEVER))
    for number in np.flatnonzero(odds.max(axis=(1, 2)) > _EDGE):
        slab = slabs.slabs[number]
        soft[number], dense[number] = blurred(slab.soft, _SMOOTH_CELLS), slab.dense * (slab.cavity > 0.99)
    labels, count = label_stack((odds > _PIECE) & (soft > _DIMMEST_HU), whole_cells(slabs.shifts))
    cells = np.nonzero(labels)
    pieces, own, ml = labels[cells], odds[cells], slabs.cell_ml[cells[0]]
    volumes, cores, levels, calcium = (
        np.bincount(pieces, ml * part, count + 1) for part in (1, own > _CORE, soft[cells], dense[cells])
    )
    clot = (levels > _CLOT_HU * volumes) & (windowed | (calcium < _CALCIUM * volumes))
    unlike_veins = clot & (levels > np.interp(brain_hu, _DARK_BRAIN_HU, (_VEIN_HU, 0)) * volumes)
    sure = unlike_veins & (cores >= (_FURTHER_ML if (cores[unlike_veins] >= _SURE_ML).any() else _SURE_ML))
    bleeds = []
    for piece in np.flatnonzero(sure | (clot & ((cores >= _POSSIBLE_CORE_ML) | (volumes >= _POSSIBLE_ML)))):
        numbers, y, x = (axis[pieces == piece] for axis in cells)
        surest = np.where(numbers == np.bincount(numbers).argmax(), own[pieces == piece], -np.inf).argmax()
        bleeds.append(Candidate(bool(sure[piece]), (int(numbers[surest]), float(x[surest]), float(y[surest]))))
    level = np.full(odds.shape, NEVER, np.float32)
    for number in np.unique(cells[0][sure[pieces]]):
        level[number] = _level(sure[labels[number]], odds[number], soft[number])
    return bleeds, level


def _on_midline(slabs: Slabs) -> Image:
    """1 along the long axis of the cavity as it is seen from above, and 0 well beyond `_MIDLINE_CELLS` from it."""
    depths = np.sum([slab.cavity for slab in slabs.slabs], axis=0)
    if np.count_nonzero(depths) < 2:
        return np.zeros_like(depths)
    places = np.indices(depths.shape).reshape(2, -1)
    places = places - np.average(places, axis=1, weights=depths.ravel())[:, None]
    across = np.linalg.eigh((places * depths.ravel()) @ places.T)[1][:, 0]
    return np.exp(-np.square(np.square(across @ places / _MIDLINE_CELLS))).reshape(depths.shape).astype(np.float32)


def _level(sure: Mask, odds: Image, soft: Image) -> Image:
    level = odds - np.float32(_EDGE)
    blood = close(propagate((level > 0) & (soft > _DIMMEST_HU), sure), _MOTTLE_CELLS) & (odds > NEVER)
    level = np.where(blood, level.clip(0.5, -NEVER), np.minimum(level, -0.5))
    return np.where(dilate(blood, _SKIRT_CELLS), level, np.float32(NEVER))
