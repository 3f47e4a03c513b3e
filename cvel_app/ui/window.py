"""The main window: it puts the parts together, and owns what concerns the window as a whole."""

import os
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QLineEdit,
    QMainWindow,
    QMenu,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from cvel_app.cohort.result import result_folder
from cvel_app.cohort.summary import TABLES
from cvel_app.ui import layout, menus
from cvel_app.ui.commands import Command, Commands
from cvel_app.ui.controllers import bleeds, editing, looking, recent, reviewing, structures
from cvel_app.ui.controllers.autosave import Autosave
from cvel_app.ui.controllers.batching import Batching
from cvel_app.ui.controllers.cohort import CohortReview
from cvel_app.ui.controllers.exporting import Exporting
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.controllers.importing import LANDMARK_ENDINGS, Importing
from cvel_app.ui.controllers.mending import Mending
from cvel_app.ui.controllers.opening import Opening
from cvel_app.ui.controllers.picking import Picking
from cvel_app.ui.controllers.picturing import Picturing
from cvel_app.ui.controllers.saving import Saving
from cvel_app.ui.controllers.solving import Solving
from cvel_app.ui.controllers.summaries import Summaries
from cvel_app.ui.controllers.timeline import Timeline
from cvel_app.ui.controllers.tuning import Tuning
from cvel_app.ui.dialogs.guide import show_guide
from cvel_app.ui.dialogs.help import show_about, show_keys
from cvel_app.ui.panels.cohort import CohortPanel
from cvel_app.ui.panels.evolution import EvolutionPanel, plots_picture
from cvel_app.ui.panels.side import SidePanel
from cvel_app.ui.panels.structures import StructurePanel
from cvel_app.ui.session import Session
from cvel_app.ui.status import StatusBar
from cvel_app.ui.views.stage import Stage
from cvel_app.ui.views.welcome import Welcome
from cvel_app.ui.widgets import splitter
from cvel_app.workspace.editing import kernels
from cvel_app.workspace.storage.preferences import Preferences

_RETURN = Qt.Key.Key_Return, Qt.Key.Key_Enter


class MainWindow(QMainWindow):
    def __init__(self, state: Path) -> None:
        """`state` is the folder for preferences and autosaves."""
        super().__init__()
        self.session = Session(self)
        self._preferences = Preferences(state)
        self._stage = Stage(self.session)
        self._closing = False
        self._make_controllers(state)
        self.commands = Commands(self._all_commands(), self)
        self._make_widgets()
        self._connect()
        self.setAcceptDrops(True)
        layout.restore_layout(self, self.session, self._preferences)
        self.session.set_workspace(None)

    def start(self, path: Path | None) -> None:
        """What follows the first showing of the window."""
        kernels.start_compiling()
        self._status.wake()
        self._autosave.offer()
        if path is not None:
            self._opening.open(path)

    def _make_controllers(self, state: Path) -> None:
        session = self.session
        self._solving = Solving(session)
        self._timeline = Timeline(session, self._solving)
        self._mending = Mending(session)
        self._picking = Picking(session)
        self._tuning = Tuning(session, self, self._preferences)
        self._files = Files(session, self, self._preferences)
        self._saving = Saving(self._files)
        self._opening = Opening(self._files, self._saving)
        self._importing = Importing(self._files)
        self._exporting = Exporting(self._files)
        self._picturing = Picturing(self._files, self._stage.views, self._timeline, plots_picture)
        self._autosave = Autosave(self._files, self._saving, self._opening, state)
        self._cohort = CohortReview(self._files, self._saving, self._opening)
        self._batching = Batching(self._files, self._opening, self._cohort)
        Summaries(session)

    def _all_commands(self) -> list[Command]:
        session = self.session
        solver = self._solving, self._timeline, self._picking, self._tuning, self._mending
        disk = self._saving, self._opening, self._importing, self._exporting, self._picturing, self._autosave
        return [
            *(
                command
                for part in (*solver, *disk, self._cohort, self._batching, self._stage)
                for command in part.commands()
            ),
            *editing.tool_commands(session),
            *editing.undo_commands(session),
            *editing.landmark_commands(session),
            *editing.slice_commands(session, self),
            *structures.structure_commands(session, self),
            *bleeds.bleed_commands(session),
            *looking.moving_commands(session),
            *reviewing.review_commands(session),
            *looking.level_commands(session),
            *looking.showing_commands(session),
            Command("reset_layout", "&Reset Layout", partial(layout.reset_layout, self, session)),
            Command("guide", "User &Guide", partial(show_guide, self), keys=["Shift+F1"]),
            Command("keys", "&Keys and Mouse", lambda: show_keys(self, self.commands.actions.values()), keys=["F1"]),
            Command("about", "&About CVEL", partial(show_about, self)),
            Command("quit", "&Quit", self._quit, keys=["Ctrl+Q"]),
        ]

    def _make_widgets(self) -> None:
        self._stage.add_options(self.commands)
        self._welcome = Welcome(self.commands, self._opening.open)
        self._side = SidePanel(self.session, self.commands, self._tuning, self._picking)
        self._evolution = EvolutionPanel(self.session, self.commands, self._timeline)
        self._right = splitter("right", Qt.Orientation.Vertical, self._stage.surface, self._evolution)
        left = QWidget()
        column = QVBoxLayout(left)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(StructurePanel(self.session, self.commands))
        column.addWidget(self._side, 1)
        cohort = CohortPanel(self.session, self.commands, self._cohort)
        cohort.done_typing.connect(lambda: self._stage.view.setFocus())
        panels = splitter("solver", Qt.Orientation.Horizontal, self._stage, self._right, stretch=0)
        middle = splitter("cohort", Qt.Orientation.Vertical, panels, cohort, stretch=0)
        self._pages = QStackedWidget()
        self._pages.addWidget(self._welcome)
        self._pages.addWidget(splitter("sides", Qt.Orientation.Horizontal, left, middle, stretch=1))
        self.setCentralWidget(self._pages)
        self._status = StatusBar(self.session)
        self.setStatusBar(self._status)
        menus.build_menus(self, self.commands)
        menus.build_toolbar(self, self.commands)

    def _connect(self) -> None:
        session, view = self.session, self._stage.view
        for signal in (session.work_changed, session.view_changed, session.summary_changed, session.activity_changed):
            signal.connect(self.commands.refresh_soon)
        for signal in (session.tissue_changed, self._cohort.changed):
            signal.connect(self.commands.refresh_soon)
        for signal in (session.work_changed, self._saving.saved):
            signal.connect(self._show_title)
        for signal in (session.scan_changed, self._saving.saved):
            signal.connect(self._show_recent)
        session.scan_changed.connect(self._show_page)
        session.view_changed.connect(self._follow_view)
        self._side.done_typing.connect(lambda: view.setFocus())

    def _show_page(self) -> None:
        self._pages.setCurrentIndex(int(self.session.is_open))
        (self._stage.view if self.session.is_open else self._welcome).setFocus()

    def _follow_view(self) -> None:
        session, viewing = self.session, self.session.viewing
        in_3d = viewing.in_3d and not (session.is_open and session.scan.shape[0] == 1)
        self._stage.surface.setVisible(in_3d)
        self._evolution.setVisible(viewing.show_plots)
        self._right.setVisible(in_3d or viewing.show_plots)
        if viewing.show_text != self._preferences.get("show_text", True):
            self._preferences.remember(show_text=viewing.show_text)  # at once, for the prompt after a crash
            self._show_recent()
        self._show_title()

    def _show_title(self) -> None:
        session = self.session
        names = [session.scan_name] if session.is_open else []
        if names and session.viewing.show_text and (project := session.workspace.project_path):
            names.append(project.name)
        name = " – ".join(names).replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name}[*] – CVEL" if name else "CVEL[*]")
        self.setWindowModified(session.is_open and session.workspace.modified)

    def _show_recent(self) -> None:
        menu, shown = self.findChild(QMenu, menus.RECENT), self.session.viewing.show_text
        assert menu is not None
        entries = recent.recent_entries(self._preferences, shown)
        self._welcome.show_recent(entries, shown)
        recent.fill_menu(menu, entries, self._opening.open, self._clear_recent)

    def _clear_recent(self) -> None:
        self._preferences.clear_recent()
        self._show_recent()

    def _quit(self) -> None:
        self.close()

    def _close_now(self) -> None:
        self._closing = True
        self.close()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride:  # a key is about to be matched with the enabled commands
            self.commands.refresh()
            if _ends_typing(event):
                event.accept()
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The key of a disabled command ends up here."""
        command = self.commands.with_key(QKeySequence(event.keyCombination()))
        if command is not None and event.key() not in _RETURN and (reason := command.why_not()):
            self.session.refuse(reason, lambda: command.why_not() == reason)
        super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _paths(event.mimeData()) and QApplication.activeModalWidget() is None:
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        def why_not() -> str | None:
            return self.session.needs_scan() or self._files.needs_disk()

        paths = _paths(event.mimeData())
        is_landmarks = paths[0].name.lower().endswith(LANDMARK_ENDINGS) and paths[0].name not in TABLES
        if len(paths) > 1 or not is_landmarks or result_folder(paths[0]):
            self._opening.open(Path(os.path.commonpath(paths)))  # several slices stand for their folder
        elif reason := why_not():
            self.session.refuse(reason, lambda: why_not() == reason)
        else:
            self._importing.landmarks(paths[0])

    def closeEvent(self, event: QCloseEvent) -> None:
        session = self.session
        if not self._closing:
            self._cohort.write_the_rest()
        if not self._closing and (self._files.lane.busy or (session.is_open and session.workspace.modified)):
            event.ignore()
            self._saving.let_go(self._close_now)
            return
        layout.remember_layout(self, session, self._preferences)
        self.hide()
        session.jobs.close()
        session.jobs.wait()
        self._autosave.close()
        event.accept()


def _ends_typing(event: QEvent) -> bool:
    """Return in a field or a list ends the entry, and must not accept the scan."""
    focus = QApplication.focusWidget()
    is_field = isinstance(focus, QLineEdit | QAbstractSpinBox | QAbstractItemView)
    return is_field and isinstance(event, QKeyEvent) and event.key() in _RETURN


def _paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
