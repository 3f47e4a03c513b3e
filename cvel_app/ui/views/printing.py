"""Pictures for print: drawn afresh at several times their size on the screen."""

import math
from collections.abc import Callable

from PySide6.QtCore import QBuffer, QRect, QSize
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

_DOTS_AN_INCH, _METRES_AN_INCH = 300, 0.0254
_PAGE_INCHES = 7  # a journal's page between its margins
_LEAST_SCALE = 3


def print_scale(size: QSize) -> int:
    return max(math.ceil(_PAGE_INCHES * _DOTS_AN_INCH / max(size.width(), size.height())), _LEAST_SCALE)


def as_png(size: QSize, ground: str, draw: Callable[[QPainter], None]) -> bytes:
    """`draw` works in the screen's pixels, within `size`."""
    image, buffer = QImage(size * print_scale(size), QImage.Format.Format_RGB32), QBuffer()
    image.fill(QColor(ground))
    with QPainter(image) as painter:
        painter.setWindow(QRect(0, 0, size.width(), size.height()))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw(painter)
    # Only now, since a font's size in points follows the resolution.
    image.setDotsPerMeterX(round(_DOTS_AN_INCH / _METRES_AN_INCH))
    image.setDotsPerMeterY(image.dotsPerMeterX())
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def as_svg(size: QSize, ground: str, draw: Callable[[QPainter], None]) -> bytes:
    generator, buffer, area = QSvgGenerator(), QBuffer(), QRect(0, 0, size.width(), size.height())
    generator.setOutputDevice(buffer)
    generator.setResolution(QImage(1, 1, QImage.Format.Format_RGB32).logicalDpiX())  # that of the text's layout
    generator.setSize(size)
    generator.setViewBox(area)
    generator.setTitle("CVEL")
    generator.setDescription("")
    with QPainter(generator) as painter:
        painter.fillRect(area, QColor(ground))
        draw(painter)
    return bytes(buffer.data().data())
