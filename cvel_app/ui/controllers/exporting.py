"""Every export. Each is of the work as it stood when asked for, with no slice left out of date."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from cvel_app.io.atomic import check_writable, write_atomically
from cvel_app.io.outputs.export import needs_regular_grid
from cvel_app.reports import report, tables
from cvel_app.segmentation.result import Result
from cvel_app.ui.commands import Command, Need, unless
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.dialogs.export import ExportDialog
from cvel_app.ui.jobs import Job
from cvel_app.workspace.display.captions import export_cautions
from cvel_app.workspace.editing.results import as_result
from cvel_app.workspace.exports import MaskExport, first_format, free_name

_PNG, _CSV = {".png": "PNG picture"}, {".csv": "CSV table"}
_LANDMARK_KINDS = {".json": "CVEL landmarks", **_CSV, ".mrk.json": "3D Slicer markups"}

Writer = Callable[[Path, Result, Job], tuple[str, ...] | None]


class Exporting:
    def __init__(self, files: Files, plots: Callable[[], bytes], has_plots: Callable[[], object]) -> None:
        self._files, self._session = files, files.session
        self._plots, self._has_plots = plots, has_plots

    def commands(self) -> list[Command]:
        session = self._session
        free = [session.needs_scan, self._files.needs_disk]
        masked = [*free, unless(lambda: session.work.masked or session.work.pending, "Segment the scan first.")]
        solved = [*masked, unless(lambda: session.work.solved or session.work.pending, "The solver has not run.")]
        return [
            Command(
                "export_mask",
                "&Export Mask…",
                self._ask_about_mask,
                "Write the mask as DICOM, NIfTI or PNG.",
                ["Ctrl+E"],
                "export",
                "Export…",
                masked,
            ),
            self._other("overlay", "&Overlay Picture of This Slice", _PNG, self._overlay, masked),
            self._other("sheet", "&Contact Sheet", _PNG, lambda path: self._export(path, _sheet), masked),
            self._other("measurements", "&Measurements", _CSV, lambda path: self._export(path, _measurements), masked),
            self._other("history", "Convergence &History", _CSV, lambda path: self._export(path, _history), solved),
            self._other("report", "&Report", {".json": "JSON report"}, self._report, masked),
            Command(
                "save_plots",
                "Save &Plots…",
                partial(self._ask_where, "Save Plots", "plots", _PNG, self._save_plots),
                "Save the plots of this slice as a picture.",
                icon="save",
                needs=[
                    *free,
                    unless(lambda: session.viewing.show_plots, "Show the plots first."),
                    unless(self._has_plots, "The solver has not run on this slice."),
                ],
            ),
            Command(
                "save_landmarks",
                "Save Lan&dmarks…",
                partial(self._ask_where, "Save Landmarks", "landmarks", _LANDMARK_KINDS, self._save_landmarks),
                "As JSON, as CSV, or for 3D Slicer.",
                ["Ctrl+Shift+L"],
                short="Save…",
                needs=[*free, unless(lambda: session.work.landmarks, "There are no landmarks.")],
            ),
        ]

    def _other(
        self, name: str, text: str, kinds: Mapping[str, str], then: prompts.Chosen, needs: Sequence[Need]
    ) -> Command:
        ask = partial(self._ask_where, f"Export {text.replace('&', '')}", name, kinds, then)
        return Command(f"export_{name}", f"{text}…", ask, needs=needs)

    def _ask_where(self, title: str, stem: str, kinds: Mapping[str, str], then: prompts.Chosen) -> None:
        suggestion = free_name(self._files.folder("output"), stem, next(iter(kinds)))
        prompts.choose_output(self._files.window, title, suggestion, kinds, then)

    def _ask_about_mask(self) -> None:
        session = self._session
        scan, work = session.scan, session.work
        dialog = ExportDialog(
            self._files.window,
            free_name(self._files.folder("output"), f"{work.settings.target}-mask", first_format(scan).ending),
            first_format(scan).key,
            export_cautions(work, len(scan.pixels), session.summary.flags if session.summary else ()),
            irregular=needs_regular_grid(scan),
            then=self._export_mask,
        )
        prompts.present(dialog, "export_dialog")

    def _export_mask(self, export: MaskExport) -> None:
        index = self._session.index
        if os.path.lexists(export.path) and not export.overwrite:
            answers = {
                "Choose Another Name": self._ask_about_mask,
                "Replace": lambda: self._export_mask(export._replace(overwrite=True)),
            }
            prompts.ask(self._files.window, f"{export.path} exists. Replace it?", answers)
        else:
            self._export(export.path, lambda _, result, job: export.write(result, index, job.progress, job.cancelled))

    def _export(self, path: Path, write: Writer) -> None:
        engine, scan, work = self._session.workspace.engine, self._session.scan, self._session.work

        def settle_and_write(job: Job) -> tuple[str, ...] | None:
            return write(path, as_result(scan, engine.settle(work, job.progress, job.cancelled)), job)

        self._files.write(path, settle_and_write)

    def _overlay(self, path: Path) -> None:
        index, levels = self._session.index, self._session.viewing.levels

        def write(path: Path, result: Result, _: Job) -> None:
            from cvel_app.io.outputs.overlay import save_overlay

            points = result.landmarks.on(index)
            save_overlay(path, result.scan, result.mask, index, window=levels, points=points, overwrite=True)

        self._export(path, write)

    def _report(self, path: Path) -> None:
        opened = self._session.work.recipe.opened
        self._export(path, lambda path, result, _: report.save_report(path, result, opened=opened, overwrite=True))

    def _save_plots(self, path: Path) -> None:
        picture, scan = self._plots(), self._session.scan
        self._files.write(path, lambda _: write_atomically(path, picture, overwrite=True, scan=scan))

    def _save_landmarks(self, path: Path) -> None:
        landmarks, scan = self._session.work.landmarks, self._session.scan

        def write(_: Job) -> None:
            from cvel_app.io.landmarks.files import save_landmarks

            save_landmarks(path, landmarks, scan, overwrite=True)

        self._files.write(path, write)


def _sheet(path: Path, result: Result, _: Job) -> None:
    from cvel_app.io.outputs.overlay import save_contact_sheet

    save_contact_sheet(path, result.scan, result.mask, flagged={flag.slice for flag in result.flags}, overwrite=True)


def _measurements(path: Path, result: Result, _: Job) -> None:
    tables.save_measurements(path, result, overwrite=True)


def _history(path: Path, result: Result, _: Job) -> None:
    check_writable(path, overwrite=True, scan=result.scan)
    tables.save_history(path, result.history, overwrite=True)
