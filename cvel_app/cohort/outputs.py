"""The files of one scan's result, and its figures in the summary."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

from cvel_app.cohort.job import Options, Outcome
from cvel_app.cohort.receipt import REPORT, Receipt
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.core.words import by_remark
from cvel_app.io.outputs import export
from cvel_app.io.outputs.formats import EXTRAS, FORMATS, KINDS, Format, format_for, usual_format, whole_scan_format
from cvel_app.reports.contents import export_result, save_pdf, save_picture
from cvel_app.reports.corrections import flags_left
from cvel_app.reports.figures import part_figures, volume_figures, volume_note
from cvel_app.reports.report import save_report
from cvel_app.reports.study import Study, is_automatic
from cvel_app.reports.tables import save_measurements
from cvel_app.segmentation.settings import Settings

_PDF = "report.pdf"


def write_outputs(
    folder: Path,
    study: Study,
    options: Options,
    name: str,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Outcome:
    """All but the project. `name` is the scan's in the cohort."""
    scan, target = study.main.scan, options.settings.target
    # A project has a main structure even where the batch asked for a part, such as blood.
    place = next((place for place, each in enumerate(study.members) if each.segment.kind == target), 0)
    how = export.Options(regular_grid=options.regular_grid, source_grid=options.source_grid)
    notes = export_result(study, list(_named(scan, options, folder)), how, progress, cancel, member=place)
    save_picture(folder / "contact-sheet.png", study, 0 if len(scan.pixels) == 1 else None)
    save_measurements(folder / "measurements.csv", study)
    save_report(folder / REPORT, study)
    if options.pdf is not None:
        notes += save_pdf(folder / (options.pdf or _PDF), study, named=name * options.name_patient)
    return _outcome(study, place, notes)


def options_of(receipt: Receipt, settings: Settings) -> Options:
    """Those that a result was made with. Where its receipt is too old to say, its files' names do."""
    if receipt.options is not None:
        return receipt.options
    names = receipt.outputs.keys()
    formats = {row.name for row in FORMATS.values() if f"mask{row.name_suffix}{row.ending}" in names}
    extras = tuple((what, "") for what in EXTRAS if any(name.startswith(what) for name in names))
    return Options(settings, tuple(sorted(formats)), extras=extras)


def _named(scan: Scan, options: Options, folder: Path) -> Iterator[tuple[str, export.Output]]:
    """What has no name of its own takes each of the masks' formats that can hold it, or else NIfTI."""
    masks = list(map(whole_scan_format, options.formats)) or [usual_format(scan)]
    for what, name in (("mask", ""), *options.extras):
        fitting = [row for row in masks if _holds(row, what, scan)] or [FORMATS["nifti"]]
        for row in [format_for(name, None, KINDS[what])] if name else fitting:
            yield what, export.Output(folder / (name or f"{what}{row.name_suffix}{row.ending}"), row)


def _holds(format: Format, what: str, scan: Scan) -> bool:
    return KINDS[what] in format.holds and not (what == "structures" and format.obstacle_to("structures", scan))


def _outcome(study: Study, place: int, export_notes: Sequence[str]) -> Outcome:
    result, volumes = study.results[place], study.main.volumes
    scan, measured = result.scan, result.measurements
    notes = [*scan.notes, *result.notes, *export_notes]
    if not (result.mask.any() or is_automatic(str(result.settings.target))):
        notes.append("The mask is empty.")
    flags = by_remark((flag.kind, flag.slice) for each in study.results for flag in each.flags)
    return Outcome(
        volume_ml=None if measured.volume_ml is None else round(measured.volume_ml, 2),
        mean=None if measured.mean is None else round(measured.mean, 2),
        pixels=int(measured.pixels.sum()),
        slices=len(result.mask),
        series=scan.series,
        target=str(result.settings.target),
        flags="; ".join(f"{kind}: {slices}" for kind, slices in flags.items()),
        notes=" ".join(notes),
        whole_head="" if volumes is None else "no" if volumes.partial else "yes",
        volumes_note=volume_note(volumes),
        flags_left=len(flags_left(study)),
        **cast(dict[str, Any], volume_figures(volumes) | part_figures(volumes)),
    )
