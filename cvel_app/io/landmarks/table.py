"""Landmark tables: ours, and those of ImageJ, napari and 3D Slicer. The column names say which it is."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan
from cvel_app.io.landmarks.placing import Listed, check_count
from cvel_app.io.landmarks.text import is_ambiguous, parse_number
from cvel_app.io.tables import unguarded

PURPOSE_COLUMNS = ("placed_as", "placed_for")  # "landmark" or "seed", and the target

_DELIMITERS = ",;\t| "
_MOST_LINES_ABOVE = 100
_FCSV_MARK = re.compile(r"\W*#\s*(markups fiducial|fiducial list|coordinatesystem\s*=|columns\s*=)", re.IGNORECASE)
_FCSV_FRAMES = {"0": "RAS", "RAS": "RAS", "1": "LPS", "LPS": "LPS"}
_FCSV_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
_FCSV_UNPLACED = ("0", "1", "3")  # undefined, being previewed, and skipped; 2 is placed
_UNIT = re.compile(r"(.+?)[\s_]*(?:[(\[]\s*(\w+)\s*[)\]]|[\s_](px|pixels?|mm|cm))")
_SUMMARIES = ("total", "sum", "mean", "average", "sd", "min", "max")
_HAS_DIGIT = re.compile(r"^[^0-9\n]*[0-9]", re.MULTILINE)


@dataclass(frozen=True)
class _Layout:
    names: list[str]
    axes: tuple[str, ...]  # the names of x, y and, if there is one, the third coordinate
    frame: str
    delimiter: str
    above: int  # lines before the first point
    warnings: tuple[str, ...] = ()


def read_table(text: str, scan: Scan, index: int | None) -> Listed:
    """`index` is the slice for a table that names none."""
    top = list(itertools.islice(io.StringIO(text[: 2**18]), _MOST_LINES_ABOVE))
    layout = _fcsv_layout(top) if any(map(_FCSV_MARK.match, top)) else _csv_layout(top, scan)
    check_count(sum(1 for _ in _HAS_DIGIT.finditer(text, sum(map(len, top[: layout.above])))))  # before parsing
    if len(layout.axes) == 2 and index is None and len(scan.pixels) > 1:
        raise InputError(f"it has no slice column, and the scan has {len(scan.pixels)} slices. Add one, counted from 1")
    listed = Listed(layout.frame, warnings=list(layout.warnings))
    columns = [layout.names.index(name) for name in layout.axes]
    label = next((layout.names.index(name) for name in ("label", "name") if name in layout.names), None)
    purpose = [layout.names.index(name) if name in layout.names else None for name in PURPOSE_COLUMNS]
    # Where decimal commas are in use, a point may group thousands; and the reverse.
    thousands = "." if layout.delimiter != "," and re.search(r"[0-9],[0-9]", text) else ","
    unplaced = 0
    for line, cells in _rows(text, layout):
        if _is_unplaced(cells, layout):
            unplaced += 1
            continue
        if _is_summary(cells, layout, label):
            listed.warnings.append(f"Line {line} sums up the table, and was left out.")
            continue
        try:
            if layout.frame == "pixels" and any(cell.strip() for cell in cells[len(layout.names) :]):
                raise InputError("it has more cells than the header. Quote text and numbers that hold a comma")
            cells += [""] * (len(layout.names) - len(cells))
            values = _values([cells[column] for column in columns], layout, scan, thousands, index or 0)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from error
        role, target = ("" if column is None else cells[column] for column in purpose)
        listed.add(line, values, "" if label is None else unguarded(cells[label].strip()), role, target)
    if unplaced:
        listed.warnings.append(f"{unplaced:,} of the points were left out: they are marked as not placed.")
    return listed


def _values(cells: list[str], layout: _Layout, scan: Scan, thousands: str, index: int) -> tuple[float, float, float]:
    x, y, *rest = map(parse_number, cells)
    third = rest[0] if rest else index
    if layout.frame != "pixels":
        return x, y, third
    for cell, side in zip(cells, scan.shape[::-1], strict=False):
        if side > 1000 and is_ambiguous(cell, thousands, side):
            raise InputError(f"{cell.strip()} may or may not be over a thousand. Write it without a thousands mark")
    if layout.axes[-1] == "slice":
        if third % 1 > 0:
            raise InputError(f"slice {third:g} is not a whole number")
        return x, y, third - 1
    return x, y, (third + 0.5) // 1  # napari counts from 0, and its points may lie between slices


def _rows(text: str, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    lines = itertools.islice(io.StringIO(text), layout.above, None)
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
    unpaired_quote, line = text.count('"') % 2, layout.above + 1
    try:
        for cells in reader:
            line, start = layout.above + reader.line_num + 1, line
            if unpaired_quote and any("\n" in cell for cell in cells):
                raise InputError(f"line {start}: a quotation mark is never closed")
            if not any(cell.strip() for cell in cells) or _is_comment(cells, layout):
                continue
            if _is_header(cells, layout):
                continue  # two files joined end to end
            yield start, cells
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from error


def _is_comment(cells: list[str], layout: _Layout) -> bool:
    """A first column of labels may hold "#1"."""
    text_first = layout.names[0] not in layout.axes and len(cells) >= len(layout.axes) + 1
    return cells[0].startswith("#") and not cells[0].rstrip().endswith(("!", "?", "N/A")) and not text_first


def _is_unplaced(cells: list[str], layout: _Layout) -> bool:
    """3D Slicer lists a point that was never placed, or was skipped, with coordinates that mean nothing."""
    row = dict(zip([*layout.names, "status"], (cell.strip().lower() for cell in cells), strict=False))
    if layout.frame == "pixels":
        return False
    # In an .fcsv, the status follows the last column that the header names.
    return row.get("defined") in ("0", "0.0", "false") or (
        layout.names[-1] == "associatednodeid" and row.get("status") in _FCSV_UNPLACED
    )


def _is_summary(cells: list[str], layout: _Layout, label: int | None) -> bool:
    """ImageJ and spreadsheets append such rows to a numbered table."""
    words = {cells[column].strip().lower() for column in (0, label or 0) if column < len(cells)}
    return layout.names[0] in ("", "index") and not words.isdisjoint(_SUMMARIES)


def _is_header(cells: list[str], layout: _Layout) -> bool:
    x = layout.names.index(layout.axes[0])
    return x < len(cells) and cells[x][:1].isalpha() and _names(cells)[0] == layout.names


def _names(cells: list[str]) -> tuple[list[str], dict[str, str]]:
    """Column names in lower case, and the unit given with any."""
    names, units = [], {}
    for cell in cells:
        name = unicodedata.normalize("NFKC", cell).lower().strip("# \t\"'\u200b")
        if match := _UNIT.fullmatch(name):
            name = match[1]
            units[name] = match[2] or match[3]
        names.append(re.sub(r"^placed[\s-]", "placed_", re.sub(r"^axis[\s_]", "axis-", name)))
    return names, units


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _csv_layout(top: list[str], scan: Scan) -> _Layout:
    # Spaces come last, over all lines: a title may well say "x and y".
    for delimiters in (_DELIMITERS[:-1], _DELIMITERS[-1]):
        for above, line in enumerate(top, 1):
            for delimiter in delimiters:
                names, units = _names(_split(line, delimiter))
                if found := _axes(names):
                    _check_header(names, units, *found, above)
                    return _Layout(names, *found, delimiter, above, _imagej_warning(names, scan))
    raise InputError("it has no header row with the columns x and y (and optionally slice and label)")


def _axes(names: list[str]) -> tuple[tuple[str, ...], str] | None:
    for axes, frame in (
        (("x", "y", "slice"), "pixels"),
        (("x", "y"), "pixels"),
        (("axis-2", "axis-1", "axis-0"), "pixels"),
        (("axis-1", "axis-0"), "pixels"),
        (("l", "p", "s"), "LPS"),
        (("r", "a", "s"), "RAS"),
    ):
        if set(axes) <= set(names):
            return axes, frame
    return None


def _check_header(names: list[str], units: dict[str, str], axes: tuple[str, ...], frame: str, line: int) -> None:
    for name in axes:
        if names.count(name) > 1:
            raise InputError(f"line {line}: there are two columns named {name}")
        if frame == "pixels" and name != "slice" and units.get(name, "px") not in ("px", "pixel", "pixels"):
            raise InputError(f"line {line}: {name} is given in {units[name]}, and must be in pixels")
    if "axis-3" in names:
        raise InputError(f"line {line}: the points have more than three axes")
    unclear = [name for name in names if name == "z" or "slice" in name]
    if axes == ("x", "y") and unclear:
        raise InputError(
            f"line {line}: the column {unclear[0]!r:.30} could count from 0 or 1, or be in millimetres. "
            "Name it slice, counted from 1, with x and y in pixels"
        )


def _imagej_warning(names: list[str], scan: Scan) -> tuple[str, ...]:
    if names[0] or scan.spacing is None or "x" not in names:
        return ()
    return ("x and y were read as pixels. If ImageJ measured them in millimetres, remove its scale and measure again.",)


def _fcsv_layout(top: list[str]) -> _Layout:
    """Slicer's header is in comments. Files from before it stated a coordinate system are RAS."""
    pairs = (re.match(r"\W*#\s*(\w+)\s*=(.*)", line) for line in top)
    header = {pair[1].lower(): pair[2].strip().strip(',;\t"') for pair in pairs if pair}
    system = header.get("coordinatesystem", "0").upper()
    if system not in _FCSV_FRAMES:
        raise InputError(f"its coordinate system is {system!r:.20}; only RAS (0) and LPS (1) can be read")
    above = next((place for place, line in enumerate(top) if line.strip(',;\t \n"')[:1] not in ("#", "")), len(top))
    first = "".join(top[above : above + 1])
    delimiter = max(",;\t", key=lambda mark: (mark != "," and first.count(mark) >= 3, first.count(mark)))
    old = "columns" not in header and len(_split(first, delimiter)) <= 6
    names, _ = _names(re.split(r"[,;\t]", header.get("columns", "label,x,y,z,sel,vis" if old else _FCSV_COLUMNS)))
    if not {"x", "y", "z"} <= set(names):
        raise InputError("its list of columns lacks x, y or z")
    return _Layout(names, ("x", "y", "z"), _FCSV_FRAMES[system], delimiter, above)
