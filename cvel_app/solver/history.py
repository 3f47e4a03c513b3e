"""What a run tells about itself."""

from enum import StrEnum
from typing import NamedTuple


class Record(NamedTuple):
    """One iteration. The energy is the sum of the four terms that follow it."""

    iteration: int  # from 1, counted through all stages
    stage: str  # "coarse" (on a reduced image), "image" or "landmarks"
    energy: float
    data: float
    length: float
    elastica: float
    landmark: float
    t1: float  # T1..T4: relative change of each multiplier
    t2: float
    t3: float
    t4: float
    phi_change: float  # Φ: relative change of the level set
    energy_change: float  # Σ: relative change of the energy
    motion: float  # how far the contour moved, in pixels
    c1: float  # the mean inside
    c2: float  # the mean outside


class Stop(StrEnum):
    """Why a run stopped."""

    SETTLED = "settled"
    ITERATION_LIMIT = "iteration limit"
    NO_CONTOUR = "no contour"
    CANCELLED = "cancelled"
