"""summary.csv: a row for each scan. The table says which scans there are, and their receipts give all the rest."""

import csv
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass, field, fields, replace
from pathlib import Path

from cvel_app.cohort.folders import replaced_masks, settled_receipt
from cvel_app.cohort.job import Outcome
from cvel_app.cohort.receipt import RECEIPT, Review, read_receipt
from cvel_app.core.errors import ExportError
from cvel_app.core.words import printable
from cvel_app.io.atomic import write_atomically
from cvel_app.io.drafts import remove
from cvel_app.io.sources import natural_order
from cvel_app.io.tables import csv_bytes, unguarded

SUMMARY = "summary.csv"
NEWER = "summary-newer.csv"  # stands in for as long as the table itself cannot be replaced
TABLES = NEWER, SUMMARY
OK, FAILED, WAITING, STALE = "ok", "failed", "waiting", "stale"

_AUTOMATIC = "volume_ml", "brain_ml", "csf_ml", "intracranial_ml", "brain_fraction", "blood_ml", "ventricles_ml"
_HEADER = [
    *("scan", "status", "folder"),
    *(spec.name for spec in fields(Outcome)),
    *("review", "comment"),
    *(f"automatic_{name}" for name in _AUTOMATIC),
]
_REPLACED = "Its mask has been replaced. Open it in the window, or run the batch again, to measure that."
_CUT_SHORT = "A correction was being written. Open the results in the window, or run the batch again."


@dataclass(frozen=True)
class Row:
    scan: str
    status: str
    folder: str = ""  # none unless it has a result
    outcome: Outcome = field(default_factory=Outcome)
    review: Review = field(default_factory=Review)


def result_row(scan: str, folder: Path, *, check_masks: bool = False) -> Row:
    """Figures that may no longer be those of the masks are left out."""
    try:
        receipt = settled_receipt(folder)
        why = _REPLACED if check_masks and replaced_masks(folder, receipt) else ""
    except (ExportError, OSError) as error:
        receipt, why = read_receipt(folder), str(error)
    if not receipt.outputs:
        return Row(scan, FAILED, outcome=Outcome(error="Its receipt is missing or damaged. Run the batch again."))
    return Row(scan, STALE if why else OK, folder.name, Outcome(notes=why) if why else receipt.outcome, receipt.review)


def read_rows(output: Path, *, check_masks: bool = False) -> list[Row]:
    """As they are now. To check the masks is to read them all, so by default only those of stale rows are."""
    return [
        result_row(row.scan, output / row.folder, check_masks=check_masks or row.status == STALE) if row.folder else row
        for row in _listed(output)
    ]


def checked_rows(output: Path) -> tuple[list[Row], str]:
    """The rows with every mask checked, and any warning from `write_rows`. A table that is true is not touched."""
    rows = read_rows(output, check_masks=True)
    is_true = [row.status for row in rows] == [row.status for row in _listed(output)] and not (output / NEWER).exists()
    return rows, "" if is_true else write_rows(output, rows)


def write_rows(output: Path, rows: Sequence[Row], *, force: bool = False) -> str:
    """Gives a warning if the rows had to go beside the table, as when a spreadsheet holds it open."""
    cells = [[printable(cell) if isinstance(cell, str) else cell for cell in _cells(row)] for row in rows]
    table, why = csv_bytes(_HEADER, cells), "Its columns have been changed, so it is left as it is."
    if force or not is_foreign(output / SUMMARY):
        try:
            _write(output / SUMMARY, table)
        except ExportError as error:
            why = f"{error} If it is open in a spreadsheet, close it."
        else:
            remove(output / NEWER)
            return ""
    _write(output / NEWER, table)
    return f"{SUMMARY} is out of date, and {NEWER} has the present figures. {why}"


@contextmanager
def marked_stale(folder: Path) -> Iterator[None]:
    """While a result is written anew, so that a kill leaves a row that says so, and no old figures."""
    if not has_table(output := folder.parent):
        yield
        return
    rows, stale = read_rows(output), Outcome(notes=_CUT_SHORT)
    write_rows(
        output, [replace(row, status=STALE, outcome=stale) if row.folder == folder.name else row for row in rows]
    )
    try:
        yield
    finally:
        with suppress(ExportError):  # the row stays stale, and the window's own update of the table says why
            write_rows(output, read_rows(output))


def has_table(output: Path) -> bool:
    """A result that was copied elsewhere by itself has none, and is given none."""
    return any(os.path.isfile(output / name) for name in TABLES)  # noqa: PTH113 (it never raises)


def is_foreign(table: Path) -> bool:
    try:
        with table.open(encoding="utf-8-sig", errors="replace") as file:
            columns = file.readline(1000).rstrip().split(",")
    except OSError:
        return False
    return "error" not in columns or columns != _HEADER[: len(columns)]  # an earlier release wrote fewer columns


def _write(path: Path, table: bytes) -> None:
    with suppress(OSError):
        if path.read_bytes() == table:
            return
    write_atomically(path, table, overwrite=True)


def _cells(row: Row) -> list[object]:
    automatic = row.review.automatic or row.outcome
    review = (row.review.state if row.folder else "", row.review.comment)
    return [
        row.scan,
        row.status,
        row.folder,
        *astuple(row.outcome),
        *review,
        *(getattr(automatic, n) for n in _AUTOMATIC),
    ]


def _listed(output: Path) -> list[Row]:
    """Without their figures. If a spreadsheet has made the table unreadable, the folders of results are the list."""
    for table in (output / name for name in TABLES if not is_foreign(output / name)):
        with (
            suppress(OSError, csv.Error, KeyError, TypeError),
            table.open(encoding="utf-8-sig", errors="replace", newline="") as file,
        ):
            cells = [
                [unguarded(line[name]) for name in ("scan", "status", "folder", "error")]
                for line in csv.DictReader(file)
            ]
            if all(Path(folder).name == folder != ".." for _, _, folder, _ in cells):
                return [Row(scan, status, folder, Outcome(error=error)) for scan, status, folder, error in cells]
    with suppress(OSError):
        folders = sorted(
            (path.parent for path in output.glob(f"[!.]*/{RECEIPT}")), key=lambda each: natural_order(each.name)
        )
        return [Row(Path(read_receipt(each).source).name or each.name, OK, each.name) for each in folders]
    return []
