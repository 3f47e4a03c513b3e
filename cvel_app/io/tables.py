"""Write CSV that a spreadsheet opens safely."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from cvel_app.core.scan import Scan
from cvel_app.io.atomic import write_atomically

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
# A spreadsheet that splits at semicolons or tabs begins a cell after each, and after a line break, quoted or not.
# An apostrophe there could not be told from one that an earlier file really holds; a word joiner is invisible.
_JOINER = "\u2060"
_RISKY = rf"""(?=[ \u00a0"{_JOINER}]*[{re.escape("".join(_FORMULA_STARTS))}])"""
_INNER_START = re.compile(rf"(?<=[;\t\r\n]){_RISKY}")
_INNER_GUARD = re.compile(rf"(?<=[;\t\r\n]){_JOINER}{_RISKY}")


def write_csv(
    path: str | Path,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    overwrite: bool = False,
    scan: Scan | None = None,
) -> None:
    """Numbers stay numbers, None and NaN become empty cells, and text never becomes a formula."""
    write_atomically(path, csv_bytes(header, rows), overwrite=overwrite, scan=scan)


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    text = table.getvalue()
    # Excel takes a file without the mark for the local code page; scripts are spared it where it changes nothing.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def unguarded(cell: str) -> str:
    """The text that `write_csv` was given for this cell."""
    cell = _INNER_GUARD.sub("", cell)
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(text: str) -> bool:
    bare = text.lstrip("'")  # so that text which already looks guarded reads back as it was
    return bare.startswith(("\t", "\r", "\n")) or bare.lstrip().startswith(_FORMULA_STARTS)


def _cell(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        return value
    return _INNER_START.sub(_JOINER, f"'{value}" if _needs_guard(str(value)) else str(value))
