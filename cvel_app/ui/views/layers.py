"""The image, its CSF and its mask, kept as one picture of the view. An edit redraws only the part that it changed."""

import numpy as np
from PySide6.QtCore import QRect
from PySide6.QtGui import QImage, QPainter

from cvel_app.core.arrays import Mask
from cvel_app.imaging.outline import outlines
from cvel_app.ui import theme
from cvel_app.ui.views import painting
from cvel_app.ui.views.canvas import Canvas
from cvel_app.ui.views.memo import Memo

_LINE_WIDTH = 1.5  # screen pixels
_LINE_REACH = 3  # screen pixels that a line can colour, with its soft edge


class Layers:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._scaled: Memo[QImage] = Memo()
        self._copy: Memo[QImage] = Memo()
        self._picture = QImage()
        self._mask: Mask | None = None

    def draw(
        self, painter: QPainter, grey: QImage, csf: Mask | None, mask: Mask | None, *, smooth: bool = True
    ) -> None:
        """What is the same object as last time is taken to be unchanged."""
        canvas, viewing = self._canvas, self._canvas.session.viewing
        image = self._scaled.get(lambda: self._scale(grey, smooth), grey, canvas.placement)
        picture = self._copy.get(image.copy, image, csf, mask is None, viewing.filled, viewing.opacity)
        if picture is not self._picture:
            self._redraw(picture, canvas.rect(), image, csf, mask)
        elif mask is not None and self._mask is not None and mask is not self._mask:
            self._redraw(picture, self._around(mask ^ self._mask), image, csf, mask)
        self._picture, self._mask = picture, mask
        painter.drawImage(0, 0, picture)

    def _scale(self, grey: QImage, smooth: bool) -> QImage:
        picture = self._canvas.blank(QImage.Format.Format_RGB32)
        with QPainter(picture) as painter:
            self._canvas.draw_image(painter, grey, smooth=smooth)
        return picture

    def _around(self, changed: Mask) -> QRect:
        """The part of the view that these pixels bear on. An outline depends on a pixel's neighbours too."""
        columns, rows = (np.flatnonzero(changed.any(axis=axis)) for axis in (0, 1))
        if not len(rows):
            return QRect()
        low, high = self._canvas.to_screen(np.array([(columns[0] - 1, rows[0] - 1), (columns[-1] + 1, rows[-1] + 1)]))
        corner, size = np.floor(low) - _LINE_REACH, np.ceil(high - low) + 2 * _LINE_REACH + 1
        return QRect(*map(int, corner), *map(int, size)).intersected(self._canvas.rect())

    def _redraw(self, picture: QImage, area: QRect, image: QImage, csf: Mask | None, mask: Mask | None) -> None:
        if area.isEmpty():
            return
        viewing = self._canvas.session.viewing
        with QPainter(picture) as painter:
            painter.setClipRect(area)
            painter.drawImage(0, 0, image)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if csf is not None and viewing.filled:  # CSF is dark and narrow, and needs more of its colour to show
                self._fill(painter, csf, theme.CSF, (viewing.opacity / 100) ** 0.4)
            elif csf is not None:
                self._outline(painter, area, csf, theme.CSF)
            if mask is not None:
                if viewing.filled:
                    self._fill(painter, mask, theme.MASK, viewing.opacity / 100)
                self._outline(painter, area, mask, theme.MASK)

    def _fill(self, painter: QPainter, mask: Mask, colour: str, opacity: float) -> None:
        self._canvas.draw_image(painter, painting.tint_image(mask, colour, round(255 * opacity)), smooth=False)

    def _outline(self, painter: QPainter, area: QRect, mask: Mask, colour: str) -> None:
        """Of a part so much larger than the area that the lines along its cut edges fall outside."""
        corners = np.array(area.adjusted(-_LINE_REACH, -_LINE_REACH, _LINE_REACH, _LINE_REACH).getCoords(), float)
        low, high = self._canvas.to_image(corners.reshape(2, 2))
        (left, top), (right, bottom) = np.maximum([np.floor(low) - 1, np.ceil(high) + 2], 0).astype(int)
        lines = [line + np.array([left, top]) for line in outlines(mask[top:bottom, left:right])]
        self._canvas.draw_lines(painter, lines, theme.pen(colour, _LINE_WIDTH))
