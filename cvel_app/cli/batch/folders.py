"""A scan's output folder, and the receipt in it that tells a later run what was made and with which settings."""

import hashlib
import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from cvel_app.cli.batch.job import Job, Outcome
from cvel_app.core.errors import ExportError
from cvel_app.io.atomic import write_atomically

RECEIPT = "receipt.json"
_RECEIPT_VERSION = 3  # an earlier one lacks some volumes: it vouches for its files, and its scan is done again
_DRAFTS = ".unfinished"


class _Receipt(NamedTuple):
    key: str  # of the job; empty if one of its outputs is gone, or its figures are out of date
    digests: dict[str, str]  # of each output that is still there, by name
    outcome: Outcome


def earlier_outcome(job: Job) -> Outcome | None:
    """What an earlier run made of this very job, if its outputs are all still there."""
    receipt = _read_receipt(job.folder)
    return receipt.outcome if receipt.key == job.key and not job.force else None


@contextmanager
def draft_folder(job: Job) -> Iterator[Path]:
    """A folder to write a job's outputs into, out of sight until `publish`."""
    # Not a TemporaryDirectory: on Windows, files keep its private permissions when they are moved out of it.
    draft = job.folder.parent / _DRAFTS / secrets.token_hex(8)
    draft.mkdir(parents=True)
    try:
        (draft / RECEIPT).touch()  # gone if another run clears the drafts, whatever is written afterwards
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def remove_drafts(output: Path) -> None:
    """A worker that was killed could not remove its own."""
    with suppress(OSError), tempfile.TemporaryDirectory(prefix=_DRAFTS, dir=output) as waste:
        (output / _DRAFTS).rename(Path(waste) / _DRAFTS)  # in one step, so that no live worker finds half a draft


def publish(job: Job, draft: Path, outcome: Outcome) -> None:
    """Exchange the earlier outputs for the draft's. Killed at any step, it leaves a job that will be done again."""
    digests = {path.name: _digest(path) for path in sorted(draft.iterdir()) if path.name != RECEIPT}
    if not (draft / RECEIPT).exists():
        raise ExportError("Another batch cleared this scan's unfinished outputs. Run the command again.")
    earlier = _read_receipt(job.folder).digests
    in_the_way = [job.folder / name for name in {*digests, *earlier} if os.path.lexists(job.folder / name)]
    for path in sorted(in_the_way):
        if not job.force and _digest(path) != earlier.get(path.name):
            raise ExportError(f"{path} is not as a batch left it. Move it away, or use --force to replace it.")
    job.folder.mkdir(exist_ok=True)
    for path in in_the_way:
        path.rename(draft / f"earlier-{path.name}")
    receipt = {
        "version": _RECEIPT_VERSION,
        "key": job.key,
        "source": str(job.source),
        "outputs": digests,
        "outcome": asdict(outcome),
    }
    write_atomically(draft / RECEIPT, json.dumps(receipt, indent=2).encode(), overwrite=True)
    for name in (RECEIPT, *digests):
        (draft / name).replace(job.folder / name)


def _read_receipt(folder: Path) -> _Receipt:
    """An absent or unreadable receipt vouches for nothing."""
    try:
        content = json.loads((folder / RECEIPT).read_bytes())
        listed = content["outputs"]
        digests = {path.name: listed[path.name] for path in folder.iterdir() if path.name in listed}
        if content["version"] in range(1, _RECEIPT_VERSION + 1):
            is_current = content["version"] == _RECEIPT_VERSION and len(digests) == len(listed)
            key = content["key"] if is_current else ""
            return _Receipt(key, digests, Outcome(**content["outcome"]))
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return _Receipt("", {}, Outcome())


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
        digest.update(os.fsencode(file.name) + (file.read_bytes() if file.is_file() else b""))
    return digest.hexdigest()
