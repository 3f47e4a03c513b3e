"""A first curve along a route: round where the landmarks suggest an arc, pointed where they suggest a corner."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Points
from cvel_app.segmentation.guidance.contour import ROUNDING, Contour, direction, wrapped

STEP = 1.5  # pixels between the curve's points
_CORNER_TURN = np.radians([25, 45])  # from no corner to surely one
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
    pointed = float(np.interp(cut, _CUT_TURN, (0, 1))) if len(points) < 3 else 1.0
    leave, join = contour.moved(leave, -ROUNDING), contour.moved(join, ROUNDING)  # clear of a corner's rounding
    knots = np.vstack([xy[leave], points, xy[join]])
    back, on = np.clip(0.3 * np.hypot(*(knots[[1, -1]] - knots[[0, -2]]).T), *_LOOK_BACK)
    return spline_through(np.vstack([xy[contour.moved(leave, -back)], knots, xy[contour.moved(join, on)]]), pointed)


def spline_through(knots: Points, pointed: float = 1.0) -> Spline:
    """A cubic Bézier spline through (n, 2) knots in pixels, as an (m, 2) polyline.

    It runs from the second knot to the last but one. The outer two only set the directions at the ends.
    """
    legs = np.diff(knots, axis=0)
    lengths, angles = np.maximum(np.hypot(*legs.T), 1e-9), direction(legs)
    turns = wrapped(np.diff(angles))
    curvature = 2 * turns / (lengths[:-1] + lengths[1:])  # of the circle through each knot and its neighbours
    sharp = _sharpness(turns, curvature)
    sharp[1:-1] *= pointed
    # A piece leaves a smooth knot along that circle. At a corner, it keeps the curvature of its other end.
    smooth = (1 - sharp) * curvature
    leaving, arriving = smooth[:-1] + sharp[:-1] * smooth[1:], smooth[1:] + sharp[1:] * smooth[:-1]
    lengths, angles = lengths[1:-1], angles[1:-1]
    off_start, off_end = (np.clip(value * lengths / 2, -_MOST_OFF, _MOST_OFF) for value in (leaving, arriving))
    handle = lengths / (3 * np.cos((abs(off_start) + abs(off_end)) / 4) ** 2)  # makes a circular arc where they agree
    start, end = knots[1:-2], knots[2:-1]
    controls = start, start + _offsets(angles - off_start, handle), end - _offsets(angles + off_end, handle), end

    counts = np.ceil(lengths / STEP).astype(int)
    piece = np.repeat(np.arange(len(counts)), counts)
    t = ((np.arange(len(piece)) - (counts.cumsum() - counts)[piece]) / counts[piece])[:, None]
    shares = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3
    xy = np.vstack([sum(share * control[piece] for share, control in zip(shares, controls, strict=True)), end[-1]])
    return Spline(xy, np.r_[0, counts.cumsum()], sharp)


def _sharpness(turns: Floats, curvature: Floats) -> Floats:
    """0 to 1 for each knot. It is gradual so that the contour does not jump while a landmark is dragged."""
    beside = np.pad(abs(curvature), 1, constant_values=np.inf)
    contrast = abs(curvature) / np.maximum(np.minimum(beside[:-2], beside[2:]), 1e-9)
    return np.asarray(np.interp(abs(turns), _CORNER_TURN, (0, 1)) * np.interp(contrast, _CORNER_CONTRAST, (0, 1)))


def _offsets(angles: Floats, lengths: Floats) -> Points:
    return np.column_stack([np.cos(angles), np.sin(angles)]) * lengths[:, None]
