"""Small widgets that several panels use."""

import html
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from PySide6.QtCore import QLocale, QObject, Qt
from PySide6.QtGui import QAction, QFontMetrics, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QSlider,
    QSplitter,
    QToolButton,
    QWidget,
)

Widget = TypeVar("Widget", bound=QWidget)

_TIP = Qt.ItemDataRole.ToolTipRole


def label(text: str = "", role: str = "", *, name: str = "", wrap: bool = False) -> QLabel:
    """Shows its text as it is. A plain QLabel would read a name with angle brackets as HTML."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setObjectName(name)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    widget.setIndent(0)
    return widget


class ElidedLabel(QLabel):
    """A hint on one line, which takes whatever room is left. Its tooltip has all of it."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._whole = ""
        self.setObjectName(name)
        self.setProperty("role", "hint")
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_text(self, text: str) -> None:
        self._whole = text
        self.setToolTip(plain_tip(text))
        self.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_text(self._whole)


def plain_tip(text: str) -> str:
    """Tooltips have no plain-text mode, so escape what they show."""
    return f"<qt>{html.escape(text)}</qt>"


def button(action: QAction, look: str = "framed") -> QToolButton:
    """A wide button that follows its action's state. `look` is "framed" or "primary"."""
    widget = icon_button(action)
    widget.setProperty(look, True)
    widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
    widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return widget


def icon_button(action: QAction) -> QToolButton:
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setObjectName(f"{action.objectName()}_button")
    return widget


def choice(name: str) -> QComboBox:
    """A click does not give it the keyboard, so arrows keep changing the slice. The same goes for those below."""
    box = QComboBox()
    box.setObjectName(name)
    box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(10)
    return box


def slider(name: str, low: int, high: int) -> QSlider:
    widget = QSlider(Qt.Orientation.Horizontal)
    widget.setObjectName(name)
    widget.setAccessibleName(name.replace("_", " "))
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.setRange(low, high)
    widget.setPageStep(2)
    return widget


def check_box(name: str, text: str) -> QCheckBox:
    box = QCheckBox(text)
    box.setObjectName(name)
    box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return box


def command_choice(name: str, actions: Sequence[QAction]) -> QComboBox:
    """A drop-down of actions, of which one is checked."""
    box = choice(name)
    for place, action in enumerate(actions):
        box.addItem(action.text())
        action.toggled.connect(lambda checked, place=place: box.setCurrentIndex(place) if checked else None)
        action.changed.connect(lambda place=place: box.setItemData(place, actions[place].statusTip(), _TIP))
    box.activated.connect(lambda place: actions[place].trigger())
    return box


def command_box(action: QAction, text: str = "") -> QCheckBox:
    box = check_box(f"{action.objectName()}_box", text or action.text().replace("&", "").capitalize())
    box.setChecked(action.isChecked())
    box.clicked.connect(action.trigger)
    action.toggled.connect(box.setChecked)
    action.changed.connect(lambda: box.setToolTip(action.statusTip()))
    box.setEnabled(action.isEnabled())
    action.enabledChanged.connect(box.setEnabled)
    return box


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def form(*rows: tuple[str | QWidget, QWidget | QHBoxLayout]) -> QGridLayout:
    """Titles beside their controls. Qt's own form does not centre a title beside a button."""
    grid = QGridLayout()
    grid.setColumnStretch(1, 1)
    for line, (title, control) in enumerate(rows):
        grid.addWidget(label(title) if isinstance(title, str) else title, line, 0)
        grid.addLayout(row(control) if isinstance(control, QWidget) else control, line, 1)
    return grid


@contextmanager
def silently(*widgets: QObject) -> Iterator[None]:
    """For showing the model's state in a control, which must not come back as an edit."""
    before = [widget.blockSignals(True) for widget in widgets]
    try:
        yield
    finally:
        for widget, blocked in zip(widgets, before, strict=True):
            widget.blockSignals(blocked)


class NumberBox(QDoubleSpinBox):
    """Shows no trailing zeros, reports only finished entries, and lets the wheel scroll the panel past it."""

    def __init__(self, name: str, low: float, high: float, decimals: int) -> None:
        super().__init__()
        self.setObjectName(name)
        self.setDecimals(decimals)
        self.setRange(low, high)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(80)

    def textFromValue(self, value: float) -> str:
        locale = self.locale()
        locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
        return locale.toString(
            round(value, self.decimals()), "f", QLocale.FloatingPointPrecisionOption.FloatingPointShortest.value
        )

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


def splitter(name: str, orientation: Qt.Orientation, *widgets: QWidget, stretch: int | None = None) -> QSplitter:
    """`stretch` is the place of the one widget that grows with the window; by default, all do."""
    widget = QSplitter(orientation)
    widget.setObjectName(name)
    widget.setHandleWidth(1)
    widget.setChildrenCollapsible(False)
    for each in widgets:
        widget.addWidget(each)
    if stretch is not None:
        widget.setStretchFactor(stretch, 1)
    return widget


def button_text(text: str, metrics: QFontMetrics, width: int) -> str:
    """For a menu or a button, where a lone ampersand would vanish."""
    return metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, width).replace("&", "&&")


def named(widget: Widget, name: str) -> Widget:
    widget.setObjectName(name)
    return widget
