"""Every export. Each is of the work as it stood when asked for, with no slice left out of date."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from cvel_app.io.atomic import check_writable
from cvel_app.io.outputs.formats import Format
from cvel_app.reports import report, tables
from cvel_app.reports.contents import save_pdf, save_picture
from cvel_app.reports.study import Study
from cvel_app.ui.commands import Command, Need, unless
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.dialogs.export import ExportDialog
from cvel_app.ui.jobs import Job
from cvel_app.workspace.display.captions import export_cautions
from cvel_app.workspace.editing.document import MAIN
from cvel_app.workspace.exports import Destination, Plan, ending_for, first_choice

_PNG, _CSV = {".png": "PNG picture"}, {".csv": "CSV table"}
_LANDMARK_KINDS = {".json": "CVEL landmarks", **_CSV, ".mrk.json": "3D Slicer markups"}

Writer = Callable[[Path, Study, Job], tuple[str, ...] | None]


class Exporting:
    def __init__(self, files: Files) -> None:
        self._files, self._session = files, files.session
        self._chosen: tuple[Destination, Format] | None = None  # last time, since a cohort all goes to one place

    def commands(self) -> list[Command]:
        session = self._session
        free = [session.needs_scan, self._files.needs_disk]
        masked = [*free, unless(lambda: session.document.has_masks, "Segment the scan first.")]
        solved = [*masked, unless(lambda: session.work.solved or session.work.pending, "The solver has not run.")]
        return [
            Command(
                "export_mask",
                "&Export Mask…",
                self._ask_about_mask,
                "For a PACS, 3D Slicer, a planning system, a pipeline, a printer, or as a picture.",
                ["Ctrl+E"],
                "export",
                "Export…",
                masked,
            ),
            Command(
                "export_pdf",
                "Export PDF Repor&t…",
                self._ask_about_pdf,
                "One page with the key slices, the volumes, the corrections and the flags that are left.",
                ["Ctrl+P"],
                needs=masked,
            ),
            self._other("overlay", "&Overlay Picture of This Slice", _PNG, self._overlay, masked),
            self._other("sheet", "&Contact Sheet", _PNG, self._sheet, masked),
            self._other(
                "measurements",
                "&Measurements",
                _CSV,
                lambda path: self._export(path, _measurements, "measurements"),
                masked,
            ),
            self._other("history", "Convergence &History", _CSV, self._history, solved),
            self._other("report", "&Record to Repeat It", {".json": "JSON report"}, self._report, masked),
            Command(
                "save_landmarks",
                "Save Lan&dmarks…",
                partial(self._files.ask_where, "Save Landmarks", "landmarks", _LANDMARK_KINDS, self._save_landmarks),
                "This structure's landmarks and seeds: as JSON, as CSV, or for 3D Slicer.",
                ["Ctrl+Shift+L"],
                short="Save…",
                needs=[*free, unless(lambda: session.work.landmarks or session.work.seeds, "There are no landmarks.")],
            ),
        ]

    def _other(
        self, name: str, text: str, kinds: Mapping[str, str], then: prompts.Chosen, needs: Sequence[Need]
    ) -> Command:
        ask = partial(self._files.ask_where, f"Export {text.replace('&', '')}", name, kinds, then)
        return Command(f"export_{name}", f"{text}…", ask, needs=needs)

    def _ask_about_mask(self) -> None:
        session = self._session
        scan, document = session.scan, session.document
        structures = list(document)

        def suggest(destination: Destination, format: Format, member: int | None) -> Path:
            what = "structures"
            if member is not None:  # a name that the user typed could be a patient's, so lesions go by their number
                target = structures[member].target
                number = sum(each.target == target for each in structures[: member + 1])
                what = f"{target}{number if target == 'lesion' else ''}-mask"
            return self._files.suggestion(what + format.name_suffix, ending_for(format, destination))

        choice = first_choice(scan, self._chosen)
        has_lesions = any(each.target == "lesion" for each in document)
        member = None if has_lesions and not choice[1].obstacle_to("structures", scan) else self._place
        dialog = ExportDialog(
            self._files.window,
            Plan(scan, *choice, suggest(*choice, member), member=member),
            session.scan_name,
            export_cautions(document, len(scan.pixels), session.summaries),
            titles=[each.title for each in document],
            has_labels=document.in_head,
            suggest=suggest,
            then=self._export_mask,
        )
        prompts.present(dialog, "export_dialog")

    def _export_mask(self, plan: Plan) -> None:
        self._chosen, index = (plan.destination, plan.format), self._session.index
        taken = [str(output.path) for _, output in plan.outputs if os.path.lexists(output.path)]
        if taken and not plan.overwrite:
            answers = {
                "Choose Another Name": self._ask_about_mask,
                "Replace": lambda: self._export_mask(plan._replace(overwrite=True)),
            }
            question = "exists. Replace it?" if len(taken) == 1 else "exist. Replace them?"
            prompts.ask(self._files.window, f"{' and '.join(taken)} {question}", answers)
            return
        what = "picture of one slice" if plan.format.one_slice and len(plan.scan.pixels) > 1 else plan.what
        beside = [Path(output.path) for _, output in plan.outputs[1:]]
        key = list(self._session.document.structures)[plan.member or 0]
        self._export(
            plan.path, lambda _, study, job: plan.write(study, index, job.progress, job.cancelled), what, beside, key
        )

    @property
    def _place(self) -> int:
        """That of the chosen structure, among a study's members."""
        return list(self._session.document.structures).index(self._session.document.chosen)

    def _export(
        self, path: Path, write: Writer, exported: str = "", beside: Sequence[Path] = (), key: int = MAIN
    ) -> None:
        workspace, document = self._session.workspace, self._session.document

        def work(job: Job) -> tuple[str, ...] | None:
            return write(path, workspace.study(document, job.progress, job.cancelled), job)

        self._files.write(path, work, exported, beside, key)

    def _ask_about_pdf(self) -> None:
        def ask_where(named: str) -> None:
            write = partial(self._pdf, named)
            self._files.ask_where("Export PDF Report", "report", {".pdf": "PDF document"}, write)

        answers = {
            "Leave the Patient Out": lambda: ask_where(""),
            "Name the Patient": lambda: ask_where(self._session.workspace.name.label),
        }
        prompts.ask(self._files.window, "Should the report say whose scan it is?", answers)

    def _pdf(self, named: str, path: Path) -> None:
        window = self._session.viewing.levels
        self._export(path, lambda _, study, __: save_pdf(path, study, named=named, window=window, overwrite=True))

    def _overlay(self, path: Path) -> None:
        index, levels, place = self._session.index, self._session.viewing.levels, self._place
        self._export(
            path, lambda _, study, __: save_picture(path, study, index, member=place, window=levels, overwrite=True)
        )

    def _sheet(self, path: Path) -> None:
        self._export(path, lambda _, study, __: save_picture(path, study, None, overwrite=True))

    def _report(self, path: Path) -> None:
        self._export(path, lambda _, study, __: report.save_report(path, study, overwrite=True), "report")

    def _history(self, path: Path) -> None:
        place = self._place

        def write(path: Path, study: Study, _: Job) -> None:
            check_writable(path, overwrite=True, scan=study.main.scan)
            tables.save_history(path, study.results[place].history, overwrite=True)

        self._export(path, write)

    def _save_landmarks(self, path: Path) -> None:
        work, scan = self._session.work, self._session.scan

        def write(_: Job) -> None:
            from cvel_app.io.landmarks.files import save_landmarks

            save_landmarks(path, work.landmarks, scan, target=work.target, seeds=work.seeds, overwrite=True)

        self._files.write(path, write, "landmarks", key=self._session.document.chosen)


def _measurements(path: Path, study: Study, _: Job) -> None:
    tables.save_measurements(path, study, overwrite=True)
