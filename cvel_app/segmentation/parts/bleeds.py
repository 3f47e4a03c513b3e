"""From the net's odds to separate bleeds: those that are sure enough to measure, and those that are only possible."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.pieces import label_stack
from cvel_app.segmentation.parts.slabs import Slabs, whole_cells

EDGE = 0.0  # log-odds
_SURE = 3.0  # log-odds
_SURE_ML = 0.5
_SURE_SHARE = 0.1
_POSSIBLE_ML = 0.3
_DENSEST = 0.2  # of `Slab.dense`, about 115 HU: a piece whose mean is more is calcium or contrast


class Bleed(NamedTuple):
    sure: bool
    ml: float
    at: tuple[int, float, float]  # the slab, and the x and y in its cells, where it is surest


def judge(slabs: Slabs, odds: Image, *, windowed: bool) -> tuple[list[Bleed], Mask]:
    """The bleeds, and the cells of the sure ones. In a `windowed` scan, clot may be as white as bone."""
    labels, count = label_stack(odds > EDGE, whole_cells(slabs.shifts))
    cells = np.nonzero(labels)
    pieces, own, ml = labels[cells], odds[cells], slabs.cell_ml[cells[0]]
    dense = np.concatenate([slab.dense[mask > 0] for slab, mask in zip(slabs.slabs, labels, strict=True)])
    volumes, cores, calcium = (np.bincount(pieces, ml * part, count + 1) for part in (1, own > _SURE, dense))
    possible = (volumes >= _POSSIBLE_ML) & (windowed | (calcium < _DENSEST * volumes))
    sure = possible & (cores >= np.maximum(_SURE_ML, _SURE_SHARE * volumes))
    bleeds = []
    for piece in np.flatnonzero(possible):
        number, y, x = (axis[pieces == piece] for axis in cells)
        widest = number == np.bincount(number).argmax()
        surest = np.where(widest, own[pieces == piece], -np.inf).argmax()
        at = int(number[surest]), float(x[surest]), float(y[surest])
        bleeds.append(Bleed(bool(sure[piece]), float(volumes[piece]), at))
    return bleeds, sure[labels]
