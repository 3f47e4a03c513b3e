"""Bringing a mask or a set of landmarks into the open scan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from cvel_app.core.packed import PackedMask
from cvel_app.io.masks.opened import MaskFile
from cvel_app.io.readers import ENDINGS
from cvel_app.ui.commands import Command
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.dialogs.segments import SegmentDialog
from cvel_app.ui.jobs import Job
from cvel_app.workspace.display.captions import counted
from cvel_app.workspace.editing import edits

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
                "From CVEL, a spreadsheet, 3D Slicer, ImageJ or napari. They replace the present ones.",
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
            session.edit("Load Landmarks", edits.set_landmarks(session.work, loaded.landmarks))
            if loaded.landmarks and session.index not in loaded.landmarks:
                session.go_to(min(loaded.landmarks))
            session.said.emit(f"Loaded {counted(loaded.landmarks.count, 'landmark')}.")
            session.noticed.emit(" ".join(loaded.warnings))

        self._read(path, read, take)

    def _mask(self, path: Path) -> None:
        scan, index = self._session.scan, self._session.index

        def read(_: Job) -> MaskFile:
            from cvel_app.io.masks.load import open_mask

            return open_mask(path, scan, index)

        def choose(file: MaskFile) -> None:
            if len(file.segments) > 1:
                dialog = SegmentDialog(self._files.window, file.segments, partial(self._segment, path, file))
                prompts.present(dialog, "segment_dialog")
            else:
                self._segment(path, file, None)

        self._read(path, read, choose)

    def _segment(self, path: Path, file: MaskFile, number: int | None) -> None:
        session = self._session

        def read(_: Job) -> dict[int, PackedMask]:
            mask = file.mask(number)
            return {index: PackedMask.of(mask[index]) for index in file.only or range(len(mask))}

        def take(planes: dict[int, PackedMask]) -> None:
            session.edit("Open Mask", edits.open_mask(session.work, planes))
            session.look(show_mask=True)
            session.said.emit("Refine the mask with landmarks or the brush. Undo brings back the work before it.")
            if file.notes:
                session.noticed.emit(" ".join(file.notes))

        self._read(path, read, take)

    def _read(self, path: Path, read: Callable[[Job], Any], take: Callable[[Any], None]) -> None:
        """The scan cannot change meanwhile: closing it waits for this lane."""
        self._files.used("output", path)
        self._files.run("Reading", read, take)
