"""The image and its structures, kept as one picture of the view. An edit redraws only the part that it changed."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRect
from PySide6.QtGui import QImage, QPainter

from cvel_app.core.arrays import Mask
from cvel_app.core.labels import colour_text
from cvel_app.imaging.outline import outlines
from cvel_app.ui import theme
from cvel_app.ui.views import painting
from cvel_app.ui.views.canvas import Canvas
from cvel_app.ui.views.memo import Memo
from cvel_app.workspace.display.layers import Layer

_LINE_WIDTH = 1.5  # screen pixels
_LINE_REACH = 3  # screen pixels that a line can colour, with its soft edge


class Layers:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._scaled: Memo[QImage] = Memo()
        self._copy: Memo[QImage] = Memo()
        self._picture = QImage()
        self._layers: Sequence[Layer] = ()

    def draw(self, painter: QPainter, grey: QImage, layers: Sequence[Layer], *, smooth: bool = True) -> None:
        """What is the same object as last time is taken to be unchanged."""
        canvas, viewing = self._canvas, self._canvas.session.viewing
        image = self._scaled.get(lambda: self._scale(grey, smooth), grey, canvas.placement)
        looks = tuple(layer[1:] for layer in layers)
        picture = self._copy.get(image.copy, image, looks, viewing.filled, viewing.opacity)
        if picture is not self._picture:
            self._redraw(picture, canvas.rect(), image, layers)
        elif layers and layers is not self._layers:
            changes = [new.mask ^ old.mask for new, old in zip(layers, self._layers, strict=True)]
            self._redraw(picture, self._around(np.logical_or.reduce(changes)), image, layers)
        self._picture, self._layers = picture, layers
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

    def _redraw(self, picture: QImage, area: QRect, image: QImage, layers: Sequence[Layer]) -> None:
        if area.isEmpty():
            return
        viewing = self._canvas.session.viewing
        with QPainter(picture) as painter:
            painter.setClipRect(area)
            painter.drawImage(0, 0, image)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for mask, colour, fluid in (layer for layer in layers if layer.mask.any()):
                if viewing.filled:  # CSF is dark and narrow, and needs more of its colour to show
                    self._fill(painter, mask, colour_text(colour), (viewing.opacity / 100) ** (0.4 if fluid else 1))
                if not (fluid and viewing.filled):
                    self._outline(painter, area, mask, colour_text(colour))

    def _fill(self, painter: QPainter, mask: Mask, colour: str, opacity: float) -> None:
        self._canvas.draw_image(painter, painting.tint_image(mask, colour, round(255 * opacity)), smooth=False)

    def _outline(self, painter: QPainter, area: QRect, mask: Mask, colour: str) -> None:
        """Of a part so much larger than the area that the lines along its cut edges fall outside."""
        corners = np.array(area.adjusted(-_LINE_REACH, -_LINE_REACH, _LINE_REACH, _LINE_REACH).getCoords(), float)
        low, high = self._canvas.to_image(corners.reshape(2, 2))
        (left, top), (right, bottom) = np.maximum([np.floor(low) - 1, np.ceil(high) + 2], 0).astype(int)
        lines = [line + np.array([left, top]) for line in outlines(mask[top:bottom, left:right])]
        self._canvas.draw_lines(painter, lines, theme.pen(colour, _LINE_WIDTH))
