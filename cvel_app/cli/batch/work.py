"""One scan of a batch, as a worker does it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

from cvel_app.cli.batch.folders import draft_folder, publish
from cvel_app.cli.batch.job import Job, Options, Outcome
from cvel_app.cli.console import explain
from cvel_app.cli.findings import flags_in_brief
from cvel_app.core.errors import CvelError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.core.version import VERSION
from cvel_app.io.outputs import export
from cvel_app.io.outputs.formats import FORMATS, KINDS, Format, format_for, usual_format, whole_scan_format
from cvel_app.io.scans.load import load
from cvel_app.reports.contents import export_result, save_picture
from cvel_app.reports.figures import part_figures, volume_figures, volume_note
from cvel_app.reports.report import save_report
from cvel_app.reports.study import Study, is_automatic
from cvel_app.reports.tables import save_measurements
from cvel_app.segmentation.result import Result


def segment_scan(job: Job) -> Outcome:
    """Whatever goes wrong comes back as the outcome's error."""
    try:
        if job.options.version != VERSION:
            raise CvelError(f"The worker has CVEL {VERSION}, and the batch was started with {job.options.version}.")
        result = _segment(load(job.source), job.options)
        with draft_folder(job) as draft:
            outcome = _outcome(result, _write(result, job.options, draft))
            publish(job, draft, outcome)
    except Exception as error:
        return Outcome(error=explain(error))
    return outcome


def _segment(scan: Scan, options: Options) -> Result:
    from cvel_app.segmentation.segmenter import Segmenter  # the process that hands out the jobs needs no solver

    return Segmenter(scan, options.settings).run(Landmarks())


def _write(result: Result, options: Options, folder: Path) -> tuple[str, ...]:
    how = export.Options(regular_grid=options.regular_grid, source_grid=options.source_grid)
    study = Study.of(result)
    notes = export_result(study, list(_named(result.scan, options, folder)), how)
    save_picture(folder / "contact-sheet.png", study, 0 if len(result.mask) == 1 else None)
    save_measurements(folder / "measurements.csv", study)
    save_report(folder / "report.json", study)
    return notes


def _named(scan: Scan, options: Options, folder: Path) -> Iterator[tuple[str, export.Output]]:
    """What has no name of its own takes each of the masks' formats that can hold it, or else NIfTI."""
    masks = list(map(whole_scan_format, options.formats)) or [usual_format(scan)]
    for what, name in (("mask", ""), *options.extras):
        fitting = [row for row in masks if _holds(row, what, scan)] or [FORMATS["nifti"]]
        for row in [format_for(name, None, KINDS[what])] if name else fitting:
            yield what, export.Output(folder / (name or f"{what}{row.name_suffix}{row.ending}"), row)


def _holds(format: Format, what: str, scan: Scan) -> bool:
    return KINDS[what] in format.holds and not (what == "structures" and format.obstacle_to("structures", scan))


def _outcome(result: Result, export_notes: Sequence[str]) -> Outcome:
    scan, measured, volumes = result.scan, result.measurements, result.volumes
    notes = [*scan.notes, *result.notes, *export_notes]
    if not (result.mask.any() or is_automatic(str(result.settings.target))):
        notes.append("The mask is empty.")
    return Outcome(
        volume_ml=None if measured.volume_ml is None else round(measured.volume_ml, 2),
        mean=None if measured.mean is None else round(measured.mean, 2),
        pixels=int(measured.pixels.sum()),
        slices=len(result.mask),
        series=scan.series,
        target=str(result.settings.target),
        flags=flags_in_brief(result),
        notes=" ".join(notes),
        whole_head="" if volumes is None else "no" if volumes.partial else "yes",
        volumes_note=volume_note(volumes),
        **cast(dict[str, Any], volume_figures(volumes) | part_figures(volumes)),
    )
