"""The scans beside the open one, for working through a folder of them. For a worker thread."""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from cvel_app.core.errors import InputError
from cvel_app.io.sources import natural_order
from cvel_app.workspace.display.naming import telling_part
from cvel_app.workspace.storage.batch_result import result_folder
from cvel_app.workspace.storage.project import ENDING

_MADE_FROM_A_SCAN = re.compile(r"(^|[\W_])(masks?|labels?|seg|stripped|overlay|sheet|plots)($|[\W_])", re.IGNORECASE)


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
    if other.name.startswith((".", "__")) or other.suffix == ENDING or result_folder(other) is not None:
        return False
    if _MADE_FROM_A_SCAN.search(other.name) and not _MADE_FROM_A_SCAN.search(like.name):
        return False
    return os.path.isdir(other) or other.suffix.lower() not in (".csv", ".json", ".txt", ".md", ".stl")  # noqa: PTH112
