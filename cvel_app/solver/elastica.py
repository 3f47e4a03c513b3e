"""The model's elastica, landmark and data terms for one open curve, minimised directly.

Bending balances length on an arc of radius R only at b = a R², which is thousands on a wide gap. A level set takes
thousands of iterations to get there, since bending spreads along it like heat. A curve has one unknown a node, its
offset along the normal, and gets there in two banded solves.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from cvel_app.core.arrays import Floats, Indices, Points

_NEWTON_STEPS = 2  # the start is within a few pixels, so the second step already moves it by hundredths
_TENSION = 1e-6  # on the offset's slope: without stiffness, the curve keeps the shape that it came with
_RIGID = 1e4  # the weight of a pin that has used up its slack
_ACTIVE_SETS = 3


class Pins(NamedTuple):
    """Points that pull on the curve with a weight, and that it passes within `slack` pixels of."""

    nodes: Indices
    xy: Points
    weight: Floats
    slack: Floats


class Rod(NamedTuple):
    """What the curve is made of at each of its n nodes."""

    stiffness: Floats  # pixels³; near 0 makes a hinge
    rest: Floats  # the curvature that it would have if left alone, but for a constant; per pixel
    weight: Floats  # of the data term, a pixel: how firmly the image holds the node where it is


def relax(curve: Points, rod: Rod, pins: Pins) -> Points:
    """The elastica near an (n, 2) polyline in pixels, by Gauss-Newton steps along its normals.

    With u the offset from `curve`, it minimises the pins' weighted squared distances plus

        ∫ stiffness (κ − κ̄)² + weight u² ds.

    κ̄ is `rest`, raised to the curve's own mean. The first term is at rest on the same arc as a + b κ² with
    b = a / κ̄², so b follows the radius of the gap, and unlike length it does not flatten it.
    """
    xy = curve
    for _ in range(_NEWTON_STEPS):
        normal = normals(xy)
        lengths = np.maximum(np.hypot(*np.diff(xy, axis=0).T), 1e-2)
        bands, right = _bending(xy, lengths, rod.stiffness[1:-1], rod.rest[1:-1])
        springs = rod.weight * np.gradient(np.r_[0, lengths.cumsum()]) + 1e-9
        bands[0] += springs
        right += springs * ((curve - xy) * normal).sum(axis=1)
        wanted = ((pins.xy - xy[pins.nodes]) * normal[pins.nodes]).sum(axis=1)
        xy = xy + _pinned(bands, right, pins, wanted)[:, None] * normal
    return xy


def normals(xy: Points) -> Points:
    """Unit normals to the left of an (n, 2) polyline."""
    along = np.gradient(xy, axis=0)
    return np.asarray(along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None])


def _bending(xy: Points, lengths: Floats, stiffness: Floats, rest: Floats) -> tuple[Floats, Floats]:
    """The normal equations of the bending, with κ(u) = κ + u″: their (3, n) lower bands, and their right-hand side."""
    legs = np.diff(xy[:, 0] + 1j * xy[:, 1])
    turns, spans = np.angle(legs[1:] * legs[:-1].conj()), (lengths[1:] + lengths[:-1]) / 2
    excess = turns - spans * rest
    excess -= spans * (stiffness @ excess) / max(stiffness @ spans, 1e-12)
    stencil = np.array([1 / lengths[:-1], -1 / lengths[:-1] - 1 / lengths[1:], 1 / lengths[1:]])
    bands, right = np.zeros((3, len(xy))), np.zeros(len(xy))
    for i, scaled in enumerate(stiffness / spans * stencil):
        right[i : i + len(turns)] -= scaled * excess
        bands[: 3 - i, i : i + len(turns)] += scaled * stencil[i:]
    bands[0, :-1] += _TENSION / lengths
    bands[0, 1:] += _TENSION / lengths
    bands[1, :-1] -= _TENSION / lengths
    return bands, right


def _pinned(bands: Floats, right: Floats, pins: Pins, wanted: Floats) -> Floats:
    """Solve with the pins' pull, by an active set: one that ends beyond its slack is held at that slack."""
    weights, targets = pins.weight.copy(), wanted.copy()
    for _ in range(_ACTIVE_SETS):
        system = bands.copy()
        system[0] += np.bincount(pins.nodes, weights, len(right))
        pulls = np.bincount(pins.nodes, weights * targets, len(right))
        offsets = solveh_banded(system, right + pulls, lower=True, check_finite=False)
        off = offsets[pins.nodes] - wanted
        if not (beyond := (abs(off) > pins.slack) & (weights < _RIGID)).any():
            break
        weights[beyond], targets[beyond] = _RIGID, (wanted + np.sign(off) * pins.slack)[beyond]
    return np.asarray(offsets)
