"""The list of keys, and the page about the program."""

import html
from collections.abc import Iterable

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QMessageBox, QTextBrowser, QVBoxLayout, QWidget

from cvel_app.core.version import DISCLAIMER, VERSION
from cvel_app.ui.dialogs.prompts import message_box, present
from cvel_app.ui.theme import logo

_MOUSE = {
    "Wheel, or two fingers": "Change slice",
    "Left drag": "Window and level (Ctrl+drag in every tool)",
    "Middle drag, or Shift+drag": "Pan",
    "Right drag, Ctrl+wheel, or pinch": "Zoom",
    "Click, with the Landmark tool": "Add a landmark; drag one to move it",
    "Right click on a landmark": "Delete it",
    "Drag, or click, in the 3-D view": "Turn the mask, or go to that place",
}


def show_keys(parent: QWidget, actions: Iterable[QAction]) -> None:
    native = QKeySequence.SequenceFormat.NativeText
    keys = {
        ", ".join(each.toString(native) for each in action.shortcuts()): action.text().replace("&", "").rstrip("…")
        for action in actions
        if action.shortcuts()
    }
    page = QTextBrowser()
    page.setHtml(_table("Mouse and trackpad", _MOUSE) + _table("Keys", keys))
    dialog = QDialog(parent)
    dialog.setWindowTitle("Keys and Mouse")
    dialog.resize(600, 600)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(page)
    layout.addWidget(buttons)
    present(dialog, "keys")


def show_about(parent: QWidget) -> None:
    text = (
        f"CVEL {VERSION}\nBrain segmentation in head CT, corrected with a few landmarks.\n\n{DISCLAIMER}\n\n"
        "The model is Song, Pan, Liu, Xu and Pan's Chan-Vese model with elastica and landmark constraints "
        "(arXiv 1905.11192).\n\nMIT licence. Uses Qt through PySide6, under the LGPL 3."
    )
    box = message_box(parent, text, QMessageBox.Icon.NoIcon)
    box.setIconPixmap(logo().pixmap(64))
    present(box, "about")


def _table(title: str, rows: dict[str, str]) -> str:
    cells = (f"<tr><td width=250><b>{html.escape(a)}</b></td><td>{html.escape(b)}</td></tr>" for a, b in rows.items())
    return f"<h3>{title}</h3><table cellpadding=2>{''.join(cells)}</table>"
