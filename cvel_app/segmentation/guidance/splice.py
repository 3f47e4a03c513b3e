"""Make curves part of the contour.

The curves and the old contour cut the image into cells. Just left of a curve must be inside and just right of it
outside, so a cell that lies the wrong way round changes sides as a whole. That fills a bite, cuts off a leak of any
shape, and joins two pieces, with no case for each.
"""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points
from cvel_app.core.jit import kernel
from cvel_app.segmentation.masks.components import label
from cvel_app.segmentation.window import Window

REACH = 5.0  # pixels from a curve that count as beside it
_MARGIN = 16.0  # pixels around the curves, and a quarter of their span, that are tried before the whole image
_CUT = 0.75  # pixels nearer a curve than this part the cells
_VOTE = 2.0  # pixels from there to here say which side their cell should be on
_MOST_DISSENT = 0.2  # of a curve's votes; with more overruled, it has the same cell on both sides


class Spliced(NamedTuple):
    window: Window  # holds all that has changed
    level: Image  # within it; its zero level is the new contour
    failed: list[int]  # the curves that enclose nothing


@kernel
def _measure(curve: Points, number: int, hx: float, hy: float, offset: Image, owner: np.ndarray) -> None:
    """Where this curve is the nearest so far, store the distance (positive on its left) and its number.

    Beyond the ends of an open curve there is no left or right, and the number is -1.
    """
    rows, columns = offset.shape
    is_open = curve[0, 0] != curve[-1, 0] or curve[0, 1] != curve[-1, 1]
    last = len(curve) - 2
    for n in range(last + 1):
        x0, y0, x1, y1 = curve[n, 0], curve[n, 1], curve[n + 1, 0], curve[n + 1, 1]
        length = max(math.hypot(x1 - x0, y1 - y0), 1e-9)
        tx, ty = (x1 - x0) / length, (y1 - y0) / length
        for row in range(max(int((min(y0, y1) - REACH) / hy), 0), min(int((max(y0, y1) + REACH) / hy) + 1, rows)):
            for column in range(
                max(int((min(x0, x1) - REACH) / hx), 0), min(int((max(x0, x1) + REACH) / hx) + 1, columns)
            ):
                dx, dy = column * hx - x0, row * hy - y0
                along, across = dx * tx + dy * ty, tx * dy - ty * dx
                beyond = max(-along, along - length, 0.0)
                # Outside a corner both pieces are equally near. The one seen more from its side knows the side.
                distance = math.sqrt(beyond * beyond + across * across) + 1e-3 * beyond
                if distance < abs(offset[row, column]):
                    offset[row, column] = distance if across > 0 else -distance
                    past_an_end = is_open and ((n == 0 and along < 0) or (n == last and along > length))
                    owner[row, column] = -1 if past_an_end else number


def splice(level: Image, curves: list[Points], pixel: Floats) -> Spliced:
    """Splice (m, 2) polylines into the zero level of `level`, by a majority vote in each connected component.

    `level` is (rows, columns). It and the curves are in pixels, and `pixel` is a pixel's width and height.
    """
    nodes = np.vstack(curves) / pixel
    window = Window.around(nodes, _MARGIN + np.ptp(nodes, axis=0).max() / 4, level.shape)
    part, failed = _splice(level[window], [curve - window.origin * pixel for curve in curves], pixel)
    changed = (part > 0) != (level[window] > 0)
    # What is cut off can be far longer than the cut, as a leak round the scalp is.
    if changed[[0, -1]].any() or changed[:, [0, -1]].any() or failed:
        window = window.widened(max(level.shape), level.shape)
        part, failed = _splice(level, curves, pixel)
    return Spliced(window, part, failed)


def _splice(level: Image, curves: list[Points], pixel: Floats) -> tuple[Image, list[int]]:
    offset, owner = np.full(level.shape, REACH, np.float32), np.full(level.shape, -1, np.int32)
    for number, curve in enumerate(curves):
        _measure(curve, number, pixel[0], pixel[1], offset, owner)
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
