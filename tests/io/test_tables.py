"""CSV that a spreadsheet opens safely."""

import csv

import numpy as np

from cvel_app.io.tables import write_csv


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+a", "-a", "@a", "  =a", "\t=a"]
    others = [-1.5, np.int64(-3), None, np.nan, 'a,"b"\n=c', "Zoë"]
    write_csv(tmp_path / "a.csv", ["=h"], [texts, others])
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=h"], [f"'{text}" for text in texts], ["-1.5", "-3", "", "", 'a,"b"\n=c', "Zoë"]]
