"""Group and order landmarks into routes, at the least cost."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from cvel_app.core.arrays import Floats, Points, plain
from cvel_app.imaging.outline import enclosed_area
from cvel_app.kernels.routes import SAME_LOOP, Domain, blank_ends, find_ends, open_cost, pixel_at, ring_cost
from cvel_app.segmentation.guidance import breaks
from cvel_app.segmentation.guidance.contour import Contour
from cvel_app.segmentation.guidance.overlaps import merge_overlaps
from cvel_app.segmentation.guidance.route import Order, Route

MANY = 48  # more landmarks than this were picked, not clicked: they lie close together along their rims
_NEIGHBOURS = 6
_LINK = 2.2  # times the usual spacing: the longest link in a chain of picked landmarks
_UNMARKED = 2.0  # a way back has no landmark to vouch for it, so it costs this many times as much
_SEARCHES = 4
_MOST_TRIALS = 4000  # routes costed in one search, which bounds its time
_NEW_LOOP = 2.0  # the cost of making a new piece or hole
FEWEST_IN_A_LOOP = 5  # fewer clicks mean "come here", not "make an island"
_SMALLEST_LOOP = 12.0  # pixels
_UNREACHABLE = 1e3  # for each landmark that no route serves

_Move = tuple[list[Order], list[Order]]  # the routes to take out, and those to put in


class Planner:
    """A vehicle-routing problem, solved by greedy edge matching and then 2-opt and relocation moves.

    `points` is (n, 2), in pixels. The contour is the depot: an open route leaves it and rejoins it.
    """

    def __init__(self, domain: Domain, contour: Contour | None, points: Points, scope: int) -> None:
        self._domain, self._contour, self._points, self._scope = domain, contour, plain(points), scope
        self._costed: dict[Order, Route] = {}
        self._costs: dict[Order, float] = {}  # of those, under the order as it was asked for
        self._best_moves: dict[tuple[Order, ...], _Move] = {}  # by all that `_moves` depends on
        self._with_return: set[Order] = set()
        self._gaps, self._neighbours = np.empty((1, 0)), [list[int]()]  # a lone landmark has none
        if len(points) > 1:
            near = KDTree(points).query(points, range(2, min(_NEIGHBOURS + 1, len(points)) + 1))
            self._gaps, self._neighbours = near[0], near[1].tolist()
        if contour is not None:
            nearby = contour.nearest(points, min(max(20_000 // len(points), 48), 1500))
            self._ends = blank_ends(len(points))
            find_ends(domain, contour.vertices, self._points, nearby, self._ends)

    def plan(self) -> list[Route]:
        """Local search, from two starts where the landmarks are few: one chain, and each on its own."""
        if len(self._points) > MANY:
            starts = [self._chains(_LINK * float(np.median(self._gaps[:, 0])))]
        else:
            starts = [self._chains(math.inf), [(n,) for n in range(len(self._points))]]
        for _ in range(_SEARCHES):
            best = min((self._improved(orders) for orders in starts), key=self._total)
            if len(self._points) > MANY or not self._add_return_costs(best):
                break
        routes = [route for order in best if (route := self._route(order)).cost < _UNREACHABLE]
        return routes if self._contour is None else merge_overlaps(routes, self._contour, self._points, self._rerouted)

    def _rerouted(self, order: Order, on_one_loop: bool) -> Route:
        """A merger of routes that keep to their loop must keep to it too: it has not been charged for a way back."""
        return self._open(order, max(self._scope, SAME_LOOP)) if on_one_loop else self._route(order)

    def _add_return_costs(self, orders: list[Order]) -> bool:
        """Add its way back to the cost of each route that turns out to need one. Returns whether any did."""
        if self._contour is None:
            return False
        bridges = [route for order in orders if not (route := self._route(order)).closed]
        before = len(self._with_return)
        for number in breaks.one_sided(self._contour, [(route.leave, route.join) for route in bridges]):
            route = bridges[number]
            if (key := min(route.order, route.order[::-1])) not in self._with_return:
                self._with_return.add(key)
                extra = _UNMARKED * breaks.return_path(self._contour, route.leave, route.join, self._domain.size)[0]
                self._costed[key] = min(route._replace(cost=route.cost + extra), self._open(key, SAME_LOOP))
                self._costs.clear()
                self._best_moves.clear()
        return len(self._with_return) > before

    def _route(self, order: Order) -> Route:
        key = min(order, order[::-1])
        if key not in self._costed:
            self._costed[key] = min(self._open(key, self._scope), self._closed(key))
        return self._costed[key]

    def _open(self, order: Order, scope: int) -> Route:
        if self._contour is not None:
            cost, leave, join, backwards = open_cost(
                self._domain, self._contour.vertices, self._ends, self._points, np.array(order, np.int64), scope
            )
            if leave >= 0:
                return Route(cost, order[::-1] if backwards else order, leave, join)
        return Route(_UNREACHABLE * len(order), order, -1, -1)

    def _closed(self, order: Order) -> Route:
        if len(order) < (3 if self._contour is None else FEWEST_IN_A_LOOP):
            return Route(math.inf, order, -1, -1)
        ring = np.array((*order, order[0]), np.int64)
        if abs(enclosed_area(self._points[ring])) < _SMALLEST_LOOP:
            return Route(math.inf, order, -1, -1)
        middle, first = self._is_inside(self._points[ring].mean(axis=0)), self._is_inside(self._points[order[0]])
        return Route(ring_cost(self._domain, self._points, ring) + _NEW_LOOP * (middle == first), order, -1, -1)

    def _is_inside(self, point: Floats) -> bool:
        return bool(self._domain.level[pixel_at(self._domain, *point.tolist())] > 0)

    def _total(self, orders: list[Order]) -> float:
        total = 0.0
        for order in orders:
            if (cost := self._costs.get(order)) is None:
                cost = self._costs[order] = self._route(order).cost
            total += cost
        return total

    def _chains(self, longest: float) -> list[Order]:
        """Link near neighbours, shortest link first, never to a third landmark and never into a ring."""
        count = len(self._points)
        links: list[list[int]] = [[] for _ in range(count)]
        far_end = list(range(count))
        for flat in np.argsort(self._gaps, axis=None, kind="stable").tolist():
            u, rank = divmod(flat, self._gaps.shape[1])
            v = self._neighbours[u][rank]
            if self._gaps[u, rank] <= longest and len(links[u]) < 2 and len(links[v]) < 2 and far_end[u] != v:
                links[u].append(v)
                links[v].append(u)
                one, other = far_end[u], far_end[v]
                far_end[one], far_end[other] = other, one
        chains = []
        for first in (n for n in range(count) if len(links[n]) < 2 and n <= far_end[n]):
            chain = [first]
            while chain[-1] != far_end[first]:
                chain.append(next(n for n in links[chain[-1]] if n not in chain[-2:]))
            chains.append(tuple(chain))
        return chains

    def _improved(self, orders: list[Order]) -> list[Order]:
        home = {n: order for order in orders for n in order}
        limit, improving = len(self._costed) + len(orders) + _MOST_TRIALS, True
        while improving:
            improving = False
            # The ends of routes first: if trials run out, those were the most likely to gain.
            for u in sorted(home, key=lambda n: n not in (home[n][0], home[n][-1])):
                if len(self._costed) > limit or self._lies_straight(u, home[u]):
                    continue
                old, new = self._best_move(u, home)
                if self._total(new) < self._total(old) - 1e-6:
                    home.update({n: order for order in new for n in order})
                    improving = True
        return sorted(set(home.values()))

    def _best_move(self, u: int, home: dict[int, Order]) -> _Move:
        """Kept where the landmarks are few: the searches from both starts soon pass through the same routes."""
        key = ((u,), home[u], *(home[v] for v in self._neighbours[u])) if len(self._points) <= MANY else None
        if key in self._best_moves:
            return self._best_moves[key]
        best = min(self._moves(u, home), key=lambda move: self._total(move[1]) - self._total(move[0]))
        if key is not None:
            self._best_moves[key] = best
        return best

    def _lies_straight(self, u: int, order: Order) -> bool:
        """Whether it lies in line between its two nearest neighbours, where no other order will do better."""
        at = order.index(u)
        if not 0 < at < len(order) - 1 or {order[at - 1], order[at + 1]} != set(self._neighbours[u][:2]):
            return False
        return math.dist(self._points[order[at - 1]], self._points[order[at + 1]]) > 0.95 * self._gaps[u, :2].sum()

    def _moves(self, u: int, home: dict[int, Order]) -> Iterator[_Move]:
        """Cut beside u, or make u adjacent to one of its neighbours."""
        mine = home[u]
        without = tuple(n for n in mine if n != u)
        for kept, rest in _cuts(mine, u):
            yield [mine], _filled(kept, rest)
        for v in self._neighbours[u][: 3 if len(self._points) > MANY else _NEIGHBOURS]:
            theirs = home[v]
            if theirs is mine:
                i, j = sorted((mine.index(u), mine.index(v)))
                yield [mine], [mine[: i + 1] + mine[i + 1 : j + 1][::-1] + mine[j + 1 :]]
                yield [mine], [mine[:i] + mine[i:j][::-1] + mine[j:]]
                yield [mine], _filled(mine[i : j + 1], mine[:i] + mine[j + 1 :])
                for up_to_v, rest in _cuts(without, v):
                    yield [mine], [(*up_to_v, u, *rest)]
                continue
            for up_to_v, their_rest in _cuts(theirs, v):
                yield [mine, theirs], _filled((*up_to_v, u, *their_rest), without)
                for up_to_u, my_rest in _cuts(mine, u):
                    joined = up_to_u + up_to_v[::-1]
                    yield [mine, theirs], _filled(joined, my_rest, their_rest)
                    yield [mine, theirs], _filled(joined, my_rest[::-1] + their_rest)


def _cuts(order: Order, landmark: int) -> Iterator[tuple[Order, Order]]:
    """In each direction: the route up to and with this landmark, and the rest."""
    for way in (order, order[::-1]):
        at = way.index(landmark) + 1
        yield way[:at], way[at:]


def _filled(*orders: Order) -> list[Order]:
    return [order for order in orders if order]
