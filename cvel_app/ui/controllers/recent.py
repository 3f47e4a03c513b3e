"""The recent scans and projects, in the menu and on the empty window."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu

from cvel_app.ui.widgets import button_text
from cvel_app.workspace.display.naming import path_label
from cvel_app.workspace.storage.preferences import Preferences

_MENU_WIDTH = 480


def recent_entries(preferences: Preferences, patient_text: bool) -> dict[Path, str]:
    """Each path with its title. Entries from before names were kept go by their path, or by their place."""
    entries = {}
    for number, path in enumerate(preferences.recent, 1):
        label, hidden = preferences.recent_names(path) or (path_label(path), f"Recent scan {number}")
        entries[path] = label if patient_text else hidden
    return entries


def fill_menu(
    menu: QMenu, entries: dict[Path, str], open_path: Callable[[Path], None], clear: Callable[[], None]
) -> None:
    for old in menu.actions():
        menu.removeAction(old)
        old.deleteLater()
    for path, title in entries.items():
        menu.addAction(button_text(title, menu.fontMetrics(), _MENU_WIDTH), partial(open_path, path))
    menu.addSeparator()
    menu.addAction("Clear the List", clear).setEnabled(bool(entries))
