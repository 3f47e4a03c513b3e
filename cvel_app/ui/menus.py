"""Where each command sits in the menus and on the toolbar."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from cvel_app.samples.catalogue import SAMPLES
from cvel_app.segmentation.settings import PRESETS
from cvel_app.ui.commands import Commands
from cvel_app.ui.controllers.tuning import MAIN_TARGETS, MODELS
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
        "save_project save_project_as recover - export_mask export_pdf",
        ("Save Vie&w", ["save_view_slice save_view_cut0 save_view_cut1 save_view_surface save_plots"]),
        ("Export &Other", ["export_overlay export_sheet export_measurements export_history export_report"]),
        "- close quit",
    ],
    "&Edit": [
        "undo redo - select_all delete clear_slice clear_all -",
        "keep_largest clear_above clear_below remove_strokes - clear_rulers - spacing",
    ],
    "&View": [
        "next_slice previous_slice next_flagged mark_reviewed",
        ("&Go To", ["next_page previous_page first_slice last_slice next_ruler"]),
        "-",
        ("&Window and Level", [f"levels_{key}" for key in "123450"]),
        "fit zoom_in zoom_out -",
        "show_mask filled show_landmarks show_csf show_text - show_planes show_3d show_plots all_plots - reset_layout",
    ],
    "&Tools": [
        "tool_look tool_ruler - tool_landmark tool_seed tool_select -",
        "tool_brush tool_eraser brush_smaller brush_larger -",
        "tool_lasso tool_remove tool_fill -",
        "pick tool_region clear_region pick_slice pick_all - tool_start automatic_start",
    ],
    "St&ructures": ["add_lesion delete_lesion - next_structure rename recolour - next_bleed not_blood"],
    "&Solver": [
        "segment_all segment_slice - watch pause step stop replay - compare -",
        ("Tar&get", [f"target_{name}" for name in MAIN_TARGETS]),
        ("&Model", [f"model_{name}" for name in MODELS]),
        ("Preset", [f"preset_{name}" for name in PRESETS]),
        "guided - save_preset delete_preset reset_parameters",
    ],
    "&Cohort": ["run_batch open_results - accept exclude unreview - next_scan previous_scan show_cohort"],
    "&Help": ["guide keys about"],
}
_AT_THE_LEFT = (
    "open_folder - segment_all - tool_look tool_landmark tool_select tool_brush tool_eraser tool_lasso tool_remove "
    "tool_fill tool_ruler - undo redo"
)
_AT_THE_RIGHT = "fit show_mask show_planes show_3d show_plots - save_project export_mask"


class _ToolBar(QToolBar):
    """In a narrow window the tools give up their labels, or Qt would drop the buttons at the right."""

    def resizeEvent(self, event: QResizeEvent) -> None:
        tools = [button for button in self.findChildren(QToolButton) if button.property("labelled")]
        for style in (Qt.ToolButtonStyle.ToolButtonTextBesideIcon, Qt.ToolButtonStyle.ToolButtonIconOnly):
            for button in tools:
                button.setToolButtonStyle(style)
            if self.sizeHint().width() <= self.width():
                break
        super().resizeEvent(event)


def build_menus(window: QMainWindow, commands: Commands) -> None:
    for title, entries in _MENUS.items():
        window.menuBar().addMenu(_menu(title, entries, window.menuBar(), commands))


def build_toolbar(window: QMainWindow, commands: Commands) -> None:
    bar = _ToolBar("Tools")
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
        button.setProperty("primary", name == "segment_all")
        if commands.has_label(name) and name != "open_folder":  # its label is for the empty window
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            button.setProperty("labelled", name.startswith("tool_"))
        bar.addWidget(button)
