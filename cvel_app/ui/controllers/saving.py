"""Saving the project, and asking before unsaved work is let go."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication

from cvel_app.cohort.keeping import keep
from cvel_app.cohort.summary import marked_stale
from cvel_app.core.errors import CvelError
from cvel_app.ui.commands import Command
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.jobs import Job, Request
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
    kept = Signal()  # a batch's result has been written anew, or the attempt has failed

    def __init__(self, files: Files) -> None:
        super().__init__(files.session)
        self._files, self._session = files, files.session
        self._put_off: Then = _nothing
        self._retry = QTimer(self, singleShot=True, interval=_RETRY_MS)
        self._retry.setObjectName("letting_go")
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
        elif session.is_open and session.workspace.modified and session.workspace.result is not None:
            self._keep(then)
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
        if self._session.workspace.result is not None:
            self._keep(then)
        elif (path := self._session.workspace.project_path) is None:
            self._save_as(then)
        else:
            self._write(path, then)

    def _keep(self, then: Then) -> None:
        """Work on a batch's result goes into that result, unasked, and its outputs and its row follow."""
        self._session.interrupt()
        workspace, files = self._session.workspace, self._files
        steps, document, folder = workspace.history.steps, workspace.document, workspace.result
        assert folder is not None

        def write(job: Job) -> None:
            with marked_stale(folder):
                keep(workspace, document, job.progress, job.cancelled)

        def done(_: None) -> None:
            workspace.saved_steps = steps
            self._session.said.emit("Kept with this scan's result.")
            self.saved.emit()
            self.kept.emit()
            if then is not _nothing:
                self.let_go(then)

        def failed(error: CvelError) -> None:
            def discard() -> None:
                workspace.saved_steps = steps
                self.let_go(then)

            self.kept.emit()
            answers = {"Try Again": lambda: self._keep(then), "Save Elsewhere…": lambda: self._save_as(discard)}
            question = f"The work cannot be kept with this scan's result. {error}"
            prompts.ask(files.window, question, answers | ({} if then is _nothing else {"Discard": discard}))

        files.lane.submit(Request(write, done, failed, title="Keeping the correction"))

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
            self._files.used("output", path)
            self._session.said.emit(f"Saved {self._files.shown(path)}")
            if workspace.result is not None:  # that was a copy, and the result must follow too
                self._keep(then) if then is _nothing else then()
                return
            workspace.saved_steps, workspace.project_path = steps, path
            self._files.add_recent(workspace)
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
