"""Which pixels the iteration works on: the narrow band around the contour, in the tiles where it still moves."""

import math

import numpy as np

from cvel_app.core.arrays import Image, Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.solver.distance import signed_distance
from cvel_app.solver.fields import (
    BAND,
    DEPTH,
    HIGHEST,
    L1,
    L2X,
    L2Y,
    L3X,
    L3Y,
    L4,
    LEVEL,
    LOWEST,
    MX,
    MY,
    NX,
    NY,
    PHI,
    PHI_BUILT,
    PHI_HALF,
    PX,
    PY,
    R_HALF,
    TILE,
    Q,
    R,
    Weights,
)
from cvel_app.solver.simd import LANES, lane_numbers, larger, largest, load, magnitude, smaller, sqrt, store, where

_SHARPEST = 0.3  # per pixel: a greater divergence of the normals marks a ridge of φ, and no bend of the contour


@kernel
def chunks_in(s: Image, tiles: Mask, rows: int, stride: int, band_only: bool) -> Indices:
    """The chunks of these tiles, in memory order: (offset, colour)."""
    chunks = np.empty((np.count_nonzero(tiles) * TILE, 2), np.int64)
    count = 0
    for y in range(rows):
        for column in range(tiles.shape[1]):
            i = (y + 1) * stride + (column + 1) * LANES
            if tiles[y // TILE, column] and (not band_only or largest(load(s, BAND, i)) > 0):
                chunks[count, 0], chunks[count, 1] = i, y % 2
                count += 1
    return chunks[:count]


@kernel
def build(s: Image, chunks: Indices, stride: int, columns: int, k: Weights) -> None:
    """Build the narrow band in these (n, 2) chunks, where LEVEL has just become a signed distance in pixels.

    p, n and m start as the unit normal, q as its own step would make it, and the multipliers as 0.
    """
    built = np.empty(len(chunks), np.int64)
    count = 0
    for i in chunks[:, 0]:
        level = load(s, LEVEL, i)
        band = (magnitude(level) < 0.999 * k.radius) * (lane_numbers() < columns + LANES - i % stride)
        # Memory that was never part of the band stays untouched, and so is never paged in.
        if largest(band + load(s, BAND, i)) > 0:
            seen = band * load(s, BAND, i)
            store(s, LOWEST, i, where(seen, smaller(load(s, LOWEST, i), level), band * level))
            store(s, HIGHEST, i, where(seen, larger(load(s, HIGHEST, i), level), band * level))
            store(s, BAND, i, band)
            for field in (PHI, PHI_HALF, PHI_BUILT):
                store(s, field, i, band * level)
            for field in (Q, L1, L2X, L2Y, L3X, L3Y, L4, R, R_HALF, DEPTH):
                store(s, field, i, 0.0)
            built[count] = i
            count += 1
    for i in built[:count]:
        band, phi = load(s, BAND, i), load(s, PHI, i)
        west, north = load(s, BAND, i - 1) * (phi - load(s, PHI, i - 1)), phi - load(s, PHI, i - stride)
        px = k.per_x * where(load(s, BAND, i + 1), load(s, PHI, i + 1) - phi, west)
        py = k.per_y * where(
            load(s, BAND, i + stride), load(s, PHI, i + stride) - phi, load(s, BAND, i - stride) * north
        )
        size = sqrt(px * px + py * py)
        scale = band / larger(size, 1e-6)
        for field in (PX, NX, MX):
            store(s, field, i, where(size < 1e-6, band, px * scale))
        for field in (PY, NY, MY):
            store(s, field, i, py * scale)
    for i in built[:count]:
        has_curvature = load(s, BAND, i) * load(s, BAND, i - 1) * load(s, BAND, i - stride)
        across, down = load(s, NX, i) - load(s, NX, i - 1), load(s, NY, i) - load(s, NY, i - stride)
        curvature = larger(smaller(k.per_x * across + k.per_y * down, _SHARPEST), -1.0 * _SHARPEST)
        width = k.epsilon * k.epsilon + load(s, PHI, i) * load(s, PHI, i)
        shrink = k.gamma4 * width / (k.gamma4 * width + 2.0 * k.gamma * k.b * k.epsilon / math.pi)
        store(s, Q, i, has_curvature * shrink * curvature)


@kernel
def _copy_tiles(s: Image, source: Image, tiles: Mask, top: int, left: int, stride: int) -> None:
    for y in range(top, top + source.shape[0]):
        for first in range(left, left + source.shape[1], TILE):
            if tiles[y // TILE, first // TILE]:
                for x in range(first, min(first + TILE, left + source.shape[1])):
                    s[LEVEL, (y + 1) * stride + LANES + x] = source[y - top, x - left]


def reinitialise(s: Image, level: Image, tiles: Mask, stride: int, k: Weights) -> None:
    """Reinitialisation: make `level`, the state's own (rows, columns) plane, a signed distance within these tiles."""
    margin = int(k.radius * max(k.per_x, k.per_y)) // TILE + 1
    rows, columns = np.flatnonzero(tiles.any(axis=1)), np.flatnonzero(tiles.any(axis=0))
    top, left = (max(int(first) - margin, 0) * TILE for first in (rows[0], columns[0]))
    bottom, right = ((int(last) + 1 + margin) * TILE for last in (rows[-1], columns[-1]))
    distance = signed_distance(np.array(level[top:bottom, left:right]), k.radius, 1 / k.per_x, 1 / k.per_y)
    _copy_tiles(s, distance, tiles, top, left, stride)


@kernel
def moved_beyond(s: Image, chunks: Indices, stride: int, low: int, high: int, distance: float, tiles: Mask) -> None:
    """Mark the tiles where the contour has gone this far beyond the range of φ between two fields."""
    for i in chunks[:, 0]:
        now = load(s, PHI, i)
        then = smaller(larger(now, load(s, low, i)), load(s, high, i))
        near = larger(smaller(magnitude(now), magnitude(then)) < 0.6, now * then < 0.0)
        if largest(near * magnitude(now - then)) >= distance:
            tiles[(i // stride - 1) // TILE, i % stride // LANES - 1] = True


@kernel
def track_range(s: Image, chunks: Indices, afresh: bool) -> None:
    """Widen the range that φ has been seen in, or start it afresh."""
    for i in chunks[:, 0]:
        phi = load(s, PHI, i)
        store(s, LOWEST, i, phi if afresh else smaller(phi, load(s, LOWEST, i)))
        store(s, HIGHEST, i, phi if afresh else larger(phi, load(s, HIGHEST, i)))


def dilate_tiles(tiles: Mask) -> Mask:
    """Dilation by a 3 x 3 square."""
    tall = tiles.copy()
    tall[1:] |= tiles[:-1]
    tall[:-1] |= tiles[1:]
    dilated = tall.copy()
    dilated[:, 1:] |= tall[:, :-1]
    dilated[:, :-1] |= tall[:, 1:]
    return dilated


def tiles_of(region: Mask) -> Mask:
    """The tiles that hold any pixel of `region`."""
    rows, columns = region.shape
    padded = np.pad(region, ((0, -rows % TILE), (0, -columns % TILE)))
    return np.asarray(padded.view(np.uint64).reshape(-1, TILE, padded.shape[1] // TILE).any(axis=1))
