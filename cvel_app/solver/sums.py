"""The sums over pixels from which the means, the energy and the residuals follow."""

import math
from typing import Any, NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices
from cvel_app.core.jit import kernel
from cvel_app.solver.fields import BAND, DEPTH, L1, L2X, L2Y, L3X, L3Y, L4, LEVEL, F, Q, W, Weights
from cvel_app.solver.simd import larger, largest, load, magnitude, smaller, spread, total, where

_BLOCK = 256  # chunks added in float32 before the sum moves to float64


class Sums(NamedTuple):
    w: float
    wf: float
    wff: float
    w_inside: float
    wf_inside: float
    w_step: float  # these three: weighted by H(φ), where the two above take the sharp mask
    wf_step: float
    wff_step: float
    length: float
    bending: float
    phi: float  # this and the rest: L1 norms
    l1: float
    l2: float
    l3: float
    l4: float


@kernel
def _arctangent(x: Any) -> Any:
    """For eight lanes of x ≥ 0, to 1e-5 (Abramowitz and Stegun, 4.4.47)."""
    t = smaller(x, 1.0) / larger(x, 1.0)
    u = t * t
    angle = t * (0.9998660 + u * (-0.3302995 + u * (0.1801410 + u * (-0.0851330 + u * 0.0208351))))
    return where(x > 1.0, math.pi / 2 - angle, angle)


@kernel
def accumulate(s: Image, chunks: Indices, k: Weights) -> Floats:
    """The fields of `Sums`, over (n, 2) chunks. H and δ are scaled so that the whole step lies within `support`."""
    sums = np.zeros(15)
    scale = 0.5 / math.atan(k.support / k.epsilon)
    for first in range(0, len(chunks), _BLOCK):
        t0 = t1 = t2 = t3 = t4 = t5 = t6 = t7 = t8 = t9 = t10 = t11 = t12 = t13 = t14 = spread(0.0)
        for i in chunks[first : first + _BLOCK, 0]:
            phi, w, f, band = load(s, LEVEL, i), load(s, W, i), load(s, F, i), load(s, BAND, i)
            step = inside = phi > 0.0
            if largest(band) > 0:
                near, distance = load(s, DEPTH, i) > 0.0, k.support - load(s, DEPTH, i)
                rise = scale * _arctangent(distance * (1.0 / k.epsilon))
                step = where(near, 0.5 + (2.0 * inside - 1.0) * rise, inside)
                delta = near * (scale * k.epsilon) / (k.epsilon**2 + distance * distance)
                t8 += delta
                t9 += delta * load(s, Q, i) * load(s, Q, i)
                t10 += band * magnitude(phi)
                t11 += magnitude(load(s, L1, i))
                t12 += magnitude(load(s, L2X, i)) + magnitude(load(s, L2Y, i))
                t13 += magnitude(load(s, L3X, i)) + magnitude(load(s, L3Y, i))
                t14 += magnitude(load(s, L4, i))
            t0 += w
            t1 += w * f
            t2 += w * f * f
            t3 += w * inside
            t4 += w * f * inside
            t5 += w * step
            t6 += w * f * step
            t7 += w * f * f * step
        for n, lanes in enumerate((t0, t1, t2, t3, t4, t5, t6, t7, t8, t9, t10, t11, t12, t13, t14)):
            sums[n] += total(lanes)
    return sums


@kernel
def squares_at(s: Image, cells: Indices, shares: Floats) -> float:
    """The sum of φ² over the landmarks."""
    squares = 0.0
    for n in range(len(cells)):
        value = 0.0
        for j in range(4):
            value += shares[n, j] * s[LEVEL, cells[n, j]]
        squares += value * value
    return squares


def means(sums: Sums) -> tuple[float, float]:
    """c1 and c2. An empty side takes the other's mean."""
    overall = sums.wf / sums.w if sums.w > 0.5 else 0.0
    outside = sums.w - sums.w_inside
    return (
        sums.wf_inside / sums.w_inside if sums.w_inside > 0.5 else overall,
        (sums.wf - sums.wf_inside) / outside if outside > 0.5 else overall,
    )


def energy_terms(sums: Sums, k: Weights, c1: float, c2: float) -> tuple[float, float, float]:
    """Data, length and elastica. The data term is ∫ α1 (c1 − f)² H + α2 (c2 − f)² (1 − H)."""
    area = 1 / (k.per_x * k.per_y)
    inside = c1 * c1 * sums.w_step - 2 * c1 * sums.wf_step + sums.wff_step
    outside = c2 * c2 * (sums.w - sums.w_step) - 2 * c2 * (sums.wf - sums.wf_step) + sums.wff - sums.wff_step
    return (
        area * max(k.alpha1 * inside + k.alpha2 * outside, 0.0),
        area * k.gamma * k.a * sums.length,
        area * k.gamma * k.b * sums.bending,
    )
