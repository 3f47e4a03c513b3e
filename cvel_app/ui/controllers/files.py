"""What opening, saving and exporting share: where dialogs start, and one lane for the disk."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QStandardPaths
from PySide6.QtWidgets import QWidget

from cvel_app.core.errors import CvelError
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.jobs import Job, Request, UnexpectedError
from cvel_app.ui.session import Session
from cvel_app.workspace.display.losses import Export
from cvel_app.workspace.editing.document import MAIN
from cvel_app.workspace.exports import free_name
from cvel_app.workspace.storage.preferences import Preferences
from cvel_app.workspace.workspace import Workspace


class Files:
    def __init__(self, session: Session, window: QWidget, preferences: Preferences) -> None:
        self.session, self.window, self.preferences = session, window, preferences
        self.lane = session.jobs.lane()  # never cancelled but by the user: a save must finish

    def needs_disk(self) -> str | None:
        return "Wait until the file under way has been read or written." if self.lane.busy else None

    def folder(self, purpose: str) -> Path:
        """Where the user last went for this purpose."""
        documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
        known = (Path(name) for name in (self.preferences.get(f"{purpose}_folder", ""), documents) if name)
        return next((folder for folder in known if os.path.isdir(folder)), Path.home())  # noqa: PTH112

    def suggestion(self, what: str, ending: str) -> Path:
        return free_name(self.folder("output"), f"{self.session.file_stem}_{what}", ending)

    def ask_where(self, title: str, what: str, kinds: Mapping[str, str], then: prompts.Chosen) -> None:
        prompts.choose_output(self.window, title, self.suggestion(what, next(iter(kinds))), kinds, then)

    def used(self, purpose: str, path: Path) -> None:
        if self.preferences.get(f"{purpose}_folder", "") != str(path.parent):
            self.preferences.remember(**{f"{purpose}_folder": str(path.parent)})

    def add_recent(self, workspace: Workspace) -> None:
        label, hidden = workspace.name.both
        if project := workspace.project_path:
            self.preferences.add_recent(project, (f"{label} – {project.name}", f"{hidden} – project"))
        elif workspace.place is not None:
            batch = " – batch result" * (workspace.place != workspace.source.path)
            self.preferences.add_recent(workspace.place, (label + batch, hidden + batch))

    def run(self, title: str, work: Callable[[Job], Any], done: Callable[[Any], None]) -> None:
        self.lane.submit(Request(work, done, self.refuse, title=title))

    def refuse(self, error: CvelError) -> None:
        if not isinstance(error, UnexpectedError):  # that one has a dialog of its own
            prompts.warn(self.window, error)

    def write(
        self,
        path: Path,
        work: Callable[[Job], tuple[str, ...] | None],
        exported: str = "",
        beside: Sequence[Path] = (),
        key: int = MAIN,
    ) -> None:
        """`work` may give notes. `exported` and `key` say what the file holds, for the prompt on closing."""
        exports, export = self.session.workspace.exports, Export((path, *beside), self.session.document, exported, key)

        def written(notes: tuple[str, ...] | None) -> None:
            if exported:
                exports[export.title] = export
            self.used("output", path)
            self.session.said.emit(f"Wrote {self.shown(path, *beside)}")
            if notes:
                self.session.noticed.emit(" ".join(notes))

        self.run("Writing", work, written)

    def shown(self, path: Path, *beside: Path) -> str:
        """A path can name a patient."""
        if self.session.viewing.show_text:
            return ", ".join([str(path), *(each.name for each in beside)])
        return "the files." if beside else "the file."
