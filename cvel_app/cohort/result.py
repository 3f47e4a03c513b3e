"""One scan's folder among the results of a batch, opened for review. For a worker thread."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cvel_app.cohort.folders import replaced_masks, settled_receipt
from cvel_app.cohort.receipt import NOT_REVIEWED, PROJECT, RECEIPT, REPORT, Receipt
from cvel_app.cohort.summary import TABLES, has_table, read_rows
from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.packed import PackedMask
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.reports.repeat import load_report
from cvel_app.reports.report import mask_digest
from cvel_app.segmentation.result import Flag
from cvel_app.solver.history import Stop
from cvel_app.workspace.editing import arrivals
from cvel_app.workspace.editing.document import MAIN, Document
from cvel_app.workspace.editing.labelling import Labels
from cvel_app.workspace.editing.work import Outcome, Recipe, Work
from cvel_app.workspace.opening import find_scan
from cvel_app.workspace.storage.project import Project, read_project
from cvel_app.workspace.storage.source import Source
from cvel_app.workspace.workspace import Workspace


@dataclass(frozen=True, eq=False)
class _Reported:
    """What the report says of a mask. Results of the first two versions have no project, and are opened from this."""

    digest: str
    stops: dict[int, Stop]
    flags: tuple[Flag, ...]


@dataclass(frozen=True, eq=False)
class BatchResult:
    folder: Path
    receipt: Receipt
    project: Project
    reported: _Reported | None = None  # if so, the project has no masks yet


def result_folder(path: Path) -> Path | None:
    """The result that a path stands for: its folder, or a file of the batch's there."""
    is_own_file = path.name in (RECEIPT, REPORT, PROJECT) or path.name.startswith(("mask.", "mask-"))
    folder = path.parent if is_own_file else path
    return folder if all(os.path.isfile(folder / name) for name in (RECEIPT, REPORT)) else None  # noqa: PTH113


def first_to_review(path: Path) -> Path | None:
    """Where the path is a whole batch's folder or its table: the result at which its review goes on."""
    output = path.parent if path.name in TABLES else path
    if not has_table(output):
        return None
    rows = [row for row in read_rows(output) if row.folder]
    first = min(rows, key=lambda row: row.review.state != NOT_REVIEWED, default=None)
    return None if first is None else output / first.folder


def read_result(folder: Path, cohorts: Sequence[Path] = ()) -> BatchResult:
    """The scan is sought where it was, then by name in `cohorts` and in the folders beside the results."""
    receipt = settled_receipt(folder)
    project, reported = (read_project(folder / PROJECT), None) if (folder / PROJECT).exists() else _from_report(folder)
    places = [Source(path, project.sources[0].series) for path in _scan_places(folder, receipt, cohorts)]
    sources = tuple(dict.fromkeys(each for each in (*project.sources, *places) if each.path))
    return BatchResult(folder, receipt, replace(project, sources=sources), reported)


def open_result(
    result: BatchResult, place: Path | None = None, progress: Progress | None = None, cancel: Cancel | None = None
) -> tuple[Workspace, list[str]]:
    """The work as it was last kept, with any masks that have been written over since; and the names of those."""
    folder, document, notes = result.folder, result.project.document, list[str]()
    scan, source = find_scan(result.project, place, progress, cancel)
    replaced = replaced_masks(folder, result.receipt)
    if result.reported is not None:
        document, notes = _with_mask(document, result.reported, folder, scan)
    if replaced:
        document = _with_replaced(document, [folder / name for name in replaced], result.receipt.outcome.target, scan)
        notes = [f"{' and '.join(replaced)} has been replaced since the batch, and is shown as it is now."]
    labels = result.project.labels if document.has_masks_of(result.project.document) else None
    workspace = Workspace(scan, source, document, labels)
    workspace.result, workspace.notes = folder, (*notes, *workspace.notes)
    return workspace, replaced


def _from_report(folder: Path) -> tuple[Project, _Reported]:
    recorded = load_report(folder / REPORT)
    try:
        report = json.loads((folder / REPORT).read_bytes())
        stops = {entry["slice"] - 1: Stop(entry["stop"]) for entry in report["slices"]}
        flags = tuple(
            Flag(entry["slice"] - 1, str(entry["kind"]), str(entry["message"]), entry.get("at"))
            for entry in report["flags"]
        )
    except (OSError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"The report in {folder} is damaged.") from error
    document = Document.of(Work(Recipe(recorded.main.settings), pending=frozenset(stops)))
    shape, sources = tuple(report["scan"]["shape"]), (Source(None, recorded.series),)
    return Project(sources, recorded.fingerprint, shape, document, Labels()), _Reported(
        recorded.main.digest, stops, flags
    )


def _with_mask(document: Document, reported: _Reported, folder: Path, scan: Scan) -> tuple[Document, list[str]]:
    """The batch's own mask with its flags, and a word for the user if it cannot be quite that."""
    masks = dict(_masks(folder, scan))
    if not masks:
        return document, ["No mask of this result can be opened, so it is segmented again with the batch's settings."]
    own = next((name for name, mask in masks.items() if mask_digest(mask) == reported.digest), None)
    name, structure = own or min(masks), document[document.chosen]
    planes = {index: PackedMask.of(masks[name][index]) for index in reported.stops}
    outcomes = {
        index: Outcome(planes[index], stop, flags=tuple(flag for flag in reported.flags if flag.slice == index))
        for index, stop in reported.stops.items()
    }
    work = Work(Recipe(structure.work.settings, opened={} if own else planes), outcomes)
    notes = [f"{name} was resampled, or has been edited since the batch. It is shown as it is now."] * (not own)
    return document.with_structures({document.chosen: structure.with_work(work)}), notes


def _masks(folder: Path, scan: Scan) -> Iterator[tuple[str, Mask]]:
    from cvel_app.io.masks.load import load_mask

    for path in sorted(folder.glob("mask[.-]*")):
        with suppress(InputError):
            yield path.name, load_mask(path, scan)


def _with_replaced(document: Document, paths: Sequence[Path], target: str, scan: Scan) -> Document:
    """A file of one segment is the target's mask. One of several brings each to the structure of its kind."""
    from cvel_app.io.masks.load import open_mask

    document, planes = replace(document, chosen=document.key_of(target) or MAIN), None
    for path in sorted(paths, key=lambda path: path.name.startswith("mask")):
        try:
            file, free_key = open_mask(path, scan), max(document.structures) + 1
            if len(file.segments) > 1:
                changed = arrivals.open_segments(document, arrivals.all_in(file), free_key)
            else:
                arrival = arrivals.one_in(file, None)
                if planes not in (None, arrival.planes):
                    raise InputError("another mask there has been replaced too, and the two differ.")
                planes, changed = arrival.planes, arrivals.open_segment(document, arrival, free_key)
        except InputError as error:
            raise InputError(f"{path} has been replaced, and cannot be used: {error}") from error
        document = document.with_structures(
            {key: each for key, each in changed.items() if not _shows(document, key, each.work, len(scan.pixels))}
        )
    return document


def _shows(document: Document, key: int, work: Work, slices: int) -> bool:
    """Whether a structure has these masks already, so that its landmarks need not make way for them."""
    if key not in document.structures or document[key].work.pending:
        return False
    for index in range(slices):
        old, new = (False if plane is None else plane for plane in (document.masks_on(index)[key], work.mask_on(index)))
        if np.any(old != new):
            return False
    return True


def _scan_places(folder: Path, receipt: Receipt, cohorts: Sequence[Path]) -> Iterator[Path]:
    if receipt.source:
        yield Path(receipt.source)
    beside: list[Path] = []
    with suppress(OSError):
        beside = sorted(folder.parent.parent.iterdir())
    for cohort in (*cohorts, *beside):
        if cohort != folder.parent and os.path.lexists(cohort / folder.name):
            yield cohort / folder.name
