"""The scans beside the open one, for working through a folder of them. For a worker thread."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cvel_app.cohort.result import result_folder
from cvel_app.cohort.summary import has_table
from cvel_app.core.errors import InputError
from cvel_app.io.scans.series import SeriesInfo
from cvel_app.io.sources import natural_order
from cvel_app.workspace.display.naming import telling_part
from cvel_app.workspace.storage.project import ENDING

_MADE_FROM_A_SCAN = re.compile(r"(^|[\W_])(masks?|labels?|seg|stripped|overlay|sheet|plots)($|[\W_])", re.IGNORECASE)


def next_in_same_path(found: Sequence[SeriesInfo], number: int, step: int, *, dicom: bool) -> list[SeriesInfo] | None:
    """Where a whole cohort was opened as one folder: the series of the next patient, or the next volume or stack.

    None if the path holds one patient only; empty after the last.
    """
    groups: dict[int, list[SeriesInfo]] = {}
    for info in found:
        groups.setdefault(info.patient if dicom else info.number, []).append(info)
    ordered = list(groups.values())[::step]
    own = next((place for place, group in enumerate(ordered) if any(info.number == number for info in group)), None)
    if len(ordered) < 2 or own is None:
        return None
    group = ordered[own + 1] if own + 1 < len(ordered) else []
    best = max(group, key=lambda info: (info.default, info.orientation == "axial", info.slices), default=None)
    return [replace(info, default=info is best) for info in group]


def neighbours(place: Path, step: int, own_files: Collection[Path] = ()) -> Iterator[Path]:
    """The entries of the same folder after `place`, or before it, in natural order and the nearest first.

    From patient01/dicom that is patient02/dicom. A batch's result leads to the next result.
    """
    is_result = result_folder(place) == place
    entry = place if is_result else telling_part(place)
    try:
        entries = sorted({*entry.parent.iterdir(), entry}, key=lambda each: (natural_order(each.name), each.name))
    except OSError as error:
        raise InputError(f"The folder of this scan cannot be read: {error.strerror}.") from error
    if step < 0:
        entries.reverse()
    for other in entries[entries.index(entry) + 1 :]:
        if is_result:
            if result_folder(other) == other:
                yield other
        elif other not in own_files and _may_be_a_scan(other, entry):
            within = other / place.relative_to(entry)
            yield within if os.path.lexists(within) else other


def _may_be_a_scan(other: Path, like: Path) -> bool:
    if other.name.startswith((".", "__")) or other.suffix == ENDING or result_folder(other) or has_table(other):
        return False
    if _MADE_FROM_A_SCAN.search(other.name) and not _MADE_FROM_A_SCAN.search(like.name):
        return False
    return os.path.isdir(other) or other.suffix.lower() not in (".csv", ".json", ".txt", ".md", ".stl")  # noqa: PTH112
