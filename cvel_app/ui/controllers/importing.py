"""Bringing a mask or a set of landmarks into the open scan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from cvel_app.core.errors import InputError
from cvel_app.core.labels import MOST_LESIONS
from cvel_app.core.words import counted
from cvel_app.io.masks.opened import MaskFile
from cvel_app.io.readers import ENDINGS
from cvel_app.segmentation.targets import TARGETS
from cvel_app.ui.commands import Command
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.dialogs.segments import SegmentDialog
from cvel_app.ui.jobs import Job
from cvel_app.workspace.editing import arrivals
from cvel_app.workspace.editing.arrivals import Arrival
from cvel_app.workspace.editing.document import Structure

LANDMARK_ENDINGS = (".json", ".csv", ".fcsv")
_LANDMARK_KINDS = f"Landmarks ({' '.join(f'*{ending}' for ending in LANDMARK_ENDINGS)});;All files (*)"
_MASK_KINDS = f"Masks ({' '.join(f'*{ending}' for ending in ENDINGS)});;All files (*)"


class Importing:
    def __init__(self, files: Files) -> None:
        self._files, self._session = files, files.session

    def commands(self) -> list[Command]:
        files = self._files
        needs = [self._session.needs_scan, files.needs_disk]
        return [
            Command(
                "open_mask",
                "Open &Mask…",
                lambda: prompts.choose_file(files.window, "Open Mask", files.folder("output"), _MASK_KINDS, self._mask),
                "Review and refine a mask of this scan: a SEG, an RT Structure Set, a label map or a picture.",
                needs=needs,
            ),
            Command(
                "open_mask_folder",
                "Open Folder of Mas&ks…",
                lambda: prompts.choose_folder(files.window, "Open Folder of Masks", files.folder("output"), self._mask),
                "Review and refine masks that are one picture a slice.",
                needs=needs,
            ),
            Command(
                "load_landmarks",
                "&Load Landmarks…",
                lambda: prompts.choose_file(
                    files.window, "Load Landmarks", files.folder("output"), _LANDMARK_KINDS, self.landmarks
                ),
                "From CVEL, a spreadsheet, 3D Slicer, ImageJ or napari. They replace that structure's own.",
                ["Ctrl+L"],
                short="Load…",
                needs=needs,
            ),
        ]

    def landmarks(self, path: Path) -> None:
        session, scan, index = self._session, self._session.scan, self._session.index

        def read(_: Job) -> Any:
            from cvel_app.io.landmarks.files import load_landmarks

            return load_landmarks(path, scan, index=index)

        def take(loaded: Any) -> None:
            points = loaded.target, loaded.landmarks, loaded.seeds, len(scan.pixels)
            if not self._change("Load Landmarks", lambda key: arrivals.load_points(session.document, *points, key)):
                return
            if (marked := {*loaded.landmarks, *loaded.seeds}) and session.index not in marked:
                session.go_to(min(marked))
            seeds = f" and {counted(loaded.seeds.count, 'seed')}" * bool(loaded.seeds)
            whose = f" for “{session.structure.title}”" * (loaded.target in TARGETS)
            session.said.emit(f"Loaded {counted(loaded.landmarks.count, 'landmark')}{seeds}{whose}.")
            unknown = [f"They were placed for “{loaded.target!s:.30}”, which is no target here."]
            session.noticed.emit(" ".join([*loaded.warnings, *unknown * (loaded.target not in (None, *TARGETS))]))

        self._read(path, read, take)

    def _mask(self, path: Path) -> None:
        scan, index = self._session.scan, self._session.index

        def read(_: Job) -> MaskFile:
            from cvel_app.io.masks.load import open_mask

            return open_mask(path, scan, index)

        def choose(file: MaskFile) -> None:
            if len(file.segments) > 1:
                apart = partial(self._structures, path, file) if len(file.segments) <= MOST_LESIONS else None
                dialog = SegmentDialog(self._files.window, file.segments, partial(self._segment, path, file), apart)
                prompts.present(dialog, "segment_dialog")
            else:
                self._segment(path, file, next(iter(file.segments), None))

        self._read(path, read, choose)

    def _segment(self, path: Path, file: MaskFile, number: int | None) -> None:
        def take(arrival: Arrival) -> None:
            self._open(file, lambda key: arrivals.open_segment(self._session.document, arrival, key))

        self._read(path, lambda _: arrivals.one_in(file, number), take)

    def _structures(self, path: Path, file: MaskFile) -> None:
        def take(found: list[Arrival]) -> None:
            self._open(file, lambda key: arrivals.open_segments(self._session.document, found, key))

        self._read(path, lambda job: arrivals.all_in(file, job.progress, job.cancelled), take)

    def _open(self, file: MaskFile, place: Callable[[int], dict[int, Structure]]) -> None:
        session = self._session
        if self._change("Open Mask", place):
            session.look(show_mask=True)
            session.said.emit("Refine the mask with landmarks or the brush. Undo brings back the work before it.")
            if file.notes:
                session.noticed.emit(" ".join(file.notes))

    def _change(self, name: str, place: Callable[[int], dict[int, Structure]]) -> bool:
        """`place` is given the key for a new lesion. The first structure that it changes is chosen."""
        try:
            if not (changed := place(self._session.workspace.history.free_key)):
                raise InputError("The file holds only CSF, which CVEL works out from the other structures.")
        except InputError as error:
            self._files.refuse(error)
            return False
        if (first := next(iter(changed))) in self._session.document.structures:
            self._session.choose(first)
        self._session.change(name, changed, choose=first)
        return True

    def _read(self, path: Path, read: Callable[[Job], Any], take: Callable[[Any], None]) -> None:
        """The scan cannot change meanwhile: closing it waits for this lane."""
        self._files.used("output", path)
        self._files.run("Reading", read, take)
