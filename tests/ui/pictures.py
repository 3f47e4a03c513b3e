"""Takes the pictures of the README and the user guide, from the phantom: python -m tests.ui.pictures"""

import os
import tempfile
from pathlib import Path

import PIL.Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from cvel_app.ui.theme import apply_theme
from cvel_app.ui.window import MainWindow
from tests.ui.user import User

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"


def take(user, name, widget=None):
    user.settle_3d()
    user.window.statusBar().clearMessage()
    user.until(lambda: not user.find("progress").isVisible())
    path = IMAGES / f"{name}.png"
    (widget or user.window).grab().save(str(path))
    PIL.Image.open(path).convert("RGB").save(path, optimize=True)


def walk(user):
    take(user, "window-start", user.find("dropZone").parentWidget())
    user.click("sample_phantom_button")
    user.settle()
    user.segment()
    user.key("Home", "N", "K", "K", "K", "K", "Shift+M", "+")
    user.move(user.view, user.at(250, 220))
    take(user, "window")

    user.key("Shift+M", "F", "X", "P")
    user.click_pixel(205, 191)
    user.key("B")
    user.click_pixel(40, 100)  # a stray piece, for the 3-D view to show
    user.key("U")
    user.drag_pixels((96, 250), (200, 250), (288, 250))
    user.key("E")
    user.tick("brush_keeps_range")
    take(user, "window-mend", user.find("panels"))

    user.key("Ctrl+Z", "X", "P", "U")
    user.click(user.view)
    user.key("L", "C")
    user.tab("Landmarks")
    user.wheel(480, Qt.KeyboardModifier.ControlModifier, at=user.at(380, 192))
    take(user, "window-compare", user.find("panels"))

    user.key("C", "F", "Up", "Up", "I")
    take(user, "window-pick", user.find("panels"))

    user.key("Ctrl+E")
    user.click("destination_slicer", QPoint(8, 8))
    user.click("export_labels", QPoint(8, 8))
    user.find("export_path").setText("phantom_brain-mask.seg.nrrd")
    take(user, "window-export", user.dialog)
    user.key("Esc", "Ctrl+Q")
    user.answer("Discard")


def main():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    apply_theme(QApplication([]))
    with tempfile.TemporaryDirectory() as state:
        window = MainWindow(Path(state))
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(1366, 768)
        window.show()
        walk(User(window))


if __name__ == "__main__":
    main()
