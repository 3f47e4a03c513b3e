"""The files that `cvel segment` writes: all of them, or none."""

from argparse import Namespace

from cvel_app.cli.console import progress_bar
from cvel_app.core.errors import ExportError
from cvel_app.core.scan import Scan
from cvel_app.io.atomic import check_writable, together
from cvel_app.io.outputs.export import Options, Output, check_output, outputs_named
from cvel_app.io.outputs.formats import EXTRAS, KINDS, format_for, formats_ending
from cvel_app.reports.contents import export_result, save_pdf, save_picture
from cvel_app.reports.report import save_report
from cvel_app.reports.study import Study
from cvel_app.reports.tables import save_history, save_measurements


def check_outputs(arguments: Namespace, scan: Scan, index: int | None) -> None:
    """Refuse before the work what could not be written after it."""
    for what, output in _named(arguments):
        check_output(output, scan, _options(arguments, index), KINDS[what])
    beside = arguments.report, arguments.measurements, arguments.history, arguments.overlay, arguments.pdf
    for path in filter(None, beside):
        check_writable(path, overwrite=arguments.force, scan=scan)
        if arguments.landmarks is not None and path.resolve() == arguments.landmarks.resolve():
            raise ExportError(f"{path} holds the landmarks. Choose another name for the output.")


def write_outputs(arguments: Namespace, study: Study, index: int | None) -> tuple[str, ...]:
    """Gives what the user should be told about them. `index` is the slice, if only one was asked for."""
    force = arguments.force
    with together(), progress_bar("Writing") as progress:
        notes = export_result(study, _named(arguments), _options(arguments, index), progress)
        if arguments.report:
            save_report(arguments.report, study, overwrite=force)
        if arguments.measurements:
            save_measurements(arguments.measurements, study, overwrite=force)
        if arguments.history:
            save_history(arguments.history, study.main.history, overwrite=force)
        if arguments.overlay:
            save_picture(arguments.overlay, study, index, overwrite=force)
        if arguments.pdf:
            named = arguments.input.resolve().name * arguments.name_patient
            notes += save_pdf(arguments.pdf, study, named=named, overwrite=force)
    return notes


def _named(arguments: Namespace) -> list[tuple[str, Output]]:
    """`--format` is about the masks, and about the structures where their ending leaves a choice."""
    paths = {what: path for what in EXTRAS if (path := getattr(arguments, what))}
    extras = {what: Output(path, format_for(path, None, KINDS[what])) for what, path in paths.items()}
    format = arguments.format
    for row in formats_ending(paths.get("structures", "")):
        if row.name == arguments.format:
            extras["structures"] = Output(paths["structures"], row)
            format = format if any(row in formats_ending(path) for path in arguments.output) else None
    return [*(("mask", output) for output in outputs_named(arguments.output, format)), *extras.items()]


def _options(arguments: Namespace, index: int | None) -> Options:
    return Options(index, arguments.regular_grid, arguments.force, arguments.source_grid)
