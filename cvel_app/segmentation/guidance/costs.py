"""The price of a route: how much it bends, how long it is, what it crosses, and how much contour it replaces.

Prices are in squared radians. Lengths count relative to the object's size, so no price depends on the resolution.
"""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points
from cvel_app.core.jit import kernel
from cvel_app.segmentation.guidance.rim import Places

LENGTH = 2.0  # for each object size travelled
CORNER = 0.6  # the reward for leaving where the contour turns away: a bite or a leak begins at a corner
_LINK = 0.8  # for each leg between landmarks, or one route would serve a row of breaks that are better mended apart
_THROUGH_WALL = 30.0  # on top of LENGTH, in bone
_WRONG_SIDE = 10.0  # on top of LENGTH, across the contour from the route's landmarks
_FROM_A_GUESS = 1.0  # for leaving a contour that is itself no more than a guess
_REPLACING = 0.2  # times a logarithm: a leak's outline can be very long, and should still be cut
_DROPPING = 1.5  # for cutting away most of an object: the larger side of a neck is seldom the leak
_OTHER_LOOP = 0.3
_ANCHOR, _ALL_ANCHORS = 0.5, 1.5  # for replacing contour that holds landmarks
_CLEAR = 1.5  # pixels from the contour at which a position is clearly on one side
_SECTORS = 64
_NEVER = 1e9

# A route's scope: it may rejoin any loop, only the loop that it left, or that loop after little more than its length.
ANY_LOOP, SAME_LOOP, NEARBY = range(3)


class Ground(NamedTuple):
    """What a route runs over."""

    level: Image  # signed distance from the image's own contour
    wall: Mask  # shaped like `level`, or (1, 1) for none
    hx: float
    hy: float
    size: float


class Ends(NamedTuple):
    """For each landmark, [leaving, rejoining] and compass sector: the cheapest place on the contour that way."""

    place: Indices
    price: Floats
    angle: Floats  # the direction of travel between the two


@kernel
def bend(angle: float) -> float:
    """Squared for gentle turns, linear beyond a radian, so that one true corner is affordable."""
    size = abs(angle - 2 * math.pi * np.rint(angle / (2 * math.pi)))
    return size * size if size < 1 else 2 * size - 1


@kernel
def _pixel_at(ground: Ground, x: float, y: float) -> tuple[int, int]:
    rows, columns = ground.level.shape
    return min(max(int(y / ground.hy + 0.5), 0), rows - 1), min(max(int(x / ground.hx + 0.5), 0), columns - 1)


@kernel
def side_at(ground: Ground, x: float, y: float) -> float:
    return 1.0 if ground.level[_pixel_at(ground, x, y)] > 0 else -1.0


@kernel
def _leg(ground: Ground, x0: float, y0: float, x1: float, y1: float, side: float) -> float:
    """The price of a straight leg that should keep to this side of the contour (0: either)."""
    length = math.hypot(x1 - x0, y1 - y0)
    samples = min(int(length / 2) + 1, 32)
    toll = 0.0
    for n in range(samples):
        t = (n + 0.5) / samples
        at = _pixel_at(ground, x0 + t * (x1 - x0), y0 + t * (y1 - y0))
        level = ground.level[at]
        if level * side < -_CLEAR:
            toll += _WRONG_SIDE
        if ground.wall.size > 1 and level < -_CLEAR and ground.wall[at]:
            toll += _THROUGH_WALL
    return (LENGTH + toll / samples) * length / ground.size


@kernel
def find_ends(ground: Ground, places: Places, points: Points, nearby: Indices) -> Ends:
    shape = (len(points), 2, _SECTORS)
    ends = Ends(np.zeros(shape, np.int64), np.full(shape, _NEVER), np.zeros(shape))
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        side = side_at(ground, x, y)
        for place in nearby[n]:
            px, py = places.xy[place, 0], places.xy[place, 1]
            if math.hypot(x - px, y - py) < 1:
                continue
            out = math.atan2(y - py, x - px)
            sector = int((out + math.pi) / (2 * math.pi) * _SECTORS + 0.5) % _SECTORS
            leg = _leg(ground, px, py, x, y, side) * places.toll[place]
            for end in range(2):
                if end == 0:
                    along, corner, doubt = places.arriving, places.corner_ahead, places.doubt_behind
                else:
                    along, corner, doubt = places.departing, places.corner_behind, places.doubt_ahead
                angle = out + end * math.pi
                price = leg + bend(angle - along[place]) + _FROM_A_GUESS * doubt[place]
                price += CORNER * (1 - min(max(-side * corner[place], 0.0), 1.0))
                if price < ends.price[n, end, sector]:
                    ends.place[n, end, sector], ends.price[n, end, sector] = place, price
                    ends.angle[n, end, sector] = angle
    return ends


@kernel
def inner_price(ground: Ground, points: Points, route: Indices) -> tuple[float, float, float]:
    """The legs and bends from a route's first landmark to its last, and the directions of its first and last leg."""
    price = first = last = 0.0
    for n in range(len(route) - 1):
        x0, y0, x1, y1 = points[route[n], 0], points[route[n], 1], points[route[n + 1], 0], points[route[n + 1], 1]
        angle = math.atan2(y1 - y0, x1 - x0)
        price += _leg(ground, x0, y0, x1, y1, (side_at(ground, x0, y0) + side_at(ground, x1, y1)) / 2)
        price += _LINK + (bend(angle - last) if n else 0.0)
        first, last = first if n else angle, angle
    return price, first, last


@kernel
def _replacing(places: Places, leave: int, join: int, size: float, scope: int) -> float:
    if places.loop[leave] != places.loop[join]:
        return _OTHER_LOOP if scope == ANY_LOOP else _NEVER
    wraps = join <= leave
    known = places.known[join] - places.known[leave] + wraps * places.known_in_loop[leave]
    anchors = places.anchors[join] - places.anchors[leave] + wraps * places.anchors_in_loop[leave]
    apart = math.hypot(places.xy[leave, 0] - places.xy[join, 0], places.xy[leave, 1] - places.xy[join, 1])
    if scope == NEARBY and known > 3 * apart + 10:
        return _NEVER
    return _REPLACING * math.log1p(2 * known / size) + min(_ANCHOR * anchors, _ALL_ANCHORS)


@kernel
def _dropping(places: Places, leave: int, join: int, x: float, y: float) -> float:
    """From the area between the replaced contour and a way through (x, y)."""
    if places.loop[leave] != places.loop[join]:
        return 0.0
    area = places.swept[join] - places.swept[leave] + (join <= leave) * places.swept_in_loop[leave]
    area += ((places.xy[join, 0] - places.xy[leave, 0]) * y - (places.xy[join, 1] - places.xy[leave, 1]) * x) / 2
    return _DROPPING * min(max((area / places.piece[leave] - 0.55) / 0.1, 0.0), 1.0)


@kernel
def open_price(
    ground: Ground, places: Places, ends: Ends, points: Points, route: Indices, scope: int
) -> tuple[float, int, int, bool]:
    """The cheapest way to join this route to the contour: (price, where it leaves, where it rejoins, reversed)."""
    inner, first_leg, last_leg = inner_price(ground, points, route)
    best, best_leave, best_join, best_reversed = _NEVER, -1, -1, False
    x, y = points[route[len(route) // 2], 0], points[route[len(route) // 2], 1]
    prices, cuts = np.empty((2, _SECTORS)), side_at(ground, x, y) > 0
    for backwards in (False, True):
        head, tail = (route[-1], route[0]) if backwards else (route[0], route[-1])
        setting_out, coming_in = (last_leg + math.pi, first_leg + math.pi) if backwards else (first_leg, last_leg)
        for n in range(_SECTORS):
            prices[0, n], prices[1, n] = ends.price[head, 0, n], ends.price[tail, 1, n]
            if len(route) > 1:
                prices[0, n] += bend(setting_out - ends.angle[head, 0, n])
                prices[1, n] += bend(ends.angle[tail, 1, n] - coming_in)
        cheapest_join = prices[1].min()
        for a in range(_SECTORS):
            if prices[0, a] + cheapest_join >= best:
                continue
            for b in range(_SECTORS):
                price = prices[0, a] + prices[1, b]
                if price < best and len(route) == 1:
                    price += bend(ends.angle[tail, 1, b] - ends.angle[head, 0, a])
                if price < best:
                    leave, join = ends.place[head, 0, a], ends.place[tail, 1, b]
                    price += _replacing(places, leave, join, ground.size, scope)
                    price += _dropping(places, leave, join, x, y) if cuts else 0.0
                    if price < best:
                        best, best_leave, best_join, best_reversed = price, leave, join, backwards
    return inner + best, best_leave, best_join, best_reversed
