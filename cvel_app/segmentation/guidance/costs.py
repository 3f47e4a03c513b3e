"""The cost of a route: how much it bends, how long it is, what it crosses, and how much contour it replaces.

Costs are in squared radians. Lengths count relative to the object's size, so no cost depends on the resolution.
"""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.guidance.contour import Vertices

LENGTH = 2.0  # for each object size travelled
CORNER = 0.6  # the reward for leaving where the contour turns away: a bite or a leak begins at a corner
_LINK = 0.8  # for each leg between landmarks, or one route would serve a row of breaks that are better mended apart
_THROUGH_WALL = 30.0  # on top of LENGTH, in bone
_WRONG_SIDE = 10.0  # on top of LENGTH, across the contour from the route's landmarks
_FROM_A_GUESS = 1.0  # for leaving a contour that is itself no more than a guess
_REPLACING = 0.2  # times a logarithm: a leak's outline can be very long, and should still be cut
_DROPPING = 1.5  # for cutting away most of an object: the larger side of a neck is seldom the leak
DEPTHS = 2.0  # a click far from the contour may reach this many times as far
_OVERREACH = 1.0  # for each pixel
_OTHER_LOOP = 0.3
_LANDMARK, _ALL_LANDMARKS = 0.5, 1.5  # for replacing contour that holds landmarks
_CLEAR = 1.5  # pixels from the contour at which a position is clearly on one side
_JITTER = 2.0  # pixels sideways that a hand puts between two clicks
_SECTORS = 64
_NEVER = 1e9

# A route's scope: it may rejoin any loop, only the loop that it left, or that loop after little more than its length.
ANY_LOOP, SAME_LOOP, NEARBY = range(3)


class Domain(NamedTuple):
    """What a route runs over."""

    level: Image  # signed distance from the image's own contour
    wall: Mask  # shaped like `level`, or (1, 1) for none
    hx: float
    hy: float
    size: float
    reach: float  # from a route's end to its click; infinite for no limit


class Ends(NamedTuple):
    """For each landmark, [leaving, rejoining] and compass sector: the cheapest vertex on the contour that way."""

    vertex: Indices
    cost: Floats
    angle: Floats  # the direction of travel between the two
    length: Floats


@kernel
def bend(angle: float, doubt: float) -> float:
    """Huber loss of a turn in radians: squared up to 1 and linear beyond, so that one true corner is affordable.

    A hand's error explains `doubt` radians of it.
    """
    size = max(abs(angle - 2 * math.pi * np.rint(angle / (2 * math.pi))) - doubt, 0.0)
    return size * size if size < 1 else 2 * size - 1


@subkernel
def _doubt(points: Points, one: int, other: int) -> float:
    """In radians: how unsure the direction between two clicks is."""
    return _JITTER / max(math.hypot(points[one, 0] - points[other, 0], points[one, 1] - points[other, 1]), _JITTER)


@subkernel
def _pixel_at(domain: Domain, x: float, y: float) -> tuple[int, int]:
    rows, columns = domain.level.shape
    return min(max(int(y / domain.hy + 0.5), 0), rows - 1), min(max(int(x / domain.hx + 0.5), 0), columns - 1)


@kernel
def side_at(domain: Domain, x: float, y: float) -> float:
    return 1.0 if domain.level[_pixel_at(domain, x, y)] > 0 else -1.0


@subkernel
def _leg(domain: Domain, x0: float, y0: float, x1: float, y1: float, side: float) -> float:
    """The cost of a straight leg that should keep to this side of the contour (0: either)."""
    length = math.hypot(x1 - x0, y1 - y0)
    samples = min(int(length / 2) + 1, 32)
    extra = 0.0
    for n in range(samples):
        t = (n + 0.5) / samples
        at = _pixel_at(domain, x0 + t * (x1 - x0), y0 + t * (y1 - y0))
        level = domain.level[at]
        if level * side < -_CLEAR:
            extra += _WRONG_SIDE
        if domain.wall.size > 1 and level < -_CLEAR and domain.wall[at]:
            extra += _THROUGH_WALL
    return (LENGTH + extra / samples) * length / domain.size


@subkernel
def _no_corner(turn: float) -> float:
    """The reward that is forgone where the contour turns by less than a radian away from the route."""
    return CORNER * (1 - min(max(-turn, 0.0), 1.0))


@kernel
def find_ends(domain: Domain, vertices: Vertices, points: Points, nearby: Indices) -> Ends:
    """Exhaustive search of the (n, k) `nearby` vertices of the (n, 2) `points`. The arrays are (n, 2, sectors)."""
    shape = (len(points), 2, _SECTORS)
    ends = Ends(np.zeros(shape, np.int64), np.full(shape, _NEVER), np.zeros(shape), np.full(shape, _NEVER))
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        side = side_at(domain, x, y)
        for vertex in nearby[n]:
            px, py = vertices.xy[vertex, 0], vertices.xy[vertex, 1]
            length = math.sqrt((x - px) ** 2 + (y - py) ** 2)
            if length < 1:
                continue
            out = math.atan2(y - py, x - px)
            sector = int((out + math.pi) / (2 * math.pi) * _SECTORS + 0.5) % _SECTORS
            leaving = bend(out - vertices.arriving[vertex], 0.0)
            leaving += _FROM_A_GUESS * vertices.doubt_behind[vertex] + _no_corner(side * vertices.corner_ahead[vertex])
            joining = bend(out + math.pi - vertices.departing[vertex], 0.0)
            joining += _FROM_A_GUESS * vertices.doubt_ahead[vertex] + _no_corner(side * vertices.corner_behind[vertex])
            # Walking the leg is the slow part, so first see whether it could win if it crossed nothing.
            least = LENGTH * length / domain.size * vertices.cost_factor[vertex]
            if leaving + least >= ends.cost[n, 0, sector] and joining + least >= ends.cost[n, 1, sector]:
                continue
            leg = _leg(domain, px, py, x, y, side) * vertices.cost_factor[vertex]
            for end, cost in enumerate((leaving + leg, joining + leg)):
                if cost < ends.cost[n, end, sector]:
                    ends.vertex[n, end, sector], ends.cost[n, end, sector] = vertex, cost
                    ends.angle[n, end, sector], ends.length[n, end, sector] = out + end * math.pi, length
    return ends


@kernel
def inner_cost(domain: Domain, points: Points, route: Indices) -> tuple[float, float, float]:
    """The legs and bends from a route's first landmark to its last, and the directions of its first and last leg."""
    cost = first = last = doubt = 0.0
    for n in range(len(route) - 1):
        x0, y0, x1, y1 = points[route[n], 0], points[route[n], 1], points[route[n + 1], 0], points[route[n + 1], 1]
        angle = math.atan2(y1 - y0, x1 - x0)
        cost += _leg(domain, x0, y0, x1, y1, (side_at(domain, x0, y0) + side_at(domain, x1, y1)) / 2)
        before, doubt = doubt, _doubt(points, route[n], route[n + 1])
        cost += _LINK + (bend(angle - last, before + doubt) if n else 0.0)
        first, last = first if n else angle, angle
    return cost, first, last


@subkernel
def _replacing(vertices: Vertices, leave: int, join: int, size: float, scope: int) -> float:
    if vertices.loop[leave] != vertices.loop[join]:
        return _OTHER_LOOP if scope == ANY_LOOP else _NEVER
    wraps = join <= leave
    known = vertices.known[join] - vertices.known[leave] + wraps * vertices.known_in_loop[leave]
    landmarks = vertices.landmarks[join] - vertices.landmarks[leave] + wraps * vertices.landmarks_in_loop[leave]
    apart = math.hypot(vertices.xy[leave, 0] - vertices.xy[join, 0], vertices.xy[leave, 1] - vertices.xy[join, 1])
    if scope == NEARBY and known > 3 * apart + 10:
        return _NEVER
    return _REPLACING * math.log1p(2 * known / size) + min(_LANDMARK * landmarks, _ALL_LANDMARKS)


@subkernel
def _dropping(vertices: Vertices, leave: int, join: int, x: float, y: float) -> float:
    """From the area between the replaced contour and a way through (x, y)."""
    if vertices.loop[leave] != vertices.loop[join]:
        return 0.0
    area = vertices.swept[join] - vertices.swept[leave] + (join <= leave) * vertices.swept_in_loop[leave]
    area += (
        (vertices.xy[join, 0] - vertices.xy[leave, 0]) * y - (vertices.xy[join, 1] - vertices.xy[leave, 1]) * x
    ) / 2
    return _DROPPING * min(max((area / vertices.piece[leave] - 0.55) / 0.1, 0.0), 1.0)


@kernel
def open_cost(
    domain: Domain, vertices: Vertices, ends: Ends, points: Points, route: Indices, scope: int
) -> tuple[float, int, int, bool]:
    """The cheapest way to join this route to the contour: (cost, where it leaves, where it rejoins, reversed)."""
    inner, first_leg, last_leg = inner_cost(domain, points, route)
    best, best_leave, best_join, best_reversed = _NEVER, -1, -1, False
    x, y = points[route[len(route) // 2], 0], points[route[len(route) // 2], 1]
    totals, cuts = np.empty((2, _SECTORS)), side_at(domain, x, y) > 0
    doubts = (
        _doubt(points, route[0], route[min(1, len(route) - 1)]),
        _doubt(points, route[-1], route[max(len(route) - 2, 0)]),
    )
    reach = max(domain.reach, DEPTHS * max(ends.length[route[0]].min(), ends.length[route[-1]].min()))
    for backwards in (False, True):
        head, tail = (route[-1], route[0]) if backwards else (route[0], route[-1])
        setting_out, coming_in = (last_leg + math.pi, first_leg + math.pi) if backwards else (first_leg, last_leg)
        for n in range(_SECTORS):
            totals[0, n], totals[1, n] = ends.cost[head, 0, n], ends.cost[tail, 1, n]
            totals[0, n] += _OVERREACH * max(ends.length[head, 0, n] - reach, 0.0)
            totals[1, n] += _OVERREACH * max(ends.length[tail, 1, n] - reach, 0.0)
            if len(route) > 1:
                totals[0, n] += bend(setting_out - ends.angle[head, 0, n], doubts[int(backwards)])
                totals[1, n] += bend(ends.angle[tail, 1, n] - coming_in, doubts[1 - backwards])
        cheapest_join = totals[1].min()
        for a in range(_SECTORS):
            if totals[0, a] + cheapest_join >= best:
                continue
            for b in range(_SECTORS):
                cost = totals[0, a] + totals[1, b]
                if cost < best and len(route) == 1:
                    cost += bend(ends.angle[tail, 1, b] - ends.angle[head, 0, a], 0.0)
                if cost < best:
                    leave, join = ends.vertex[head, 0, a], ends.vertex[tail, 1, b]
                    cost += _replacing(vertices, leave, join, domain.size, scope)
                    cost += _dropping(vertices, leave, join, x, y) if cuts else 0.0
                    if cost < best:
                        best, best_leave, best_join, best_reversed = cost, leave, join, backwards
    return inner + best, best_leave, best_join, best_reversed
