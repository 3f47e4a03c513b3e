"""Tell a missing slice from a change of slice spacing."""

from collections.abc import Sequence

import numpy as np

from cvel_app.core.arrays import Floats

_NEIGHBOURS = 3  # gaps on each side, whose median is the usual gap there


def missing_after(heights: Floats, instances: Sequence[float | None], thicknesses: Sequence[float | None]) -> list[int]:
    """Each index i with slices missing between i and i + 1."""
    gaps, skips = np.diff(heights), _skips(instances)
    found = []
    for index, gap in enumerate(gaps):
        sides = (gaps[max(0, index - _NEIGHBOURS) : index], gaps[index + 1 : index + 1 + _NEIGHBOURS])
        usual = [sorted(side)[(len(side) - 1) // 2] for side in sides if len(side)]
        thickness = max(thicknesses[index] or 0, thicknesses[index + 1] or 0)
        if skips is not None and skips[index]:
            missing = gap > 1.1 * min(usual, default=np.inf)
        elif skips is not None and gap <= 1.1 * thickness:
            missing = False  # numbered in turn, and thick enough to touch
        else:
            ratio = gap / max(usual, default=np.inf)
            missing = ratio > 2.9 or (ratio > 1.5 and abs(ratio - round(ratio)) < 0.1)
        if missing:
            found.append(index)
    return found


def _skips(instances: Sequence[float | None]) -> Sequence[bool] | None:
    """Where the scanner's count jumps; None if it does not follow the positions, and so says nothing."""
    steps = np.diff(np.array(instances, float))
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        return None
    return list(np.abs(steps) > np.abs(steps).min())
