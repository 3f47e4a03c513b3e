"""From the landmarks on a slice to the lesion's pixels."""

from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Image, Points, plain
from cvel_app.core.landmarks import distinct
from cvel_app.imaging.polygons import even_odd
from cvel_app.kernels.curves import stamp_curve
from cvel_app.segmentation.lesion.order import in_order
from cvel_app.segmentation.lesion.outline import Outline, outline_through
from cvel_app.segmentation.lesion.patch import Plane
from cvel_app.segmentation.pointing import FEWEST_IN_AN_OUTLINE

_REACH = 3.0


def outline_on(plane: Plane, points: Points, known: Image | None) -> Outline | None:
    if len(distinct(points)) < FEWEST_IN_AN_OUTLINE:
        return None
    plane = plane if plane.holds(points) else replace(plane, cavity=None)
    patch = plane.around(points, 10 + 0.3 * np.ptp(points * plane.spacing[::-1], axis=0).max())
    return outline_through(patch, in_order(patch, patch.places(points)))


def drawn_level(outline: Outline, points: Points) -> Image:
    patch = outline.patch
    curve, shape = patch.pixels(outline.curve) - patch.box.origin, patch.box.shape
    offset, owner = np.full(shape, _REACH, np.float32), np.empty(shape, np.int32)
    stamp_curve(plain(curve), 0, _REACH, 1.0, 1.0, offset, owner)
    return np.where(even_odd(curve[:-1], curve[1:], shape), abs(offset), -abs(offset))
