"""A cohort as the window lists it: its rows in the chosen order, and the text of each cell."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cvel_app.cohort.outliers import deviations
from cvel_app.cohort.receipt import NOT_REVIEWED
from cvel_app.cohort.summary import OK, Row
from cvel_app.io.sources import natural_order

_ODD = 3.0  # a robust z-score: about one healthy head in 370 lies further out by chance


class Entry(NamedTuple):
    number: int  # its place in the table, from 1
    row: Row
    deviation: float
    odd_figure: str


class Column(NamedTuple):
    title: str
    text: Callable[[Entry], str]
    key: Callable[[Entry], Any]  # by which it is sorted
    is_number: bool = False  # those are aligned right, and sorted with the largest first
    private: bool = False  # whether it could name a patient


def _figure(title: str, name: str, form: str = ",.1f") -> Column:
    def text(entry: Entry) -> str:
        return "" if (value := getattr(entry.row.outcome, name)) is None else format(value, form)

    def key(entry: Entry) -> float:
        return -math.inf if (value := getattr(entry.row.outcome, name)) is None else value

    return Column(title, text, key, is_number=True)


def _state(entry: Entry) -> str:
    return entry.row.review.state if entry.row.status == OK else entry.row.status


def _oddity(entry: Entry) -> str:
    if entry.row.outcome.whole_head == "no":
        return "part of a head"
    return f"{entry.odd_figure}, z {entry.deviation:.1f}" * (entry.deviation >= _ODD)


def _remark(entry: Entry) -> str:
    return entry.row.review.comment if entry.row.status == OK else entry.row.outcome.error or entry.row.outcome.notes


COLUMNS = (
    Column("Scan", lambda entry: entry.row.scan, lambda entry: natural_order(entry.row.scan), private=True),
    Column("State", _state, lambda entry: (_state(entry) != NOT_REVIEWED, _state(entry))),
    _figure("Flags left", "flags_left", "d"),
    _figure("Brain mL", "brain_ml"),
    _figure("Blood mL", "blood_ml"),
    _figure("Lesions mL", "lesion_ml"),
    _figure("Ventricles mL", "ventricles_ml"),
    _figure("Intracranial mL", "intracranial_ml"),
    _figure("Volume mL", "volume_ml"),
    _figure("Pixels", "pixels", ",d"),
    Column("Outlier", _oddity, lambda entry: (entry.row.outcome.whole_head == "no", entry.deviation), is_number=True),
    Column("Comment", _remark, _remark, private=True),
)


class Listing:
    def __init__(self, output: Path, rows: Sequence[Row], earlier: "Listing | None" = None) -> None:
        """The order of an `earlier` listing stays, so that no row moves away as it is reviewed."""
        odd = deviations([row.outcome for row in rows])
        self.output = output
        self.entries = [Entry(place + 1, row, *odd[place]) for place, row in enumerate(rows)]
        if earlier is not None and earlier.output == output:
            places = {entry.row.scan: place for place, entry in enumerate(earlier.entries)}
            self.entries.sort(key=lambda entry: places.get(entry.row.scan, len(places)))

    @property
    def folders(self) -> list[Path]:
        return [self.output / entry.row.folder for entry in self.entries if entry.row.folder]

    @property
    def columns(self) -> list[Column]:
        """A head's volumes if there are any, else the mask's, else its pixels."""
        outcomes = [entry.row.outcome for entry in self.entries]
        unused = {"Volume mL", "Pixels"} | ({"Lesions mL"} if not any(each.lesion_ml for each in outcomes) else set())
        if not any(each.whole_head for each in outcomes):
            used = "Volume mL" if any(each.volume_ml is not None for each in outcomes) else "Pixels"
            unused = {column.title for column in COLUMNS if column.title.endswith(("mL", "Pixels"))} - {used}
        return [column for column in COLUMNS if column.title not in unused]

    def place_of(self, folder: Path | None) -> int | None:
        if folder is None or folder.parent != self.output:
            return None
        return next((place for place, entry in enumerate(self.entries) if entry.row.folder == folder.name), None)

    def progress_text(self, folder: Path | None) -> str:
        place, rows = self.place_of(folder), [entry.row for entry in self.entries]
        left = sum(bool(row.folder) and row.review.state == NOT_REVIEWED for row in rows)
        where = "" if place is None else f"{place + 1:,} of {len(rows):,} · "
        return where + (f"{left:,} to review" if left else "all reviewed")

    def sort(self, column: Column, *, descending: bool) -> None:
        self.entries.sort(key=column.key, reverse=descending)

    def amend(self, folder: Path, **changes: Any) -> None:
        """Show a verdict or a comment while it is still being written."""
        if (place := self.place_of(folder)) is not None:
            entry = self.entries[place]
            self.entries[place] = entry._replace(row=replace(entry.row, review=replace(entry.row.review, **changes)))
