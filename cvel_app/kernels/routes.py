"""The search for the cheapest way to join a route of landmarks to a contour. The caller sets the prices."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.kernels.arrays import BoolPlane, Cube, IndexCube, IndexMatrix, IndexVector, Matrix, Plane, Vector
from cvel_app.kernels.jit import inner, kernel

_SECTORS = 64
_NEVER = 1e9

# A route's scope: it may rejoin any loop, only the loop that it left, or that loop after little more than its length.
ANY_LOOP, SAME_LOOP, NEARBY = range(3)


class Prices(NamedTuple):
    """`segmentation.guidance.costs` explains each."""

    length: float
    corner: float
    link: float
    through_wall: float
    wrong_side: float
    from_a_guess: float
    replacing: float
    dropping: float
    depths: float
    overreach: float
    other_loop: float
    landmark: float
    all_landmarks: float
    clear: float
    jitter: float


class Vertices(NamedTuple):
    """One row for each vertex. Angles are headings, with the inside on the left (positive cross product)."""

    xy: Matrix
    loop: IndexVector
    arriving: Vector  # the contour's direction just before the vertex
    departing: Vector
    corner_ahead: Vector  # how far it turns left just after the vertex
    corner_behind: Vector
    doubt_behind: Vector  # 1 where the contour just before is a guess, with no edge in the image
    doubt_ahead: Vector
    known: Vector  # the length of contour that is no guess, from the loop's first vertex to this one
    known_in_loop: Vector
    landmarks: Vector  # landmarks on the contour, counted likewise
    landmarks_in_loop: Vector
    swept: Vector  # the signed area that a line from the origin sweeps, counted likewise
    swept_in_loop: Vector
    cost_factor: Vector  # multiplies the cost of a leg from here: a small hole should not reach far
    piece: Vector  # the area of the object that the loop bounds; for a hole, of all objects


class Domain(NamedTuple):
    """What a route runs over."""

    level: Plane  # signed distance from the image's own contour
    wall: BoolPlane  # shaped like `level`, or (1, 1) for none
    hx: float
    hy: float
    size: float
    reach: float  # from a route's end to its click; infinite for no limit
    prices: Prices


class Ends(NamedTuple):
    """For each landmark, [leaving, rejoining] and compass sector: the cheapest vertex on the contour that way."""

    vertex: IndexCube
    cost: Cube
    angle: Cube  # the direction of travel between the two
    length: Cube


def blank_ends(count: int) -> Ends:
    shape = (count, 2, _SECTORS)
    return Ends(np.zeros(shape, np.int64), np.full(shape, _NEVER), np.zeros(shape), np.full(shape, _NEVER))


@inner
def _bend(angle: float, doubt: float) -> float:
    """Huber loss of a turn in radians: squared up to 1 and linear beyond, so that one true corner is affordable.

    A hand's error explains `doubt` radians of it.
    """
    size = max(abs(angle - 2 * math.pi * np.rint(angle / (2 * math.pi))) - doubt, 0.0)
    return size * size if size < 1 else 2 * size - 1


@inner
def _doubt(domain: Domain, points: Matrix, one: int, other: int) -> float:
    """In radians: how unsure the direction between two clicks is."""
    return domain.prices.jitter / max(
        math.hypot(points[one, 0] - points[other, 0], points[one, 1] - points[other, 1]), domain.prices.jitter
    )


@inner
def pixel_at(domain: Domain, x: float, y: float) -> tuple[int, int]:
    rows, columns = domain.level.shape
    return min(max(int(y / domain.hy + 0.5), 0), rows - 1), min(max(int(x / domain.hx + 0.5), 0), columns - 1)


@inner
def _side_at(domain: Domain, x: float, y: float) -> float:
    return 1.0 if domain.level[pixel_at(domain, x, y)] > 0 else -1.0


@inner
def _leg(domain: Domain, x0: float, y0: float, x1: float, y1: float, side: float) -> float:
    """The cost of a straight leg that should keep to this side of the contour (0: either)."""
    length = math.hypot(x1 - x0, y1 - y0)
    samples = min(int(length / 2) + 1, 32)
    extra = 0.0
    for n in range(samples):
        t = (n + 0.5) / samples
        at = pixel_at(domain, x0 + t * (x1 - x0), y0 + t * (y1 - y0))
        level = domain.level[at]
        if level * side < -domain.prices.clear:
            extra += domain.prices.wrong_side
        if domain.wall.size > 1 and level < -domain.prices.clear and domain.wall[at]:
            extra += domain.prices.through_wall
    return (domain.prices.length + extra / samples) * length / domain.size


@inner
def _no_corner(domain: Domain, turn: float) -> float:
    """The reward that is forgone where the contour turns by less than a radian away from the route."""
    return domain.prices.corner * (1 - min(max(-turn, 0.0), 1.0))


@kernel
def find_ends(domain: Domain, vertices: Vertices, points: Matrix, nearby: IndexMatrix, ends: Ends) -> None:
    """Fill blank `ends` by an exhaustive search of the (n, k) `nearby` vertices of the (n, 2) `points`."""
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        side = _side_at(domain, x, y)
        for vertex in nearby[n]:
            px, py = vertices.xy[vertex, 0], vertices.xy[vertex, 1]
            length = math.sqrt((x - px) ** 2 + (y - py) ** 2)
            if length < 1:
                continue
            out = math.atan2(y - py, x - px)
            sector = int((out + math.pi) / (2 * math.pi) * _SECTORS + 0.5) % _SECTORS
            leaving = _bend(out - vertices.arriving[vertex], 0.0)
            leaving += domain.prices.from_a_guess * vertices.doubt_behind[vertex] + _no_corner(
                domain, side * vertices.corner_ahead[vertex]
            )
            joining = _bend(out + math.pi - vertices.departing[vertex], 0.0)
            joining += domain.prices.from_a_guess * vertices.doubt_ahead[vertex] + _no_corner(
                domain, side * vertices.corner_behind[vertex]
            )
            # Walking the leg is the slow part, so first see whether it could win if it crossed nothing.
            least = domain.prices.length * length / domain.size * vertices.cost_factor[vertex]
            if leaving + least >= ends.cost[n, 0, sector] and joining + least >= ends.cost[n, 1, sector]:
                continue
            leg = _leg(domain, px, py, x, y, side) * vertices.cost_factor[vertex]
            for end, cost in enumerate((leaving + leg, joining + leg)):
                if cost < ends.cost[n, end, sector]:
                    ends.vertex[n, end, sector], ends.cost[n, end, sector] = vertex, cost
                    ends.angle[n, end, sector], ends.length[n, end, sector] = out + end * math.pi, length


@kernel
def ring_cost(domain: Domain, points: Matrix, ring: IndexVector) -> float:
    """The legs and bends of a route that ends on its first landmark."""
    cost, first, last = _inner_cost(domain, points, ring)
    return cost + _bend(first - last, 0.0)


@inner
def _inner_cost(domain: Domain, points: Matrix, route: IndexVector) -> tuple[float, float, float]:
    """The legs and bends from a route's first landmark to its last, and the directions of its first and last leg."""
    cost = first = last = doubt = 0.0
    for n in range(len(route) - 1):
        x0, y0, x1, y1 = points[route[n], 0], points[route[n], 1], points[route[n + 1], 0], points[route[n + 1], 1]
        angle = math.atan2(y1 - y0, x1 - x0)
        cost += _leg(domain, x0, y0, x1, y1, (_side_at(domain, x0, y0) + _side_at(domain, x1, y1)) / 2)
        before, doubt = doubt, _doubt(domain, points, route[n], route[n + 1])
        cost += domain.prices.link + (_bend(angle - last, before + doubt) if n else 0.0)
        first, last = first if n else angle, angle
    return cost, first, last


@inner
def _replacing(domain: Domain, vertices: Vertices, leave: int, join: int, scope: int) -> float:
    if vertices.loop[leave] != vertices.loop[join]:
        return domain.prices.other_loop if scope == ANY_LOOP else _NEVER
    wraps = join <= leave
    known = vertices.known[join] - vertices.known[leave] + wraps * vertices.known_in_loop[leave]
    landmarks = vertices.landmarks[join] - vertices.landmarks[leave] + wraps * vertices.landmarks_in_loop[leave]
    apart = math.hypot(vertices.xy[leave, 0] - vertices.xy[join, 0], vertices.xy[leave, 1] - vertices.xy[join, 1])
    if scope == NEARBY and known > 3 * apart + 10:
        return _NEVER
    return domain.prices.replacing * math.log1p(2 * known / domain.size) + min(
        domain.prices.landmark * landmarks, domain.prices.all_landmarks
    )


@inner
def _dropping(domain: Domain, vertices: Vertices, leave: int, join: int, x: float, y: float) -> float:
    """From the area between the replaced contour and a way through (x, y)."""
    if vertices.loop[leave] != vertices.loop[join]:
        return 0.0
    area = vertices.swept[join] - vertices.swept[leave] + (join <= leave) * vertices.swept_in_loop[leave]
    area += (
        (vertices.xy[join, 0] - vertices.xy[leave, 0]) * y - (vertices.xy[join, 1] - vertices.xy[leave, 1]) * x
    ) / 2
    return domain.prices.dropping * min(max((area / vertices.piece[leave] - 0.55) / 0.1, 0.0), 1.0)


@kernel
def open_cost(
    domain: Domain, vertices: Vertices, ends: Ends, points: Matrix, route: IndexVector, scope: int
) -> tuple[float, int, int, bool]:
    """The cheapest way to join this route to the contour: (cost, where it leaves, where it rejoins, reversed)."""
    inner, first_leg, last_leg = _inner_cost(domain, points, route)
    best, best_leave, best_join, best_reversed = _NEVER, -1, -1, False
    x, y = points[route[len(route) // 2], 0], points[route[len(route) // 2], 1]
    totals, cuts = np.empty((2, _SECTORS)), _side_at(domain, x, y) > 0
    doubts = (
        _doubt(domain, points, route[0], route[min(1, len(route) - 1)]),
        _doubt(domain, points, route[-1], route[max(len(route) - 2, 0)]),
    )
    reach = max(domain.reach, domain.prices.depths * max(ends.length[route[0]].min(), ends.length[route[-1]].min()))
    for backwards in (False, True):
        head, tail = (route[-1], route[0]) if backwards else (route[0], route[-1])
        setting_out, coming_in = (last_leg + math.pi, first_leg + math.pi) if backwards else (first_leg, last_leg)
        for n in range(_SECTORS):
            totals[0, n], totals[1, n] = ends.cost[head, 0, n], ends.cost[tail, 1, n]
            totals[0, n] += domain.prices.overreach * max(ends.length[head, 0, n] - reach, 0.0)
            totals[1, n] += domain.prices.overreach * max(ends.length[tail, 1, n] - reach, 0.0)
            if len(route) > 1:
                totals[0, n] += _bend(setting_out - ends.angle[head, 0, n], doubts[int(backwards)])
                totals[1, n] += _bend(ends.angle[tail, 1, n] - coming_in, doubts[1 - backwards])
        cheapest_join = totals[1].min()
        for a in range(_SECTORS):
            if totals[0, a] + cheapest_join >= best:
                continue
            for b in range(_SECTORS):
                cost = totals[0, a] + totals[1, b]
                if cost < best and len(route) == 1:
                    cost += _bend(ends.angle[tail, 1, b] - ends.angle[head, 0, a], 0.0)
                if cost < best:
                    leave, join = ends.vertex[head, 0, a], ends.vertex[tail, 1, b]
                    cost += _replacing(domain, vertices, leave, join, scope)
                    cost += _dropping(domain, vertices, leave, join, x, y) if cuts else 0.0
                    if cost < best:
                        best, best_leave, best_join, best_reversed = cost, leave, join, backwards
    return inner + best, best_leave, best_join, best_reversed
