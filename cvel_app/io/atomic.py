"""Writes that happen whole or not at all, and never touch a scan's own files."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from cvel_app.core.errors import ExportError
from cvel_app.core.scan import Scan
from cvel_app.io.sources import reason


def write_atomically(path: str | Path, data: bytes, *, overwrite: bool, scan: Scan | None = None) -> None:
    with staged([path], overwrite=overwrite, scan=scan) as (draft,):
        draft.write_bytes(data)


def check_writable(path: str | Path, *, overwrite: bool, scan: Scan | None = None, folder: bool = False) -> None:
    """Refuse, before the work, an output that could not or must not be written."""
    try:
        target = Path(path).resolve()
        if target.exists():
            _check_replaceable(path, target, overwrite, () if scan is None else scan.files, folder)
        home = next(parent for parent in target.parents if parent.exists())
    except (OSError, ValueError, RuntimeError) as error:
        raise ExportError(f"{path} cannot be written: {reason(error)}.") from error
    if not home.is_dir():
        raise ExportError(f"{path} cannot be written: {home} is not a folder.")
    if not os.access(home, os.W_OK | os.X_OK):
        raise ExportError(f"{path} cannot be written: the folder {home} is read-only.")


@contextmanager
def staged(
    paths: Sequence[str | Path],
    *,
    overwrite: bool,
    scan: Scan | None = None,
    folders: Sequence[bool] | None = None,
) -> Iterator[list[Path]]:
    """Give a draft path for each output. If the block ends well, all take their places; if not, none does.

    `folders` says which outputs are folders; their drafts exist and are empty. Missing parent folders are made.
    """
    kinds = [False] * len(paths) if folders is None else folders
    for path, folder in zip(paths, kinds, strict=True):
        check_writable(path, overwrite=overwrite, scan=scan, folder=folder)
    targets = [Path(path).resolve() for path in paths]
    check_apart(targets)
    drafts = [_beside(target) for target in targets]
    made = sorted({parent for target in targets for parent in target.parents if not parent.exists()})
    try:
        for parent in made:
            parent.mkdir(exist_ok=True)
        for draft, folder in zip(drafts, kinds, strict=True):
            if folder:
                draft.mkdir()
        yield drafts
        for draft in drafts:
            _flush(draft)
        _put_in_place(drafts, targets)
    except BaseException as error:
        for draft in drafts:
            _remove(draft)
        for parent in reversed(made):
            with suppress(OSError):
                parent.rmdir()
        if isinstance(error, OSError | MemoryError):
            cause = "there is not enough memory" if isinstance(error, MemoryError) else reason(error)
            raise ExportError(f"{', '.join(map(str, paths))} could not be written: {cause}.") from error
        raise


def check_apart(paths: Sequence[str | Path]) -> None:
    """Refuse outputs of which one would replace another."""
    targets = [Path(path).resolve() for path in paths]
    for place, target in enumerate(targets):
        if any(target.is_relative_to(other) for other in targets[:place] + targets[place + 1 :]):
            raise ExportError(f"{target} is named twice, or lies inside another output.")


def _check_replaceable(path: str | Path, target: Path, overwrite: bool, sources: Iterable[Path], folder: bool) -> None:
    if _holds_any(target, sources):
        raise ExportError(f"{path} {'holds' if target.is_dir() else 'is'} a source image, which is never overwritten.")
    if not (target.is_dir() if folder else target.is_file()):
        raise ExportError(f"{path} exists and is not a {'folder' if folder else 'file'}.")
    if not overwrite and not (folder and not any(target.iterdir())):
        raise ExportError(f"{path} already exists. Choose another name, or overwrite it (--force).")
    if not os.access(target, os.W_OK):
        raise ExportError(f"{path} is read-only.")


def _holds_any(target: Path, sources: Iterable[Path]) -> bool:
    """By identity, not by name: links and letter case give one file many names."""
    places = set(sources)
    if target.is_dir():
        places = {parent for source in places for parent in (*source.parents, *source.resolve().parents)}
    status = target.stat()
    return any(place.exists() and os.path.samestat(status, place.stat()) for place in places)


def _beside(target: Path) -> Path:
    return target.with_name(f".cvel-{secrets.token_hex(6)}.part")


def _flush(draft: Path) -> None:
    """A full disk may only show here, and a power cut must not leave a named but empty file."""
    for file in draft.iterdir() if draft.is_dir() else [draft]:
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())


def _put_in_place(drafts: Sequence[Path], targets: Sequence[Path]) -> None:
    moves: list[tuple[Path, Path]] = []
    replaced = []
    try:
        for draft, target in zip(drafts, targets, strict=True):
            if target.exists():
                with suppress(OSError):  # some file systems have no modes
                    shutil.copymode(target, draft)
                # The last file needs no way back, and so is exchanged in one step.
                if target.is_dir() or target != targets[-1]:
                    replaced.append(target.rename(_beside(target)))
                    moves.append((target, replaced[-1]))
            draft.replace(target)
            moves.append((draft, target))
    except BaseException:
        for before, after in reversed(moves):
            after.replace(before)
        raise
    for old in replaced:
        _remove(old)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
