"""Save and load landmark sets."""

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
from cvel_app.io.landmarks.table import read_table
from cvel_app.io.landmarks.text import read_text
from cvel_app.io.sources import file_source, reason
from cvel_app.io.tables import csv_bytes


class LoadedLandmarks(NamedTuple):
    landmarks: Landmarks
    warnings: tuple[str, ...]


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
        landmarks, more = placed(read_document(text, onto) if is_json else read_table(text, onto, index), onto)
    except InputError as error:
        raise InputError(f"{source.name} cannot be used: {error}.") from error
    except (OSError, MemoryError) as error:
        raise InputError(f"{source.name} cannot be read: {reason(error)}.") from error
    return LoadedLandmarks(landmarks, (*warnings, *more, *([] if landmarks else ["The file holds no landmarks."])))


def save_landmarks(
    path: str | Path, landmarks: Mapping[int, ArrayLike], scan: Scan | ArrayLike, *, overwrite: bool = False
) -> None:
    """Write .json (ours), .csv, or .mrk.json (3D Slicer's), by the ending."""
    source, name = Scan.of(scan), Path(path).name.lower()
    points = landmarks if isinstance(landmarks, Landmarks) else Landmarks(landmarks)
    points.check_within(source.shape)
    if name.endswith(".mrk.json"):
        data = slicer_bytes(points, source)
    elif name.endswith(".json"):
        data = own_bytes(points, source)
    elif name.endswith(".csv"):
        data = csv_bytes(("x", "y", "slice", "label"), rows_of(points))
    else:
        raise ExportError(f"{path} must end in .json, .csv or .mrk.json.")
    write_atomically(path, data, overwrite=overwrite, scan=source)
