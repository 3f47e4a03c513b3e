"""From the landmarks on a slice to the lesion's pixels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points, plain
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.imaging.box import Box
from cvel_app.imaging.morphology import dilate
from cvel_app.imaging.outline import mask_at
from cvel_app.imaging.polygons import even_odd
from cvel_app.kernels.curves import stamp_curve
from cvel_app.segmentation.lesion.order import in_order
from cvel_app.segmentation.lesion.outline import Outline, outline_through
from cvel_app.segmentation.lesion.patch import Patch, Plane

_MARGIN_MM, _MARGIN = 10.0, 0.45  # round the landmarks, and of their span: three on a circle leave that much out
_REACH = 3.0  # pixels from the outline, as far as its level is a true distance
_BORDER_MM = 5.0  # of the box round the outline, which then holds any skull that it lies near
_TIP, _TIP_MM = 1.1, 6.0  # pixels: half the least width that the length term leaves; and the length of a tip
_SLIP_MM = 1.2  # a click no further than this into the bone is meant for the inner table
_OVERRULED_MM = 15.0  # round a click that lies deeper, the outline may leave the skull as it was found


class Drawn(NamedTuple):
    """A lesion as its landmarks on one slice draw it."""

    outline: Outline
    box: Box
    level: Image  # on the pixels of the box: the signed distance to the outline, in pixels
    slipped: Points  # the landmarks that lie just in the bone, where it does not follow them


def drawn_through(plane: Plane, points: Points) -> Drawn:
    """`points` is (n, 2), in pixels and in the order of the clicks. Three or more of them must be distinct."""
    patch = patch_for(plane if plane.holds(points) else replace(plane, cavity=None), points)
    firsts = np.sort(np.unique(points, axis=0, return_index=True)[1])
    return on_pixels(outline_through(patch, in_order(patch, patch.places(points[firsts]))), points)


def patch_for(plane: Plane, points: Points) -> Patch:
    """All that an outline through these points may reach."""
    return plane.around(points, _MARGIN_MM + _MARGIN * np.ptp(points * plane.spacing[::-1], axis=0).max())


def on_pixels(outline: Outline, points: Points) -> Drawn:
    patch = outline.patch
    curve = patch.pixels(outline.curve)
    box = Box.around(curve, _BORDER_MM / min(patch.plane.spacing) + _REACH, patch.plane.values.shape)
    curve = curve - box.origin
    offset, owner = np.full(box.shape, _REACH, np.float32), np.empty(box.shape, np.int32)
    stamp_curve(plain(curve), 0, _REACH, 1.0, 1.0, offset, owner)
    level = np.where(even_odd(curve[:-1], curve[1:], box.shape), abs(offset), -abs(offset))
    drawn = Drawn(outline, box, level, NO_POINTS)
    _keep_tips(drawn, abs(offset), points)
    return drawn if patch.plane.cavity is None else _within_skull(drawn, patch.plane.cavity, points)


def _keep_tips(drawn: Drawn, apart: Image, points: Points) -> None:
    """Where two legs run together into a landmark, the tip is thinner than a pixel, and is widened to stay."""
    for point in points - drawn.box.origin:
        if drawn.level[Box.around(point[None], _TIP, apart.shape)].max() < _TIP:
            near = Box.around(point[None], _TIP_MM / min(drawn.outline.patch.plane.spacing), apart.shape)
            thin = ~dilate(drawn.level[near] > _TIP, _TIP + 1)
            np.maximum(drawn.level[near], _TIP - apart[near], out=drawn.level[near], where=thin)


def _within_skull(drawn: Drawn, cavity: Mask, points: Points) -> Drawn:
    plane, allowed, slipped = drawn.outline.patch.plane, cavity[drawn.box].copy(), []
    rows, columns = np.ogrid[drawn.box]
    for x, y in points[~mask_at(cavity, points)]:
        if plane.beyond_skull(np.array([x, y])) <= _SLIP_MM:
            slipped.append((x, y))
        else:
            allowed |= np.hypot((rows - y) * plane.spacing[0], (columns - x) * plane.spacing[1]) < _OVERRULED_MM
    level = np.where(allowed, drawn.level, np.minimum(drawn.level, -0.5))
    return drawn._replace(level=level, slipped=np.reshape(slipped, (-1, 2)))
