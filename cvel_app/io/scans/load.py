"""Open a scan: a file, a folder, a zip or a DICOMDIR."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import groupby
from numbers import Integral
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.errors import InputError
from cvel_app.core.limits import check_size
from cvel_app.core.progress import Cancel, Progress, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.io.readers import PICTURES, READERS, readable_formats
from cvel_app.io.scans.series import Series, SeriesInfo
from cvel_app.io.sources import Source, sources_at

_THUMBNAIL_SIDE = 128


def load(
    path: str | Path, series: int | None = None, progress: Progress | None = None, cancel: Cancel | None = None
) -> Scan:
    """Read one series. `series` is its number in `list_series`; without it, the most suitable axial CT is taken.

    `scan.notes` says which was taken, and names any slice that is damaged or missing.
    """
    # Headers are the first half of the progress and pixels the second, so that it never runs backwards.
    with _series_at(path, _half(progress, 0), cancel) as found:
        chosen = _choose(found, series)
        scan = chosen.read(_half(progress, 1), cancel)
    choice = (_choice_note(chosen.info, found),) if series is None and len(found) > 1 else ()
    protected = [chosen, *(other for other in found if not other.exported)]
    files = dict.fromkeys(source.path.absolute() for each in protected for source in each.sources)
    return replace(
        scan,
        notes=choice + scan.notes + scan.value_notes,
        path=Path(path).absolute(),
        series=chosen.info.number,
        files=tuple(files),
    )


class Default(NamedTuple):
    scan: Scan
    exported: bool  # whether CVEL wrote it
    indices: Image | None  # of pictures with a palette, whose colours are in the scan


def read_default(path: Path) -> Default:
    """The default series, with what else tells a mask's labels."""
    with _series_at(path, None, None) as found:
        chosen = _choose(found, None)
        indexed = chosen.read_indices and chosen.read_indices(None, None)
        return Default(chosen.read(None, None), chosen.exported, indexed.pixels if indexed else None)


def has_fingerprint(scan: Scan, fingerprint: str) -> bool:
    """Whether work that was saved with this fingerprint belongs to the scan.

    CVEL 1.0.0 took a picture's fingerprint from its stored values, before ImageJ's calibration or a PNG's tRNS.
    """
    if scan.fingerprint == fingerprint:
        return True
    if scan.path is None or scan.headers or scan.volume_header is not None:
        return False
    with suppress(InputError), _series_at(scan.path, None, None) as found:
        read = _choose(found, scan.series).read_as_stored
        return read is not None and read(None, None).fingerprint == fingerprint
    return False


def list_series(path: str | Path, progress: Progress | None = None, cancel: Cancel | None = None) -> list[SeriesInfo]:
    """Every series at a path, from the headers."""
    with _series_at(path, progress, cancel) as found:
        return [series.info for series in found]


def identified_series(
    path: str | Path, progress: Progress | None = None, cancel: Cancel | None = None
) -> list[tuple[SeriesInfo, str, str]]:
    """Like `list_series`, with each one's patient ID and study date, which are empty but for DICOM."""
    with _series_at(path, progress, cancel) as found:
        return [(series.info, series.patient_id, series.study_date) for series in found]


def files_of(path: Path) -> list[Path]:
    """The files that make up the scans at a path: for a detached header, its data files too."""
    with _series_at(path, None, None) as found:
        return [source.path for series in found for source in series.sources]


def thumbnails(path: str | Path, cancel: Cancel | None = None) -> Iterator[tuple[int, Image]]:
    """(series number, its middle slice at about 128 pixels a side) for each series that can be shown."""
    with _series_at(path, None, cancel) as found:
        for series in found:
            try:
                check_size(1, series.info.rows, series.info.columns)
                image = series.middle()
            except InputError:
                continue
            step = max(1, max(image.shape) // _THUMBNAIL_SIDE)
            yield series.info.number, np.ascontiguousarray(image[::step, ::step])


@contextmanager
def _series_at(given: str | Path, progress: Progress | None, cancel: Cancel | None) -> Iterator[list[Series]]:
    """The numbered series at a path. They can be read until the block ends, and closes any zip."""
    if not isinstance(given, str | PathLike) or not str(given):
        raise InputError(f"Expected the path of a file or folder, not {given!r:.40}.")
    path = Path(given)
    try:
        with sources_at(path, cancel) as sources:
            found = _find(path, sources, progress, cancel)
            found.sort(key=lambda series: series.exported)  # saving a mask beside a scan must not renumber it
            best = max(found, key=lambda series: (not series.exported, series.suitability))
            yield [replace(s, info=replace(s.info, number=n, default=s is best)) for n, s in enumerate(found, 1)]
    except MemoryError as error:
        raise InputError(f"There is not enough memory to read {path.name}.") from error


def _find(path: Path, sources: list[Source], progress: Progress | None, cancel: Cancel | None) -> list[Series]:
    """The series of the first rank of readers that finds more than CVEL's own exports."""
    problems: list[InputError] = []
    exported: list[Series] = []
    for rank, readers in groupby(READERS, lambda reader: reader.rank):
        if rank == PICTURES and problems and not exported:
            break  # the pictures beside a damaged scan are not the scan
        found: list[Series] = []
        for reader in readers:
            try:
                if _holds(reader.kind, sources, cancel):
                    found += resolve_name(reader.finder)(sources, progress, cancel)
            except InputError as error:
                problems.append(error)
        if not all(series.exported for series in found):
            return found
        exported = found if found and rank == PICTURES else exported or found
    if exported:
        return exported
    raise problems[0] if problems else InputError(_nothing_found(path, sources))


def _holds(kind: str, sources: list[Source], cancel: Cancel | None) -> bool:
    for source in sources:
        check_cancel(cancel)
        if source.kind == kind:
            return True
    return False


def _nothing_found(path: Path, sources: list[Source]) -> str:
    if not sources or (path.is_file() and path.stat().st_size == 0):
        return f"{path} is empty."
    if any(source.kind == "dicom" for source in sources):
        return f"{path} holds DICOM, but no image: only such things as reports, segmentations or a directory."
    if archives := [source.name for source in sources if source.kind == "zip"]:
        return f"{path} holds no images, but it holds the archive {archives[0]}. Open that instead."
    if unread := next((source for source in sources if source.unread_format), None):
        where = "is" if unread.path == path and unread.member is None else f"holds {unread.name}, which is"
        return f"{path} {where} {unread.unread_format}. CVEL reads {readable_formats()}."
    if len(sources) == 1 and sources[0].path == path and sources[0].member is None:
        return f"{path} is not a {readable_formats()} file, or its beginning is damaged."
    return f"{path} holds no {readable_formats()} images."


def _choose(found: list[Series], number: int | None) -> Series:
    if number is not None and not (isinstance(number, Integral) and 1 <= number <= len(found)):
        choices = "only series 1" if len(found) == 1 else f"series 1 to {len(found)}"
        raise InputError(f"There is no series {number!r}: the input has {choices}.")
    chosen = next(series for series in found if series.info.default) if number is None else found[number - 1]
    if any(source.unfinished for source in chosen.sources):
        raise InputError(
            "The export to this folder did not finish, so its slices may be a mix of two masks. Export it again."
        )
    return chosen


def _choice_note(info: SeriesInfo, found: list[Series]) -> str:
    patients = len({series.info.patient for series in found})
    whose = f" of {patients} different patients" if patients > 1 else ""
    plane = "" if info.orientation == "unknown" else f"{info.orientation} "
    facts = [info.description, f"{plane}{info.modality}", f"{info.slices} slice{'s' * (info.slices != 1)}"]
    return f"There are {len(found)} series{whose}; took series {info.number} ({', '.join(filter(None, facts))})."


def _half(progress: Progress | None, which: int) -> Progress | None:
    if progress is None:
        return None
    return lambda done, total: progress(50 * which + 50 * done // total, 100)
