"""The sums over pixels from which the means, the energy and the residuals follow."""

import math
from typing import Any, NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices
from cvel_app.core.jit import kernel
from cvel_app.solver.fields import BAND, L1, L2X, L2Y, L3X, L3Y, L4, LEVEL, F, Q, W, Weights
from cvel_app.solver.simd import larger, largest, load, magnitude, smaller, spread, total, where

_BLOCK = 256  # chunks added in float32 before the sum moves to float64


class Sums(NamedTuple):
    w: float
    wf: float
    w_inside: float
    wf_inside: float
    wh: float
    wfh: float
    wffh: float
    delta: float
    delta_qq: float
    phi: float  # this and the rest: L1 norms
    l1: float
    l2: float
    l3: float
    l4: float


@kernel
def _arctan(x: Any) -> Any:
    """To 1e-5 (Abramowitz and Stegun 4.4.47)."""
    size = magnitude(x)
    t = smaller(size, 1.0) / larger(size, 1.0)
    u = t * t
    angle = t * (0.9998660 + u * (-0.3302995 + u * (0.1801410 + u * (-0.0851330 + u * 0.0208351))))
    angle = where(size > 1.0, math.pi / 2 - angle, angle)
    return where(x < 0.0, 0.0 - angle, angle)


@kernel
def add_up(s: Image, chunks: Indices, k: Weights) -> Floats:
    """The fields of `Sums`. H and δ are scaled so that the whole step lies within the band."""
    sums = np.zeros(14)
    per_step = 0.5 / math.atan(k.radius / k.epsilon)
    for first in range(0, len(chunks), _BLOCK):
        t0 = t1 = t2 = t3 = t4 = t5 = t6 = t7 = t8 = t9 = t10 = t11 = t12 = t13 = spread(0.0)
        for i in chunks[first : first + _BLOCK, 0]:
            phi, w, f, band = load(s, LEVEL, i), load(s, W, i), load(s, F, i), load(s, BAND, i)
            inside = step = phi > 0.0
            if largest(band) > 0:
                held = larger(smaller(phi, k.radius), -k.radius)
                step = where(band, 0.5 + per_step * _arctan(held * (1.0 / k.epsilon)), inside)
                delta, q = band * (per_step * k.epsilon) / (k.epsilon * k.epsilon + phi * phi), load(s, Q, i)
                t7 += delta
                t8 += delta * q * q
                t9 += band * magnitude(phi)
                t10 += magnitude(load(s, L1, i))
                t11 += magnitude(load(s, L2X, i)) + magnitude(load(s, L2Y, i))
                t12 += magnitude(load(s, L3X, i)) + magnitude(load(s, L3Y, i))
                t13 += magnitude(load(s, L4, i))
            t0 += w
            t1 += w * f
            t2 += w * inside
            t3 += w * f * inside
            t4 += w * step
            t5 += w * f * step
            t6 += w * f * f * step
        for n, lanes in enumerate((t0, t1, t2, t3, t4, t5, t6, t7, t8, t9, t10, t11, t12, t13)):
            sums[n] += total(lanes)
    return sums


def means(sums: Sums) -> tuple[float, float]:
    """c1 and c2. An empty side takes the other's mean."""
    overall = sums.wf / sums.w if sums.w > 0.5 else 0.0
    outside = sums.w - sums.w_inside
    return (
        sums.wf_inside / sums.w_inside if sums.w_inside > 0.5 else overall,
        (sums.wf - sums.wf_inside) / outside if outside > 0.5 else overall,
    )


def energy_terms(sums: Sums, k: Weights, c1: float, c2: float) -> tuple[float, float, float]:
    """Data, length and elastica, with |∇φ| = 1."""
    area = 1 / (k.per_x * k.per_y)
    inside, outside = (c * c * sums.wh - 2 * c * sums.wfh + sums.wffh for c in (c1, c2))
    return (
        area * (k.alpha1 * inside - k.alpha2 * outside),
        area * k.gamma * k.a * sums.delta,
        area * k.gamma * k.b * sums.delta_qq,
    )
