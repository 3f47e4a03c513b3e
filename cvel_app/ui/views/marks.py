"""Landmarks, flags and the ruler. Each kind has a shape of its own as well as a colour."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from cvel_app.core.arrays import Floats, Points
from cvel_app.ui import theme
from cvel_app.ui.views.painting import draw_tag, polygon

_OFF_SIGHT = 10  # screen pixels beyond the edge from which a mark can still reach in
_FLAG_RADIUS = 26  # screen pixels: wide enough to leave the fault itself in sight
_FEW = 12
_CROWD = 150  # with more in sight, round marks would hide the image and slow the drawing
_CROWD_CELL = 12  # screen pixels: a crowd shows one dot in each such square, so that the contour shows between them


def draw_dots(painter: QPainter, points: Points, colour: str, radius: float = 4.0) -> None:
    points = _in_sight(painter, points)
    if len(points) > _CROWD:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(QColor(colour), 2))
        painter.drawPoints(polygon(_thinned(points)))
        painter.restore()
        return
    painter.setPen(theme.pen("black", 1.2))
    painter.setBrush(QColor(colour))
    _circles(painter, points, radius)
    painter.setBrush(Qt.BrushStyle.NoBrush)


def draw_seeds(painter: QPainter, points: Points) -> None:
    painter.setPen(theme.pen("black", 1.2))
    painter.setBrush(QColor(theme.WHITE))
    for point in _in_sight(painter, points):
        painter.drawPolygon(polygon(point + 5.5 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])))
    painter.setBrush(Qt.BrushStyle.NoBrush)


def draw_rings(painter: QPainter, points: Points, colour: str, radius: float) -> None:
    points = _in_sight(painter, points)
    if len(points) > _CROWD:
        draw_dots(painter, points, colour)
        return
    painter.setPen(theme.pen(colour, 1.5))
    _circles(painter, points, radius)


def draw_crosses(painter: QPainter, points: Points, colour: str) -> None:
    points = _in_sight(painter, points)
    if len(points) > _CROWD:
        draw_dots(painter, points, colour)
        return
    arm = 5 if len(points) <= _FEW else 2.5
    lines = [QLineF(x - arm, y - side, x + arm, y + side) for x, y in points.tolist() for side in (-arm, arm)]
    for pen in (theme.pen("black", arm), theme.pen(colour, arm / 2 + 0.2)):
        painter.setPen(pen)
        painter.drawLines(lines)


def draw_crosshair(painter: QPainter, x: float, y: float) -> None:
    """It leaves a gap at its centre, so that it does not cover what it points at."""
    area, gap = painter.window(), 10
    painter.setPen(QPen(QColor(255, 255, 255, 110), 0))
    painter.drawLines(
        [
            QLineF(0, y, x - gap, y),
            QLineF(x + gap, y, area.width(), y),
            QLineF(x, 0, x, y - gap),
            QLineF(x, y + gap, x, area.height()),
        ]
    )


def draw_flag(painter: QPainter, at: Floats, middle: Floats, text: str, colour: str) -> None:
    if len(points := _in_sight(painter, at[None])):
        for pen in (theme.pen("black", 4), theme.pen(colour, 2, theme.DASHED)):
            painter.setPen(pen)
            _circles(painter, points, _FLAG_RADIUS)
        # Most flags are on the rim, so the words go towards the middle, clear of the contour and its landmarks.
        metrics, angle = painter.fontMetrics(), np.arctan2(*(middle - at)[::-1])
        aside = _FLAG_RADIUS + 10 + np.array([metrics.horizontalAdvance(text), metrics.height()]) / 2
        x, y = at + aside * (np.cos(angle), np.sin(angle))
        draw_tag(painter, x, y, text, colour)


def draw_ruler(painter: QPainter, ends: Points, text: str) -> None:
    along = ends[1] - ends[0]
    across = np.array([along[1], -along[0]]) / max(float(np.hypot(*along)), 1e-9)
    lines = [QLineF(*ends.ravel()), *(QLineF(*(end - 5 * across), *(end + 5 * across)) for end in ends)]
    for pen in (theme.pen("black", 3.5), theme.pen(theme.YELLOW, 1.5)):
        painter.setPen(pen)
        painter.drawLines(lines)
    x, y = ends.mean(axis=0) + across * (40, 16)
    draw_tag(painter, x, y, text, theme.YELLOW)


def _thinned(points: Points) -> Points:
    columns, rows = ((points + _OFF_SIGHT) // _CROWD_CELL).astype(int).T
    chosen = np.full((rows.max() + 1, columns.max() + 1), -1)
    chosen[rows, columns] = np.arange(len(points))
    return points[chosen[chosen >= 0]]


def _circles(painter: QPainter, points: Points, radius: float) -> None:
    for x, y in points.tolist():
        painter.drawEllipse(QPointF(x, y), radius, radius)


def _in_sight(painter: QPainter, points: Points) -> Points:
    if not len(points):
        return points
    area, (x, y) = painter.window(), points.T
    seen = (np.minimum(x, y) > -_OFF_SIGHT) & (x < area.width() + _OFF_SIGHT) & (y < area.height() + _OFF_SIGHT)
    return points if seen.all() else points.compress(seen, axis=0)
