"""Drawing arrays, contours and captions with a QPainter."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QPointF, QRect, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from cvel_app.core.arrays import Mask, Points
from cvel_app.core.words import round_length
from cvel_app.ui import theme

Align = Qt.AlignmentFlag
MARGIN = 8
_MOST_HAIRLINE_SCALE = 2.5  # device pixels to one of the view's: with more, as in print, the hairlines would part


def grey_image(values: NDArray[np.uint8]) -> QImage:
    return _image(values, QImage.Format.Format_Grayscale8).convertToFormat(QImage.Format.Format_RGB32)


def colour_image(values: NDArray[np.uint8]) -> QImage:
    """From (rows, columns, 3)."""
    return _image(values, QImage.Format.Format_RGB888).convertToFormat(QImage.Format.Format_RGB32)


def tint_image(mask: Mask, colour: str, alpha: int) -> QImage:
    image, tint = _image(mask.view(np.uint8), QImage.Format.Format_Indexed8), QColor(colour)
    tint.setAlpha(alpha)
    image.setColorTable([0, tint.rgba()])
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


def _image(values: NDArray[np.uint8], layout: QImage.Format) -> QImage:
    rows, columns = values.shape[:2]
    packed = np.ascontiguousarray(values)
    return QImage(packed.data, columns, rows, packed[0].nbytes, layout).copy()


def polygon(points: Points) -> QPolygonF:
    shape = create_qpolygonf(len(points))
    ndarray_from_qpolygonf(shape)[:] = points
    return shape


def draw_lines(painter: QPainter, lines: Sequence[Points], pen: QPen) -> None:
    """Polylines in screen positions.

    Qt's wide pens take tens of milliseconds for a brain's outline, and its hairline is some fifty times faster.
    So a solid line is drawn as a few hairlines side by side.
    """
    shapes = [polygon(line) for line in lines]
    if pen.style() != theme.SOLID or pen.widthF() > 2 or painter.deviceTransform().m11() > _MOST_HAIRLINE_SCALE:
        painter.setPen(pen)
        offsets = [QPointF()]
    else:
        painter.setPen(QPen(pen.color(), 0))
        reach = (pen.widthF() - 1 / painter.device().devicePixelRatioF()) / 2
        offsets = [QPointF(x, y) for x, y in ((-reach, 0), (reach, 0), (0, -reach), (0, reach))]
    for offset in offsets:
        painter.translate(offset)
        for shape in shapes:
            painter.drawPolyline(shape)
        painter.translate(-offset)


def draw_text(painter: QPainter, area: QRect, where: Align, text: str, colour: str = theme.TEXT) -> None:
    """With a shadow, to be legible on bone as on air. QPainter never reads text as HTML."""
    area = area.adjusted(MARGIN, MARGIN, -MARGIN, -MARGIN)
    painter.setPen(QColor("black"))
    for shift in (-1, 1):
        painter.drawText(area.translated(shift, shift), where, text)
    painter.setPen(QColor(colour))
    painter.drawText(area, where, text)


def draw_tag(painter: QPainter, x: float, y: float, text: str, colour: str) -> None:
    """A few words on a dark ground, centred on a screen position and kept within the view."""
    area = painter.window()
    box = painter.fontMetrics().boundingRect(area, Align.AlignLeft, text).adjusted(-4, -1, 4, 1)
    box.moveCenter(QPointF(x, y).toPoint())
    box.moveTo(max(min(box.x(), area.width() - box.width()), 0), max(min(box.y(), area.height() - box.height()), 0))
    painter.fillRect(box, QColor(0, 0, 0, 190))
    painter.setPen(QColor(colour))
    painter.drawText(box, Align.AlignCenter, text)


def draw_letters(painter: QPainter, area: QRect, letters: Sequence[str]) -> None:
    """Left, top, right and bottom."""
    places = (
        Align.AlignLeft | Align.AlignVCenter,
        Align.AlignTop | Align.AlignHCenter,
        Align.AlignRight | Align.AlignVCenter,
        Align.AlignBottom | Align.AlignHCenter,
    )
    painter.save()
    font = painter.font()
    font.setBold(True)
    painter.setFont(font)
    for where, text in zip(places, letters, strict=True):
        draw_text(painter, area, where, text, theme.WHITE)
    painter.restore()


def draw_scale_bar(painter: QPainter, area: QRect, length: float, unit: str, pixels_per_unit: float) -> None:
    right, y = area.right() - MARGIN, area.bottom() - MARGIN
    left = right - length * pixels_per_unit
    bar = polygon(np.array([(left, y - 5), (left, y), (right, y), (right, y - 5)]))
    for colour, width in (("black", 3.0), (theme.TEXT, 1.2)):
        painter.setPen(theme.pen(colour, width))
        painter.drawPolyline(bar)
    draw_text(painter, area.adjusted(0, 0, 0, -7), Align.AlignRight | Align.AlignBottom, f"{length:g} {unit}")


def scale_length(area: QRect, pixels_per_unit: float) -> float:
    return round_length(max(area.width(), 1) / 4 / pixels_per_unit)
