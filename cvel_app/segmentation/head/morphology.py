"""Operations on 2-D masks. They are several times faster than SciPy's, and release the GIL."""

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel

Labels = NDArray[np.int32]


def grown(mask: Mask) -> Mask:
    """The mask and its four neighbours."""
    wider = mask.copy()
    wider[1:] |= mask[:-1]
    wider[:-1] |= mask[1:]
    wider[:, 1:] |= mask[:, :-1]
    wider[:, :-1] |= mask[:, 1:]
    return wider


def shrunk(mask: Mask) -> Mask:
    """The mask less its rim. The edge of the image is no rim."""
    return ~grown(~mask)


def frame(shape: tuple[int, ...]) -> Mask:
    edge = np.ones(shape, bool)
    edge[1:-1, 1:-1] = False
    return edge


def label(mask: Mask) -> tuple[Labels, int]:
    """Number the 4-connected parts from 1. Also gives how many there are."""
    labels = np.zeros(mask.shape, np.int32)
    count = _label(np.ascontiguousarray(mask), labels, np.empty(mask.size // 2 + len(mask) + 2, np.int32))
    return labels, count


def connected(mask: Mask, seeds: Mask) -> Mask:
    """The parts of the mask that hold a seed."""
    labels, count = label(mask)
    seeded = np.zeros(count + 1, bool)
    seeded[labels[seeds & mask]] = True
    return seeded.take(labels)


def filled(mask: Mask) -> Mask:
    return ~connected(~mask, frame(mask.shape))


def distance_to(mask: Mask, limit: float) -> Image:
    """Euclidean distance in cells to the nearest cell of the mask, up to `limit`. The time grows with the limit."""
    squares = np.where(mask, np.float32(0), np.float32(limit**2))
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
def root_of(parents: Labels, node: int) -> int:
    """Union-find's look-up, halving the path as it goes."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = np.int64(parents[node])
    return node


@kernel
def _label(mask: Mask, labels: Labels, parents: Labels) -> int:
    rows, columns = mask.shape
    runs = 0
    for y in range(rows):
        x = 0
        while x < columns:
            if mask[y, x]:
                runs += 1
                parents[runs], joined = runs, 0
                while x < columns and mask[y, x]:
                    labels[y, x] = runs
                    if y > 0 and labels[y - 1, x] != joined and labels[y - 1, x] > 0:
                        joined = labels[y - 1, x]
                        one, other = root_of(parents, joined), root_of(parents, runs)
                        parents[max(one, other)] = min(one, other)
                    x += 1
            x += 1
    count, parents[0] = 0, 0
    for run in range(1, runs + 1):  # a parent precedes its children, so it already holds its final number
        if parents[run] == run:
            count += 1
            parents[run] = count
        else:
            parents[run] = parents[parents[run]]
    for y in range(rows):
        for x in range(columns):
            labels[y, x] = parents[labels[y, x]]
    return count
