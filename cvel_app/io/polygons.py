"""Between a slice's mask and closed polygons. Points are (x, y) in pixels, with centres on whole numbers."""

from collections.abc import Iterator, Sequence

import numpy as np

from cvel_app.core.arrays import Indices, Mask, Points
from cvel_app.core.limits import MAX_SIDE
from cvel_app.imaging.polygons import even_odd

# Pixels. Tried to all four sides, it takes in a centre that lies on an edge, but for rounding.
_NUDGE = np.array([0.02, 0.013])
_ON_CENTRE = 0.05  # pixels: positions that were rounded to a hundredth of a millimetre stay within it

Vertex = tuple[float, float]


def outlines(plane: Mask) -> Iterator[Points]:
    """One polygon for each piece, by marching squares, half-way between the pixels inside and outside.

    Holes are joined to their piece by keyholes (DICOM PS3.3, C.8.8.6.3), so the polygons give the mask back whether
    a reader adds them up or combines them by exclusive or.
    """
    from contourpy import FillType, contour_generator

    framed = np.pad(plane, 1)
    pieces = contour_generator(z=framed.astype(float), fill_type=FillType.OuterOffset).filled(0.5, 2)
    for points, offsets in zip(*pieces, strict=True):
        outer, *holes = (ring[:-1] for ring in np.split(np.round(2 * points) / 2, offsets[1:-1]))
        yield _corners(_with_keyholes(outer, holes, framed)) - 1


def filled(polygons: Sequence[Points], size: tuple[int, int]) -> Mask:
    """The pixels of (rows, columns) whose centres lie within an odd number of the polygons, or on an edge of those."""
    starts, ends = np.vstack(polygons), np.vstack([np.roll(polygon, -1, axis=0) for polygon in polygons])
    nudges = [_NUDGE * (across, down) for across in (-1, 1) for down in (-1, 1)]
    plane = np.asarray(np.any([even_odd(starts + nudge, ends + nudge, size) for nudge in nudges], axis=0))
    for polygon in polygons:
        # Traced through pixel centres, a thin part is a line out and back, or a point, and encloses nothing.
        if np.abs(polygon - polygon.round()).max() <= _ON_CENTRE and np.abs(polygon).max() <= MAX_SIDE:
            x, y = _centres_along(polygon.round().astype(int)).T
            within = (x >= 0) & (y >= 0) & (x < size[1]) & (y < size[0])
            plane[y[within], x[within]] = True
    return plane


def _centres_along(vertices: Indices) -> Indices:
    """The pixel centres that a polygon runs through, whose vertices are such centres."""
    edges = np.roll(vertices, -1, axis=0) - vertices
    counts = np.maximum(np.gcd(*edges.T), 1)
    edge = np.repeat(np.arange(len(edges)), counts)
    steps = np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.asarray(vertices[edge] + steps[:, None] * (edges // counts[:, None])[edge])


def _with_keyholes(outer: Points, holes: Sequence[Points], framed: Mask) -> Points:
    """A channel runs straight up from the top of each hole to the next ring, where both have a vertex."""
    detours: dict[Vertex, list[Vertex]] = {}
    for hole in holes:
        ring = np.roll(hole, -int(np.argmin(hole[:, 1])), axis=0)
        x, y = ring[0]
        above = np.flatnonzero(~framed[: int(y) + 1, int(x)])[-1]
        detours[x, above + 0.5] = [*map(tuple, ring.tolist()), (x, y)]
    path: list[Vertex] = []
    ahead = list(map(tuple, outer[::-1].tolist()))
    while ahead:
        path.append(vertex := ahead.pop())
        if vertex in detours:
            ahead += [vertex, *reversed(detours.pop(vertex))]
    return np.array(path)


def _corners(polygon: Points) -> Points:
    """Without the vertices at which it runs straight on."""
    onward = np.sign(np.roll(polygon, -1, axis=0) - polygon)  # steps are along an axis or a diagonal
    return polygon[(onward != np.roll(onward, 1, axis=0)).any(axis=1)]
