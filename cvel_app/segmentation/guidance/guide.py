"""From the image's own contour and the landmarks to the problem that the ADMM then solves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.core.landmarks import NO_POINTS, distinct
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.guidance import breaks, splines
from cvel_app.segmentation.guidance.contour import Contour, sample_contour
from cvel_app.segmentation.guidance.costs import ANY_LOOP, NEARBY, Domain
from cvel_app.segmentation.guidance.picked import follow_picked
from cvel_app.segmentation.guidance.pixels import dilate_square, values_at
from cvel_app.segmentation.guidance.planner import MANY, Planner
from cvel_app.segmentation.guidance.route import Route
from cvel_app.segmentation.guidance.splice import REACH, splice
from cvel_app.segmentation.masks.components import label
from cvel_app.segmentation.outline import arc_lengths, enclosed_area, mask_at, outlines
from cvel_app.segmentation.picking import FEWEST_ON_A_RIM
from cvel_app.solver.distance import signed_distance

ON_CONTOUR = 0.8  # pixels: a click on a border pixel of the mask is this near, and asks for no change
_PULLED = 1.5  # pixels: from this near, the landmark term moves the contour rather than raising a speck
_SLACK = 0.4  # pixels from the start, at most, that φ is held
_SAME_POINT = 2.5  # pixels: nearer landmarks say nothing about direction, so routes take only one of them
_FURTHEST = 6.0  # object sizes from the contour
_STRAY_COST = 8.0  # among many landmarks, a few that only such a route reaches are noise
_SMALLEST_SIZE = 8.0  # pixels
_LONGEST_LEG = 6.0  # times the usual one
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Guide:
    start: Image  # its zero level passes through the landmarks
    image: Image  # the likelihood, with picked regions on the side that the user gave them
    trusted: Mask  # w: False where a route overrules the image, with a margin
    region: Mask  # all that has changed, with a margin
    landmarks: Points  # those that the start reaches, for the landmark term


def guide(
    level: Image, evidence: Evidence, grey: Callable[[], Image], points: Points, pixel: tuple[float, float]
) -> Guide | None:
    """Contour completion through landmarks. None if the contour needs no change or can be given none.

    `level` is the image stage's φ, (rows, columns) in pixels. `points` is (n, 2), as (x, y) in pixels. `pixel` is a
    pixel's width and height, the larger being 1.
    """
    points = distinct(points)
    image, clicks, changed = evidence.likelihood, points, np.zeros(level.shape, bool)
    if len(points) >= FEWEST_ON_A_RIM and (followed := follow_picked(level, grey(), points)) is not None:
        level, clicks = signed_distance(followed.level, REACH, *pixel), points[~followed.picked]
        changed = dilate_square(followed.changed)
        image = np.where(changed, np.clip(level + np.float32(0.5), 0, 1), image)
    start, overruled = _follow_routes(level, evidence, clicks, pixel)
    if not (region := changed | overruled).any():
        return None
    return Guide(start, image, ~overruled, region, _constraints(start, points))


def _follow_routes(level: Image, evidence: Evidence, points: Points, pixel: tuple[float, float]) -> tuple[Image, Mask]:
    """The level set with routes through the landmarks drawn in, and where they overrule the image."""
    start, overruled, guessed = level, np.zeros(level.shape, bool), evidence.guessed
    if not len(points):
        return start, overruled
    scale = np.array(pixel)
    start = signed_distance(level, REACH, *pixel)
    lines = [line * scale for line in outlines(start)]
    size = _object_size(lines, points * scale)
    wall = np.zeros((1, 1), bool) if evidence.wall is None else np.array(evidence.wall)
    for attempt in range(_ROUNDS):
        off = _to_route(start, points, guessed, size, ON_CONTOUR if attempt == 0 else _PULLED - 0.25)
        if not off.any():
            break
        if attempt:
            lines = [line * scale for line in outlines(start)]
        contour, domain = (
            sample_contour(lines, scale, size, guessed, points[~off] * scale),
            Domain(start, wall, *pixel, size),
        )
        # What the first round leaves over had no consistent way across, so later rounds only push the contour there.
        loose, routes = _plan(domain, contour, points * scale, off, NEARBY if attempt else ANY_LOOP)
        crowded = len(points if attempt else loose) > MANY
        drawn = _draw(
            [r for r in routes if _is_credible(r, contour, loose, size, crowded)], contour, loose, start, scale, size
        )
        while drawn and (result := splice(start, drawn, scale)).failed:
            drawn = [curve for number, curve in enumerate(drawn) if number not in result.failed]
        if drawn:
            start, guessed = signed_distance(result.level, REACH, *pixel), None
            overruled |= result.beside
    return start, overruled | dilate_square((start > 0) != (level > 0))


def _plan(domain: Domain, contour: Contour | None, points: Points, off: Mask, scope: int) -> tuple[Points, list[Route]]:
    """The landmarks to route, and their routes. One on a stretch of contour that a route replaces is routed too."""
    loose = _thinned(points[off], _SAME_POINT)
    routes = Planner(domain, contour, loose, scope).plan()
    if contour is not None and not off.all() and len(points) <= MANY:
        spans = [(route.leave, route.join) for route in routes if not route.closed]
        if (stranded := ~off & contour.replaced(contour.tree.query(points)[1], spans)).any():
            loose = _thinned(points[off | stranded], _SAME_POINT)
            routes = Planner(domain, contour, loose, scope).plan()
    return loose, routes


def _constraints(start: Image, points: Points) -> Points:
    """Where φ is to be held at 0. Two conflicting demands within one pixel would flatten it there into a speck."""
    values = values_at(start, points)
    points, values = points[abs(values) <= _PULLED], values[abs(values) <= _PULLED]
    slope = np.column_stack([values_at(start, points + s) - values_at(start, points - s) for s in np.eye(2) / 2])
    beyond = values - np.clip(values, -_SLACK, _SLACK)
    moved = points - slope * (beyond / np.maximum(np.square(slope).sum(axis=1), 0.5))[:, None]
    return _thinned(moved[np.argsort(abs(values), kind="stable")], _PULLED)


def _object_size(lines: list[Points], points: Points) -> float:
    """About the width of the objects, holes filled: a disc's diameter, or twice a stroke's thickness."""
    outer = [line for line in lines if enclosed_area(line) > 0]
    if not outer:
        return float(max(np.ptp(points, axis=0).max(), _SMALLEST_SIZE))
    areas, lengths = np.array([(enclosed_area(line), arc_lengths(line)[-1]) for line in outer]).T
    return float(max(np.average(4 * areas / lengths, weights=areas), _SMALLEST_SIZE))


def _to_route(level: Image, points: Points, guessed: Mask | None, size: float, tolerance: float) -> Mask:
    """The landmarks off the contour, and those near them that lie on a mere guess, which the route will replace."""
    off = abs(values_at(level, points)) > tolerance
    if guessed is not None and off.any():
        off |= mask_at(guessed, points) & (KDTree(points[off]).query(points)[0] < size / 2)
    return off


def _thinned(points: Points, spacing: float) -> Points:
    kept = np.ones(len(points), bool)
    for first, second in sorted(KDTree(points).query_pairs(spacing - 1e-6)):
        if kept[first]:
            kept[second] = False
    return points[kept]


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
    return route.closed or bool(contour.tree.query(knots)[0].min() <= _FURTHEST * size)


def _draw(
    routes: list[Route], contour: Contour | None, points: Points, level: Image, scale: Floats, size: float
) -> list[Points]:
    drawn = [_oriented(splines.closed_curve(points[list(r.order)]), level, scale) for r in routes if r.closed]
    if contour is None:
        return drawn
    bridges = [route for route in routes if not route.closed]
    drawn += [splines.open_curve(contour, route.leave, points[list(route.order)], route.join) for route in bridges]
    ends = [(route.leave, route.join) for route in bridges]
    for number in breaks.one_sided(contour, ends):
        _, leave, join = breaks.return_path(contour, *ends[number], size)
        drawn.append(splines.open_curve(contour, leave, NO_POINTS, join))
    return drawn


def _oriented(ring: Points, level: Image, scale: Floats) -> Points:
    """A ring in the background outlines a piece, and one in the object a hole.

    But if it holds most of the hole or the piece that it lies in, it is that one's new outline.
    """
    area = enclosed_area(ring)
    pixels = ring / scale
    in_object = bool(values_at(level, pixels).mean() > 0)
    margin = np.ptp(pixels, axis=0).max() / 2 + 2
    low, high = np.maximum(pixels.min(axis=0) - margin, 0).astype(int), (pixels.max(axis=0) + margin).astype(int)
    cells = label((level[low[1] : high[1] + 1, low[0] : high[0] + 1] > 0) == in_object)[0]
    homes = ndimage.map_coordinates(cells, (pixels - low).T[::-1], order=0, mode="nearest")
    home = cells == np.bincount(homes, minlength=2)[1:].argmax() + 1
    count = np.count_nonzero(home)
    replaces = count == np.count_nonzero(home[1:-1, 1:-1]) and count * scale.prod() < 2 * abs(area)
    return ring if (in_object == replaces) == (area > 0) else ring[::-1].copy()
