"""A scan's folder of results, whose outputs are replaced all together or not at all.

New outputs are drafted out of sight, and the whole draft is then renamed into the folder. That one step commits them:
whoever next reads the folder first moves into place whatever a kill, or a locked file, left there.
"""

import hashlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from cvel_app.cohort.receipt import RECEIPT, Receipt, read_receipt, write_receipt
from cvel_app.core.errors import ExportError
from cvel_app.io.drafts import clear_abandoned, draft_in, remove
from cvel_app.io.sources import reason
from cvel_app.workspace.exports import free_name

_DRAFTS, _COMMITTED = ".unfinished", ".next"


def settled_receipt(folder: Path) -> Receipt:
    """The receipt, once any outputs that were committed are in place."""
    if os.path.lexists(folder / _COMMITTED):
        try:
            _move_in(folder)
        except OSError as error:
            name = Path(error.filename or folder).name
            raise ExportError(
                f"The new outputs are kept, but cannot take the place of the old: {name}: {reason(error)}. "
                "If it is open in another program, close it and try again."
            ) from error
    return read_receipt(folder)


def changed_outputs(folder: Path, receipt: Receipt, names: Collection[str]) -> list[str]:
    """Those of these that are there, and are not as the receipt has them."""
    there = (name for name in sorted(names) if os.path.lexists(folder / name))
    return [name for name in there if _digest(folder / name) != receipt.outputs.get(name)]


def replaced_masks(folder: Path, receipt: Receipt) -> list[str]:
    """The files of the mask, or of all structures, that someone has written over."""
    structures = dict(receipt.options.extras).get("structures") if receipt.options else None
    names = [name for name in receipt.outputs if name.startswith(("mask", "structures")) or name == structures]
    return changed_outputs(folder, receipt, names)


@contextmanager
def draft_folder(folder: Path) -> Iterator[Path]:
    """Where to write a result's outputs, out of sight until `publish`."""
    # Not a TemporaryDirectory: on Windows, files keep its private permissions when they are moved out of it.
    clear_abandoned(folder)
    draft = draft_in(folder) if folder.is_dir() else folder.parent / _DRAFTS / secrets.token_hex(8)
    try:
        draft.mkdir(parents=True)
        (draft / RECEIPT).touch()  # gone if another run clears the drafts, whatever is written afterwards
        yield draft
    except OSError as error:
        raise ExportError(f"The outputs in {folder} could not be written: {reason(error)}.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def remove_drafts(output: Path) -> None:
    """A worker that was killed could not remove its own."""
    with suppress(OSError), tempfile.TemporaryDirectory(prefix=_DRAFTS, dir=output) as waste:
        (output / _DRAFTS).rename(Path(waste) / _DRAFTS)  # in one step, so that no live worker finds half a draft


def drafted(draft: Path) -> set[str]:
    return {path.name for path in draft.iterdir()} - {RECEIPT}


def set_aside(folder: Path, name: str) -> str:
    """Keep a file that is in the way, under a name that no output has. Gives that name."""
    stem, dot, ending = name.partition(".")
    return (folder / name).rename(free_name(folder, f"earlier-{stem}", dot + ending)).name


def publish(folder: Path, draft: Path, receipt: Receipt, spared: Collection[str] = ()) -> None:
    """Exchange the folder's outputs for the draft's, but for the `spared` ones, which stay as they are."""
    for name in spared:
        remove(draft / name)
    digests = {name: _digest(draft / name) for name in sorted(drafted(draft))}
    if not (draft / RECEIPT).exists():
        raise ExportError("Another batch cleared this scan's unfinished outputs. Run the command again.")
    write_receipt(draft, replace(receipt, outputs=digests | {name: _digest(folder / name) for name in spared}))
    folder.mkdir(exist_ok=True)
    draft.rename(folder / _COMMITTED)
    settled_receipt(folder)


def _move_in(folder: Path) -> None:
    """Each step can be taken again. The receipt goes last, so that until then the old one lists what must go."""
    committed = folder / _COMMITTED
    if (committed / RECEIPT).exists():
        outputs = read_receipt(committed).outputs
        for name in read_receipt(folder).outputs.keys() - outputs.keys():
            remove(folder / name)
        for name in (*outputs, RECEIPT):
            if os.path.lexists(committed / name):
                if (folder / name).is_dir():
                    shutil.rmtree(folder / name)
                (committed / name).replace(folder / name)
    shutil.rmtree(committed)


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
        digest.update(os.fsencode(file.name) + (file.read_bytes() if file.is_file() else b""))
    return digest.hexdigest()
