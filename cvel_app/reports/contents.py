"""What of a study can be exported, by the names that the command line and the window give it."""

from collections.abc import Sequence
from pathlib import Path

from cvel_app.core.labels import HEAD_SEGMENTS, plain_name
from cvel_app.core.progress import Cancel, Progress
from cvel_app.io.outputs.content import Content, label_content, mask_content, scan_content, structure_content
from cvel_app.io.outputs.export import Options, Output, export
from cvel_app.io.outputs.formats import KINDS
from cvel_app.reports.patient import patient_lines
from cvel_app.reports.study import Study


def export_result(
    study: Study,
    named: Sequence[tuple[str, Output]],
    options: Options,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    *,
    member: int | None = 0,
) -> tuple[str, ...]:
    """Write each of `KINDS` that is named to its output, all or none. Gives notes for the user.

    The mask, and that of the stripped scan, is this member's. With None, the scan is stripped to all the structures.
    """
    contents = {what: _content(study, what, member) for what in dict(named)}
    return export(study.main.scan, [(output, contents[what]) for what, output in named], options, progress, cancel)


def save_picture(
    path: Path,
    study: Study,
    index: int | None,
    *,
    member: int = 0,
    window: tuple[float, float] | None = None,
    overwrite: bool = False,
) -> None:
    """The slice at `index` with every member's mask and one's landmarks; without an index, a contact sheet."""
    from cvel_app.io.outputs.overlay import save_contact_sheet, save_overlay

    scan, pairs = study.main.scan, list(zip(study.members, study.results, strict=True))
    (mask, colour), *others = [(result.mask, each.segment.colour) for each, result in pairs]
    if index is None:
        flagged = {flag.slice for each, result in pairs for flag in result.flags if flag[:2] not in each.reviewed}
        save_contact_sheet(path, scan, mask, flagged=flagged, colour=colour, others=others, overwrite=overwrite)
    else:
        points = study.results[member].landmarks.on(index)
        save_overlay(
            path, scan, mask, index, window=window, points=points, colour=colour, others=others, overwrite=overwrite
        )


def _content(study: Study, what: str, member: int | None) -> Content:
    segment, mask = study.members[member or 0].segment, study.results[member or 0].mask
    match KINDS[what]:
        case "mask":
            return mask_content(mask, segment)
        case "structures":
            return structure_content(study.structures)
        case "labels":
            names = [study.members[0].segment.name] if study.main.partition is None else HEAD_SEGMENTS.values()
            return label_content(study.main.labels, list(names))
    if member is None:
        mask = structure_content(study.structures).labels > 0
    return scan_content(mask, stripped=what == "stripped")


def save_pdf(
    path: Path, study: Study, *, named: str = "", window: tuple[float, float] | None = None, overwrite: bool = False
) -> tuple[str, ...]:
    """With `named`, the page says whose scan it is: from its DICOM header, or else by this name. Gives notes."""
    from cvel_app.reports.pdf.page import write_page

    patient = (patient_lines(study.main.scan) or [plain_name(named)]) if named else []
    return write_page(path, study, patient, window, overwrite=overwrite)
