"""`cvel info`: the series at a path."""

import json
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from cvel_app.cli.console import progress_bar
from cvel_app.core.words import printable
from cvel_app.io.scans.load import list_series
from cvel_app.io.scans.series import SeriesInfo

_JSON_VERSION = 1
_HEADINGS = ("Series", "Patient", "Study", "Modality", "Orientation", "Slices", "Size", "Description")


def run(arguments: Namespace) -> int:
    with progress_bar("Reading") as progress:
        found = list_series(arguments.input, progress)
    if arguments.json:
        series = [{"number": info.number, **asdict(info)} for info in found]
        print(json.dumps({"version": _JSON_VERSION, "series": series}, indent=2))
    else:
        print(printable("\n".join(_table(found))))
    return 0


def _table(found: Sequence[SeriesInfo]) -> Iterator[str]:
    rows = [_HEADINGS, *(_row(info, several=len(found) > 1) for info in found)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
    if len(found) > 1:
        yield "* is taken unless --series names another."
    yield from (f"Series {info.number}: {problem}" for info in found for problem in info.problems)


def _row(info: SeriesInfo, *, several: bool) -> tuple[str, ...]:
    number = f"{info.number} *" if info.default and several else info.number
    size, description = f"{info.columns} x {info.rows}", " ".join(info.description.split())
    cells = number, info.patient, info.study, info.modality, info.orientation, info.slices, size, description
    return tuple(map(str, cells))
