"""Takes the pictures of the README and the user guide, from the phantom: python -m tests.ui.pictures"""

import os
import tempfile
from pathlib import Path

import numpy as np
import PIL.Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from cvel_app.cli.main import run
from cvel_app.samples.phantom import axial_geometry, make_phantom
from cvel_app.ui.theme import apply_theme
from cvel_app.ui.window import MainWindow
from tests.ui.scans import write_series
from tests.ui.user import User

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"


def take(user, name, widget=None):
    user.settle_3d()
    user.window.statusBar().clearMessage()
    user.until(lambda: not user.find("progress").isVisible())
    path = IMAGES / f"{name}.png"
    (widget or user.window).grab().save(str(path))
    PIL.Image.open(path).convert("RGB").save(path, optimize=True)


def walk(user, folder):
    user.click("sample_bleeds_button")
    user.settle()
    user.segment()
    user.key("Shift+B", "Up", "Up", "R")  # a run from a circle, whose energy has further to fall
    take(user, "window")

    user.key("F", "X", "U")
    user.key("Down", "Down")
    user.drag_pixels((92, 215), (200, 215), (291, 215))
    user.drag_pixels((163, 160), (200, 160), (220, 160))
    user.key("E")
    user.tick("brush_keeps_range")
    take(user, "window-mend", user.find("sides"))

    user.key("X", "Ctrl+W")
    user.answer("Discard")
    user.click("sample_phantom_button")
    user.settle()
    user.segment()
    user.key("L", "C")
    user.tab("Landmarks")
    user.wheel(480, Qt.KeyboardModifier.ControlModifier, at=user.at(380, 192))
    take(user, "window-compare", user.find("sides"))

    user.key("Ctrl+W")
    user.answer("Discard")
    user.open(phantom_cohort(folder))
    for _ in range(2):
        user.key("Return")
        user.settle()
    user.enter("cohort_comment", "Two bleeds")
    user.key("Shift+B")
    take(user, "window-cohort", user.find("sides"))
    user.key("Ctrl+Q")


def phantom_cohort(folder):
    geometry = axial_geometry(np.arange(-85.0, 96, 5), 384, 0.58)
    for number, size in enumerate((0.97, 1.02, 1.0, 0.95, 1.04), 1):
        scan = make_phantom(geometry, (384, 384), size=size, folded=True, bleeds=number == 3).scan
        name = f"phantom-{number}"
        write_series(folder / "scans" / name, scan.pixels, geometry, patient="", patient_id=name)
    run(["batch", str(folder / "scans"), "-o", str(folder / "results")])
    return folder / "results"


def main():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    apply_theme(QApplication([]))
    with tempfile.TemporaryDirectory() as state:
        window = MainWindow(Path(state))
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(1366, 768)
        window.show()
        walk(User(window), Path(state))


if __name__ == "__main__":
    main()
