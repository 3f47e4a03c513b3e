"""Routes are priced one by one, so two may claim the same stretch of contour. Those become one."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cvel_app.core.arrays import Points
from cvel_app.segmentation.guidance.rim import Rim
from cvel_app.segmentation.guidance.route import Order, Route

_PASSES = 5
_FEW = 12  # landmarks, up to which every place in the order is tried for each


def untangled(routes: list[Route], rim: Rim, points: Points, priced: Callable[..., Route]) -> list[Route]:
    for _ in range(_PASSES):
        merged, used = [], set[int]()
        for first, second in _clashes(routes, rim):
            if not used & {first, second}:
                pair = routes[first], routes[second]
                loops = {rim.places.loop[place] for route in pair for place in (route.leave, route.join)}
                route = _merged(*pair, rim, points, partial(priced, on_one_loop=len(loops) == 1))
                if not route.closed:
                    merged.append(route)
                    used |= {first, second}
        if not merged:
            break
        routes = [route for number, route in enumerate(routes) if number not in used] + merged
    return routes


def _clashes(routes: list[Route], rim: Rim) -> Iterator[tuple[int, int]]:
    """Along a loop, leaving and rejoining must alternate. Gives the routes that leave it one after the other."""
    events = defaultdict(list)
    for number, route in enumerate(routes):
        if not route.closed:
            events[rim.places.loop[route.leave]].append((route.leave, True, number))
            events[rim.places.loop[route.join]].append((route.join, False, number))
    for loop, along in events.items():
        along.sort()
        for (_, left, first), (_, leaves, second) in zip(along, [*along[1:], along[0]], strict=True):
            if left and leaves and first != second and rim.places.loop[routes[first].join] == loop:
                yield first, second


def _merged(first: Route, second: Route, rim: Rim, points: Points, priced: Callable[[Order], Route]) -> Route:
    both = np.array(first.order + second.order)
    places = rim.tree.query(points[both])[1]
    as_they_lie = both[np.argsort((places - first.leave) % len(rim.places.xy), kind="stable")]
    candidates = [priced(tuple(order.tolist())) for order in (both, as_they_lie)]
    if len(both) <= _FEW:
        shorter, grown = sorted((first, second), key=lambda route: len(route.order))
        for landmark in shorter.order:
            order = grown.order
            grown = min(priced((*order[:at], landmark, *order[at:])) for at in range(len(order) + 1))
        candidates.append(grown)
    return min(candidates)
