"""The signed distance function that has φ's zero level, on which the energy is taken.

The model is minimised subject to |∇φ| = 1, which an ADMM meets only in the end. Its first steps steepen φ, and that
lowers the unconstrained integral by a fifth without moving the contour. So the energy of an iterate is that of the
feasible point with the same contour.
"""

import math
from typing import Any

from cvel_app.kernels.admm.fields import BAND, DEPTH, INVERSE, PHI, Chunks, Weights
from cvel_app.kernels.admm.stencil import east, here, north, put, put_black, put_red, south, west
from cvel_app.kernels.arrays import FloatLine
from cvel_app.kernels.jit import inner
from cvel_app.kernels.simd import larger, magnitude, smaller, sqrt, where

_FREE = INVERSE  # 1 where the distance is still to be found. The field is idle between iterations
_MOST_SWEEPS = 4  # each reaches two pixels further, and δ is all but 0 beyond


@inner
def redistance(s: FloatLine, chunks: Chunks, k: Weights) -> None:
    """Fill DEPTH in these chunks, in pixels: red-black Godunov upwind sweeps for the eikonal equation."""
    _beside_contour(s, chunks, k)
    wx, wy = k.per_x * k.per_x, k.per_y * k.per_y
    for _ in range(min(math.ceil(k.support * max(k.per_x, k.per_y) / 2), _MOST_SWEEPS)):
        for black in range(2):
            for c in chunks:
                a = larger(west(s, c, DEPTH), east(s, c, DEPTH))
                b = larger(north(s, c, DEPTH), south(s, c, DEPTH))
                both = (wx * a + wy * b - sqrt(larger(wx + wy - wx * wy * (a - b) * (a - b), 0.0))) * (1.0 / (wx + wy))
                depth = where(both < smaller(a, b), both, larger(a - 1.0 / k.per_x, b - 1.0 / k.per_y))
                depth = larger(here(s, c, DEPTH), here(s, c, _FREE) * depth)
                if black:
                    put_black(s, c, DEPTH, depth)
                else:
                    put_red(s, c, DEPTH, depth)


@inner
def _beside_contour(s: FloatLine, chunks: Chunks, k: Weights) -> None:
    """Start DEPTH from |φ| / |∇φ| where the sign changes (Russo and Smereka's subcell fix)."""
    for c in chunks:
        band, phi = here(s, c, BAND), here(s, c, PHI)
        crosses_x, slope_x = _slope(phi, west(s, c, PHI), east(s, c, PHI), west(s, c, BAND), east(s, c, BAND))
        crosses_y, slope_y = _slope(phi, north(s, c, PHI), south(s, c, PHI), north(s, c, BAND), south(s, c, BAND))
        slope_x, slope_y, crosses = slope_x * k.per_x, slope_y * k.per_y, crosses_x + crosses_y
        distance = magnitude(phi) / sqrt(slope_x * slope_x + slope_y * slope_y + 1e-12)
        put(s, c, DEPTH, where(crosses, k.support - distance, 0.0))
        put(s, c, _FREE, where(crosses, 0.0, band))


@inner
def _slope(phi: Any, last: Any, following: Any, has_last: Any, has_next: Any) -> tuple[Any, Any]:
    """Along one axis: the step across the contour, or 0 where none is crossed, and the slope of φ."""
    ahead, behind = has_next * (following - phi), has_last * (last - phi)
    across = larger((phi * (phi + ahead) < 0.0) * magnitude(ahead), (phi * (phi + behind) < 0.0) * magnitude(behind))
    return across, where(across, across, (ahead - behind) * (1.0 - 0.5 * has_next * has_last))
