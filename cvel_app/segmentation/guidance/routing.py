"""Bring a contour through clicks, in rounds: first routes that mend a defect of any size, then local pushes."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points, plain
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import label
from cvel_app.imaging.outline import enclosed_area, mask_at, outlines
from cvel_app.kernels.routes import ANY_LOOP, NEARBY, Domain
from cvel_app.segmentation.guidance import breaks, confine
from cvel_app.segmentation.guidance.barriers import blocked
from cvel_app.segmentation.guidance.completion import Completer
from cvel_app.segmentation.guidance.contour import Contour, sample_contour
from cvel_app.segmentation.guidance.costs import PRICES
from cvel_app.segmentation.guidance.nudge import HAND_ERROR, ON_CONTOUR, nudged
from cvel_app.segmentation.guidance.pixels import merged, values_at
from cvel_app.segmentation.guidance.planner import FEWEST_IN_A_LOOP, MANY, Planner
from cvel_app.segmentation.guidance.route import Route
from cvel_app.segmentation.guidance.scene import Scene
from cvel_app.segmentation.guidance.splice import REACH, Spliced, splice
from cvel_app.solver.distance import signed_distance

_SAME_POINT = 5.0  # pixels: nearer landmarks say nothing about direction, so routes take their mean
_BREAK = 0.9  # radians: where the contour turns this sharply, even a click close by may mark a narrow break
_FURTHEST = 6.0  # object sizes from the contour
_STRAY_COST = 8.0  # among many landmarks, a few that only such a route reaches are noise
_TRACED = 1.5  # reaches: the box's own border, which closes the outlines, is then too far for a route to end on
_LONGEST_LEG = 6.0  # times the usual one
_OUTVOTED = 3  # landmarks given up for each one served: a shaky click in a crease must not cut off a finger
_LOCAL_ROUNDS = 2


class Router:
    """`level` is the signed distance from the contour as it stands, (rows, columns) in pixels."""

    def __init__(self, scene: Scene, level: Image, points: Points, b: float) -> None:
        """`points` is (n, 2), in pixels. `b` is the model's weight of bending."""
        self.level, self._scene, self._points, self._b = level, scene, points, b
        self._guessed = scene.evidence.guessed
        self._base, self._contour = scene.envelope, scene.contour  # what routes leave and rejoin
        self._size = scene.size
        if level is not scene.distance:
            self._trace(points)
        if self._contour is None:
            self._size = max(self._size, float(np.ptp(points * scene.scale, axis=0).max()))

    def run(self, *, only_nearby: bool = False) -> Image:
        self._drop_blocked()
        if not only_nearby:
            self._round(self._doubted(), local=False)
        reach = confine.reach(self._scene)
        for _ in range(_LOCAL_ROUNDS):
            if not (off := self._distances() > self._nudge_limits()).any():
                break
            # What is left had no consistent way across, or lies by a good edge, so the contour is only pushed there.
            self._trace(self._points[off], reach)
            self._round(off, local=True)
            if self.level is self._base:
                reach = math.inf  # the box's border joins outlines that are apart, which may have misled the route
        off = self._distances() > ON_CONTOUR
        return nudged(self.level, self._points, self._nudge_limits()) if off.any() else self.level

    def _nudge_limits(self) -> Floats:
        """A click in a sulcus is met by a nudge from either wall. A route would fill the sulcus."""
        csf, limits = self._scene.csf, np.full(len(self._points), HAND_ERROR)
        return limits if csf is None else np.where(mask_at(csf, self._points), 0.95 * REACH, limits)

    def _trace(self, points: Points, reach: float = math.inf) -> None:
        """Take the contour as it stands for the base, as far as routes of this reach from the points can use it."""
        scale, shape = self._scene.scale, self.level.shape
        box = Box.around(points, _TRACED * reach / scale.min(), shape)
        if any(abs(self.level[Box.around(point[None], reach / 2, shape)]).min() > 1 for point in points[:MANY]):
            box = box.widened(math.inf, shape)
        lines = [(line + box.origin) * scale for line in outlines(self.level[box])]
        self._base, self._contour = self.level, sample_contour(lines, scale, self._size, self._guessed)

    def _distances(self) -> Floats:
        return abs(values_at(self.level, self._points))

    def _doubted(self) -> Mask:
        """The landmarks that call the contour's course in doubt.

        Those are the ones beyond a hand's error, those just off a corner, and those near either on a mere guess.
        """
        points, distances = self._points, self._distances()
        off, close = distances > HAND_ERROR, (distances > ON_CONTOUR) & (distances <= HAND_ERROR)
        if close.any() and len(points) <= MANY and (contour := self._contour) is not None:
            nearest, vertices = contour.closest(points * self._scene.scale)[1], contour.vertices
            turns = np.maximum(abs(vertices.corner_ahead[nearest]), abs(vertices.corner_behind[nearest]))
            off |= close & (turns > _BREAK)
        if self._guessed is not None:
            on_guess = mask_at(self._guessed, points)
            if (off := off | (close & on_guess)).any():
                off |= on_guess & (KDTree(points[off]).query(points)[0] < self._size / 2)
        return off

    def _domain(self, off: Mask, reach: float) -> tuple[Domain, Contour | None]:
        scene, (hx, hy) = self._scene, map(float, self._scene.pixel)
        contour = self._contour and self._contour.holding(self._points[~off] * scene.scale)
        return Domain(plain(self._base), plain(scene.wall), hx, hy, float(self._size), float(reach), PRICES), contour

    def _drop_blocked(self) -> None:
        """But for those in a ring: a piece of the brain may lie apart from the rest, with bone between."""
        dropped = blocked(self._scene, self._points)
        if (count := np.count_nonzero(dropped)) >= FEWEST_IN_A_LOOP and count <= MANY:
            numbers, points = np.flatnonzero(dropped), self._points[dropped] * self._scene.scale
            for route in Planner(*self._domain(dropped, math.inf), points, ANY_LOOP).plan():
                dropped[numbers[list(route.order)]] = not route.closed
        self._points = self._points[~dropped]

    def _round(self, off: Mask, *, local: bool) -> None:
        if not off.any():
            return
        scene, reach = self._scene, confine.reach(self._scene)
        domain, contour = self._domain(off, reach if local else math.inf)
        loose, routes = _plan(domain, contour, self._points * scene.scale, off, NEARBY if local else ANY_LOOP)
        crowded = len(self._points if local else loose) > MANY
        routes = [route for route in routes if _is_credible(route, contour, loose, self._size, crowded)]
        if contour is not None and len(self._points) > MANY:
            held = contour.closest(self._points[~off] * scene.scale)[1]
            routes = [route for route in routes if not _is_outvoted(route, contour, held)]
        if contour is not None and not local:
            routes = [route for route in routes if not confine.must_be_local(scene, contour, route, loose)]
        completer = Completer(self._base, None if crowded else scene.grey, scene.scale, self._b)
        curves = _curves(completer, routes, contour, loose, self._size)
        while curves and (result := splice(self._base, curves, scene.scale)).failed:
            curves = [curve for number, curve in enumerate(curves) if number not in result.failed]
        if curves:
            self._adopt(result, [loose[list(route.order)] for route in routes], local=local)

    def _adopt(self, spliced: Spliced, clicks: list[Points], *, local: bool) -> None:
        scene, box, shape = self._scene, spliced.box, self.level.shape
        part = confine.keeping_csf(scene, self.level, self._base, spliced, clicks)
        if local and self._contour is not None:
            part = confine.near_clicks(scene, self._contour, self.level, spliced._replace(level=part), clicks)
        self.level, self._guessed = self.level.copy(), None
        self.level[box] = part
        inner, outer = (box.widened(times * REACH / min(scene.pixel), shape) for times in (1, 2))
        self.level[inner] = signed_distance(self.level[outer].copy(), REACH, *scene.pixel)[inner.within(outer)]


def _plan(domain: Domain, contour: Contour | None, points: Points, off: Mask, scope: int) -> tuple[Points, list[Route]]:
    """The landmarks to route, and their routes. One on a stretch of contour that a route replaces is routed too."""
    loose = merged(points[off], _SAME_POINT)
    routes = Planner(domain, contour, loose, scope).plan()
    if contour is not None and not off.all() and len(points) <= MANY:
        spans = [(route.leave, route.join) for route in routes if not route.closed]
        apart, nearest = contour.closest(points)
        traced = (apart < 2 * HAND_ERROR) | (scope != NEARBY)
        if (stranded := ~off & traced & contour.replaced(nearest, spans)).any():
            loose = merged(points[off | stranded], _SAME_POINT)
            routes = Planner(domain, contour, loose, scope).plan()
    return loose, routes


def _curves(
    completer: Completer, routes: list[Route], contour: Contour | None, points: Points, size: float
) -> list[Points]:
    rings = [_oriented(points[list(r.order)], completer.level, completer.scale) for r in routes if r.closed]
    curves = [completer.closed_curve(ring) for ring in rings]
    if contour is None:
        return curves
    bridges = [route for route in routes if not route.closed]
    curves += [completer.open_curve(contour, r.leave, points[list(r.order)], r.join) for r in bridges]
    ends = [(route.leave, route.join) for route in bridges]
    for number in breaks.one_sided(contour, ends):
        _, leave, join = breaks.return_path(contour, *ends[number], size)
        curves.append(completer.open_curve(contour, leave, NO_POINTS, join))
    return curves


def _is_credible(route: Route, contour: Contour | None, points: Points, size: float, crowded: bool) -> bool:
    if contour is None:
        return True
    knots = points[list(route.order)]
    if crowded:
        # So many landmarks lie close together, and a long leg between them is a wild guess.
        path = (
            [*knots, knots[0]]
            if route.closed
            else [contour.vertices.xy[route.leave], *knots, contour.vertices.xy[route.join]]
        )
        legs = np.hypot(*np.diff(path, axis=0).T)
        if legs.max() > max(_LONGEST_LEG * np.median(legs), 20) or (len(knots) < 5 and route.cost > _STRAY_COST):
            return False
    return route.closed or bool(contour.closest(knots)[0].min() <= _FURTHEST * size)


def _is_outvoted(route: Route, contour: Contour, held: Indices) -> bool:
    """Whether it gives up far more landmarks than it serves. `held` are the vertices that have one."""
    if route.closed:
        return False
    return bool(contour.replaced(held, [(route.leave, route.join)]).sum() > _OUTVOTED * len(route.order))


def _oriented(ring: Points, level: Image, scale: Floats) -> Points:
    """Order a ring of clicks. One in the background outlines a piece, and one in the object a hole.

    But if it holds most of the hole or the piece that it lies in, it is that one's new outline.
    """
    area = enclosed_area(np.vstack([ring, ring[0]]))
    pixels = ring / scale
    in_object = bool(values_at(level, pixels).mean() > 0)
    margin = np.ptp(pixels, axis=0).max() / 2 + 2
    low, high = np.maximum(pixels.min(axis=0) - margin, 0).astype(int), (pixels.max(axis=0) + margin).astype(int)
    cells = label((level[low[1] : high[1] + 1, low[0] : high[0] + 1] > 0) == in_object)[0]
    homes = ndimage.map_coordinates(cells, (pixels - low).T[::-1], order=0, mode="nearest")
    home = cells == np.bincount(homes, minlength=2)[1:].argmax() + 1
    count = np.count_nonzero(home)
    replaces = count == np.count_nonzero(home[1:-1, 1:-1]) and count * scale.prod() < 2.4 * abs(area)
    return ring if (in_object == replaces) == (area > 0) else ring[::-1].copy()
