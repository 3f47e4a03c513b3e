"""The image's own contour, as evenly spaced vertices where a route may leave or rejoin it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from cvel_app.core.arrays import Floats, Indices, Mask, Points, plain
from cvel_app.core.lazy import lazy
from cvel_app.imaging.outline import arc_lengths, enclosed_area, mask_at, points_along
from cvel_app.kernels.curves import closest_vertices
from cvel_app.kernels.routes import Vertices

_SHORTEST = 12.0  # pixels round; a smaller loop has no direction to continue
_SMALLEST_SIZE = 8.0  # pixels
_TREE_PAYS = 8  # times as many vertices as are asked for; with fewer, sorting them all is quicker
_FEW = 48  # points: measuring from each to every vertex is quicker than building a tree
ROUNDING = 2.5  # pixels that the solver takes off a corner, along each side


@dataclass(frozen=True, eq=False)
class Contour:
    vertices: Vertices
    step: float  # between vertices, roughly
    lag: int  # vertices over which a direction is measured

    def holding(self, landmarks: Points) -> "Contour":
        """With these (n, 2) landmarks counted as lying on it."""
        if not len(landmarks):
            return self
        loop = self.vertices.loop
        held = np.bincount(self.closest(landmarks)[1], minlength=len(loop)).astype(float)
        before = held.cumsum() - held
        counted = self.vertices._replace(
            landmarks=before - before[np.searchsorted(loop, loop)],
            landmarks_in_loop=np.bincount(loop, held)[loop].astype(float),
        )
        return replace(self, vertices=counted)

    def closest(self, points: Points) -> tuple[Floats, Indices]:
        """For each of (n, 2) points, the distance to the nearest vertex, and that vertex."""
        if len(points) > _FEW:
            distances, vertices = self._tree.query(points)
            return distances, vertices
        distances, vertices = np.empty(len(points)), np.zeros(len(points), np.int64)
        closest_vertices(self.vertices.xy, plain(np.asarray(points, np.float64)), distances, vertices)
        return distances, vertices

    def nearest(self, points: Points, count: int) -> Indices:
        """For each of (n, 2) points, at most `count` vertices, the nearest first."""
        xy = self.vertices.xy
        if count < len(xy) / _TREE_PAYS:
            return np.asarray(self._tree.query(points, count)[1], np.int64)
        squares = np.square(xy[:, 0] - points[:, :1]) + np.square(xy[:, 1] - points[:, 1:])
        return np.ascontiguousarray(squares.argsort(axis=1)[:, :count], np.int64)

    def moved(self, vertex: int, distance: float) -> int:
        """The vertex this far on along the same loop, or back if negative, but at most a quarter of the way round."""
        first, end = self._loop_of(vertex)
        count = min(max(round(abs(distance) / self.step), 1), max((end - first) // 4, 1))
        return int(first + (vertex - first + (count if distance > 0 else -count)) % (end - first))

    def run_from(self, vertex: int, distance: float) -> Indices:
        """All vertices from this one to where `moved` goes."""
        first, end = self._loop_of(vertex)
        sign = 1 if distance > 0 else -1
        count = sign * (self.moved(vertex, distance) - vertex) % (end - first)
        return np.asarray(first + (vertex - first + sign * np.arange(count + 1)) % (end - first))

    @lazy
    def _tree(self) -> KDTree:
        return KDTree(self.vertices.xy, balanced_tree=False)

    def _loop_of(self, vertex: int) -> tuple[int, int]:
        """Its first vertex, and the one after its last."""
        loop = self.vertices.loop
        return int(loop.searchsorted(loop[vertex])), int(loop.searchsorted(loop[vertex], "right"))

    def replaced(self, vertices: Indices, spans: list[tuple[int, int]]) -> Mask:
        """Which of these vertices lie between a (leave, join) pair on one loop."""
        loop, between, count = self.vertices.loop, np.zeros(len(vertices), bool), len(self.vertices.loop)
        for leave, join in spans:
            if loop[leave] == loop[join]:
                between |= (loop[vertices] == loop[leave]) & ((vertices - leave) % count < (join - leave) % count)
        return between


def sample_contour(lines: list[Points], pixel: Floats, size: float, guessed: Mask | None) -> Contour | None:
    """Resample closed (m, 2) polylines by arc length, and measure tangents and corners. None if there is no contour.

    All lengths are in pixels. `size` is the object's, and sets how much detail matters.
    """
    step, span = max(1.0, size / 200), max(4.0, size / 25)
    loops = [(line, lengths) for line in lines if (lengths := arc_lengths(line))[-1] >= _SHORTEST]
    if not loops:
        return None
    sampled = [points_along(*loop, np.linspace(0, loop[1][-1], int(loop[1][-1] / step) + 4, False)) for loop in loops]
    xy, counts = np.concatenate(sampled), np.array([len(points) for points in sampled])
    loop = np.repeat(np.arange(len(counts)), counts)
    first, count = (counts.cumsum() - counts)[loop], counts[loop]
    reach, skip = np.clip(round(span / step), 1, count // 4), max(round(ROUNDING / step), 1)

    def shifted(by: Indices | int) -> Indices:
        return np.asarray(first + (np.arange(len(xy)) - first + by) % count)

    def running(values: Floats) -> tuple[Floats, Floats]:
        sums = values.cumsum() - values
        return sums - sums[first], np.bincount(loop, values)[loop].astype(float)

    arriving, departing = direction(xy - xy[shifted(-reach)]), direction(xy[shifted(reach)] - xy)
    corner = wrapped(departing[shifted(skip)] - arriving[shifted(-skip)])
    doubt = np.zeros(len(xy)) if guessed is None else mask_at(guessed, xy / pixel).astype(float)
    following = xy[shifted(1)]
    sweeps = (xy[:, 0] * following[:, 1] - xy[:, 1] * following[:, 0]) / 2
    swept, area = running(sweeps)
    vertices = Vertices(
        xy,
        loop,
        arriving,
        departing,
        corner[shifted(skip)],
        corner[shifted(-skip)],
        (doubt + doubt[shifted(-reach)]) / 2,
        (doubt + doubt[shifted(reach)]) / 2,
        *running((1 - doubt) * step),
        np.zeros(len(xy)),
        np.zeros(len(xy)),
        swept,
        area,
        np.where(area > 0, 1, np.sqrt(np.maximum(size / np.sqrt(abs(area) + 1), 1))),
        np.maximum(np.where(area > 0, area, sweeps.sum()), 1),
    )
    return Contour(vertices, step, max(round(span / step), 1))


def object_size(lines: list[Points]) -> float:
    """About the width of the objects, holes filled: a disc's diameter, or twice a stroke's thickness."""
    outer = [line for line in lines if enclosed_area(line) > 0]
    if not outer:
        return _SMALLEST_SIZE
    areas, lengths = np.array([(enclosed_area(line), arc_lengths(line)[-1]) for line in outer]).T
    return float(max(np.average(4 * areas / lengths, weights=areas), _SMALLEST_SIZE))


def direction(offsets: Points) -> Floats:
    return np.asarray(np.arctan2(offsets[..., 1], offsets[..., 0]))


def wrapped(angles: Floats) -> Floats:
    """The same angles, from -π to π."""
    return np.asarray((angles + np.pi) % (2 * np.pi) - np.pi)
