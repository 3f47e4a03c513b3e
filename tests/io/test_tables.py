"""CSV that a spreadsheet opens safely."""

import csv
import io

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cvel_app.io.tables import csv_bytes, unguarded, write_csv


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+a", "-a", "@a", "  =a", "\ta"]
    others = [-1.5, np.int64(-3), None, np.nan, 'a,"b"\n=c', "Zoë"]
    write_csv(tmp_path / "a.csv", ["=h"], [texts, others])
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=h"], [f"'{text}" for text in texts], ["-1.5", "-3", "", "", 'a,"b"\n\u2060=c', "Zoë"]]


@settings(derandomize=True, max_examples=300, database=None, deadline=None)
@given(st.text("a;\t\n\r,\"' =-@\u2060", max_size=7))
@example("a;=1+1")
@example('a;"=1')
def test_text_stays_text_wherever_a_spreadsheet_splits_and_reads_back(text):
    written = csv_bytes(["x", "label", "more"], [[1, text, text]]).decode("utf-8-sig")
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(written, newline=""), delimiter=delimiter) for cell in row]
        assert not any(cell.lstrip(" ").startswith(tuple("=+-@")) for cell in cells)
    _, (_, cell, _) = csv.reader(io.StringIO(written, newline=""))
    assert unguarded(cell) == text


def test_cells_without_an_inner_guard_read_as_they_were_saved():
    assert [unguarded(cell) for cell in ("a;'=1", "a;=1", "'=a\t-b", "''=a")] == ["a;'=1", "a;=1", "=a\t-b", "'=a"]
