"""Keeps unsaved work on disk, and offers it again after a crash.

Each window has its own file and holds a lock beside it. A file whose lock has no living owner was left by a crash.
"""

import secrets
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from cvel_app.core.errors import CvelError, ExportError
from cvel_app.ui.commands import Command
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.controllers.opening import Opening
from cvel_app.ui.controllers.saving import Saving
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.jobs import Job, Request
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.storage.folders import made
from cvel_app.workspace.storage.project import ENDING, save_project, scan_name_in

_DELAY_MS = 1000


class Autosave(QObject):
    def __init__(self, files: Files, saving: Saving, opening: Opening, state: Path) -> None:
        super().__init__(files.session)
        self._session, self._window, self._opening = files.session, files.window, opening
        self._path = state / "recovery" / f"{secrets.token_hex(8)}{ENDING}"
        self._lock = _lock_for(self._path)
        self._lane, self._preparing = self._session.jobs.lane(), self._session.jobs.lane()
        self._kept: Document | None = None
        self._recovered: list[Path] = []  # deleted only once their work is safe in this window's own file
        self._warned = False
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self._keep)
        self._session.work_changed.connect(self._schedule)
        self._session.scan_changed.connect(self._keep)
        self._session.scan_changed.connect(self._prepare)
        saving.saved.connect(self._keep)

    def commands(self) -> list[Command]:
        def recover() -> None:
            if not self.offer():
                self._session.said.emit("There is no unsaved work to recover.")

        return [Command("recover", "Reco&ver Unsaved Work…", recover, "Bring back work that a crash left behind.")]

    def offer(self, skip: int = 0) -> bool:
        """Ask about what crashes left, the newest first. Says whether there is any."""
        orphans = self._orphans()[skip:]
        if orphans:
            when, path = orphans[0]
            answers = {
                "Recover": lambda: self._opening.recover(path, lambda: self._adopt(path)),
                "Discard": lambda: self._discard(path, skip),
            }
            name = scan_name_in(path, self._session.viewing.show_text)
            question = f"CVEL did not close properly. Unsaved work from {when:%Y-%m-%d %H:%M} can be recovered."
            question += f"\n\nIt is on: {name}" * bool(name)
            prompts.ask(self._window, question, answers, refusal="Later", refused=lambda: self.offer(skip + 1))
        return bool(orphans)

    def close(self) -> None:
        """After the last job has ended: the work has been saved, or let go on purpose."""
        self._timer.stop()
        _delete(self._path, *self._recovered)
        self._lock.unlock()

    def _orphans(self) -> list[tuple[datetime, Path]]:
        found = []
        with suppress(OSError):
            for path in set(self._path.parent.glob(f"*{ENDING}")) - {self._path, *self._recovered}:
                lock = _lock_for(path)
                if lock.tryLock(0):
                    lock.unlock()
                    found.append((datetime.fromtimestamp(path.stat().st_mtime), path))
        return sorted(found, reverse=True)

    def _discard(self, path: Path, skip: int) -> None:
        _delete(path)
        self.offer(skip + path.exists())

    def _adopt(self, path: Path) -> None:
        self._recovered.append(path)
        self._kept = None
        self._keep()

    def _prepare(self) -> None:
        """A project names its scan by a hash of the pixels. Taken now, that does not compete with the first run."""
        self._preparing.cancel()
        if self._session.is_open:
            scan = self._session.workspace.engine.scan
            self._preparing.submit(Request(lambda _: scan.fingerprint, lambda _: None, lambda _: None))

    def _schedule(self) -> None:
        if not self._timer.isActive():  # never restarted, or steady editing would put it off for ever
            self._timer.start()

    def _keep(self) -> None:
        workspace = self._session.workspace if self._session.is_open else None
        document = workspace.document if workspace and workspace.modified else None
        if document is self._kept or (workspace and workspace.history.in_gesture):  # the end of a drag calls again
            return
        if document and self._kept and document.pending and document.differs_only_in_results(self._kept):
            return  # the file says that these slices are wanted, and the end of the run calls again
        self._kept, superseded = document, list(self._recovered)

        def write(_: Job) -> None:
            if workspace is None or document is None:
                _delete(self._path)
            else:
                self._claim()
                labels, names = workspace.labeller.known(document), workspace.name.both
                save_project(
                    self._path,
                    workspace.engine.scan,
                    workspace.source,
                    document,
                    labels,
                    names,
                    result=workspace.result,
                )
            _delete(*superseded)

        self._lane.submit(Request(write, self._succeeded, self._failed))

    def _claim(self) -> None:
        try:
            made(made(self._path.parents[1]) / self._path.parent.name)
        except OSError as error:
            raise ExportError(f"{self._path.parent} cannot be made: {error.strerror}.") from error
        if not self._lock.isLocked():
            self._lock.tryLock(0)

    def _succeeded(self, _: None) -> None:
        self._warned = False

    def _failed(self, error: CvelError) -> None:
        if not self._warned:
            self._warned = True
            self._session.noticed.emit(f"Autosave is not working, so save the project yourself. {error}")


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # age alone never frees it: a window may be open all day
    return lock


def _delete(*paths: Path) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
