"""How the solver's state lies in memory.

Work is done in chunks of 4 x 4 pixels. A chunk that the band has reached gets a slot in one flat float32 array,
where all its fields lie side by side. The band's state is then compact, and no other memory is cleared or touched.
Slot 0 is all zeros and stands for every other chunk, so no kernel tests for a border.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.kernels.arrays import FloatLine, Plane
from cvel_app.kernels.simd import LANES

SIDE, WIDTH = 4, 16  # a chunk's side, and its pixels: one cache line a field
# Each pixel's place among them: the red squares of a chessboard, then the black. Half a sweep then wastes no lane.
LANE_OF = np.array([[(y + x) % 2 * WIDTH // 2 + (y * SIDE + x) // 2 for x in range(SIDE)] for y in range(SIDE)])

# Offsets within a slot.
(
    PHI,
    RHS,  # right-hand side and inverse diagonal of the system being swept
    INVERSE,
    R,  # γ4 (∇·n − q) − λ4, the one scalar that the n step solves for
    BAND,  # 1 where the iteration applies. Elsewhere all fields are 0 but LEVEL, F and W
    DEPTH,  # `support` less the true distance from the contour, where that is positive. Only the energy reads it
    LEVEL,  # φ, positive inside; during an iteration, the old φ
    F,  # the image
    PX,  # p = ∇φ, of length 1
    PY,
    L2X,  # λ1..λ4, the multipliers of |p| = p·m, p = ∇φ, n = m and q = ∇·n
    L2Y,
    MX,  # m, the copy of n that is held within the unit disc
    MY,
    L3X,
    L3Y,
    NX,  # n, the contour's normal
    NY,
    Q,  # q = ∇·n, the curvature
    L4,
    L1,
    W,  # 1 in the image, 0 beyond its edge
    LOWEST,  # the range that φ has been seen in
    HIGHEST,
    PHI_BUILT,  # φ when the band was built
    SLOT,  # a slot's length
) = range(0, 26 * WIDTH, WIDTH)

TILE = LANES  # work starts and stops in squares of this side

# The offsets of a chunk's slot and of its neighbours', and its first pixel.
CHUNK_FIELDS = "at", "west", "east", "north", "south", "y", "x"
CHUNK = np.dtype([(name, np.uint32) for name in CHUNK_FIELDS])
Chunks = NDArray[np.void]
Offsets = Annotated[NDArray[np.uint32], np.uint32, 2]


class Weights(NamedTuple):
    """What the kernels need of `Parameters` and the state."""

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


class State(NamedTuple):
    """The planes are (rows, columns), padded with zeros to whole tiles."""

    s: FloatLine  # the slots, flat
    slots: Offsets  # each chunk's offset in `s`, within a frame of one chunk. [0, 0] is the next free
    image: Plane
    level: Plane  # φ. Where a chunk has a slot, that is more recent
    rows: int
    columns: int


def allocate(image: NDArray[np.float32], level: NDArray[np.float32]) -> State:
    """With no chunk in a slot yet. There is room for all, but memory that is never written is never paged in."""
    rows, columns = image.shape
    planes = np.empty((2, rows + -rows % TILE, columns + -columns % TILE), np.float32)
    planes[0, :rows, :columns], planes[1, :rows, :columns] = image, level
    planes[:, rows:], planes[:, :, columns:] = 0, 0
    slots = np.zeros((planes.shape[1] // SIDE + 2, planes.shape[2] // SIDE + 2), np.uint32)
    memory = np.empty((planes[0].size // WIDTH + 1) * SLOT + WIDTH, np.float32)
    s = memory[-memory.ctypes.data // memory.itemsize % WIDTH :]  # it starts on a cache line
    s[:SLOT], slots[0, 0] = 0, SLOT
    return State(s, slots, planes[0], planes[1], rows, columns)
