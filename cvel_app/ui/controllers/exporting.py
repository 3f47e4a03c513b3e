"""Every export. Each is of the work as it stood when asked for, with no slice left out of date."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from cvel_app.io.atomic import check_writable, write_atomically
from cvel_app.io.outputs.formats import Format
from cvel_app.reports import report, tables
from cvel_app.reports.contents import save_picture
from cvel_app.reports.study import Study
from cvel_app.ui.commands import Command, Need, unless
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.dialogs.export import ExportDialog
from cvel_app.ui.jobs import Job
from cvel_app.workspace.display.captions import export_cautions
from cvel_app.workspace.editing.document import MAIN
from cvel_app.workspace.exports import Destination, Plan, ending_for, first_choice, free_name

_PNG, _CSV = {".png": "PNG picture"}, {".csv": "CSV table"}
_LANDMARK_KINDS = {".json": "CVEL landmarks", **_CSV, ".mrk.json": "3D Slicer markups"}

Writer = Callable[[Path, Study, Job], tuple[str, ...] | None]


class Exporting:
    def __init__(self, files: Files, plots: Callable[[], bytes], has_plots: Callable[[], object]) -> None:
        self._files, self._session = files, files.session
        self._plots, self._has_plots = plots, has_plots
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
                "This structure's landmarks and seeds: as JSON, as CSV, or for 3D Slicer.",
                ["Ctrl+Shift+L"],
                short="Save…",
                needs=[*free, unless(lambda: session.work.landmarks or session.work.seeds, "There are no landmarks.")],
            ),
        ]

    def _other(
        self, name: str, text: str, kinds: Mapping[str, str], then: prompts.Chosen, needs: Sequence[Need]
    ) -> Command:
        ask = partial(self._ask_where, f"Export {text.replace('&', '')}", name, kinds, then)
        return Command(f"export_{name}", f"{text}…", ask, needs=needs)

    def _suggestion(self, what: str, ending: str) -> Path:
        return free_name(self._files.folder("output"), f"{self._session.file_stem}_{what}", ending)

    def _ask_where(self, title: str, what: str, kinds: Mapping[str, str], then: prompts.Chosen) -> None:
        prompts.choose_output(self._files.window, title, self._suggestion(what, next(iter(kinds))), kinds, then)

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
            return self._suggestion(what + format.name_suffix, ending_for(format, destination))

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

    def _save_plots(self, path: Path) -> None:
        picture, scan = self._plots(), self._session.scan
        self._files.write(path, lambda _: write_atomically(path, picture, overwrite=True, scan=scan))

    def _save_landmarks(self, path: Path) -> None:
        work, scan = self._session.work, self._session.scan

        def write(_: Job) -> None:
            from cvel_app.io.landmarks.files import save_landmarks

            save_landmarks(path, work.landmarks, scan, target=work.target, seeds=work.seeds, overwrite=True)

        self._files.write(path, write, "landmarks", key=self._session.document.chosen)


def _measurements(path: Path, study: Study, _: Job) -> None:
    tables.save_measurements(path, study, overwrite=True)
