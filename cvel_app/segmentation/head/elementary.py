"""Elementary functions as polynomials. A loop over them vectorises, and one over the C library's does not."""

import math

import numpy as np

from cvel_app.core.subkernels import subkernel


@subkernel
def sine(angle: np.float32) -> np.float32:
    """To about 1e-6: Taylor's series, from the nearest zero."""
    turns = np.floor(angle * np.float32(1 / math.pi) + np.float32(0.5))
    x, series = angle - turns * np.float32(math.pi), np.float32(1)
    for n in range(10, 0, -2):
        series = np.float32(1) - series * (x * x) * np.float32(1 / (n * (n + 1)))
    return np.float32(-x * series if np.int32(turns) & 1 else x * series)


@subkernel
def decay(x: np.float32) -> np.float32:
    """exp(−x) for x ≥ 0, to about 1e-6: Taylor's series for an eighth of x, squared three times."""
    series = np.float32(1)
    for n in range(6, 0, -1):
        series = np.float32(1) + series * x * np.float32(1 / (8 * n))
    for _ in range(3):
        series *= series
    return np.float32(1) / series
