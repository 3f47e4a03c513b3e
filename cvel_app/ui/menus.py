"""Where each command sits in the menus and on the toolbar."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QMainWindow, QMenu, QSizePolicy, QToolBar, QWidget

from cvel_app.samples.catalogue import SAMPLES
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.tuning import MODELS, TARGETS
from cvel_app.ui.widgets import icon_button

# Names of commands. "-" is a separator, and a pair is a submenu.
Entries = Sequence["str | tuple[str, Entries]"]

RECENT = "Open &Recent"
_MENUS: dict[str, Entries] = {
    "&File": [
        "open_folder open_file",
        (RECENT, []),
        ("Open Sam&ple", [f"sample_{key}" for key in SAMPLES]),
        "choose_series - open_mask open_mask_folder - load_landmarks save_landmarks -",
        "save_project save_project_as recover - export_mask",
        ("Export &Other", ["export_overlay export_sheet export_measurements export_history export_report save_plots"]),
        "- close quit",
    ],
    "&Edit": ["undo redo - select_all delete clear_slice clear_all - remove_strokes - spacing"],
    "&View": [
        "next_slice previous_slice next_flagged",
        ("&Go To", ["next_page previous_page first_slice last_slice"]),
        "-",
        ("&Window and Level", [f"levels_{key}" for key in "123450"]),
        "fit zoom_in zoom_out - show_mask show_text show_planes show_plots - reset_layout",
    ],
    "&Tools": [
        "tool_look tool_landmark tool_select - tool_brush tool_eraser brush_smaller brush_larger -",
        "pick tool_region clear_region pick_slice pick_all - tool_start automatic_start",
    ],
    "&Segment": [
        "segment_all segment_slice - watch pause step stop replay - compare -",
        ("Tar&get", [f"target_{name}" for name in TARGETS]),
        ("&Model", [f"model_{name}" for name in MODELS]),
        "guided - save_preset delete_preset reset_parameters",
    ],
    "&Help": ["keys about"],
}
_AT_THE_LEFT = "open_folder - segment_all - tool_look tool_landmark tool_select tool_brush tool_eraser - undo redo"
_AT_THE_RIGHT = "fit show_mask show_planes show_plots - save_project export_mask"


def build_menus(window: QMainWindow, commands: Commands) -> None:
    for title, entries in _MENUS.items():
        window.menuBar().addMenu(_menu(title, entries, window.menuBar(), commands))


def build_toolbar(window: QMainWindow, commands: Commands) -> None:
    bar = QToolBar("Tools")
    bar.setObjectName("toolbar")
    bar.setMovable(False)
    bar.setIconSize(QSize(20, 20))
    bar.toggleViewAction().setVisible(False)
    gap = QWidget()
    gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    _add_buttons(bar, _AT_THE_LEFT, commands)
    bar.addWidget(gap)
    _add_buttons(bar, _AT_THE_RIGHT, commands)
    window.addToolBar(bar)


def _menu(title: str, entries: Entries, parent: QWidget, commands: Commands) -> QMenu:
    menu = QMenu(title, parent)
    menu.setObjectName(menu.title())
    menu.setToolTipsVisible(True)
    for entry in entries:
        if not isinstance(entry, str):
            menu.addMenu(_menu(*entry, menu, commands))
            continue
        for name in entry.split():
            menu.addSeparator() if name == "-" else menu.addAction(commands[name])
    return menu


def _add_buttons(bar: QToolBar, names: str, commands: Commands) -> None:
    for name in names.split():
        if name == "-":
            bar.addSeparator()
            continue
        button = icon_button(commands[name])
        button.setObjectName(f"{name}_tool")
        if commands.has_label(name):
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.addWidget(button)
