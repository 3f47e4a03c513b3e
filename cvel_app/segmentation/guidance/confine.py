"""On a head, a click changes only what it is about: nothing far along a good edge, and no CSF that it is not in."""

import math

import numpy as np

from cvel_app.core.arrays import Image, Points
from cvel_app.imaging.components import propagate
from cvel_app.imaging.morphology import distance_to
from cvel_app.imaging.outline import arc_lengths, mask_at
from cvel_app.segmentation.guidance.contour import Contour
from cvel_app.segmentation.guidance.costs import PRICES
from cvel_app.segmentation.guidance.pixels import dilate_square, marked, values_at
from cvel_app.segmentation.guidance.route import Route
from cvel_app.segmentation.guidance.scene import SULCUS_MM, Scene
from cvel_app.segmentation.guidance.splice import Spliced

_REACH_MM = 18.0  # from a click to where its route meets a good edge: about a gyrus and its neighbours
_BLEND_MM = 4.0  # further, in which the curve runs into the contour
_SPANS = 1.25  # several clicks vouch for this many times their own span, beyond each end
_MOSTLY_GUESSED = 0.5  # of the contour that a route replaces: it mends a gap in the skull, however wide
_BY_A_WALL_MM = 1.5  # clicks this near a sulcus, and within reach of each other, are about that sulcus


def reach(scene: Scene) -> float:
    """In pixels. Other objects have no anatomy to set a scale, and their corners say how far a defect goes."""
    return math.inf if scene.skull is None else _REACH_MM / scene.skull.mm


def must_be_local(scene: Scene, contour: Contour, route: Route, points: Points) -> bool:
    """Whether a route gives up more of a good edge than its clicks, among the (n, 2) `points`, can vouch for."""
    if scene.skull is None or route.closed:
        return False
    vertices, clicks = contour.vertices, points[list(route.order)]
    replaced = contour.replaced(np.arange(len(vertices.xy)), [(route.leave, route.join)])
    if replaced.any() and vertices.doubt_ahead[replaced].mean() >= _MOSTLY_GUESSED:
        return False
    by_a_wall = abs(values_at(scene.distance, clicks / scene.scale)).max() * scene.skull.mm < _BY_A_WALL_MM
    by_a_wall &= arc_lengths(clicks)[-1] < reach(scene)
    legs = np.hypot(*(vertices.xy[[route.leave, route.join]] - clicks[[0, -1]]).T)
    return len(clicks) == 1 or bool(by_a_wall or legs.max() > _reach_of(scene, contour, clicks))


def near_clicks(scene: Scene, contour: Contour, before: Image, spliced: Spliced, routes: list[Points]) -> Image:
    """The spliced box within reach of the routes' clicks, and the (rows, columns) level set `before` elsewhere.

    Bone and air are taken in only if a click lies in them.
    """
    if scene.skull is None:
        return spliced.level
    y, x = np.ogrid[spliced.box.rows, spliced.box.columns]
    near, barred = np.zeros(spliced.level.shape, bool), scene.barrier[spliced.box] & (spliced.level > 0)
    for clicks in routes:
        radius = _reach_of(scene, contour, clicks) + _BLEND_MM / scene.skull.mm
        for across, down in clicks:
            near |= (x * scene.pixel[0] - across) ** 2 + (y * scene.pixel[1] - down) ** 2 <= radius**2
    if not mask_at(scene.barrier, np.vstack(routes) / scene.scale).any():
        near &= ~barred
    return np.where(near, spliced.level, before[spliced.box])


def keeping_csf(scene: Scene, before: Image, base: Image, spliced: Spliced, routes: list[Points]) -> Image:
    """Carry a splice of `base` over to `before`, whose envelope it is. Both are (rows, columns) level sets.

    CSF is filled only where it adjoins the clicks of a route that runs mostly in CSF, and nothing beyond the
    cavity unless a click lies there. Gives the splice's box.
    """
    if scene.skull is None or scene.csf is None:
        return spliced.level
    box, before = spliced.box, before[spliced.box]
    added, level = (spliced.level > 0) & (base[box] <= 0), np.minimum(before, spliced.level)
    if not added.any():
        return level
    np.copyto(level, spliced.level, where=distance_to(added, (wide := SULCUS_MM / scene.skull.mm) + 1) <= wide)
    refilled, pixels = (level > 0) & (before <= 0), [clicks / scene.scale for clicks in routes]
    if not mask_at(scene.skull.cavity, np.vstack(pixels)).all():
        refilled &= scene.csf[box]
    if filling := [clicks for clicks in pixels if mask_at(scene.csf, clicks).mean() > 0.5]:
        refilled &= ~propagate(refilled, dilate_square(marked(level.shape, np.vstack(filling) - box.origin)))
    return np.where(refilled, before, level)


def _reach_of(scene: Scene, contour: Contour, clicks: Points) -> float:
    depth = float(contour.closest(clicks[[0, -1]])[0].max())
    return max(reach(scene), PRICES.depths * depth, _SPANS * float(arc_lengths(clicks)[-1]))
