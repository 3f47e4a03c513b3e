"""A faint edge beside a route: a Chan-Vese fit whose two means come from narrow strips, not from the whole image."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from cvel_app.core.arrays import Floats, Image, Indices, Points, plain
from cvel_app.kernels.curves import best_path
from cvel_app.segmentation.guidance.pixels import values_at
from cvel_app.solver.elastica import normals

# Across the curve, in pixels.
_STRIP = np.arange(2.0, 8.0)  # where the means are taken: beyond a hand's error, and within a thin collection
_STEP = np.array([-1, -2, -3, -3, 0, 3, 3, 2, 1]) / 9  # the inside's mean less the outside's, the nearest counting most
_CLICK_ERROR = 2.5
_RIM = 1.5  # this near the image's own contour, a pixel is partly of what lies beyond
_GLARE = 4.0  # and this near, a step may be the glare of bone, which runs all round the skull
# Along the curve, in nodes.
_BESIDE_CLICK = 5
_GUIDE_SIGMA = 4.0  # the strip's axis is smoothed, or its normals would cross
_NOISE_SIGMA = 1.0
_SURE_SIGMA = 3.0

_DISTINCT = 2.0  # the least contrast, in standard deviations: grey and white matter differ by less
# In shares of that contrast.
_NO_EDGE = 0.35  # a lower step is noise, and earns nothing
_SURE = (0.4, 0.65)  # from no edge to surely one
_OWN_CONTOUR = 0.6  # the image's own contour is left only for a higher step
_MOSTLY = 0.4  # of the route must lie on the edge
_SLOPE, _ASIDE = 0.06, 0.002  # the cost of a node's squared step sideways, and of each pixel from the axis
_STEEPEST = 3  # pixels a node
_BARRED = -1e6


class Edge(NamedTuple):
    xy: Points  # node for node with the curve that was searched
    sure: Floats  # from 0, where the image shows nothing, to 1


def find_edge(
    curve: Points, clicks: Indices, route: slice, width: int, grey: Image, level: Image, scale: Floats
) -> Edge | None:
    """The best step in `grey` within `width` pixels of an (n, 2) curve, by dynamic programming. None if there is none.

    The edge keeps to the curve's ends and to its nodes `clicks`. Outside the nodes `route`, the curve runs along the
    image's own contour, the zero level of `level`. `grey` and `level` are (rows, columns), and `scale` is a pixel.
    """
    depths = values_at(level, curve[clicks] / scale)
    side = float(np.sign(depths[abs(depths).argmax()]))
    if (side * depths < -_CLICK_ERROR).any():
        return None
    axis = ndimage.gaussian_filter1d(curve, _GUIDE_SIGMA, axis=0, mode="nearest")
    normal = normals(axis)
    near = np.unique(np.clip(clicks[:, None] + np.arange(-_BESIDE_CLICK, _BESIDE_CLICK + 1), 0, len(curve) - 1))
    phases = _phases(curve[near], normal[near], grey, level, scale, side)
    if phases is None:
        return None

    offsets = np.arange(-width, width + 1.0)
    values, depths = (_across(image, axis, normal, offsets, scale) for image in (grey, level))
    # Beyond the image's own contour, its word stands: a cut takes nothing in, and a fill cuts nothing off.
    shares = np.where(side * depths > 0, (values - phases[1]) / (phases[0] - phases[1]), float(side < 0))
    shares = ndimage.gaussian_filter1d(np.clip(shares, -0.5, 1.5), _NOISE_SIGMA, axis=0)
    steps = ndimage.correlate1d(np.clip(shares, -0.1, 1.1), _STEP, axis=1, mode="nearest")

    gain = np.maximum(steps, _NO_EDGE) - _ASIDE * abs(offsets)
    beyond = np.ones((len(curve), 1), bool)
    beyond[route] = False
    gain[beyond & (side * depths < _GLARE)] = _NO_EDGE
    gain[beyond & (abs(depths) < 0.6)] = _OWN_CONTOUR
    held = np.r_[0, clicks, -1]
    gain[held] += _BARRED * (abs(offsets - ((curve - axis) * normal).sum(axis=1)[held, None]) > _CLICK_ERROR)
    path = np.empty(len(gain), np.int64)
    best_path(plain(gain), _STEEPEST, _SLOPE, np.zeros(gain.shape, np.int64), path)
    sure = np.interp(ndimage.gaussian_filter1d(steps[np.arange(len(path)), path], _SURE_SIGMA), _SURE, (0, 1))
    if sure[route].mean() < _MOSTLY:
        return None
    return Edge(axis + ndimage.gaussian_filter1d(offsets[path], _NOISE_SIGMA)[:, None] * normal, sure)


def _phases(
    xy: Points, normal: Points, grey: Image, level: Image, scale: Floats, side: float
) -> tuple[float, float] | None:
    """c1 and c2, as medians of strips either side of these nodes. None if they do not differ beyond their spread."""
    offsets = np.r_[_STRIP, -_STRIP]
    values, clear = _across(grey, xy, normal, offsets, scale), side * _across(level, xy, normal, offsets, scale) > _RIM
    strips = [values[clear & half] for half in (offsets > 0, offsets < 0)]
    if min(map(len, strips)) < len(xy):
        return None
    inside, outside = (float(np.median(strip)) for strip in strips)
    spread = 1.4826 * np.median(abs(np.r_[strips[0] - inside, strips[1] - outside]))
    return (inside, outside) if abs(inside - outside) > _DISTINCT * spread + 1e-5 * abs(inside) else None


def _across(image: Image, xy: Points, normal: Points, offsets: Floats, scale: Floats) -> Floats:
    """The image straightened along a curve: (nodes, offsets)."""
    points = xy[:, None] + offsets[:, None] * normal[:, None]
    return values_at(image, points.reshape(-1, 2) / scale).reshape(len(xy), -1)
