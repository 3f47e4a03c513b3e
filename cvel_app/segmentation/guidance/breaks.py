"""Breaks with landmarks on one side only. A route from one loop to another encloses nothing without a way back."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cvel_app.core.arrays import Indices
from cvel_app.segmentation.guidance.costs import CORNER, LENGTH
from cvel_app.segmentation.guidance.rim import Rim, direction, wrapped

_CANDIDATES = 150


def one_sided(rim: Rim, ends: Sequence[tuple[int, int]]) -> list[int]:
    """Which of these (leave, join) pairs run from a loop that is left too often to one that is joined too often."""
    loops = [(rim.places.loop[leave], rim.places.loop[join]) for leave, join in ends]
    surplus = Counter(left for left, _ in loops)
    surplus.subtract(joined for _, joined in loops)
    found = []
    for number, (left, joined) in enumerate(loops):
        if surplus[left] > 0 > surplus[joined]:
            surplus.update({left: -1, joined: 1})
            found.append(number)
    return found


def way_back(rim: Rim, leave: int, join: int, size: float) -> tuple[float, int, int]:
    """The far side of a break whose near side runs from `leave` to `join`: its price, and its own two ends."""
    places = rim.places
    a, b = (_nearest_on_loop(rim, place) for place in (join, leave))
    offsets = places.xy[b][None] - places.xy[a][:, None]
    angles = direction(offsets)
    prices = wrapped(angles - places.arriving[a][:, None]) ** 2 + wrapped(places.departing[b] - angles) ** 2
    prices += LENGTH * max(places.toll[leave], places.toll[join]) * np.hypot(*offsets.T).T / size
    prices += CORNER * (2 - np.clip(places.corner_ahead[a], 0, 1)[:, None] - np.clip(places.corner_behind[b], 0, 1))
    first, last = np.unravel_index(prices.argmin(), prices.shape)
    return float(prices.min()), int(a[first]), int(b[last])


def _nearest_on_loop(rim: Rim, place: int) -> Indices:
    loop = np.flatnonzero(rim.places.loop == rim.places.loop[place])
    return loop[np.argsort(np.hypot(*(rim.places.xy[loop] - rim.places.xy[place]).T))[:_CANDIDATES]]
