"""An unexpected error shows a dialog, is logged without patient data, and leaves the work open."""

import sys
import threading
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from cvel_app.ui.dialogs.prompts import message_box, present
from cvel_app.workspace.storage import crash_log


class ErrorHandler(QObject):
    _raised = Signal(str)

    def __init__(self, window: QWidget, folder: Path) -> None:
        super().__init__(window)
        self._window, self._folder = window, folder
        self._showing = False
        self._seen: set[str] = set()
        # Queued: the error may come from another thread, or from the middle of painting.
        self._raised.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def install(self) -> None:
        sys.excepthook = self._handle
        threading.excepthook = lambda failure: self._handle(failure.exc_type, failure.exc_value or Exception(), None)

    def _handle(self, _kind: type[BaseException], error: BaseException, _calls: TracebackType | None) -> None:
        self._raised.emit(crash_log.describe(error))

    def _show(self, description: str) -> None:
        # An error in drawing comes back with each redraw, and its dialog must not keep the user from saving.
        if description in self._seen and (self._showing or "in paintEvent" in description):
            return
        self._seen.add(description)
        log = crash_log.append(self._folder, description)
        if self._showing:
            return
        where = f"\n\nThe details, which hold no patient data, are in {log}." if log else ""
        text = f"Something unexpected went wrong. Your work is still open; it is wise to save it now.{where}"
        box = message_box(self._window, text, QMessageBox.Icon.Critical)
        box.setDetailedText(description)
        box.setEscapeButton(box.addButton(QMessageBox.StandardButton.Ok))
        box.finished.connect(self._dismissed)
        self._showing = True
        present(box, "unexpected_error")

    def _dismissed(self) -> None:
        self._showing = False
