"""What the window shows while no scan is open."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from cvel_app.core.version import DISCLAIMER
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.ui.commands import Commands
from cvel_app.ui.theme import logo
from cvel_app.ui.widgets import button, button_text, icon_button, label, plain_tip, row

_CENTRE, _LEFT = Qt.AlignmentFlag.AlignCenter, Qt.AlignmentFlag.AlignLeft
_MOST_RECENT = 6


class Welcome(QWidget):
    def __init__(self, commands: Commands, open_path: Callable[[Path], None]) -> None:
        super().__init__()
        self.setObjectName("welcome")
        self._open_path = open_path
        self._recent = QVBoxLayout()
        self._no_recent = label("Scans and projects that you open appear here.", "hint", wrap=True)
        samples = QVBoxLayout()
        for key in SAMPLES:
            samples.addWidget(_link(icon_button(commands[f"sample_{key}"])), 0, _LEFT)
        lists = QHBoxLayout()
        for title, entries in (("Try a sample", samples), ("Recent", self._recent)):
            entries.setSpacing(0)
            column = QVBoxLayout()
            column.addWidget(label(title, "heading"))
            column.addLayout(entries)
            column.addStretch()
            lists.addLayout(column, 1)
        self._recent.addWidget(self._no_recent)
        card = QWidget()
        card.setFixedWidth(48 * self.fontMetrics().horizontalAdvance("W") + 40)
        inner = QVBoxLayout(card)
        inner.addWidget(_drop_zone(commands["open_folder"], commands["open_file"], commands["run_batch"]))
        inner.addSpacing(8)
        inner.addLayout(lists)
        layout = QVBoxLayout(self)
        layout.addStretch()
        layout.addWidget(card, 0, _CENTRE)
        layout.addStretch()
        layout.addWidget(label(DISCLAIMER, "hint"), 0, _CENTRE)

    def show_recent(self, titles: Mapping[Path, str], patient_text: bool) -> None:
        for old in self.findChildren(QToolButton, "recent"):
            old.hide()
            old.setObjectName("")
            old.deleteLater()
        for path in list(titles)[:_MOST_RECENT]:
            entry = QToolButton()
            entry.setObjectName("recent")
            entry.setText(button_text(titles[path], self.fontMetrics(), 300))
            entry.setToolTip(plain_tip(str(path)) if patient_text else "")
            entry.clicked.connect(partial(self._open, path))
            self._recent.addWidget(_link(entry), 0, _LEFT)
        self._no_recent.setVisible(not titles)

    def _open(self, path: Path, _checked: bool = False) -> None:
        self._open_path(path)


def _link(widget: QToolButton) -> QToolButton:
    widget.setProperty("link", True)
    widget.setCursor(Qt.CursorShape.PointingHandCursor)
    return widget


def _drop_zone(open_folder: QAction, open_file: QAction, run_batch: QAction) -> QFrame:
    zone = QFrame()
    zone.setObjectName("dropZone")
    picture = QLabel()
    picture.setPixmap(logo().pixmap(56))
    layout = QVBoxLayout(zone)
    layout.setContentsMargins(70, 16, 70, 16)
    layout.setSpacing(10)
    hint = label("DICOM, NIfTI, NRRD, pictures, a project or a batch's results", "hint")
    for widget in (picture, label("Drop a head CT here", "title"), hint):
        layout.addWidget(widget, 0, _CENTRE)
    layout.addSpacing(6)
    buttons = button(open_folder, "primary"), button(open_file), button(run_batch)
    for each in buttons:
        each.setFixedHeight(36)
    layout.addLayout(row(*buttons))
    return zone
