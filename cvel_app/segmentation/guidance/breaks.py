"""Breaks with landmarks on one side only. A route from one loop to another encloses nothing without a way back."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cvel_app.core.arrays import Indices
from cvel_app.segmentation.guidance.contour import Contour, direction, wrapped
from cvel_app.segmentation.guidance.costs import PRICES

_CANDIDATES = 150


def one_sided(contour: Contour, ends: Sequence[tuple[int, int]]) -> list[int]:
    """Which of these (leave, join) pairs run from a loop that is left too often to one that is joined too often."""
    loops = [(contour.vertices.loop[leave], contour.vertices.loop[join]) for leave, join in ends]
    surplus = Counter(left for left, _ in loops)
    surplus.subtract(joined for _, joined in loops)
    found = []
    for number, (left, joined) in enumerate(loops):
        if surplus[left] > 0 > surplus[joined]:
            surplus.update({left: -1, joined: 1})
            found.append(number)
    return found


def return_path(contour: Contour, leave: int, join: int, size: float) -> tuple[float, int, int]:
    """The far side of a break whose near side runs from `leave` to `join`: its cost, and its own two ends."""
    vertices = contour.vertices
    a, b = (_nearest_on_loop(contour, vertex) for vertex in (join, leave))
    offsets = vertices.xy[b][None] - vertices.xy[a][:, None]
    angles = direction(offsets)
    totals = wrapped(angles - vertices.arriving[a][:, None]) ** 2 + wrapped(vertices.departing[b] - angles) ** 2
    totals += (
        PRICES.length * max(vertices.cost_factor[leave], vertices.cost_factor[join]) * np.hypot(*offsets.T).T / size
    )
    totals += PRICES.corner * (
        2 - np.clip(vertices.corner_ahead[a], 0, 1)[:, None] - np.clip(vertices.corner_behind[b], 0, 1)
    )
    first, last = np.unravel_index(totals.argmin(), totals.shape)
    return float(totals.min()), int(a[first]), int(b[last])


def _nearest_on_loop(contour: Contour, vertex: int) -> Indices:
    loop = np.flatnonzero(contour.vertices.loop == contour.vertices.loop[vertex])
    return loop[np.argsort(np.hypot(*(contour.vertices.xy[loop] - contour.vertices.xy[vertex]).T))[:_CANDIDATES]]
