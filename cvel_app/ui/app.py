"""Starts the window."""

import os
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from cvel_app.core.version import VERSION
from cvel_app.ui.errors import ErrorHandler
from cvel_app.ui.interpreter import tune_interpreter
from cvel_app.ui.theme import apply_theme, logo
from cvel_app.ui.window import MainWindow
from cvel_app.workspace.editing import kernels
from cvel_app.workspace.storage.folders import state_folder


def run_window(path: Path | None = None) -> int:
    app, _window = launch(path)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C ends the process; the autosave is there next time
    status = app.exec()
    if kernels.compiling():
        # The compiler cannot be interrupted, and can crash an interpreter that shuts down around it.
        kernels.abandon()
        os._exit(status)
    return status


def launch(path: Path | None) -> tuple[QApplication, MainWindow]:
    """Everything up to the event loop."""
    app = QApplication(sys.argv[:1])
    app.setApplicationName("CVEL")
    app.setApplicationVersion(VERSION)
    app.setDesktopFileName("cvel")
    app.setWindowIcon(logo())
    apply_theme(app)
    window = MainWindow(state_folder())
    ErrorHandler(window, state_folder()).install()

    def start() -> None:
        window.start(path)
        tune_interpreter(app, window.session.scan_changed)

    window.show()
    QTimer.singleShot(0, window, start)
    return app, window
