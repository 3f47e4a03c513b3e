"""Writes that happen whole or not at all, and never touch a scan's own files."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from cvel_app.core.errors import ExportError
from cvel_app.core.scan import Scan
from cvel_app.io.drafts import clear_abandoned, draft_in, remove
from cvel_app.io.sources import UNFINISHED, reason


@dataclass(frozen=True)
class _Output:
    draft: Path
    target: Path
    members: re.Pattern[str] | None  # for a folder: the names of the files that make up such an output


@dataclass
class _Transaction:
    outputs: list[_Output] = field(default_factory=list)
    new_folders: list[Path] = field(default_factory=list)


_current: ContextVar[_Transaction | None] = ContextVar("transaction", default=None)


def write_atomically(path: str | Path, data: bytes, *, overwrite: bool, scan: Scan | None = None) -> None:
    with staged(path, overwrite=overwrite, scan=scan) as draft:
        draft.write_bytes(data)


@contextmanager
def together() -> Iterator[None]:
    """Hold back this thread's writes until the block ends well. If it does not, none of them happens."""
    if _current.get() is not None:
        yield
        return
    transaction = _Transaction()
    token = _current.set(transaction)
    try:
        yield
        _commit(transaction.outputs)
    finally:
        _current.reset(token)
        for output in transaction.outputs:
            remove(output.draft)
        for folder in reversed(transaction.new_folders):
            with suppress(OSError):
                folder.rmdir()  # only if nothing came to be in it


@contextmanager
def staged(
    path: str | Path, *, overwrite: bool, scan: Scan | None = None, members: re.Pattern[str] | None = None
) -> Iterator[Path]:
    """Give a draft to write, which takes the path's place when the block ends well. Missing parents are made.

    With `members`, the draft is an empty folder. Its files replace the target's that match; the rest stay.
    """
    check_writable(path, overwrite=overwrite, scan=scan, members=members)
    target = Path(path).resolve()
    with together(), _as_export_error(path):
        transaction = _current.get()
        assert transaction is not None
        if any(output.target == target for output in transaction.outputs):
            raise ExportError(f"{path} is named for two outputs.")
        for parent in reversed([parent for parent in target.parents if not parent.exists()]):
            parent.mkdir(exist_ok=True)
            transaction.new_folders.append(parent)
        for folder in (target.parent, target):
            clear_abandoned(folder)
        draft = draft_in(target if target.is_dir() else target.parent)
        try:
            if members is not None:
                draft.mkdir()
            yield draft
            _flush(draft)
        except BaseException:
            remove(draft)
            raise
        transaction.outputs.append(_Output(draft, target, members))


def check_writable(
    path: str | Path, *, overwrite: bool, scan: Scan | None = None, members: re.Pattern[str] | None = None
) -> None:
    """Refuse, before the work, an output that could not or must not be written. See `staged` for `members`."""
    if "\0" in str(path) or not str(path):
        raise ExportError(f"{path!r} is not a usable name for an output.")
    with _as_export_error(path):
        target = Path(path).resolve()
        if target.exists():
            _check_replaceable(path, target, overwrite, scan, members)
        home = target if target.is_dir() else next(parent for parent in target.parents if parent.exists())
        if not home.is_dir():
            raise ExportError(f"{path} cannot be written: {home} is not a folder.")
        if not os.access(home, os.W_OK | os.X_OK):
            raise ExportError(f"{path} cannot be written: the folder {home} is read-only.")


@contextmanager
def _as_export_error(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ExportError(f"{path} could not be written: {reason(error)}.") from error
    except MemoryError as error:
        raise ExportError(f"{path} could not be written: there is not enough memory.") from error


def _check_replaceable(
    path: str | Path, target: Path, overwrite: bool, scan: Scan | None, members: re.Pattern[str] | None
) -> None:
    sources = set(() if scan is None else scan.files)
    # By identity, not by name: links and letter case give one file many names.
    places = {source.parent for source in sources} if target.is_dir() else sources
    if any(place.exists() and place.samefile(target) for place in places):
        what = "holds source images" if target.is_dir() else "is a source image"
        raise ExportError(f"{path} {what}, and those are never overwritten. Choose another name.")
    if not (target.is_file() if members is None else target.is_dir()):
        raise ExportError(f"{path} exists and is not a {'file' if members is None else 'folder'}.")
    in_use = members is None or any(not name.name.startswith(".cvel-") for name in target.iterdir())
    if in_use and not overwrite:
        raise ExportError(f"{path} already exists. Choose another name, or overwrite it (--force).")
    if not os.access(target, os.W_OK):
        raise ExportError(f"{path} is read-only.")


def _flush(draft: Path) -> None:
    """A full disk may only show here, and a power cut must not leave a named but empty file."""
    for file in draft.iterdir() if draft.is_dir() else [draft]:
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())


def _commit(outputs: list[_Output]) -> None:
    done: list[tuple[Path | None, Path, Path | None]] = []  # each move begun, and where the old content is kept
    # A folder's slices take one rename each, so it is marked for as long as a kill would leave a mix.
    marks = {out: out.target / UNFINISHED for out in outputs if out.members is not None and out.target.is_dir()}
    whole_before = [mark for mark in marks.values() if not os.path.lexists(mark)]
    try:
        for output in outputs:
            with _as_export_error(output.target):
                if output in marks:
                    marks[output].touch()
                    _flush_names(output.target)
                for draft, target in list(_moves(output)):
                    old = _keep_aside(target, draft)
                    done.append((draft, target, old))
                    if draft is None:
                        target.unlink()
                    else:
                        draft.replace(target)
    except BaseException:
        mixed = {move[1].parent for move in reversed(done) if not _undo(*move)}
        for mark in whole_before:
            if mark.parent not in mixed:
                remove(mark)
        raise
    for mark in marks.values():
        _flush_names(mark.parent)
        remove(mark)
    for _, _, old in done:
        if old is not None:
            remove(old)


def _flush_names(folder: Path) -> None:
    """So that a power cut keeps the order of the mark and the renames. Not every system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _undo(draft: Path | None, target: Path, old: Path | None) -> bool:
    """Whether the target is again as it was."""
    try:
        moved = not (draft or target).exists()  # if not, the target is untouched, and may well be locked
        if moved and old is None:
            remove(target)
            return not target.exists()
        if moved and old is not None:
            old.replace(target)
        elif old is not None:
            remove(old)
    except OSError:
        if old is not None:
            with suppress(OSError):  # the old content at least survives, under a name that is never cleared
                old.rename(old.with_suffix(".old"))
        return False
    return True


def _moves(output: _Output) -> Iterator[tuple[Path | None, Path]]:
    """(draft, target); no draft for a leftover of an earlier, longer output."""
    if output.members is None or not output.target.is_dir():
        yield output.draft, output.target
        return
    names = {file.name for file in output.draft.iterdir()}
    yield from ((output.draft / name, output.target / name) for name in sorted(names))
    for file in output.target.iterdir():
        if file.name not in names and output.members.fullmatch(file.name):
            yield None, file


def _keep_aside(target: Path, draft: Path | None) -> Path | None:
    """A second name for the old file, so that its own name is never without a whole file."""
    if not target.exists():
        return None
    old = draft_in(target.parent)
    try:
        old.hardlink_to(target)
    except OSError:  # FAT and many network shares have no links
        try:
            shutil.copy2(target, old)
        except BaseException:
            remove(old)
            raise
    if draft is not None:
        with suppress(OSError):
            shutil.copymode(target, draft)
    return old
