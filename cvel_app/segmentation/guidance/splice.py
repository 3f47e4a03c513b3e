"""Make curves part of the contour.

The curves and the old contour cut the image into cells. Just left of a curve must be inside and just right of it
outside, so a cell that lies the wrong way round changes sides as a whole. That fills a bite, cuts off a leak of any
shape, and joins two pieces, with no case for each.
"""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points, plain
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import label
from cvel_app.kernels.curves import stamp_curve

REACH = 5.0  # pixels from a curve that count as beside it
_MARGIN = 16.0  # pixels around the curves, and a quarter of their span, that are tried before the whole image
_CUT = 0.75  # pixels nearer a curve than this part the cells
_VOTE = 2.0  # pixels from there to here say which side their cell should be on
_MOST_DISSENT = 0.2  # of a curve's votes; with more overruled, it has the same cell on both sides


class Spliced(NamedTuple):
    box: Box  # holds all that has changed
    level: Image  # within it; its zero level is the new contour
    failed: list[int]  # the curves that enclose nothing


def splice(level: Image, curves: list[Points], pixel: Floats) -> Spliced:
    """Splice (m, 2) polylines into the zero level of `level`, by a majority vote in each connected component.

    `level` is (rows, columns). It and the curves are in pixels, and `pixel` is a pixel's width and height.
    """
    nodes = np.vstack(curves) / pixel
    box = Box.around(nodes, _MARGIN + np.ptp(nodes, axis=0).max() / 4, level.shape)
    part, failed = _splice(level[box], [curve - box.origin * pixel for curve in curves], pixel)
    changed = (part > 0) != (level[box] > 0)
    # What is cut off can be far longer than the cut, as a leak round the scalp is.
    if changed[[0, -1]].any() or changed[:, [0, -1]].any() or failed:
        box = box.widened(max(level.shape), level.shape)
        part, failed = _splice(level, curves, pixel)
    return Spliced(box, part, failed)


def _splice(level: Image, curves: list[Points], pixel: Floats) -> tuple[Image, list[int]]:
    offset, owner = np.full(level.shape, REACH, np.float32), np.full(level.shape, -1, np.int32)
    for number, curve in enumerate(curves):
        stamp_curve(plain(curve), number, REACH, pixel[0], pixel[1], offset, owner)
    near = np.flatnonzero(offset != REACH)
    offsets, owners = offset.ravel()[near], owner.ravel()[near]
    inside, uncut = level > 0, np.ones(level.shape, bool)
    uncut.ravel()[near] = abs(offsets) > _CUT

    voting = (abs(offsets) > _CUT) & (abs(offsets) <= _VOTE) & (owners >= 0)
    voters, wanted = near[voting], offsets[voting] > 0
    changed = inside.copy()
    for side in (True, False):
        if (wanted != side)[inside.ravel()[voters] == side].any():
            changed ^= _outvoted((inside == side) & uncut, voters, wanted != side, keep_surround=not side)

    dissent = np.bincount(owners[voting], changed.ravel()[voters] != wanted, len(curves))
    failed = np.flatnonzero(dissent > _MOST_DISSENT * np.bincount(owners[voting], minlength=len(curves)) + 2)
    spliced = np.where(changed == inside, level, np.where(changed, np.float32(1), np.float32(-1)))
    exact = (owners >= 0) & ((abs(offsets) <= _CUT) | (changed.ravel()[near] == (offsets > 0)))
    spliced.ravel()[near[exact]] = offsets[exact]
    return spliced, failed.tolist()


def _outvoted(phase: Mask, voters: Indices, against: Mask, keep_surround: bool) -> Mask:
    """The cells of this phase that a clear majority of their voters want on the other side."""
    cells, count = label(phase)
    homes = cells.ravel()[voters]
    outvoted = np.bincount(homes, against, count + 1) > 0.7 * np.bincount(homes, minlength=count + 1)
    outvoted[0] = False
    if keep_surround:
        border = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
        outvoted &= np.bincount(border, minlength=count + 1) < len(border) / 2
    return outvoted.take(cells)
