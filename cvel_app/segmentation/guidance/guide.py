"""From the image's own contour and the landmarks to the problem that the ADMM then solves."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.guidance import breaks, curves
from cvel_app.segmentation.guidance.costs import ANY_LOOP, NEARBY, Ground
from cvel_app.segmentation.guidance.redraw import REACH, redraw
from cvel_app.segmentation.guidance.rim import Rim, trace_rim
from cvel_app.segmentation.guidance.routes import MANY, Planner, Route
from cvel_app.segmentation.outline import arc_lengths, enclosed_area, mask_at, outlines
from cvel_app.solver.distance import signed_distance

ON_CONTOUR = 0.8  # pixels: a click on a border pixel of the mask is this near, and asks for no change
_PULLED = 1.5  # pixels: from this near, the landmark term moves the contour rather than raising a speck
_SAME_POINT = 2.0  # pixels: nearer landmarks say nothing about direction, so routes take only one of them
_FURTHEST = 6.0  # object sizes from the contour
_STRAY_PRICE = 6.0  # among picked landmarks, a few that only such a route reaches are noise
_SMALLEST_SIZE = 8.0  # pixels
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Guide:
    start: Image  # its zero level passes through the landmarks
    overruled: Mask  # where the start and the image disagree, with a margin: w = 0
    landmarks: Points  # those that the start reaches


def guide(level: Image, evidence: Evidence, points: Points, pixel: tuple[float, float]) -> Guide | None:
    """None if the contour of `level`, the image's own, needs no change or can be given none."""
    scale = np.array(pixel)
    points = np.unique(points, axis=0)  # sorted, so their order cannot matter
    size = _object_size(level, points, scale)
    start, points, overruled = _fill_patches(level, points)
    start = signed_distance(start, REACH, *pixel)
    wall = np.zeros((1, 1), bool) if evidence.wall is None else np.array(evidence.wall)
    guessed = evidence.guessed
    for attempt in range(_ROUNDS):
        off = _to_route(start, points, guessed, size, ON_CONTOUR if attempt == 0 else _PULLED - 0.25)
        if not off.any():
            break
        rim = trace_rim(start, scale, size, guessed, points[~off] * scale)
        loose = _thinned(points[off] * scale)
        # What the first round leaves over had no consistent way across, so later rounds only push the contour there.
        routes = Planner(Ground(start, wall, *pixel, size), rim, loose, NEARBY if attempt else ANY_LOOP).plan()
        routes = [route for route in routes if _is_credible(route, rim, loose, size, len(points) > MANY)]
        drawn = _draw(routes, rim, loose, start, scale, size)
        while drawn and (result := redraw(start, drawn, scale)).failed:
            drawn = [curve for number, curve in enumerate(drawn) if number not in result.failed]
        if drawn:
            start, guessed = signed_distance(result.level, REACH, *pixel), None
            overruled |= result.beside
    if not overruled.any():
        return None
    overruled |= _grown((start > 0) != (level > 0))
    return Guide(start, overruled, points[abs(_values_at(start, points)) <= _PULLED])


def _object_size(level: Image, points: Points, scale: Floats) -> float:
    """About the width of the objects, holes filled: a disc's diameter, or twice a stroke's thickness."""
    outer = [line * scale for line in outlines(level) if enclosed_area(line) > 0]
    if not outer:
        return float(max(np.ptp(points * scale, axis=0).max(), _SMALLEST_SIZE))
    areas, lengths = np.array([(enclosed_area(line), arc_lengths(line)[-1]) for line in outer]).T
    return float(max(np.average(4 * areas / lengths, weights=areas), _SMALLEST_SIZE))


def _values_at(level: Image, points: Points) -> Floats:
    return np.asarray(ndimage.map_coordinates(level, points.T[::-1], order=1, mode="nearest", output=float))


def _fill_patches(level: Image, points: Points) -> tuple[Image, Points, Mask]:
    """No contour can pass through every pixel of an area. Landmarks that fill one mean: take this area in."""
    patches = np.zeros(level.shape, bool)
    if len(points) <= MANY:
        return level, points, patches
    x, y = np.clip(np.rint(points), 0, np.array(level.shape[::-1]) - 1).astype(int).T
    patches[y, x] = True
    patches = ndimage.binary_opening(patches, np.ones((3, 3), bool))
    added = patches & (level <= 0)
    return np.where(added, np.float32(0.5), level), points[~_grown(patches)[y, x]], _grown(_grown(added))


def _to_route(level: Image, points: Points, guessed: Mask | None, size: float, tolerance: float) -> Mask:
    """The landmarks off the contour, and those near them that lie on a mere guess, which the route will replace."""
    off = abs(_values_at(level, points)) > tolerance
    if guessed is not None and off.any():
        off |= mask_at(guessed, points) & (KDTree(points[off]).query(points)[0] < size / 2)
    return off


def _thinned(points: Points) -> Points:
    kept = np.ones(len(points), bool)
    for first, second in sorted(KDTree(points).query_pairs(_SAME_POINT - 1e-6)):
        if kept[first]:
            kept[second] = False
    return points[kept]


def _is_credible(route: Route, rim: Rim | None, points: Points, size: float, picked: bool) -> bool:
    if rim is None or route.closed:
        return True
    if picked and len(route.order) < 5 and route.price > _STRAY_PRICE:
        return False
    return bool(rim.tree.query(points[list(route.order)])[0].min() <= _FURTHEST * size)


def _draw(
    routes: list[Route], rim: Rim | None, points: Points, level: Image, scale: Floats, size: float
) -> list[Points]:
    drawn = [_oriented(curves.closed_curve(points[list(r.order)]), level, scale) for r in routes if r.closed]
    if rim is None:
        return drawn
    bridges = [route for route in routes if not route.closed]
    drawn += [curves.open_curve(rim, route.leave, points[list(route.order)], route.join) for route in bridges]
    ends = [(route.leave, route.join) for route in bridges]
    for number in breaks.one_sided(rim, ends):
        _, leave, join = breaks.way_back(rim, *ends[number], size)
        drawn.append(curves.open_curve(rim, leave, NO_POINTS, join))
    return drawn


def _oriented(ring: Points, level: Image, scale: Floats) -> Points:
    """A ring in the background outlines a piece, and one in the object a hole.

    But if it holds most of the hole or the piece that it lies in, it is that one's new outline.
    """
    area = enclosed_area(ring)
    pixels = ring / scale
    in_object = bool(_values_at(level, pixels).mean() > 0)
    margin = np.ptp(pixels, axis=0).max() / 2 + 2
    low, high = np.maximum(pixels.min(axis=0) - margin, 0).astype(int), (pixels.max(axis=0) + margin).astype(int)
    cells = ndimage.label((level[low[1] : high[1] + 1, low[0] : high[0] + 1] > 0) == in_object)[0]
    homes = ndimage.map_coordinates(cells, (pixels - low).T[::-1], order=0, mode="nearest")
    home = cells == np.bincount(homes, minlength=2)[1:].argmax() + 1
    count = np.count_nonzero(home)
    replaces = count == np.count_nonzero(home[1:-1, 1:-1]) and count * scale.prod() < 2 * abs(area)
    return ring if (in_object == replaces) == (area > 0) else ring[::-1].copy()


def _grown(mask: Mask) -> Mask:
    """By two pixels each way."""
    grown = mask.copy()
    for view in (grown, grown.T):
        for _ in range(2):
            view[1:] |= view[:-1].copy()
            view[:-1] |= view[1:].copy()
    return grown
