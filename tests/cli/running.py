"""Running commands as a user does, and reading what they wrote without CVEL's own readers."""

import csv
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import PIL.Image
import pydicom
import pypdfium2

ROOT = Path(__file__).parents[2]
MAIN = [sys.executable, str(ROOT / "main.py")]


class Done(NamedTuple):
    code: int
    out: str
    err: str


def process(*words, program=MAIN, **options):
    done = subprocess.run([*program, *map(str, words)], capture_output=True, text=True, timeout=900, **options)
    return Done(done.returncode, done.stdout, done.stderr)


def assert_refused(done, cause, code=1):
    assert done.code == code, done
    assert cause in done.err
    assert "Traceback" not in done.err
    assert "Unexpected" not in done.err


def png_mask(path):
    pictures = np.stack([PIL.Image.open(file) for file in (sorted(path.iterdir()) if path.is_dir() else [path])])
    assert set(np.unique(pictures)) <= {0, 255}
    return pictures == 255


def seg_mask(path):
    """A DICOM SEG's frames, ascending along their normal."""
    seg = pydicom.dcmread(path)
    cosines = np.array(seg.SharedFunctionalGroupsSequence[0].PlaneOrientationSequence[0].ImageOrientationPatient, float)
    origins = [frame.PlanePositionSequence[0].ImagePositionPatient for frame in seg.PerFrameFunctionalGroupsSequence]
    order = np.argsort(np.array(origins, float) @ np.cross(cosines[:3], cosines[3:]))
    return seg.pixel_array.reshape(-1, seg.Rows, seg.Columns)[order] > 0


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Everything in a folder, hidden files too."""
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def assert_cohort_done(output, areas):
    """Each of these scans has its own mask, of its own size."""
    rows = {row["scan"]: row for row in rows_of(output / "summary.csv")}
    for name, area in areas.items():
        assert rows[name]["status"] == "ok", rows[name]
        pixels = png_mask(output / rows[name]["folder"] / "mask-png").sum()
        assert int(rows[name]["pixels"]) == pixels
        assert abs(pixels - area) < 0.05 * area
    assert not list(output.rglob(".*"))


def pdf_text(path):
    """Of its only page, on one line."""
    with pypdfium2.PdfDocument(path) as document:
        assert len(document) == 1
        return " ".join(document[0].get_textpage().get_text_bounded().split())
