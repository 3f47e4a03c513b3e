"""Which pixels the iteration works on: the narrow band around the contour, in the tiles where it still moves."""

import math

import numpy as np

from cvel_app.kernels.admm.eikonal import redistance
from cvel_app.kernels.admm.fields import (
    BAND,
    CHUNK,
    DEPTH,
    HIGHEST,
    L1,
    L2X,
    L2Y,
    L3X,
    L3Y,
    L4,
    LANE_OF,
    LEVEL,
    LOWEST,
    MX,
    MY,
    NX,
    NY,
    PHI,
    PHI_BUILT,
    PX,
    PY,
    SIDE,
    SLOT,
    TILE,
    WIDTH,
    Chunks,
    F,
    Q,
    R,
    State,
    W,
    Weights,
)
from cvel_app.kernels.admm.stencil import east, gather, here, north, places, put, scatter, south, west
from cvel_app.kernels.admm.sums import accumulate, add
from cvel_app.kernels.arrays import BoolPlane, FloatLine, IndexMatrix, Plane, Vector
from cvel_app.kernels.jit import inner
from cvel_app.kernels.simd import any_of, larger, magnitude, smaller, sqrt, where

_SHARPEST = 0.3  # per pixel: a greater divergence of the normals marks a ridge of φ, and no bend of the contour
_RIM = 0.999  # of the band's radius: the distance is cut off at that, and such pixels lie outside
_ON_CONTOUR = 0.6  # pixels: one of any two that the contour runs between is this near to it


@inner
def admit(state: State, corners: IndexMatrix) -> None:
    """Give a slot to each chunk that has none. `corners` is (n, 2): the row and column of a pixel in each."""
    c, (down, across) = np.empty(1, CHUNK), places()
    for n in range(len(corners)):
        line, column = corners[n, 0] // SIDE + 1, corners[n, 1] // SIDE + 1
        if state.slots[line, column] == 0:
            c[0].at = state.slots[line, column] = state.slots[0, 0]
            state.slots[0, 0] += SLOT
            y, x = (line - 1) * SIDE, (column - 1) * SIDE
            for field in range(0, SLOT, WIDTH):
                put(state.s, c[0], field, 0.0)
            put(state.s, c[0], LEVEL, gather(state.level, y, x))
            put(state.s, c[0], F, gather(state.image, y, x))
            put(state.s, c[0], W, (down < state.rows - y) * (across < state.columns - x))


@inner
def offset_of(state: State, y: int, x: int) -> int:
    """Where pixel (y, x) lies in the slots, less a field's offset."""
    return int(state.slots[y // SIDE + 1, x // SIDE + 1] + LANE_OF[y % SIDE, x % SIDE])


@inner
def chunks_in(state: State, tiles: BoolPlane, band_only: bool) -> Chunks:
    """The chunks of these tiles that have a slot."""
    slots, chunks, count = state.slots, np.empty(state.slots[0, 0] // SLOT, CHUNK), 0
    for top in range(len(tiles)):
        for left in range(tiles.shape[1]):
            for corner in range(4 if tiles[top, left] else 0):
                line, column, c = 2 * top + corner // 2 + 1, 2 * left + corner % 2 + 1, chunks[count]
                c.at = slots[line, column]
                if c.at > 0 and (not band_only or any_of(here(state.s, c, BAND))):
                    c.west, c.east = slots[line, column - 1], slots[line, column + 1]
                    c.north, c.south = slots[line - 1, column], slots[line + 1, column]
                    c.y, c.x = (line - 1) * SIDE, (column - 1) * SIDE
                    count += 1
    return chunks[:count]


@inner
def write_level(state: State, chunks: Chunks) -> None:
    """Bring the plane of φ up to date with these chunks."""
    for c in chunks:
        scatter(state.level, c.y, c.x, here(state.s, c, LEVEL))


@inner
def rebuild(state: State, tiles: BoolPlane, k: Weights, sums: Vector) -> None:
    """Lay the band anew in these tiles, where the plane of φ has just become a signed distance. Keeps `sums` true."""
    reached, count, (down, across) = np.empty((4 * tiles.size, 2), np.int64), 0, places()
    for top in range(len(tiles)):
        for left in range(tiles.shape[1]):
            for corner in range(4 if tiles[top, left] else 0):
                y, x = reached[count, 0], reached[count, 1] = (
                    top * TILE + corner // 2 * SIDE,
                    left * TILE + corner % 2 * SIDE,
                )
                near = magnitude(gather(state.level, y, x)) < _RIM * k.radius
                count += any_of(near * (down < state.rows - y) * (across < state.columns - x))
    admit(state, reached[:count])
    chunks = chunks_in(state, tiles, False)
    add(sums, accumulate(state.s, chunks, k), -1.0)
    _build(state.s, state.level, chunks, k)
    redistance(state.s, chunks, k)
    add(sums, accumulate(state.s, chunks, k), 1.0)


@inner
def _build(s: FloatLine, distance: Plane, chunks: Chunks, k: Weights) -> None:
    """p, n and m start as the unit normal, q as its own step would make it, and the multipliers as 0."""
    for c in chunks:
        level = gather(distance, c.y, c.x)
        band = (magnitude(level) < _RIM * k.radius) * here(s, c, W)
        seen = band * here(s, c, BAND)
        put(s, c, LOWEST, where(seen, smaller(here(s, c, LOWEST), level), band * level))
        put(s, c, HIGHEST, where(seen, larger(here(s, c, HIGHEST), level), band * level))
        put(s, c, LEVEL, level)
        put(s, c, BAND, band)
        for field in (PHI, PHI_BUILT):
            put(s, c, field, band * level)
        for field in (L1, L2X, L2Y, L3X, L3Y, L4, R, DEPTH):
            put(s, c, field, 0.0)
    for c in chunks:
        band, phi = here(s, c, BAND), here(s, c, PHI)
        px = k.per_x * where(east(s, c, BAND), east(s, c, PHI) - phi, west(s, c, BAND) * (phi - west(s, c, PHI)))
        py = k.per_y * where(south(s, c, BAND), south(s, c, PHI) - phi, north(s, c, BAND) * (phi - north(s, c, PHI)))
        size = sqrt(px * px + py * py)
        scale = band / larger(size, 1e-6)
        for field in (PX, NX, MX):
            put(s, c, field, where(size < 1e-6, band, px * scale))
        for field in (PY, NY, MY):
            put(s, c, field, py * scale)
    for c in chunks:
        has_curvature = here(s, c, BAND) * west(s, c, BAND) * north(s, c, BAND)
        across, down = here(s, c, NX) - west(s, c, NX), here(s, c, NY) - north(s, c, NY)
        curvature = larger(smaller(k.per_x * across + k.per_y * down, _SHARPEST), -1.0 * _SHARPEST)
        width = k.epsilon * k.epsilon + here(s, c, PHI) * here(s, c, PHI)
        shrink = k.gamma4 * width / (k.gamma4 * width + 2.0 * k.gamma * k.b * k.epsilon / math.pi)
        put(s, c, Q, has_curvature * shrink * curvature)


@inner
def moved_beyond(s: FloatLine, chunks: Chunks, low: int, high: int, distance: float, tiles: BoolPlane) -> bool:
    """Mark the tiles where the contour has gone this far beyond the range of φ between two fields. Whether any has."""
    moved = False
    for c in chunks:
        now = here(s, c, PHI)
        then = smaller(larger(now, here(s, c, low)), here(s, c, high))
        near = larger(smaller(magnitude(now), magnitude(then)) < _ON_CONTOUR, now * then < 0.0)
        if any_of(1.0 - (near * magnitude(now - then) < distance)):
            moved = tiles[c.y // TILE, c.x // TILE] = True
    return moved


@inner
def track_range(s: FloatLine, chunks: Chunks, afresh: bool) -> None:
    """Widen the range that φ has been seen in, or start it afresh."""
    for c in chunks:
        phi = here(s, c, PHI)
        put(s, c, LOWEST, phi if afresh else smaller(phi, here(s, c, LOWEST)))
        put(s, c, HIGHEST, phi if afresh else larger(phi, here(s, c, HIGHEST)))


@inner
def add_dilated(tiles: BoolPlane, free: BoolPlane, marked: BoolPlane) -> None:
    """Mark the free tiles within a 3 x 3 square of any of `tiles`."""
    rows, columns = tiles.shape
    for y in range(rows):
        for x in range(columns):
            if tiles[y, x]:
                for v in range(max(y - 1, 0), min(y + 2, rows)):
                    for u in range(max(x - 1, 0), min(x + 2, columns)):
                        marked[v, u] |= free[v, u]
