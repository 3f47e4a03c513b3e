"""The files behind a path, in a folder or a zip, and what kind each is by its first bytes."""

import io
import os
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, cast

from cvel_app.core.errors import InputError
from cvel_app.core.limits import MAX_UNPACKED_BYTES
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.io.readers import SNIFFED_BYTES, kind_of, unread_format

UNFINISHED = ".cvel-unfinished"  # lies in a folder while its slices are being replaced


@dataclass(frozen=True, eq=False)
class Source:
    """One file, on disk or in an open zip."""

    name: str  # relative to what was opened, with forward slashes
    path: Path  # the file on disk: for a member, the zip
    size: int
    member: tuple[zipfile.ZipFile, zipfile.ZipInfo] | None = None

    def open(self) -> BinaryIO:
        if self.member is None:
            return self.path.open("rb")
        archive, entry = self.member
        # The buffer turns a parser's small steps back into plain moves: a zip can only rewind to the start.
        return io.BufferedReader(cast(Any, archive.open(entry)), 2**16)

    @property
    def folder(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def unfinished(self) -> bool:
        """Whether it is a slice in a folder whose export did not come to its end."""
        if not PurePosixPath(self.name).name.startswith("slice-"):
            return False
        if self.member is None:
            return os.path.lexists(self.path.with_name(UNFINISHED))
        return posixpath.join(self.folder, UNFINISHED) in self.member[0].NameToInfo

    @property
    def ending(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def pattern(self) -> str:
        """The name without its numbers, which the files of one series tend to share."""
        return self.folder + "/" + re.sub(r"\d+", "#", self.name.rpartition("/")[2])

    @cached_property
    def kind(self) -> str:
        """A reader's `kind`, "zip" or "other"."""
        return kind_of(self._start())

    @property
    def unread_format(self) -> str:
        """What it is, if it is of a format that is recognised but not read."""
        return unread_format(self._start())

    def beside(self, name: str) -> "Source":
        """The data file that this header names, from its own folder."""
        name = name.replace("\\", "/")
        shown = _printable(posixpath.normpath(posixpath.join(self.folder, name)))
        if self.member is None:
            # A header that names its data by an absolute path has often been moved together with it.
            for path in (self.path.parent / name, self.path.parent / posixpath.basename(name)):
                if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises where permission is denied)
                    return Source(shown, path, path.stat().st_size)
        elif shown in self.member[0].NameToInfo:
            entry = self.member[0].getinfo(shown)
            return Source(shown, self.path, entry.file_size, (self.member[0], entry))
        raise InputError(f"its data file, {shown}, is missing")

    def _start(self) -> bytes:
        try:
            with self.open() as stream:
                return stream.read(SNIFFED_BYTES)
        except (OSError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error):
            return b""


def file_source(path: Path) -> Source:
    """One file on disk, refused here if it cannot be opened."""
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        path.open("rb").close()
        return Source(_printable(path.name), path, path.stat().st_size)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


@contextmanager
def sources_at(path: Path, cancel: Cancel | None = None) -> Iterator[list[Source]]:
    """Every file at a path, in natural order. A DICOMDIR stands for its folder. Nothing is unpacked to disk."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where permission is denied)
        yield _in_folder(path, cancel)
        return
    source = file_source(path)
    if source.kind == "zip":
        with _open_zip(path) as archive:
            yield _in_zip(archive, path)
    elif is_dicomdir(source):
        yield _in_folder(path.parent, cancel)
    else:
        yield [source]


def is_dicomdir(source: Source) -> bool:
    return PurePosixPath(source.name).stem.upper() == "DICOMDIR" and source.kind == "dicom"


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key under which 2 comes before 10."""
    parts = re.split(r"([0-9]{1,30})", name.casefold())
    return [(int(part), "") if place % 2 else (-1, part) for place, part in enumerate(parts)]


def reason(error: BaseException) -> str:
    """A library's error as the end of one of our sentences."""
    if isinstance(error, MemoryError):
        return "it claims more data than fits in memory"
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return _printable(text.splitlines()[0][:200]).rstrip(".")


def _in_folder(root: Path, cancel: Cancel | None) -> list[Source]:
    def refuse(error: OSError) -> None:
        if Path(error.filename) == root:
            raise InputError(f"{root} cannot be read: {error.strerror}.")

    sources, visited = [], set()
    for folder, inner, names in os.walk(root, onerror=refuse, followlinks=True):
        check_cancel(cancel)
        real = Path(folder).resolve()
        # A link may lead back to a folder already seen, or up to one that holds everything else.
        if real in visited or real in root.resolve().parents:
            inner.clear()
            continue
        visited.add(real)
        inner[:] = sorted(name for name in inner if not _is_clutter(name))
        for path in (Path(folder, name) for name in names if not _is_clutter(name)):
            if os.path.isfile(path):  # noqa: PTH113 (as above; this also passes over pipes, which would block)
                sources.append(Source(_printable(path.relative_to(root).as_posix()), path, path.stat().st_size))
    return sorted(sources, key=lambda source: natural_order(source.name))


def _open_zip(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} is a damaged or cut zip: {reason(error)}.") from error


def _in_zip(archive: zipfile.ZipFile, path: Path) -> list[Source]:
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    unpacked = sum(entry.file_size for entry in entries)
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path.name} unpacks to {unpacked / 2**30:,.1f} GiB; the limit is {MAX_UNPACKED_BYTES // 2**30} GiB."
        )
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{path.name} is protected by a password. Unpack it, and open the folder.")
    # The other methods unpack without a bound, whatever size the archive declares.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise InputError(f"{path.name} uses a compression other than Deflate. Unpack it, and open the folder.")
    sources = [Source(_printable(e.filename.replace("\\", "/")), path, e.file_size, (archive, e)) for e in entries]
    kept = [source for source in sources if not any(map(_is_clutter, source.name.split("/")))]
    return sorted(kept, key=lambda source: natural_order(source.name))


def _is_clutter(name: str) -> bool:
    """macOS's shadow copies, and outputs of our own that are still being written."""
    return name.startswith(("._", ".cvel-")) or name in ("__MACOSX", ".DS_Store")


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
