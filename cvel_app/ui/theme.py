"""Colours, icons and the dark style.

Marks use the Okabe-Ito palette, which stays distinct under the common kinds of colour blindness.
No meaning rests on colour alone: each mark also has its own shape, dash or place.
"""

from functools import cache

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPen
from PySide6.QtWidgets import QApplication

from cvel_app.core.resources import resource_path

SKY, YELLOW, ORANGE, VERMILION, GREEN, PURPLE = "#56b4e9", "#f0e442", "#e69f00", "#d55e00", "#009e73", "#cc79a7"
BLUE = "#0072b2"
WHITE, TEXT, DIM, LINE, PANEL, BASE = "#ffffff", "#dde1e6", "#98a1ab", "#3a414a", "#22262b", "#181b1f"
DISABLED, CHOSEN = "#6b747e", "#1d4460"

MASK, LANDMARK, MISSED, START, PICK, FLAG = SKY, YELLOW, VERMILION, GREEN, PURPLE, ORANGE

SOLID, DASHED, DOTTED = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine
# Each is drawn over the one before and thinner than it, so that all four show where they agree. Neighbours differ
# in lightness too, which tells them apart with no colour vision at all.
MODEL_COLOURS = {"cv": PURPLE, "cvl": BLUE, "cve": YELLOW, "cvel": VERMILION}

_ICON_SIDES = 16, 20, 32, 40, 64  # in menus and on the toolbar, at 100% and 200%, and for larger scales


@cache
def icon(name: str) -> QIcon:
    """With a disabled look of our own: Qt's is made for light windows, and hardly differs on a dark one."""
    drawing, made = QIcon(str(resource_path(f"icons/{name}.svg"))), QIcon()
    for side in _ICON_SIDES:
        picture = drawing.pixmap(QSize(side, side), 1.0)
        made.addPixmap(picture)
        with QPainter(picture) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
            painter.fillRect(picture.rect(), QColor(DISABLED))
        made.addPixmap(picture, QIcon.Mode.Disabled)
    return made


def logo() -> QIcon:
    return QIcon(str(resource_path("icons/cvel.svg")))


def pen(colour: str, width: float = 1.0, style: Qt.PenStyle = SOLID) -> QPen:
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.RoundCap)


def apply_theme(app: QApplication) -> None:
    role = QPalette.ColorRole
    palette = QPalette(QColor("#30363d"), QColor(PANEL))
    for colour, roles in (
        (TEXT, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (BASE, (role.Base, role.ToolTipBase)),
        (PANEL, (role.AlternateBase,)),
        (DIM, (role.PlaceholderText,)),
        (SKY, (role.Link, role.Accent)),
        ("#1f6391", (role.Highlight,)),
        (WHITE, (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(DISABLED))
    app.setStyle("Fusion")
    app.setPalette(palette)
    sheet = resource_path("dark.qss").read_text(encoding="utf-8")
    app.setStyleSheet(sheet.replace("@icons", resource_path("icons").as_posix()))
