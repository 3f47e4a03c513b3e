"""How far each cell stands out from what surrounds a seed."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.segmentation.lesion.patch import Patch

_RING_MM, _RINGS = 1.5, 7  # the skull brightens the brain to this depth
_SKULLS_PART = 0.8  # of that brightening is taken out: the rest may be a thin collection itself
_MAD = 1.4826  # standard deviations in a Gaussian's median deviation

_FIRST_MM, _WIDENING = 2.0, 1.4  # the rings round a seed on any other image: the first radius, and each next one's
_NOISE_MM, _NOISE_LAG = 20.0, 3  # noise is measured this near to the seed, between cells so far apart
_UNLIKE = (5.0, 0.05)  # a ring is unlike the seed by so many times the noise, and this share of the most unlike one


class Relief(NamedTuple):
    """One slice."""

    patch: Patch
    excess: Image  # on its cells: over the surroundings
    spread: float  # the standard deviation of the surroundings


def over_brain(patch: Patch) -> Relief:
    """The brain reads brighter near the skull, so a cell is held against those that lie as deep."""
    values, room = patch.values, patch.room
    if not room.any():
        return Relief(patch, np.zeros_like(values), 0.0)
    rings = (patch.depth / _RING_MM).astype(int).clip(0, _RINGS - 1)
    within, ring = values[room], rings[room]
    level = np.median(within)
    profile = np.array([np.median(own) if len(own := within[ring == n]) else level for n in range(_RINGS)], np.float32)
    profile = level + np.float32(_SKULLS_PART) * (profile - level)
    return Relief(patch, values - profile[rings], float(_MAD * np.median(abs(within - profile[ring]))))


def ground(values: Image, away: Floats, spot: Mask) -> tuple[float, float]:
    """With no brain to go by: the level and spread of the nearest ring round the seed that is unlike the seed.

    `away` is each cell's mm from the seed, and `spot` holds the seed's own cells.
    """
    level, radius, rings = float(np.median(values[spot])), _FIRST_MM, []
    steps = abs(values[:, _NOISE_LAG:] - values[:, :-_NOISE_LAG])[away[:, _NOISE_LAG:] < _NOISE_MM]
    noise = float(np.median(steps)) if len(steps) else 0.0
    while len(ring := values[(away > radius) & (away <= _WIDENING * radius)]):
        middle = float(np.median(ring))
        # A ring that crosses the lesion's edge has a spread that says nothing of the surroundings.
        rings.append((middle, max(min(_MAD * float(np.median(abs(ring - middle))), abs(middle - level) / 4), noise)))
        radius *= _WIDENING
    if not rings:
        return level, 0.0
    unlike = np.array([abs(middle - level) for middle, _ in rings])
    first = int((unlike >= min(max(_UNLIKE[0] * noise, _UNLIKE[1] * unlike.max()), unlike.max())).argmax())
    on_blurred_edge = first + 1 < len(rings) and unlike[first] < unlike[first + 1] < 2 * unlike[first]
    return rings[first + on_blurred_edge]
