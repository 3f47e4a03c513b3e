"""The sums over pixels from which the means, the energy and the residuals follow."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices
from cvel_app.core.jit import kernel
from cvel_app.solver.fields import BAND, L1, L2X, L2Y, L3X, L3Y, L4, LEVEL, PX, PY, F, Q, W, Weights
from cvel_app.solver.simd import largest, load, magnitude, spread, sqrt, total, where

_BLOCK = 256  # chunks added in float32 before the sum moves to float64


class Sums(NamedTuple):
    w: float
    wf: float
    wff: float
    w_inside: float
    wf_inside: float
    wff_inside: float
    length: float
    bending: float
    phi: float  # this and the rest: L1 norms
    l1: float
    l2: float
    l3: float
    l4: float


@kernel
def accumulate(s: Image, chunks: Indices, stride: int, k: Weights) -> Floats:
    """The fields of `Sums`. δ is scaled so that all of it lies within the band."""
    sums = np.zeros(13)
    height = 0.5 * k.epsilon / math.atan(k.radius / k.epsilon)
    for first in range(0, len(chunks), _BLOCK):
        t0 = t1 = t2 = t3 = t4 = t5 = t6 = t7 = t8 = t9 = t10 = t11 = t12 = spread(0.0)
        for i in chunks[first : first + _BLOCK, 0]:
            phi, w, f, band = load(s, LEVEL, i), load(s, W, i), load(s, F, i), load(s, BAND, i)
            inside = w * (phi > 0.0)
            t0 += w
            t1 += w * f
            t2 += w * f * f
            t3 += inside
            t4 += inside * f
            t5 += inside * f * f
            if largest(band) > 0:
                slope_x = where(load(s, BAND, i + 1), (load(s, LEVEL, i + 1) - phi) * k.per_x, load(s, PX, i))
                slope_y = where(load(s, BAND, i + stride), (load(s, LEVEL, i + stride) - phi) * k.per_y, load(s, PY, i))
                length = band * height * sqrt(slope_x * slope_x + slope_y * slope_y) / (k.epsilon**2 + phi * phi)
                t6 += length
                t7 += length * load(s, Q, i) * load(s, Q, i)
                t8 += band * magnitude(phi)
                t9 += magnitude(load(s, L1, i))
                t10 += magnitude(load(s, L2X, i)) + magnitude(load(s, L2Y, i))
                t11 += magnitude(load(s, L3X, i)) + magnitude(load(s, L3Y, i))
                t12 += magnitude(load(s, L4, i))
        for n, lanes in enumerate((t0, t1, t2, t3, t4, t5, t6, t7, t8, t9, t10, t11, t12)):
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
    """Data, length and elastica.

    The data term is the misfit of the mask's two sides, with a sharp step. A smoothed one would add a large amount
    that follows the slope of φ rather than the contour.
    """
    area = 1 / (k.per_x * k.per_y)
    inside = c1 * c1 * sums.w_inside - 2 * c1 * sums.wf_inside + sums.wff_inside
    outside = c2 * c2 * (sums.w - sums.w_inside) - 2 * c2 * (sums.wf - sums.wf_inside) + sums.wff - sums.wff_inside
    return (
        area * max(k.alpha1 * inside + k.alpha2 * outside, 0.0),
        area * k.gamma * k.a * sums.length,
        area * k.gamma * k.b * sums.bending,
    )
