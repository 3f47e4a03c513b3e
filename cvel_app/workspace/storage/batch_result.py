"""One scan's folder among the results of `cvel batch`, read for review."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.packed import PackedMask
from cvel_app.core.scan import Scan
from cvel_app.io.sources import natural_order
from cvel_app.reports.repeat import load_report
from cvel_app.reports.report import mask_digest
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.history import Stop
from cvel_app.workspace.editing.work import Outcome, Recipe, Work
from cvel_app.workspace.storage.source import Source

_RECEIPT, _REPORT, _SUMMARY = "receipt.json", "report.json", "summary.csv"


@dataclass(frozen=True, eq=False)
class BatchResult:
    folder: Path
    sources: tuple[Source, ...]  # where to look for the scan
    fingerprint: str
    shape: tuple[int, int, int]
    settings: Settings
    digest: str  # of the mask as it was made
    stops: dict[int, Stop]
    flags: tuple[Flag, ...]

    def work_on(self, scan: Scan) -> tuple[Work, str]:
        """The batch's own mask with its flags, and a word for the user if it cannot be quite that."""
        other = None
        for path, mask in self._masks(scan):
            if mask_digest(mask) == self.digest:
                return self._work(mask, opened=False), ""
            other = other or (path, mask)
        if other is None:
            note = "No mask of this result can be opened, so the scan is segmented again with the batch's settings."
            return Work(Recipe(self.settings), pending=frozenset(self.stops)), note
        note = f"{other[0].name} was resampled, or has been edited since the batch. It is shown as it is now."
        return self._work(other[1], opened=True), note

    def _masks(self, scan: Scan) -> Iterator[tuple[Path, Mask]]:
        from cvel_app.io.masks.load import load_mask

        for path in sorted(self.folder.glob("mask[.-]*")):
            with suppress(InputError):
                yield path, load_mask(path, scan)

    def _work(self, mask: Mask, *, opened: bool) -> Work:
        planes = {index: PackedMask.of(mask[index]) for index in self.stops}
        outcomes = {
            index: Outcome(planes[index], stop, flags=tuple(flag for flag in self.flags if flag.slice == index))
            for index, stop in self.stops.items()
        }
        return Work(Recipe(self.settings, opened=planes if opened else {}), outcomes)


def result_folder(path: Path) -> Path | None:
    """The result that a path stands for: its folder, a file of the batch's there, or the first of a whole batch."""
    own_file = path.name in (_RECEIPT, _REPORT, _SUMMARY) or path.name.startswith(("mask.", "mask-"))
    folder = path.parent if own_file else path
    if _is_result(folder):
        return folder
    with suppress(OSError):
        if (folder / _SUMMARY).is_file():
            return min(filter(_is_result, folder.iterdir()), key=lambda each: natural_order(each.name), default=None)
    return None


def read_batch_result(folder: Path, cohorts: Sequence[Path] = ()) -> BatchResult:
    """The scan is sought where the receipt says, then by name in `cohorts` and in the folders beside the results."""
    recorded = load_report(folder / _REPORT)
    try:
        report = json.loads((folder / _REPORT).read_bytes())
        stops = {entry["slice"] - 1: Stop(entry["stop"]) for entry in report["slices"]}
        flags = tuple(
            Flag(entry["slice"] - 1, str(entry["kind"]), str(entry["message"]), entry.get("at"))
            for entry in report["flags"]
        )
    except (OSError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"The report in {folder} is damaged.") from error
    sources = tuple(Source(path, recorded.series) for path in dict.fromkeys(_scan_places(folder, cohorts)))
    slices, rows, columns = report["scan"]["shape"]
    shape, main = (slices, rows, columns), recorded.main
    return BatchResult(folder, sources, recorded.fingerprint, shape, main.settings, main.digest, stops, flags)


def _is_result(folder: Path) -> bool:
    return all(os.path.isfile(folder / name) for name in (_RECEIPT, _REPORT))  # noqa: PTH113 (it never raises)


def _scan_places(folder: Path, cohorts: Sequence[Path]) -> Iterator[Path]:
    with suppress(OSError, LookupError, TypeError, ValueError):
        yield Path(json.loads((folder / _RECEIPT).read_bytes())["source"])
    beside: list[Path] = []
    with suppress(OSError):
        beside = sorted(folder.parent.parent.iterdir())
    for cohort in (*cohorts, *beside):
        if cohort != folder.parent and os.path.lexists(cohort / folder.name):
            yield cohort / folder.name
