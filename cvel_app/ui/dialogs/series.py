"""Choosing one of several series, by its picture."""

from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap, QShowEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from cvel_app.core.arrays import Image
from cvel_app.core.words import counted
from cvel_app.io.scans.series import SeriesInfo
from cvel_app.reports.patient import date_text
from cvel_app.ui.views.painting import grey_image
from cvel_app.ui.widgets import label, plain_tip
from cvel_app.workspace.display.viewing import PRESETS, full_range

_SIDE = 88

IdentifiedSeries = tuple[SeriesInfo, str, str]  # with its patient ID and its study date


class SeriesDialog(QDialog):
    def __init__(
        self, parent: QWidget, found: Sequence[IdentifiedSeries], patient_text: bool, then: Callable[[int], None]
    ) -> None:
        super().__init__(parent)
        series = [info for info, _, _ in found]
        self.setWindowTitle("Choose a Series")
        self.resize(640, 560)
        self._series = {info.number: info for info in series}
        self._list = QListWidget()
        self._list.setObjectName("series_list")
        self._list.setIconSize(QSize(_SIDE, _SIDE))
        self._list.setSpacing(2)
        self._list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._items = {
            info.number: self._add(info, _whose(info, patient * patient_text, date * patient_text))
            for info, patient, date in found
        }
        self._list.itemDoubleClicked.connect(self.accept)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(label(f"There are {len(series)} series here. The most suitable one is selected."))
        if (patients := len({info.patient for info in series})) > 1:
            layout.addWidget(label(f"They belong to {patients} different patients.", "warning"))
        layout.addWidget(self._list)
        layout.addWidget(buttons)
        self.accepted.connect(lambda: then(series[self._list.currentRow()].number))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._list.scrollToItem(self._list.currentItem(), QListWidget.ScrollHint.PositionAtCenter)

    def show_thumbnail(self, number: int, image: Image) -> None:
        info = self._series.get(number)
        if info is not None:
            in_hu = info.modality == "CT" and info.orientation != "localiser" and np.min(image) < 0
            levels = PRESETS["Soft Tissue"] if in_hu else full_range(image)
            self._items[number].setIcon(_icon(QPixmap.fromImage(grey_image(levels.grey(image)))))

    def _add(self, info: SeriesInfo, whose: str) -> QListWidgetItem:
        kind = " ".join(word for word in (info.orientation, info.modality) if word != "unknown")
        lines = [
            f"{info.number}.  {info.description or 'No description'}",
            f"{kind}, {counted(info.slices, 'slice')} of {info.columns} × {info.rows}",
            whose,
            *(f"⚠ {problem}" for problem in info.problems[:1]),
        ]
        blank = QPixmap(_SIDE, _SIDE)
        blank.fill(Qt.GlobalColor.black)
        item = QListWidgetItem(_icon(blank), "\n".join(lines), self._list)
        item.setToolTip(plain_tip(" ".join(info.problems)) if info.problems else "")
        if info.default:
            self._list.setCurrentItem(item)
        return item


def _whose(info: SeriesInfo, patient: str, date: str) -> str:
    """The numbers stay, since anonymised patients can share an ID, and two studies a date."""
    who, when = f" (ID {patient})" * bool(patient), f" ({date_text(date)})" * bool(date)
    return f"Patient {info.patient}{who}, study {info.study}{when}"


def _icon(picture: QPixmap) -> QIcon:
    """Square, so that the texts line up, and not tinted when selected."""
    square = QPixmap(2 * _SIDE, 2 * _SIDE)
    square.fill(Qt.GlobalColor.black)
    fitted = picture.scaled(
        square.size(), Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
    )
    with QPainter(square) as painter:
        painter.drawPixmap(square.rect().center() - fitted.rect().center(), fitted)
    icon = QIcon(square)
    icon.addPixmap(square, QIcon.Mode.Selected)
    return icon
