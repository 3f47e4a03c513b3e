"""Saving the project, and asking before unsaved work is let go."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication

from cvel_app.ui.commands import Command
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.jobs import Job
from cvel_app.workspace.display.losses import closing_question
from cvel_app.workspace.editing import kernels
from cvel_app.workspace.exports import free_name
from cvel_app.workspace.storage.project import ENDING, save_project

Then = Callable[[], None]
_RETRY_MS = 50


def _nothing() -> None:
    """What follows a plain save."""


class Saving(QObject):
    saved = Signal()

    def __init__(self, files: Files) -> None:
        super().__init__(files.session)
        self._files, self._session = files, files.session
        self._put_off: Then = _nothing
        self._retry = QTimer(self, singleShot=True, interval=_RETRY_MS)
        self._retry.timeout.connect(self._resume)

    def commands(self) -> list[Command]:
        needs = [self._session.needs_scan, self._files.needs_disk]
        tip = "Keep all structures, their landmarks and settings in one file, to go on later."
        return [
            Command("save_project", "&Save Project", self._save, tip, ["Ctrl+S"], "save", needs=needs),
            Command("save_project_as", "Save Project &As…", self._save_as, tip, ["Ctrl+Shift+S"], needs=needs),
            Command(
                "close",
                "&Close Scan",
                lambda: self.let_go(lambda: self._session.set_workspace(None)),
                keys=["Ctrl+W"],
                needs=needs[:1],
            ),
        ]

    def let_go(self, then: Then) -> None:
        """Do something that drops the open work, once files are written and the user has had their say."""
        session = self._session
        if self._files.lane.busy or QApplication.activeModalWidget() is not None:
            # A dialog that is open is about the present scan, which must not change beneath it.
            self._put_off = then
            self._retry.start()
        elif session.is_open and session.workspace.modified:
            exports, shown = session.workspace.exports, session.viewing.show_text
            question = closing_question(session.scan_name, session.document, exports, patient_text=shown)
            prompts.ask(self._files.window, question, {"Save": lambda: self._save(then), "Discard": then})
        else:
            then()

    def _resume(self) -> None:
        then, self._put_off = self._put_off, _nothing
        self.let_go(then)

    def _save(self, then: Then = _nothing) -> None:
        if (path := self._session.workspace.project_path) is None:
            self._save_as(then)
        else:
            self._write(path, then)

    def _save_as(self, then: Then = _nothing) -> None:
        session = self._session
        suggestion = session.workspace.project_path or free_name(
            self._files.folder("output"), session.file_stem, ENDING
        )
        kinds = {ENDING: "CVEL project"}
        prompts.choose_output(
            self._files.window, "Save Project", suggestion, kinds, lambda path: self._write(path, then)
        )

    def _write(self, path: Path, then: Then) -> None:
        self._session.interrupt()
        workspace = self._session.workspace
        steps, document = workspace.history.steps, workspace.document

        def done(_: None) -> None:
            workspace.saved_steps, workspace.project_path = steps, path
            self._files.used("output", path)
            self._files.add_recent(workspace)
            self._session.said.emit(f"Saved {self._files.shown(path)}")
            self.saved.emit()
            if then is not _nothing:
                self.let_go(then)  # asks again if there were edits meanwhile

        def write(job: Job) -> None:
            # Saving must not wait for the compiler. Labels that are left out are worked out on opening.
            labels = (
                workspace.labeller.known(document)
                if kernels.compiling()
                else workspace.labeller.label(document, job.cancelled)
            )
            save_project(path, workspace.engine.scan, workspace.source, document, labels)

        self._files.run("Saving", write, done)
