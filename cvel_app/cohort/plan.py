"""Which scans a folder holds, and where each one's outputs go."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from cvel_app.cohort.job import Job, Options
from cvel_app.cohort.summary import TABLES
from cvel_app.core.errors import InputError
from cvel_app.io.scans.load import files_of

_LITTER = {"thumbs.db", "desktop.ini", "__macosx"}
_PORTABLE = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .+-]{0,58}[\w+-])?", re.IGNORECASE)


def plan(folder: Path, output: Path, options: Options, force: bool) -> list[Job]:
    """A job for each subfolder and file, in natural order. Its paths are absolute, for workers that run elsewhere."""
    sources = _sources(folder.resolve(), output.resolve())
    data = {source: _data_files(source) for source in sources}
    detached = {file for files in data.values() for file in files}
    sources = [source for source in sources if source not in detached]
    twins = Counter(source.name.casefold() for source in sources) + Counter(TABLES)
    return [
        Job(
            source,
            _stamp(source) + "".join(map(_stamp, data[source])),
            output.resolve() / _folder_name(source.name, twins),
            options,
            force,
        )
        for source in sources
    ]


def _sources(folder: Path, output: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. `cvel segment` takes a single scan.")
    sources = [path for path in folder.iterdir() if not _is_litter(path.name) and path != output]
    for source in sources:
        place = Path(os.path.realpath(source))
        if output.is_relative_to(place) or place.is_relative_to(output):
            raise InputError(f"The output folder {output} overlaps the scan {source}. Choose one of its own.")
    if not sources:
        raise InputError(f"{folder} is empty: it should hold one scan in each subfolder or file.")
    return sorted(sources, key=_natural_order)


def _data_files(source: Path) -> list[Path]:
    """Those that a detached NRRD or MetaImage header names. They are part of its scan, and no scans themselves."""
    if source.suffix.lower() not in (".nhdr", ".mhd"):
        return []
    try:
        return [file for file in files_of(source) if file != source]
    except InputError:  # its job will say why
        return []


def _is_litter(name: str) -> bool:
    return name.startswith(".") or name.lower() in _LITTER


def _natural_order(path: Path) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.casefold()), path.name


def _folder_name(name: str, twins: Counter[str]) -> str:
    """The scan's own name where every file system can tell it from the others. No such name holds a tilde."""
    if _PORTABLE.fullmatch(name) and twins[name.casefold()] == 1:
        return name
    readable = re.sub(r"\W+", "_", name)[:40]
    return f"{readable}~{hashlib.sha256(os.fsencode(name)).hexdigest()[:12]}"


def _stamp(source: Path) -> str:
    """From names, sizes and times: reading thousands of scans to resume would take as long as segmenting them."""
    digest = hashlib.sha256()
    for file in sorted(_files(source)):
        try:
            status = file.stat()
        except OSError:  # the reader will name it
            continue
        digest.update(repr((file.relative_to(source).parts, status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()


def _files(source: Path) -> Iterator[Path]:
    if not os.path.isdir(source):  # noqa: PTH112 (Path.is_dir raises where permission is lacking)
        yield source
    for parent, _, names in os.walk(source):
        yield from (Path(parent, name) for name in names if not _is_litter(name))
