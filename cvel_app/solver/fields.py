"""How the solver's state lies in memory.

The state is one float32 array with a row for each field below. A row holds the image line by line, inside a frame of
zeros, so a pixel's neighbours are 1 and `stride` away and no kernel tests for the border. Work is listed in chunks:
eight pixels of a line, given by their offset and the colour of the first on the red-black chessboard.
"""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.solver.simd import LANES

(
    F,  # the image
    W,  # 1 in the image, 0 in the frame: what a pixel counts for in the sums
    LEVEL,  # φ everywhere, positive inside; during an iteration, the old φ
    BAND,  # 1 where the iteration applies. All fields below are 0 elsewhere
    PHI,
    PHI_HALF,  # φ between the red and the black half of a sweep
    PX,  # p = ∇φ, of length 1
    PY,
    NX,  # n, the contour's normal
    NY,
    MX,  # m, the copy of n that is held within the unit disc
    MY,
    Q,  # q = ∇·n, the curvature
    L1,  # λ1..λ4, the multipliers of |p| = p·m, p = ∇φ, n = m and q = ∇·n
    L2X,
    L2Y,
    L3X,
    L3Y,
    L4,
    R,  # γ4 (∇·n − q) − λ4, the one scalar that the n step solves for
    R_HALF,
    RHS,  # right-hand side and inverse diagonal of the system being swept
    INVERSE,
    PHI_BUILT,  # φ when the band was built
    LOWEST,  # the range that φ has been seen in
    HIGHEST,
    DEPTH,  # `support` less the true distance from the contour, where that is positive. Only the energy reads it
    FIELD_COUNT,
) = range(28)

TILE = LANES  # work starts and stops in squares of this side


class Weights(NamedTuple):
    """What the kernels need of `Parameters` and the grid."""

    alpha1: float
    alpha2: float
    gamma: float
    a: float
    b: float
    mu: float
    epsilon: float
    gamma1: float
    gamma2: float
    gamma3: float
    gamma4: float
    tau: float
    per_x: float  # 1 / pixel width
    per_y: float
    radius: float  # half the band's width
    support: float  # how far from the contour the energy's δ reaches


def allocate(rows: int, columns: int) -> tuple[Image, Image]:
    """A zeroed state, as (field, offset) for kernels and as a (field, line, column) view with its frame."""
    stride = (-(-columns // LANES) + 2) * LANES
    size = (rows + 2) * stride
    # An odd number of cache lines a field, or one pixel's fields would all compete for the same cache set.
    state = np.zeros((FIELD_COUNT, (size // 16 + 1 | 1) * 16), np.float32)
    return state, state[:, :size].reshape(FIELD_COUNT, rows + 2, stride)
