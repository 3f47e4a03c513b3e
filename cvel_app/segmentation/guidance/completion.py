"""The curve along a route: on an edge where the image shows one, and an elastica where it does not."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Points
from cvel_app.imaging.outline import arc_lengths
from cvel_app.kernels.elastica import Pins, Rod
from cvel_app.segmentation.guidance import splines
from cvel_app.segmentation.guidance.contour import ROUNDING, Contour, wrapped
from cvel_app.segmentation.guidance.edges import Edge, find_edge
from cvel_app.segmentation.guidance.ellipse import expected_curvature
from cvel_app.segmentation.guidance.pixels import values_at
from cvel_app.solver.elastica import normals, relax
from cvel_app.solver.parameters import DEFAULTS

# In pixels³, against a click's weight of 1: clicks 10 px apart are averaged, and those 40 px apart are met.
_STIFFNESS = 30.0
_CLICK_SLACK = 0.7  # pixels that a click may be passed by, since a hand is no surer
_JOINT_SLACK = 0.3  # likewise the image's own contour, where the curve leaves it
_EDGE_SMOOTHING = 2.0  # pixels along a faint edge over which its noise is averaged
_ROUNDED = 3  # nodes beyond a route's end that a corner's rounding may still have displaced
_CONTEXT = 1.5  # of the first or last leg: how much of the contour beyond tells the direction to continue in
_CONTEXT_SMOOTHING = 0.3  # of that leg: over this length the contour's steps are averaged
_SMOOTHING_PIXELS = (2.0, 16.0)
_CLICK_NODES = 16.0  # an ellipse is fitted to a click as to this many nodes of the contour
_CONTEXT_PIXELS = (6.0, 150.0)
_CORNER = 0.6  # radians within a few pixels: contour beyond such a turn says nothing of this curve
_SEARCH = 0.3  # of the longest leg: how far aside an edge is looked for
_SEARCH_PIXELS = (8, 28)
_REJOINED = 2.5  # pixels from the contour at which an edge is lost in that contour's own blur
_EASING = 4  # nodes in which it then closes that distance


@dataclass(frozen=True, eq=False)
class Completer:
    """Gives (m, 2) polylines through (n, 2) clicks. All positions are pixels times `scale`."""

    level: Image  # signed distance from the contour that is being corrected
    grey: Image | None  # None looks for no edges
    scale: Floats
    b: float  # the model's weight of bending. At 0 the spline stays as it is

    def open_curve(self, contour: Contour, leave: int, points: Points, join: int) -> Points:
        """From one vertex of the contour to another."""
        spline = splines.open_spline(contour, leave, points, join)
        leave, join = contour.moved(leave, -ROUNDING), contour.moved(join, ROUNDING)
        if len(points) > 1 and (curve := self._along_edge(contour, leave, spline, join)) is not None:
            return curve
        legs = np.diff(arc_lengths(spline.xy)[spline.knots])[[0, -1]]
        reaches = np.clip(_CONTEXT * legs, *_CONTEXT_PIXELS) * (-1, 1)
        before, after = (_context(contour, *end, smooth=True) for end in zip((leave, join), reaches, strict=True))
        xy, knots = np.vstack([before[::-1], spline.xy, after]), spline.knots + len(before)
        joints = knots[0] - min(_ROUNDED, len(before) // 2), knots[-1] + min(_ROUNDED, len(after) // 2)
        weight, pinned = np.zeros(len(xy)), np.r_[joints[0], knots[1:-1], joints[1]]
        weight[: joints[0] + 1], weight[joints[1] :] = _holding(np.clip(_CONTEXT_SMOOTHING * legs, *_SMOOTHING_PIXELS))
        pins = _clicks(xy, pinned)
        pins.weight[[0, -1]], pins.slack[[0, -1]] = 0, _JOINT_SLACK
        known = (weight > 0) + _CLICK_NODES * np.bincount(knots[1:-1], minlength=len(xy))
        rest = (1 - spline.sharp.max()) * expected_curvature(xy, known)
        return relax(xy, self._rod(xy, knots, spline.sharp)._replace(rest=rest, weight=weight), pins)[
            joints[0] : joints[1] + 1
        ]

    def closed_curve(self, points: Points) -> Points:
        """A ring is unrolled, with two more legs at each end, and cut back to one turn."""
        spline = splines.spline_through(points[np.arange(-3, len(points) + 4) % len(points)])
        xy, turn = spline.xy, slice(spline.knots[2], spline.knots[-3])
        rod = self._rod(xy, spline.knots, spline.sharp)
        if edge := self._edge(xy, spline.knots, turn):
            xy, rod = edge.xy, _held(rod, edge.sure)
        relaxed = relax(xy, rod, _clicks(spline.xy, spline.knots))
        return np.vstack([relaxed[turn], relaxed[turn.start]])

    def _along_edge(self, contour: Contour, leave: int, spline: splines.Spline, join: int) -> Points | None:
        """An edge may meet the contour well beyond the route's ends, so the search runs on along it."""
        reach = np.ptp(arc_lengths(spline.xy)[spline.knots[1:-1]]) / 2
        before, after = _context(contour, leave, -reach), _context(contour, join, reach)
        xy, clicks = np.vstack([before[::-1], spline.xy, after]), spline.knots[1:-1] + len(before)
        edge = self._edge(xy, clicks, slice(len(before), len(xy) - len(after)))
        if edge is None:
            return None
        rejoined = abs(values_at(self.level, edge.xy / self.scale)) < _REJOINED
        rod = _held(self._rod(xy, clicks, spline.sharp[1:-1]), np.maximum(edge.sure, rejoined))
        return self._until_rejoined(relax(edge.xy, rod, _clicks(xy, clicks)), clicks)

    def _until_rejoined(self, xy: Points, clicks: Indices) -> Points:
        """Cut a curve off where it first comes close to the contour beyond its clicks, and ease it in there."""
        depth = values_at(self.level, xy / self.scale)
        away = np.maximum(depth * np.sign(depth[clicks].sum()), _REJOINED)
        first, last = clicks[0] - away[clicks[0] :: -1].argmin(), clicks[-1] + away[clicks[-1] :].argmin()
        ends = max(first - _EASING, 0), min(last + _EASING, len(xy) - 1)
        nodes = np.arange(len(xy))
        eased = np.clip(1 - np.minimum(nodes - ends[0], ends[1] - nodes) / _EASING, 0, 1)
        return np.asarray(xy - (eased * depth)[:, None] * normals(xy))[ends[0] : ends[1] + 1]

    def _edge(self, xy: Points, clicks: Indices, route: slice) -> Edge | None:
        if self.grey is None:
            return None
        width = int(np.clip(_SEARCH * np.diff(arc_lengths(xy)[clicks]).max(), *_SEARCH_PIXELS))
        return find_edge(xy, clicks, route, width, self.grey, self.level, self.scale)

    def _rod(self, xy: Points, knots: Indices, sharp: Floats) -> Rod:
        """A corner is a hinge. One that is half sure gives as easily as a whole leg bends."""
        stiffness = np.full(len(xy), _STIFFNESS * self.b / DEFAULTS.b)
        stiffness[knots] /= 1 + np.gradient(knots) * sharp / (1.001 - sharp)
        return Rod(stiffness, np.zeros(len(xy)), np.zeros(len(xy)))


def _clicks(xy: Points, nodes: Indices) -> Pins:
    return Pins(nodes, xy[nodes], np.ones(len(nodes)), np.full(len(nodes), _CLICK_SLACK))


def _held(rod: Rod, sure: Floats) -> Rod:
    """As far as an edge is sure, the data term takes over."""
    return rod._replace(weight=sure**2 * _holding(np.array(_EDGE_SMOOTHING)))


def _holding(length: Floats) -> Floats:
    """The data weight under which the curve averages what it follows over this many pixels."""
    return _STIFFNESS / length**4


def _context(contour: Contour, vertex: int, reach: float, *, smooth: bool = False) -> Points:
    """The contour onward from a vertex, or back if `reach` is negative. With `smooth`, only up to its first corner."""
    run = contour.run_from(vertex, reach)
    if smooth:
        heading, lag = (contour.vertices.departing if reach > 0 else contour.vertices.arriving)[run], contour.lag
        turned = np.flatnonzero(abs(wrapped(heading[lag:] - heading[:-lag])) > _CORNER)
        run = run[: max(turned[0] + 1, lag)] if len(turned) else run
    line = contour.vertices.xy[run]
    lengths = arc_lengths(line)
    at = np.arange(splines.STEP, lengths[-1], splines.STEP)
    return np.column_stack([np.interp(at, lengths, line[:, 0]), np.interp(at, lengths, line[:, 1])])
