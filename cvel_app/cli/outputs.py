"""The files that `cvel segment` writes: all of them, or none."""

from argparse import Namespace
from collections.abc import Collection
from pathlib import Path

from cvel_app.cli.console import progress_bar
from cvel_app.core.errors import ExportError
from cvel_app.core.scan import Scan
from cvel_app.io.atomic import check_writable, together
from cvel_app.io.outputs.export import Options, Output, check_output, outputs_named
from cvel_app.io.outputs.formats import EXTRAS, KINDS, format_for
from cvel_app.reports.contents import export_result
from cvel_app.reports.report import save_report
from cvel_app.reports.tables import save_history, save_measurements
from cvel_app.segmentation.result import Result


def check_outputs(arguments: Namespace, scan: Scan, index: int | None) -> None:
    """Refuse before the work what could not be written after it."""
    for _, output in _named(arguments):
        check_output(output, scan, _options(arguments, index))
    for path in filter(None, (arguments.report, arguments.measurements, arguments.history, arguments.overlay)):
        check_writable(path, overwrite=arguments.force, scan=scan)
        if arguments.landmarks is not None and path.resolve() == arguments.landmarks.resolve():
            raise ExportError(f"{path} holds the landmarks. Choose another name for the output.")


def write_outputs(
    arguments: Namespace, result: Result, index: int | None, reviewed: Collection[tuple[int, str]] = ()
) -> tuple[str, ...]:
    """Gives what the user should be told about them. `index` is the slice, if only one was asked for."""
    force = arguments.force
    with together(), progress_bar("Writing") as progress:
        notes = export_result(result, _named(arguments), _options(arguments, index), progress)
        if arguments.report:
            save_report(arguments.report, result, reviewed=reviewed, overwrite=force)
        if arguments.measurements:
            save_measurements(arguments.measurements, result, overwrite=force)
        if arguments.history:
            save_history(arguments.history, result.history, overwrite=force)
        if arguments.overlay:
            save_picture(arguments.overlay, result, index, overwrite=force)
    return notes


def _named(arguments: Namespace) -> list[tuple[str, Output]]:
    """`--format` is about the masks alone."""
    masks = [("mask", output) for output in outputs_named(arguments.output, arguments.format)]
    paths = {what: path for what in EXTRAS if (path := getattr(arguments, what))}
    return [*masks, *((what, Output(path, format_for(path, None, KINDS[what]))) for what, path in paths.items())]


def _options(arguments: Namespace, index: int | None) -> Options:
    return Options(index, arguments.regular_grid, arguments.force, arguments.source_grid)


def save_picture(path: Path, result: Result, index: int | None, *, overwrite: bool = False) -> None:
    """The slice at `index` with its mask and landmarks; without one, a contact sheet."""
    from cvel_app.io.outputs.overlay import save_contact_sheet, save_overlay

    if index is None:
        flagged = {flag.slice for flag in result.flags}
        save_contact_sheet(path, result.scan, result.mask, flagged=flagged, overwrite=overwrite)
    else:
        save_overlay(path, result.scan, result.mask, index, points=result.landmarks.on(index), overwrite=overwrite)
