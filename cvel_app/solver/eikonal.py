"""The signed distance function that has φ's zero level, on which the energy is taken.

The model is minimised subject to |∇φ| = 1, which an ADMM meets only in the end. Its first steps steepen φ, and that
lowers the unconstrained integral by a fifth without moving the contour. So the energy of an iterate is that of the
feasible point with the same contour.
"""

import math
from typing import Any

import numpy as np

from cvel_app.core.arrays import Image, Indices
from cvel_app.core.jit import kernel
from cvel_app.solver.fields import BAND, DEPTH, INVERSE, PHI, Chunks, Weights
from cvel_app.solver.simd import larger, largest, magnitude, smaller, sqrt, where
from cvel_app.solver.stencil import east, here, north, put, south, west

_FREE = INVERSE  # 1 where the distance is still to be found. The field is idle between iterations
_MOST_SWEEPS = 8  # each reaches at least one pixel further, and δ is all but 0 beyond
_STRANDS = 8  # of the list, swept side by side: a chunk waits for the one before it in its own strand only


@kernel
def redistance(s: Image, chunks: Chunks, k: Weights) -> None:
    """Fill DEPTH in these chunks, in pixels: Godunov upwind sweeps for the eikonal equation."""
    near = _beside_contour(s, chunks, k)
    length = (len(near) + _STRANDS - 1) // _STRANDS
    wx, wy = k.per_x * k.per_x, k.per_y * k.per_y
    for turn in range(min(math.ceil(k.support * max(k.per_x, k.per_y)), _MOST_SWEEPS)):
        for n in range(_STRANDS * length):
            place = min(n % _STRANDS * length + n // _STRANDS, len(near) - 1)
            c = chunks[near[len(near) - 1 - place if turn % 2 else place]]
            a = larger(west(s, c, DEPTH), east(s, c, DEPTH))
            b = larger(north(s, c, DEPTH), south(s, c, DEPTH))
            both = (wx * a + wy * b - sqrt(larger(wx + wy - wx * wy * (a - b) * (a - b), 0.0))) * (1.0 / (wx + wy))
            depth = where(both < smaller(a, b), both, larger(a - 1.0 / k.per_x, b - 1.0 / k.per_y))
            put(s, c, DEPTH, larger(here(s, c, DEPTH), here(s, c, _FREE) * depth))


@kernel
def _beside_contour(s: Image, chunks: Chunks, k: Weights) -> Indices:
    """Start DEPTH from |φ| / |∇φ| where the sign changes (Russo and Smereka's subcell fix). Numbers the near chunks."""
    near, count = np.empty(len(chunks), np.int64), 0
    for n in range(len(chunks)):
        c = chunks[n]
        band, phi = here(s, c, BAND), here(s, c, PHI)
        if largest(band * (magnitude(phi) < 2.0 * k.support) + here(s, c, DEPTH)) == 0:
            continue
        crosses_x, slope_x = _slope(phi, west(s, c, PHI), east(s, c, PHI), west(s, c, BAND), east(s, c, BAND))
        crosses_y, slope_y = _slope(phi, north(s, c, PHI), south(s, c, PHI), north(s, c, BAND), south(s, c, BAND))
        slope_x, slope_y, crosses = slope_x * k.per_x, slope_y * k.per_y, crosses_x + crosses_y
        distance = magnitude(phi) / sqrt(slope_x * slope_x + slope_y * slope_y + 1e-12)
        put(s, c, DEPTH, where(crosses, k.support - distance, 0.0))
        put(s, c, _FREE, where(crosses, 0.0, band))
        near[count] = n
        count += 1
    return near[:count]


@kernel
def _slope(phi: Any, last: Any, following: Any, has_last: Any, has_next: Any) -> tuple[Any, Any]:
    """Along one axis: the step across the contour, or 0 where none is crossed, and the slope of φ."""
    ahead, behind = has_next * (following - phi), has_last * (last - phi)
    across = larger((phi * (phi + ahead) < 0.0) * magnitude(ahead), (phi * (phi + behind) < 0.0) * magnitude(behind))
    return across, where(across, across, (ahead - behind) * (1.0 - 0.5 * has_next * has_last))
