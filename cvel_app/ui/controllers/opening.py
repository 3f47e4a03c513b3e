"""Opening scans, samples and projects. What is open stays open until the new one has been read."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject

from cvel_app.core.errors import CvelError
from cvel_app.io.scans.load import list_series, thumbnails
from cvel_app.io.scans.series import SeriesInfo
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.controllers.saving import Saving
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.dialogs.series import SeriesDialog
from cvel_app.ui.jobs import Job, Request
from cvel_app.workspace.opening import ScanNotFoundError, open_project, open_scan
from cvel_app.workspace.storage.project import Project, is_project, read_project
from cvel_app.workspace.storage.source import Source
from cvel_app.workspace.workspace import Workspace

_KINDS = "Scans and projects (*)"  # DICOM files often have no ending

Opened = Callable[[Workspace], None]


class Opening(QObject):
    def __init__(self, files: Files, saving: Saving) -> None:
        super().__init__(files.session)
        self._files, self._saving, self._session = files, saving, files.session
        self._lane = files.session.jobs.lane()

    def commands(self) -> list[Command]:
        files, session = self._files, self._session
        samples = [
            Command(f"sample_{key}", sample.title, partial(self._open_source, Source(sample=key)))
            for key, sample in SAMPLES.items()
        ]
        return [
            *samples,
            Command(
                "open_folder",
                "Open &Folder…",
                lambda: prompts.choose_folder(files.window, "Open Folder", files.folder("input"), self.open),
                "A folder of DICOM files or pictures, or a disc.",
                ["Ctrl+O"],
                "open",
                "Open Folder…",
            ),
            Command(
                "open_file",
                "Open F&ile or Project…",
                lambda: prompts.choose_file(files.window, "Open File", files.folder("input"), _KINDS, self.open),
                "A DICOM file, a zip, a DICOMDIR, a picture, NIfTI or a project.",
                ["Ctrl+Shift+O"],
                "file",
                "Open File…",
            ),
            Command(
                "choose_series",
                "Choose A&nother Series…",
                self._choose_again,
                needs=[session.needs_scan, unless(lambda: session.workspace.source.path, "A sample has one series.")],
            ),
        ]

    def open(self, path: Path) -> None:
        def look(job: Job) -> Project | list[SeriesInfo]:
            return read_project(path) if is_project(path) else list_series(path, job.progress, job.cancelled)

        def go_on(found: Project | list[SeriesInfo]) -> None:
            if isinstance(found, Project):
                self._find_scan(found, None, partial(self._install, project_path=path))
            elif len(found) == 1:
                self._open_source(Source(path, found[0].number))
            else:
                self._choose(path, found)

        path = path.absolute()
        self._run("Reading headers", look, go_on)

    def recover(self, path: Path, then: Callable[[], None]) -> None:
        def install(workspace: Workspace) -> None:
            workspace.saved_step = None
            self._install(workspace, then=then)

        self._run("Recovering", lambda _: read_project(path), lambda project: self._find_scan(project, None, install))

    def _run(
        self,
        title: str,
        work: Callable[[Job], Any],
        done: Callable[[Any], None],
        failed: Callable[[CvelError], None] | None = None,
    ) -> None:
        self._lane.cancel()
        self._lane.submit(Request(work, done, failed or self._files.refuse, title=title))

    def _open_source(self, source: Source) -> None:
        self._run("Opening", lambda job: open_scan(source, job.progress, job.cancelled), self._install)

    def _choose_again(self) -> None:
        def choose(found: Sequence[SeriesInfo]) -> None:
            if len(found) > 1:
                self._choose(path, found)
            else:
                self._session.said.emit("This is the only series there.")

        path = self._session.workspace.source.path or Path()
        self._run("Reading headers", lambda job: list_series(path, job.progress, job.cancelled), choose)

    def _choose(self, path: Path, found: Sequence[SeriesInfo]) -> None:
        def draw(job: Job) -> None:
            for thumbnail in thumbnails(path, job.cancelled):
                job.deliver(thumbnail)

        dialog = SeriesDialog(self._files.window, found, lambda number: self._open_source(Source(path, number)))
        dialog.rejected.connect(self._lane.cancel)
        self._lane.submit(Request(draw, lambda _: None, lambda _: None, lambda item: dialog.show_thumbnail(*item)))
        prompts.present(dialog, "series_chooser")

    def _find_scan(self, project: Project, place: Path | None, then: Opened) -> None:
        files, again = self._files, partial(self._find_scan, project, then=then)

        def ask_where(error: CvelError) -> None:
            if not isinstance(error, ScanNotFoundError):
                files.refuse(error)
                return
            title, start = "Find the Scan", files.folder("input")
            answers = {
                "Find Folder…": lambda: prompts.choose_folder(files.window, title, start, again),
                "Find File…": lambda: prompts.choose_file(files.window, title, start, _KINDS, again),
            }
            prompts.ask(files.window, f"{error} Where is it now?", answers)

        def found(workspace: Workspace) -> None:
            if place is not None:
                workspace.saved_step = None  # the project file still names the old place
            then(workspace)

        self._run("Opening", lambda job: open_project(project, place, job.progress, job.cancelled), found, ask_where)

    def _install(
        self, workspace: Workspace, project_path: Path | None = None, then: Callable[[], None] | None = None
    ) -> None:
        def install() -> None:
            workspace.project_path = project_path
            if opened := project_path or workspace.source.path:
                self._files.used("input", opened)
                self._files.preferences.add_recent(opened)
            self._session.set_workspace(workspace)
            self._session.noticed.emit(" ".join(workspace.scan.notes))
            if then is not None:
                then()

        self._saving.let_go(install)
