"""Operations on 2-D masks. They are several times faster than SciPy's, and release the GIL."""

from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Indices, Mask
from cvel_app.core.jit import kernel

Labels = NDArray[np.int32]
Values = TypeVar("Values", bound=np.ndarray)


def grown(mask: Mask) -> Mask:
    """The mask and its four neighbours."""
    wider = mask.copy()
    wider[1:] |= mask[:-1]
    wider[:-1] |= mask[1:]
    # Sideways as one long row, which is several times faster; then mend the two columns that wrapped round.
    first, last = wider[:, 0] | mask[:, min(1, mask.shape[1] - 1)], wider[:, -1] | mask[:, max(-2, -mask.shape[1])]
    flat, source = wider.reshape(-1), mask.reshape(-1)
    flat[1:] |= source[:-1]
    flat[:-1] |= source[1:]
    wider[:, 0], wider[:, -1] = first, last
    return wider


def shrunk(mask: Mask) -> Mask:
    """The mask less its rim. The edge of the image is no rim."""
    return ~grown(~mask)


def shifted(values: Values, shift: Indices) -> Values:
    """Moved by whole cells in (x, y), with zeros coming in."""
    moved = np.zeros_like(values)
    x, y = np.clip(shift, np.negative(values.shape[::-1]), values.shape[::-1])
    rows, columns = values.shape
    source = values[max(-y, 0) : rows - max(y, 0), max(-x, 0) : columns - max(x, 0)]
    moved[max(y, 0) : rows + min(y, 0), max(x, 0) : columns + min(x, 0)] = source
    return moved


def frame(shape: tuple[int, ...]) -> Mask:
    edge = np.ones(shape, bool)
    edge[1:-1, 1:-1] = False
    return edge


def label(mask: Mask) -> tuple[Labels, int]:
    """Number the 4-connected parts from 1. Also gives how many there are."""
    starts, stops, parts, count = _parts(mask)
    return _painted(mask.shape, starts, stops, parts), count


def connected(mask: Mask, seeds: Mask) -> Mask:
    """The parts of the mask that hold a seed."""
    starts, stops, parts, count = _parts(mask)
    seeded = np.zeros(count + 1, bool)
    seeded[parts[np.searchsorted(starts, _runs(seeds & mask)[0], "right") - 1]] = True
    return _painted(mask.shape, starts, stops, seeded[parts])


def _runs(mask: Mask) -> tuple[Indices, Indices]:
    """Where each stretch of a row starts and stops, as flat indices into rows that are one cell longer."""
    flat = np.zeros(len(mask) * (mask.shape[1] + 1) + 1, bool)
    flat[1:].reshape(len(mask), -1)[:, :-1] = mask
    changes = np.flatnonzero(flat[1:] != flat[:-1])
    return changes[::2].copy(), changes[1::2].copy()


def _parts(mask: Mask) -> tuple[Indices, Indices, Labels, int]:
    starts, stops = _runs(mask)
    parts = np.arange(len(starts), dtype=np.int32)
    return starts, stops, parts, _join_runs(starts, stops, mask.shape[1] + 1, parts)


def _painted(shape: tuple[int, ...], starts: Indices, stops: Indices, values: Values) -> Values:
    edges, fills = np.zeros(2 * len(starts) + 2, np.int64), np.zeros(2 * len(starts) + 1, values.dtype)
    edges[1:-1:2], edges[2:-1:2], edges[-1], fills[1::2] = starts, stops, shape[0] * (shape[1] + 1), values
    return cast(Values, fills.repeat(edges[1:] - edges[:-1]).reshape(shape[0], -1)[:, :-1].copy())


def filled(mask: Mask) -> Mask:
    return ~connected(~mask, frame(mask.shape))


def distance_to(mask: Mask, limit: float) -> Image:
    """Euclidean distance in cells to the nearest cell of the mask, up to `limit`. The time grows with the limit."""
    squares = ~mask * np.float32(limit**2)
    for _ in range(2):
        source = np.ascontiguousarray(squares.T)
        squares = source.copy()
        _nearest_down_columns(source, int(limit), squares)
    return np.sqrt(squares)


def closed(mask: Mask, radius: float) -> Mask:
    """Fill the slits that a disc of this radius, in cells, cannot enter."""
    return distance_to(distance_to(mask, radius + 1) > radius, radius + 1) > radius


@kernel
def _nearest_down_columns(source: Image, reach: int, squares: Image) -> None:
    rows, columns = source.shape
    for y in range(rows):
        target = squares[y]
        for other in range(max(0, y - reach), min(rows, y + reach + 1)):
            row, step = source[other], np.float32((y - other) ** 2)
            for x in range(columns):
                through = row[x] + step
                target[x] = through if through < target[x] else target[x]


@kernel
def root_of(parents: Labels, node: int | np.int64) -> int:
    """Union-find's look-up, halving the path as it goes."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = np.int64(parents[node])
    return int(node)


@kernel
def _join_runs(starts: Indices, stops: Indices, width: int, parents: Labels) -> int:
    """Leaves each run's part in `parents`, and gives the number of parts."""
    first = 0
    for run in range(len(starts)):
        while stops[first] + width <= starts[run]:
            first += 1
        above = first
        while starts[above] + width < stops[run]:
            one, other = root_of(parents, np.int64(above)), root_of(parents, np.int64(run))
            parents[max(one, other)] = min(one, other)
            above += 1
    count = 0
    for run in range(len(starts)):  # a parent precedes its children, so it already holds its final number
        if parents[run] == run:
            count += 1
            parents[run] = count
        else:
            parents[run] = parents[parents[run]]
    return count
