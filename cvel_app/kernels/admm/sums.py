"""The sums over pixels from which the means, the energy and the residuals follow."""

import math
from typing import Any

import numpy as np

from cvel_app.kernels.admm.fields import BAND, DEPTH, L1, L2X, L2Y, L3X, L3Y, L4, LEVEL, Chunks, F, Q, State, Weights
from cvel_app.kernels.admm.stencil import here
from cvel_app.kernels.arrays import FloatLine, IndexMatrix, Matrix, Vector
from cvel_app.kernels.jit import inner
from cvel_app.kernels.simd import LANES, folded, larger, load, magnitude, smaller, spread, total, where

_BLOCK = 256  # chunks added in float32 before the sum moves to float64


# The places in an array of sums.
(
    AREA,
    WF,
    WFF,
    AREA_INSIDE,
    WF_INSIDE,
    _AREA_STEP,  # these three: weighted by H(φ), where the two above take the sharp mask
    _WF_STEP,
    _WFF_STEP,
    _LENGTH,
    _BENDING,
    PHI_NORM,  # this and the rest: L1 norms
    L1_NORM,
    L2_NORM,
    L3_NORM,
    L4_NORM,
    SUMS,
) = range(16)


@inner
def _arctangent(x: Any) -> Any:
    """For eight lanes of x ≥ 0, to 1e-5 (Abramowitz and Stegun, 4.4.47)."""
    t = smaller(x, 1.0) / larger(x, 1.0)
    u = t * t
    angle = t * (0.9998660 + u * (-0.3302995 + u * (0.1801410 + u * (-0.0851330 + u * 0.0208351))))
    return where(x > 1.0, math.pi / 2 - angle, angle)


@inner
def accumulate(s: FloatLine, chunks: Chunks, k: Weights) -> Vector:
    """The sums that depend on φ, over these chunks. H and δ are scaled so that the whole step lies within `support`."""
    sums = np.zeros(SUMS)
    scale = 0.5 / math.atan(k.support / k.epsilon)
    for first in range(0, len(chunks), _BLOCK):
        t0 = t1 = t2 = t3 = t4 = t5 = t6 = t7 = t8 = t9 = t10 = t11 = spread(0.0)
        for c in chunks[first : first + _BLOCK]:
            phi, f = here(s, c, LEVEL), here(s, c, F)
            inside, near, distance = phi > 0.0, here(s, c, DEPTH) > 0.0, k.support - here(s, c, DEPTH)
            rise = scale * _arctangent(distance * (1.0 / k.epsilon))
            step = where(near, 0.5 + (2.0 * inside - 1.0) * rise, inside)
            delta = near * (scale * k.epsilon) / (k.epsilon**2 + distance * distance)
            t0 += folded(inside)
            t1 += folded(f * inside)
            t2 += folded(step)
            t3 += folded(f * step)
            t4 += folded(f * step * f)
            t5 += folded(delta)
            t6 += folded(delta * here(s, c, Q) * here(s, c, Q))
            t7 += folded(here(s, c, BAND) * magnitude(phi))
            t8 += folded(magnitude(here(s, c, L1)))
            t9 += folded(magnitude(here(s, c, L2X)) + magnitude(here(s, c, L2Y)))
            t10 += folded(magnitude(here(s, c, L3X)) + magnitude(here(s, c, L3Y)))
            t11 += folded(magnitude(here(s, c, L4)))
        for n, lanes in enumerate((t0, t1, t2, t3, t4, t5, t6, t7, t8, t9, t10, t11)):
            sums[AREA_INSIDE + n] += total(lanes)
    return sums


@inner
def sharp_sums(state: State) -> Vector:
    """All the sums, over the whole planes, with no band."""
    sums = np.zeros(SUMS)
    for y in range(state.rows):
        values = squares = area = values_inside = squares_inside = spread(0.0)
        for x in range(0, state.columns, LANES):
            f, inside = load(state.image, y, x), load(state.level, y, x) > 0.0
            values += f
            squares += f * f
            area += inside
            values_inside += f * inside
            squares_inside += f * f * inside
        sums[WF] += total(values)
        sums[WFF] += total(squares)
        sums[AREA_INSIDE] += total(area)
        sums[WF_INSIDE] += total(values_inside)
        sums[_WFF_STEP] += total(squares_inside)
    sums[AREA], sums[_AREA_STEP], sums[_WF_STEP] = state.rows * state.columns, sums[AREA_INSIDE], sums[WF_INSIDE]
    return sums


@inner
def add(sums: Vector, more: Vector, sign: float) -> None:
    for n in range(SUMS):
        sums[n] += sign * more[n]


@inner
def squares_at(s: FloatLine, cells: IndexMatrix, shares: Matrix) -> float:
    """The sum of φ² over the landmarks."""
    squares = 0.0
    for n in range(len(cells)):
        value = 0.0
        for j in range(4):
            value += shares[n, j] * s[cells[n, j] + LEVEL]
        squares += value * value
    return squares


@inner
def means(sums: Vector) -> tuple[float, float]:
    """c1 and c2. An empty side takes the other's mean."""
    overall, inside, outside = sums[WF] / sums[AREA], sums[AREA_INSIDE], sums[AREA] - sums[AREA_INSIDE]
    return (
        sums[WF_INSIDE] / inside if inside > 0.5 else overall,
        (sums[WF] - sums[WF_INSIDE]) / outside if outside > 0.5 else overall,
    )


@inner
def energy_terms(sums: Vector, k: Weights, c1: float, c2: float) -> tuple[float, float, float]:
    """Data, length and elastica. The data term is ∫ α1 (c1 − f)² H + α2 (c2 − f)² (1 − H)."""
    pixel, area, values, squares = 1 / (k.per_x * k.per_y), sums[_AREA_STEP], sums[_WF_STEP], sums[_WFF_STEP]
    inside = c1 * c1 * area - 2 * c1 * values + squares
    outside = c2 * c2 * (sums[AREA] - area) - 2 * c2 * (sums[WF] - values) + sums[WFF] - squares
    return (
        pixel * max(k.alpha1 * inside + k.alpha2 * outside, 0.0),
        pixel * k.gamma * k.a * sums[_LENGTH],
        pixel * k.gamma * k.b * sums[_BENDING],
    )
