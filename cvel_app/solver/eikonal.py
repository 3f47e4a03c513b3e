"""The signed distance function that has φ's zero level, on which the energy is taken.

The model is minimised subject to |∇φ| = 1, which an ADMM meets only in the end. Its first steps steepen φ, and that
lowers the unconstrained integral by a fifth without moving the contour. So the energy of an iterate is that of the
feasible point with the same contour.
"""

import math

import numpy as np

from cvel_app.core.arrays import Image, Indices
from cvel_app.core.jit import kernel
from cvel_app.solver.fields import BAND, DEPTH, INVERSE, PHI, Weights
from cvel_app.solver.simd import larger, largest, load, magnitude, smaller, sqrt, store, where

_FREE = INVERSE  # 1 where the distance is still to be found. The field is idle between iterations


@kernel
def redistance(s: Image, chunks: Indices, stride: int, k: Weights) -> None:
    """Fill DEPTH in these (n, 2) chunks, in pixels: Godunov upwind sweeps for the eikonal equation."""
    near = _beside_contour(s, chunks, stride, k)
    wx, wy = k.per_x * k.per_x, k.per_y * k.per_y
    for turn in range(min(math.ceil(k.support * max(k.per_x, k.per_y)), 8)):
        for n in range(len(near)):
            i = near[len(near) - 1 - n if turn % 2 else n]
            a = larger(load(s, DEPTH, i - 1), load(s, DEPTH, i + 1))
            b = larger(load(s, DEPTH, i - stride), load(s, DEPTH, i + stride))
            both = (wx * a + wy * b - sqrt(larger(wx + wy - wx * wy * (a - b) * (a - b), 0.0))) * (1.0 / (wx + wy))
            depth = where(both < smaller(a, b), both, larger(a - 1.0 / k.per_x, b - 1.0 / k.per_y))
            store(s, DEPTH, i, larger(load(s, DEPTH, i), load(s, _FREE, i) * depth))


@kernel
def _beside_contour(s: Image, chunks: Indices, stride: int, k: Weights) -> Indices:
    """Start DEPTH from |φ| / |∇φ| where the sign changes (Russo and Smereka's subcell fix). Gives near chunks."""
    near, count = np.empty(len(chunks), np.int64), 0
    for i in chunks[:, 0]:
        band, phi = load(s, BAND, i), load(s, PHI, i)
        if largest(band * (magnitude(phi) < 2.0 * k.support) + load(s, DEPTH, i)) == 0:
            continue
        crosses, squares = band * 0.0, band * 1e-12
        for step, per in ((1, k.per_x), (stride, k.per_y)):
            has_next, has_last = load(s, BAND, i + step), load(s, BAND, i - step)
            ahead, behind = has_next * (load(s, PHI, i + step) - phi), has_last * (load(s, PHI, i - step) - phi)
            across = larger(
                (phi * (phi + ahead) < 0.0) * magnitude(ahead), (phi * (phi + behind) < 0.0) * magnitude(behind)
            )
            slope = per * where(across, across, (ahead - behind) / larger(has_next + has_last, 1.0))
            crosses, squares = crosses + across, squares + slope * slope
        store(s, DEPTH, i, where(crosses, k.support - magnitude(phi) / sqrt(squares), 0.0))
        store(s, _FREE, i, where(crosses, 0.0, band))
        near[count] = i
        count += 1
    return near[:count]
