"""Save and load landmark sets."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from cvel_app.core.errors import ExportError, InputError
from cvel_app.core.inputs import check_index
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.io.atomic import write_atomically
from cvel_app.io.landmarks.documents import own_bytes, read_document, rows_of, slicer_bytes
from cvel_app.io.landmarks.placing import placed
from cvel_app.io.landmarks.table import PURPOSE_COLUMNS, read_table
from cvel_app.io.landmarks.text import read_text
from cvel_app.io.sources import file_source, reason
from cvel_app.io.tables import csv_bytes


class _Loaded(NamedTuple):
    landmarks: Landmarks
    warnings: tuple[str, ...]


class LoadedLandmarks(_Loaded):
    """The target and the seeds are no members of the tuple, which scripts unpack into two."""

    target: str | None = None  # that the points were placed for, if the file says
    seeds: Landmarks = Landmarks()


def load_landmarks(path: str | Path, scan: Scan | ArrayLike, *, index: int | None = None) -> LoadedLandmarks:
    """Read our JSON or CSV, 3D Slicer's .mrk.json or .fcsv, or a table from ImageJ or napari, told apart by content.

    `index` is the slice for a table that names none. A point that is off the scan is refused with its line.
    """
    onto, source = Scan.of(scan), file_source(Path(path))
    if index is not None:
        check_index(index, len(onto.pixels))
    try:
        text, warnings = read_text(source)
        if not text.strip():
            raise InputError("it is empty")
        is_json = text.lstrip().startswith("{") or (source.ending == ".json" and "{" in text)
        listed = read_document(text, onto) if is_json else read_table(text, onto, index)
        landmarks, seeds, more = placed(listed, onto)
    except InputError as error:
        raise InputError(f"{source.name} cannot be used: {error}.") from error
    except (OSError, MemoryError) as error:
        raise InputError(f"{source.name} cannot be read: {reason(error)}.") from error
    empty = [] if landmarks or seeds else ["The file holds no landmarks."]
    loaded = LoadedLandmarks(landmarks, (*warnings, *more, *empty))
    loaded.target, loaded.seeds = listed.target, seeds
    return loaded


def save_landmarks(
    path: str | Path,
    landmarks: Mapping[int, ArrayLike],
    scan: Scan | ArrayLike,
    *,
    target: str | None = None,
    seeds: Mapping[int, ArrayLike] | None = None,
    overwrite: bool = False,
) -> None:
    """Write .json (ours), .csv, or .mrk.json (3D Slicer's), by the ending. Each records the target and the seeds."""
    source, name = Scan.of(scan), Path(path).name.lower()
    points, inside = (each if isinstance(each, Landmarks) else Landmarks(each) for each in (landmarks, seeds))
    points.check_within(source.shape)
    inside.check_within(source.shape, "seed")
    if target is not None and not (isinstance(target, str) and re.fullmatch(r"[a-z_]+", target)):
        raise InputError(f'The target must be a name such as "brain", not {target!r:.30}.')
    if name.endswith(".mrk.json"):
        data = slicer_bytes(points, inside, target, source)
    elif name.endswith(".json"):
        data = own_bytes(points, inside, target, source)
    elif name.endswith(".csv"):
        data = _table_bytes(points, inside, target)
    else:
        raise ExportError(f"{path} must end in .json, .csv or .mrk.json.")
    write_atomically(path, data, overwrite=overwrite, scan=source)


def _table_bytes(landmarks: Landmarks, seeds: Landmarks, target: str | None) -> bytes:
    header = ("x", "y", "slice", "label")
    if target is None and not seeds:
        return csv_bytes(header, rows_of(landmarks))
    rows = ((*row, role, target) for role, own in (("landmark", landmarks), ("seed", seeds)) for row in rows_of(own))
    return csv_bytes((*header, *PURPOSE_COLUMNS), rows)
