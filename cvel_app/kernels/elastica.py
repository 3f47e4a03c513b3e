"""The banded solves that relax an open curve to an elastica."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.kernels.arrays import IndexVector, Matrix, Vector
from cvel_app.kernels.jit import inner, kernel

_NEWTON_STEPS = 2  # the start is within a few pixels, so the second step already moves it by hundredths
_TENSION = 1e-6  # on the offset's slope: without stiffness, the curve keeps the shape that it came with
_RIGID = 1e4  # the weight of a pin that has used up its slack
_ACTIVE_SETS = 3
_LEAST_SPRING = 1e-9  # on every node, and so the least pivot: the system is never singular


class Pins(NamedTuple):
    """Points that pull on the curve with a weight, and that it passes within `slack` pixels of."""

    nodes: IndexVector
    xy: Matrix
    weight: Vector
    slack: Vector


class Rod(NamedTuple):
    """What the curve is made of at each of its n nodes."""

    stiffness: Vector  # pixels³; near 0 makes a hinge
    rest: Vector  # the curvature that it would have if left alone, but for a constant; per pixel
    weight: Vector  # of the data term, a pixel: how firmly the image holds the node where it is


@kernel
def relax_curve(curve: Matrix, rod: Rod, pins: Pins) -> Matrix:
    """Gauss-Newton steps along the normals. `solver.elastica.relax` says what they minimise."""
    xy, count = curve.copy(), len(curve)
    lengths, wanted = np.empty(count - 1), np.empty(len(pins.nodes))
    for _ in range(_NEWTON_STEPS):
        normal = _normals(xy)
        for n in range(count - 1):
            lengths[n] = max(math.hypot(xy[n + 1, 0] - xy[n, 0], xy[n + 1, 1] - xy[n, 1]), 1e-2)
        bands, right = _bending(xy, lengths, rod)
        for n in range(count):
            spring = rod.weight[n] * (lengths[max(n - 1, 0)] + lengths[min(n, count - 2)]) / 2 + _LEAST_SPRING
            bands[n, 0] += spring
            right[n] += spring * ((curve[n, 0] - xy[n, 0]) * normal[n, 0] + (curve[n, 1] - xy[n, 1]) * normal[n, 1])
        for pin, n in enumerate(pins.nodes):
            wanted[pin] = (pins.xy[pin, 0] - xy[n, 0]) * normal[n, 0] + (pins.xy[pin, 1] - xy[n, 1]) * normal[n, 1]
        for n, offset in enumerate(_pinned(bands, right, pins, wanted)):
            xy[n, 0], xy[n, 1] = xy[n, 0] + offset * normal[n, 0], xy[n, 1] + offset * normal[n, 1]
    return xy


@kernel
def curve_normals(xy: Matrix) -> Matrix:
    """Unit normals to the left of an (n, 2) polyline."""
    return _normals(xy)


@inner
def _normals(xy: Matrix) -> Matrix:
    normal = np.empty_like(xy)
    for n in range(len(xy)):
        before, after = max(n - 1, 0), min(n + 1, len(xy) - 1)
        dx, dy = xy[after, 0] - xy[before, 0], xy[after, 1] - xy[before, 1]
        length = max(math.hypot(dx, dy), 1e-9)
        normal[n, 0], normal[n, 1] = -dy / length, dx / length
    return normal


@inner
def _bending(xy: Matrix, lengths: Vector, rod: Rod) -> tuple[Matrix, Vector]:
    """The normal equations of the bending, with κ(u) = κ + u″: their (n, 3) lower bands, and their right-hand side."""
    bands, right, excess = np.zeros((len(xy), 3)), np.zeros(len(xy)), np.zeros(len(xy))
    turning = span_in_all = 0.0
    for n in range(1, len(xy) - 1):
        ax, ay = xy[n, 0] - xy[n - 1, 0], xy[n, 1] - xy[n - 1, 1]
        bx, by = xy[n + 1, 0] - xy[n, 0], xy[n + 1, 1] - xy[n, 1]
        span = (lengths[n - 1] + lengths[n]) / 2
        excess[n] = math.atan2(ax * by - ay * bx, ax * bx + ay * by) - span * rod.rest[n]
        turning, span_in_all = turning + rod.stiffness[n] * excess[n], span_in_all + rod.stiffness[n] * span
    for n in range(1, len(xy) - 1):
        span = (lengths[n - 1] + lengths[n]) / 2
        stencil = 1 / lengths[n - 1], -1 / lengths[n - 1] - 1 / lengths[n], 1 / lengths[n]
        for i in range(3):
            scaled = rod.stiffness[n] / span * stencil[i]
            right[n - 1 + i] -= scaled * (excess[n] - span * turning / max(span_in_all, 1e-12))
            for j in range(i, 3):
                bands[n - 1 + i, j - i] += scaled * stencil[j]
    for n, length in enumerate(lengths):
        bands[n, 0] += _TENSION / length
        bands[n + 1, 0] += _TENSION / length
        bands[n, 1] -= _TENSION / length
    return bands, right


@inner
def _pinned(bands: Matrix, right: Vector, pins: Pins, wanted: Vector) -> Vector:
    """Solve with the pins' pull, by an active set: one that ends beyond its slack is held at that slack."""
    weights, targets, offsets = pins.weight.copy(), wanted.copy(), right
    for _ in range(_ACTIVE_SETS):
        system, offsets, settled = bands.copy(), right.copy(), True
        for pin, n in enumerate(pins.nodes):
            system[n, 0] += weights[pin]
            offsets[n] += weights[pin] * targets[pin]
        _solve_banded(system, offsets)
        for pin, n in enumerate(pins.nodes):
            off = offsets[n] - wanted[pin]
            if abs(off) > pins.slack[pin] and weights[pin] < _RIGID:
                weights[pin], targets[pin], settled = _RIGID, wanted[pin] + math.copysign(pins.slack[pin], off), False
        if settled:
            break
    return offsets


@inner
def _solve_banded(bands: Matrix, values: Vector) -> None:
    """By L D Lᵀ, in place: `values` goes in as the right-hand side. Row n of `bands` is column n, from the diagonal."""
    count, width = bands.shape
    for n in range(count):
        bands[n, 0] = max(bands[n, 0], _LEAST_SPRING)
        for i in range(1, min(width, count - n)):
            factor = bands[n, i] / bands[n, 0]
            values[n + i] -= factor * values[n]
            for j in range(i, width):
                bands[n + i, j - i] -= factor * bands[n, j]
    for n in range(count - 1, -1, -1):
        for i in range(1, min(width, count - n)):
            values[n] -= bands[n, i] * values[n + i]
        values[n] /= bands[n, 0]
