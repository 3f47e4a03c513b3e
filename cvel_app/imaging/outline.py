"""Contours as polylines."""

import contourpy
import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask, Points


def outlines(level: Image | Mask) -> list[Points]:
    """The closed outlines of a mask, or of where a level set is positive. Each ends on its first point.

    The inside lies to the side where cross(direction, offset) is positive, so a hole's `enclosed_area` is negative.
    """
    inside = level > 0
    rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
    if not len(rows):
        return []
    top, left = max(rows[0] - 1, 0), max(columns[0] - 1, 0)
    part = level[top : rows[-1] + 2, left : columns[-1] + 2]
    # Mirrored to negative, the frame closes a contour half a pixel beyond the image's border.
    framed = np.empty((len(part) + 2, part.shape[1] + 2))
    np.subtract(part, 0.5 if part.dtype == bool else 0.0, out=framed[1:-1, 1:-1])
    framed[0, 1:-1], framed[-1, 1:-1] = -abs(framed[1, 1:-1]), -abs(framed[-2, 1:-1])
    framed[:, 0], framed[:, -1] = -abs(framed[:, 1]), -abs(framed[:, -2])
    lines = contourpy.contour_generator(z=framed, line_type="Separate").lines(0.0)
    corner = np.array([left - 1, top - 1], float)
    return [np.asarray(line) + corner for line in lines]


def enclosed_area(line: Points) -> float:
    """Of a line that ends on its first point."""
    x, y = line.T
    return float(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2


def arc_lengths(line: Points) -> Floats:
    """The length of the line up to each of its points."""
    steps, lengths = line[1:] - line[:-1], np.zeros(len(line))
    np.hypot(steps[:, 0], steps[:, 1]).cumsum(out=lengths[1:])
    return lengths


def points_along(line: Points, lengths: Floats, at: Floats) -> Points:
    """The points at these arc lengths of a closed line, going round as often as it takes."""
    wrapped = at % lengths[-1]
    return np.column_stack([np.interp(wrapped, lengths, line[:, 0]), np.interp(wrapped, lengths, line[:, 1])])


def mask_at(mask: Mask, points: Points) -> Mask:
    """The mask's value at the pixel nearest each point."""
    x, y = np.minimum(np.maximum(np.rint(points), 0), (mask.shape[1] - 1, len(mask) - 1)).astype(int).T
    return np.asarray(mask[y, x])
