"""A histogram whose bounds are dragged."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from cvel_app.reports.figures import value_unit
from cvel_app.ui import theme
from cvel_app.ui.controllers.picking import Picking
from cvel_app.ui.session import Session
from cvel_app.workspace.editing.intensity import rounded

_INSET = 8


class Histogram(QWidget):
    """With no upper bound, its handle rests at the right edge; dragging it back there takes the bound away."""

    def __init__(self, session: Session, picking: Picking) -> None:
        super().__init__()
        self._session, self._picking = session, picking
        self._holds_upper = False
        self.setObjectName("histogram")
        self.setFixedHeight(150)
        self.setCursor(Qt.CursorShape.SizeHorCursor)
        self.setToolTip("Drag the two bounds. The bars' heights are square roots, so that rare values show.")
        picking.changed.connect(self.update)
        session.view_changed.connect(self.update)

    def x_of(self, value: float | None) -> float:
        low, high = self._picking.span
        share = 1.0 if value is None else min(max((value - low) / (high - low), 0), 1)
        return _INSET + share * (self.width() - 2 * _INSET)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        bounds, x = self._picking.bounds, event.position().x()
        self._holds_upper = x > (self.x_of(bounds.low) + self.x_of(bounds.high)) / 2
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        (low, high), bounds = self._picking.span, self._picking.bounds
        share = min(max((event.position().x() - _INSET) / (self.width() - 2 * _INSET), 0), 1)
        value = rounded(low + share * (high - low), (low, high))
        if self._holds_upper:
            self._picking.set_bounds(bounds._replace(high=None if share == 1 else max(value, bounds.low)))
        else:
            self._picking.set_bounds(bounds._replace(low=value if bounds.high is None else min(value, bounds.high)))

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._session.is_open:
            return
        floor = self.height() - self.fontMetrics().height() - 4
        with QPainter(self) as painter:
            painter.fillRect(0, 0, self.width(), floor, QColor(theme.BASE))
            self._draw_bars(painter, floor)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for bound in self._picking.bounds[:2]:
                x = self.x_of(bound)
                painter.setPen(theme.pen(theme.DIM if bound is None else theme.WHITE, 1.5))
                painter.setBrush(QColor(theme.PANEL))
                painter.drawLine(QPointF(x, 0), QPointF(x, floor))
                painter.drawRoundedRect(QRectF(x - 4, floor / 2 - 11, 8, 22), 3, 3)
            painter.setPen(QColor(theme.DIM))
            low, high = self._picking.span
            places = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight
            for where, text in zip(places, (f"{low:.5g}", value_unit(self._session.scan), f"{high:.5g}"), strict=True):
                painter.drawText(self.rect(), where | Qt.AlignmentFlag.AlignBottom, text)

    def _draw_bars(self, painter: QPainter, floor: int) -> None:
        preview, bounds = self._session.viewing.preview, self._picking.bounds
        if preview is None:
            return
        heights = np.sqrt(preview.counts / max(preview.counts.max(), 1)) * (floor - 6)
        for start, end, height in zip(preview.edges[:-1], preview.edges[1:], heights, strict=True):
            picked = bounds.low <= (start + end) / 2 <= (math.inf if bounds.high is None else bounds.high)
            left = self.x_of(start)
            bar = QRectF(left, floor - height, self.x_of(end) - left, height)
            painter.fillRect(bar, QColor(theme.PICK if picked else "#59626d"))
