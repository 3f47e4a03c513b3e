"""Opening scans, samples and projects. What is open stays open until the new one has been read."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject

from cvel_app.cohort.keeping import open_for_review
from cvel_app.cohort.neighbours import neighbours, next_in_same_path
from cvel_app.cohort.result import BatchResult, first_to_review, read_result, result_folder
from cvel_app.core.errors import CvelError, ExportError, InputError
from cvel_app.io.scans.load import identified_series, thumbnails
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.controllers.saving import Saving
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.dialogs.series import IdentifiedSeries, SeriesDialog
from cvel_app.ui.jobs import Job, Request
from cvel_app.workspace.opening import ScanNotFoundError, open_project, open_scan
from cvel_app.workspace.storage.project import Project, is_project, read_project
from cvel_app.workspace.storage.source import Source
from cvel_app.workspace.workspace import Workspace

_KINDS = "Scans and projects (*)"  # DICOM files often have no ending

Opened = Callable[[Workspace], None]
Found = Project | BatchResult | Sequence[IdentifiedSeries]


class Opening(QObject):
    def __init__(self, files: Files, saving: Saving) -> None:
        super().__init__(files.session)
        self._files, self._saving, self._session = files, saving, files.session
        self._lane = files.session.jobs.lane()
        self.order: Sequence[Path] = ()  # of a batch's results, as their list is sorted
        self._projects: dict[Path, Path] = {}  # by the scan's place, so that stepping back to it finds the saved work
        for signal in (saving.saved, files.session.scan_changed):
            signal.connect(self._remember_project)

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
                "A folder of DICOM files or pictures, a disc, or a batch's results.",
                ["Ctrl+O"],
                "open",
                "Open Folder…",
            ),
            Command(
                "open_file",
                "Open F&ile or Project…",
                lambda: prompts.choose_file(files.window, "Open File", files.folder("input"), _KINDS, self.open),
                "A DICOM file, a zip, a DICOMDIR, a picture, NIfTI, NRRD, MetaImage or a project.",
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
            self._stepping("next_scan", "Open &Next Scan", 1, "J"),
            self._stepping("previous_scan", "Open &Previous Scan", -1, "Shift+J"),
        ]

    def open(self, path: Path, notes: Sequence[str] = ()) -> None:
        session, path, cohorts = self._session, path.absolute(), self._cohorts()

        def look() -> None:
            self._run(
                "Reading headers", lambda job: _look(path, cohorts, job), partial(self._go_on, path, passed=notes)
            )

        if session.is_open and session.workspace.result is not None:  # first, since this may be the very same result
            self._saving.let_go(look)
        else:
            look()

    def _remember_project(self) -> None:
        if self._session.is_open and (workspace := self._session.workspace).project_path and workspace.place:
            self._projects[workspace.place] = workspace.project_path

    def _go_on(self, path: Path, found: Found, passed: Sequence[str] = ()) -> None:
        if isinstance(found, Project):
            self._find_scan(found, None, partial(self._install, project_path=path))
        elif isinstance(found, BatchResult):
            self._find_scan(found, None, partial(self._install, notes=passed))
        elif len(found) == 1:
            self._open_source(Source(path, found[0][0].number), passed)
        else:
            self._choose(path, found, passed)

    def _cohorts(self) -> list[Path]:
        """Folders in which a batch's scan may lie, if its receipt does not say."""
        scan = self._session.workspace.source.path if self._session.is_open else None
        return [*([scan.parent] if scan else []), self._files.folder("input")]

    def _stepping(self, name: str, text: str, step: int, key: str) -> Command:
        session = self._session
        in_folder = unless(lambda: session.workspace.place, "A sample is not in a folder of scans.")
        tip = "In the same folder of scans, or of a batch's results."
        return Command(name, text, partial(self.step, step), tip, [key], needs=[session.needs_scan, in_folder])

    def step(self, step: int) -> None:
        session, cohorts, passed = self._session, self._cohorts(), list[str]()
        place, source, scan = session.workspace.place or Path(), session.workspace.source, session.scan
        order, projects = self.order[::step], dict(self._projects)

        def look(job: Job) -> tuple[Path, Found] | None:
            if place == source.path and (within := _within(source, step, bool(scan.headers), job)) is not None:
                return (place, within) if within else None
            for other in (
                order[order.index(place) + 1 :] if place in order else neighbours(place, step, set(scan.files))
            ):
                path = projects[other] if other in projects and projects[other].exists() else other
                try:
                    return path, _look(path, cohorts, job)
                except (InputError, ExportError) as error:
                    passed.append(f"Passed over {path.name}: {error}")
            return None

        def go_on(found: tuple[Path, Found] | None) -> None:
            notes = passed if session.viewing.show_text or not passed else [f"Passed over: {len(passed)} unreadable."]
            if found is not None:
                self._go_on(*found, notes)
            else:
                session.said.emit(
                    f"This is the {'last' if step > 0 else 'first'} scan in {'the list' if order else 'its folder'}."
                )
                if notes:
                    session.noticed.emit(" ".join(notes))

        self._run("Reading headers", look, go_on)

    def recover(self, path: Path, then: Callable[[], None]) -> None:
        def install(workspace: Workspace) -> None:
            workspace.saved_steps = None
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

    def _open_source(self, source: Source, notes: Sequence[str] = ()) -> None:
        install = partial(self._install, notes=notes)
        self._run("Opening", lambda job: open_scan(source, job.progress, job.cancelled), install)

    def _choose_again(self) -> None:
        def choose(found: Sequence[IdentifiedSeries]) -> None:
            if len(found) > 1:
                self._choose(path, found)
            else:
                self._session.said.emit("This is the only series there.")

        path = self._session.workspace.source.path or Path()
        self._run("Reading headers", lambda job: identified_series(path, job.progress, job.cancelled), choose)

    def _choose(self, path: Path, found: Sequence[IdentifiedSeries], notes: Sequence[str] = ()) -> None:
        def draw(job: Job) -> None:
            for thumbnail in thumbnails(path, job.cancelled):
                job.deliver(thumbnail)

        shown = self._session.viewing.show_text
        dialog = SeriesDialog(self._files.window, found, shown, lambda n: self._open_source(Source(path, n), notes))
        dialog.rejected.connect(self._lane.cancel)
        self._lane.submit(Request(draw, lambda _: None, lambda _: None, lambda item: dialog.show_thumbnail(*item)))
        prompts.present(dialog, "series_chooser")

    def _find_scan(self, project: Project | BatchResult, place: Path | None, then: Opened) -> None:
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
            problem = error if self._session.viewing.show_text else "The scan of this work is not there."
            prompts.ask(files.window, f"{problem} Where is it now?", answers)

        def found(workspace: Workspace) -> None:
            if place is not None and isinstance(project, Project):
                workspace.saved_steps = None  # the project file still names the old place
            then(workspace)

        def read(job: Job) -> Workspace:
            if isinstance(project, Project):
                return open_project(project, place, job.progress, job.cancelled)
            return open_for_review(project, place, job.progress, job.cancelled)

        self._run("Opening", read, found, ask_where)

    def _install(
        self,
        workspace: Workspace,
        project_path: Path | None = None,
        then: Callable[[], None] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        def install() -> None:
            workspace.project_path = project_path
            if opened := project_path or workspace.place:
                self._files.used("input", opened)
                self._files.add_recent(workspace)
            self._session.set_workspace(workspace)
            self._session.noticed.emit(" ".join([*notes, *workspace.notes]))
            if then is not None:
                then()

        self._saving.let_go(install)


def _look(path: Path, cohorts: Sequence[Path], job: Job) -> Found:
    if (folder := result_folder(path) or first_to_review(path)) is not None:
        return read_result(folder, cohorts)
    if is_project(path):
        return read_project(path)
    return identified_series(path, job.progress, job.cancelled)


def _within(source: Source, step: int, dicom: bool, job: Job) -> list[IdentifiedSeries] | None:
    found = {each[0].number: each for each in identified_series(source.path or Path(), job.progress, job.cancelled)}
    group = next_in_same_path([info for info, _, _ in found.values()], source.series or 1, step, dicom=dicom)
    return None if group is None else [(info, *found[info.number][1:]) for info in group]
