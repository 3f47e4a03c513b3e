"""Routes are costed one by one, so two may claim the same stretch of contour. Those become one."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cvel_app.core.arrays import Points
from cvel_app.segmentation.guidance.contour import Contour
from cvel_app.segmentation.guidance.route import Order, Route

_PASSES = 5
_FEW = 12  # landmarks, up to which every position in the order is tried for each


def merge_overlaps(
    routes: list[Route], contour: Contour, points: Points, route_for: Callable[..., Route]
) -> list[Route]:
    """Merge overlapping routes in pairs, by cheapest insertion. `route_for` costs an order of the (n, 2) `points`."""
    for _ in range(_PASSES):
        merged, used = [], set[int]()
        for first, second in _overlapping(routes, contour):
            if not used & {first, second}:
                pair = routes[first], routes[second]
                loops = {contour.vertices.loop[vertex] for route in pair for vertex in (route.leave, route.join)}
                route = _merged(*pair, contour, points, partial(route_for, on_one_loop=len(loops) == 1))
                if not route.closed:
                    merged.append(route)
                    used |= {first, second}
        if not merged:
            break
        routes = [route for number, route in enumerate(routes) if number not in used] + merged
    return routes


def _overlapping(routes: list[Route], contour: Contour) -> Iterator[tuple[int, int]]:
    """Along a loop, leaving and rejoining must alternate. Gives the routes that leave it one after the other."""
    events = defaultdict(list)
    for number, route in enumerate(routes):
        if not route.closed:
            events[contour.vertices.loop[route.leave]].append((route.leave, True, number))
            events[contour.vertices.loop[route.join]].append((route.join, False, number))
    for loop, along in events.items():
        along.sort()
        for (_, left, first), (_, leaves, second) in zip(along, [*along[1:], along[0]], strict=True):
            if left and leaves and first != second and contour.vertices.loop[routes[first].join] == loop:
                yield first, second


def _merged(
    first: Route, second: Route, contour: Contour, points: Points, route_for: Callable[[Order], Route]
) -> Route:
    both = np.array(first.order + second.order)
    vertices = contour.closest(points[both])[1]
    as_they_lie = both[np.argsort((vertices - first.leave) % len(contour.vertices.xy), kind="stable")]
    candidates = [route_for(tuple(order.tolist())) for order in (both, as_they_lie)]
    if len(both) <= _FEW:
        shorter, longer = sorted((first, second), key=lambda route: len(route.order))
        for landmark in shorter.order:
            order = longer.order
            longer = min(route_for((*order[:at], landmark, *order[at:])) for at in range(len(order) + 1))
        candidates.append(longer)
    return min(candidates)
