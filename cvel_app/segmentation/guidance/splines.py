"""A first curve along a route: round where the landmarks suggest an arc, pointed where they suggest a corner."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Points, plain
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.guidance.contour import ROUNDING, Contour

STEP = 1.5  # pixels between the curve's points
_CORNER_TURN = (math.radians(25), math.radians(45))  # from no corner to surely one
_CORNER_CONTRAST = (3.0, 8.0)  # likewise, in times the curvature at a neighbouring landmark
_CUT_TURN = (0.35, 0.55)  # radians
_MOST_OFF = 1.4  # radians between a piece and its chord, at either end
_LOOK_BACK = (4.0, 24.0)  # the least and most contour from which to take its direction, in pixels


class Spline(NamedTuple):
    xy: Points  # its nodes
    knots: Indices  # the nodes that it was drawn through
    sharp: Floats  # for each of those, from 0 for smooth to 1 for a corner


def open_spline(contour: Contour, leave: int, points: Points, join: int) -> Spline:
    """From one vertex on the contour, through the points, to another, continuing the contour's direction at both."""
    xy = contour.vertices.xy
    # One or two landmarks make a point only where the contour shows that something was cut off.
    cut = max(abs(contour.vertices.corner_ahead[leave]), abs(contour.vertices.corner_behind[join]))
    pointed = _ramp(cut, _CUT_TURN) if len(points) < 3 else 1.0
    leave, join = contour.moved(leave, -ROUNDING), contour.moved(join, ROUNDING)  # clear of a corner's rounding
    knots = np.vstack([xy[leave], points, xy[join]])
    back, on = np.clip(0.3 * np.hypot(*(knots[[1, -1]] - knots[[0, -2]]).T), *_LOOK_BACK)
    return spline_through(np.vstack([xy[contour.moved(leave, -back)], knots, xy[contour.moved(join, on)]]), pointed)


def spline_through(knots: Points, pointed: float = 1.0) -> Spline:
    """A cubic Bézier spline through (n, 2) knots in pixels, as an (m, 2) polyline.

    It runs from the second knot to the last but one. The outer two only set the directions at the ends.
    """
    return _spline_through(plain(np.asarray(knots, np.float64)), float(pointed))


@kernel
def _spline_through(knots: Points, pointed: float) -> Spline:
    lengths, angles = np.empty(len(knots) - 1), np.empty(len(knots) - 1)
    for n in range(len(lengths)):
        dx, dy = knots[n + 1, 0] - knots[n, 0], knots[n + 1, 1] - knots[n, 1]
        lengths[n], angles[n] = max(math.hypot(dx, dy), 1e-9), math.atan2(dy, dx)
    smooth, sharp = _curvatures(lengths, angles, pointed)
    nodes = np.zeros(len(sharp), np.int64)
    for n in range(1, len(nodes)):
        nodes[n] = nodes[n - 1] + math.ceil(lengths[n] / STEP)
    xy = np.empty((nodes[-1] + 1, 2))
    for n in range(1, len(nodes)):
        # A piece leaves a smooth knot along its circle. At a corner, it keeps the curvature of its other end.
        leaving, arriving = smooth[n - 1] + sharp[n - 1] * smooth[n], smooth[n] + sharp[n] * smooth[n - 1]
        off_start = min(max(leaving * lengths[n] / 2, -_MOST_OFF), _MOST_OFF)
        off_end = min(max(arriving * lengths[n] / 2, -_MOST_OFF), _MOST_OFF)
        handle = lengths[n] / (3 * math.cos((abs(off_start) + abs(off_end)) / 4) ** 2)  # an arc, where they agree
        outward = handle * math.cos(angles[n] - off_start), handle * math.sin(angles[n] - off_start)
        inward = handle * math.cos(angles[n] + off_end), handle * math.sin(angles[n] + off_end)
        for node in range(nodes[n - 1], nodes[n]):
            t = (node - nodes[n - 1]) / (nodes[n] - nodes[n - 1])
            for axis in range(2):
                start, end = knots[n, axis], knots[n + 1, axis]
                handles = (1 - t) * (start + outward[axis]) + t * (end - inward[axis])
                xy[node, axis] = (1 - t) ** 3 * start + 3 * t * (1 - t) * handles + t**3 * end
    xy[-1, 0], xy[-1, 1] = knots[-2, 0], knots[-2, 1]
    return Spline(xy, nodes, sharp)


@subkernel
def _curvatures(lengths: Floats, angles: Floats, pointed: float) -> tuple[Floats, Floats]:
    """For each knot between two legs: the curvature that is not taken for a corner, and its sharpness from 0 to 1.

    That is gradual, so that the contour does not jump while a landmark is dragged.
    """
    count = len(lengths) - 1
    turns, bends, smooth, sharp = np.empty(count), np.full(count + 2, np.inf), np.empty(count), np.empty(count)
    for n in range(count):
        turns[n] = (angles[n + 1] - angles[n] + math.pi) % (2 * math.pi) - math.pi
        smooth[n] = 2 * turns[n] / (lengths[n] + lengths[n + 1])  # of the circle through it and its neighbours
        bends[n + 1] = abs(smooth[n])
    for n in range(count):
        contrast = bends[n + 1] / max(min(bends[n], bends[n + 2]), 1e-9)
        sharp[n] = _ramp(abs(turns[n]), _CORNER_TURN) * _ramp(contrast, _CORNER_CONTRAST)
        sharp[n] *= pointed if 0 < n < count - 1 else 1.0
        smooth[n] *= 1 - sharp[n]
    return smooth, sharp


@subkernel
def _ramp(value: float, ends: tuple[float, float]) -> float:
    """From 0 to 1. Python may call it too."""
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)
