"""What a rerun, a kill, a full disk and a spreadsheet do to a cohort that has been reviewed."""

import errno
import json
import os
import shutil
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

import cvel_app
from cvel_app.cohort.job import Outcome
from cvel_app.cohort.keeping import amend_review, keep
from cvel_app.cohort.listing import COLUMNS, Listing
from cvel_app.cohort.receipt import read_receipt
from cvel_app.cohort.result import open_result, read_result
from cvel_app.cohort.summary import OK, Row, checked_rows, marked_stale
from cvel_app.core.errors import ExportError
from cvel_app.workspace.editing import edits
from tests.cli.running import assert_refused, contents, png_mask, rows_of, seg_mask
from tests.ui.scans import disc, write_picture

SAMPLES = Path(__file__).parent / "samples"
SQUARE = np.pad(np.ones((10, 10), bool), ((2, 116), (2, 116)))  # clear of every disc


@pytest.fixture
def out(batch, pictures, tmp_path):
    pictures("a.png", "b.png")
    batch()
    return tmp_path / "out"


def row_of(out, name="a.png", table="summary.csv"):
    return next(row for row in rows_of(out / table) if row["scan"] == name)


def correct(folder):
    """Paints a square of 100 pixels, and keeps it as the window does."""
    workspace, _ = open_result(read_result(folder))
    workspace.history.push("Paint", edits.paint(workspace.work, {0: SQUARE}, erase=False))
    with marked_stale(folder):
        keep(workspace, workspace.document)


def replace_mask(folder, mask):
    [file] = (folder / "mask-png").glob("*.png")
    PIL.Image.fromarray(mask).save(file)
    return file


def test_a_correction_reaches_the_outputs_and_the_row_and_survives_any_rerun(batch, out):
    before = int(row_of(out)["pixels"])
    correct(out / "a.png")
    amend_review(out / "b.png", verdict="excluded", comment="=moved, «badly»")
    for options, redone in (
        ("", []),
        ("--format nifti --format png --pdf", ["a.png", "b.png"]),
        ("--model cv", ["a.png", "b.png"]),
    ):
        done, given = batch(*options.split())
        assert (done.code, given) == (0, redone)
        first, second = rows_of(out / "summary.csv")
        assert (first["review"], int(first["pixels"])) == ("corrected", before + 100)
        assert png_mask(out / "a.png" / "mask-png").sum() == before + 100
        assert json.loads((out / "a.png" / "report.json").read_text())["pixels"] == before + 100
        assert (second["review"], second["comment"]) == ("excluded", "'=moved, «badly»")
        assert (out / "a.png" / "report.pdf").exists() == ("--pdf" in options)
        assert ("other settings" in first["notes"]) == ("cv" in options)
    assert read_receipt(out / "a.png").review.automatic.pixels == before


def test_force_segments_anew_and_sets_the_reviewed_work_aside(batch, out):
    before = row_of(out)
    correct(out / "a.png")
    batch("--force")
    assert row_of(out) == before
    assert (out / "a.png" / "earlier-project.cvel").exists()


def test_a_replaced_mask_is_measured_by_a_rerun_and_left_as_it_is(batch, out):
    file = replace_mask(out / "a.png", disc(radius=30))
    theirs = file.read_bytes()
    assert [row.status for row in checked_rows(out)[0]] == ["stale", "ok"]
    assert (row_of(out)["status"], row_of(out)["pixels"]) == ("stale", "")
    assert batch()[1] == ["a.png"]
    assert (row_of(out)["review"], int(row_of(out)["pixels"])) == ("corrected", disc(radius=30).sum())
    assert file.read_bytes() == theirs
    assert batch()[1] == []


def test_a_heads_replaced_mask_gives_new_volumes_beside_the_automatic_ones(batch, whole_head, tmp_path):
    shutil.copytree(whole_head, tmp_path / "scans" / "head")
    batch()
    out, scan = tmp_path / "out", cvel_app.load(whole_head)
    automatic, mask = row_of(out, "head"), seg_mask(out / "head" / "mask.dcm")
    cvel_app.export_mask(out / "head" / "mask.dcm", scan, mask, overwrite=True)  # other UIDs, and the same voxels
    batch()
    assert row_of(out, "head") == automatic
    cut = mask[8, 70:90, 50:65].sum() * 1.4**2 * 12 / 1000
    mask[8, 70:90, 50:65] = False
    cvel_app.export_mask(out / "head" / "mask.dcm", scan, mask, overwrite=True)
    batch()
    row = row_of(out, "head")
    assert (row["review"], row["automatic_brain_ml"]) == ("corrected", automatic["brain_ml"])
    assert float(automatic["volume_ml"]) - float(row["volume_ml"]) == pytest.approx(cut, abs=0.02)
    assert float(automatic["brain_ml"]) - float(row["brain_ml"]) == pytest.approx(cut, rel=0.2)


def test_a_replaced_mask_that_does_not_fit_fails_its_scan_and_stays(batch, out):
    file = replace_mask(out / "a.png", disc(side=64, radius=10))
    assert_refused(batch()[0], "has been replaced, and cannot be used")
    assert (row_of(out)["status"], row_of(out)["pixels"], PIL.Image.open(file).size) == ("failed", "", (64, 64))


def test_reviewed_work_is_never_laid_over_a_changed_scan(batch, out, tmp_path):
    correct(out / "a.png")
    before = contents(out / "a.png")
    write_picture(tmp_path / "scans" / "a.png", disc(radius=50))
    assert_refused(batch()[0], "changed since its result was reviewed")
    assert contents(out / "a.png") == before


def test_an_output_that_the_user_edited_is_set_aside_by_a_correction(out):
    (out / "a.png" / "measurements.csv").write_text("my own notes")
    correct(out / "a.png")
    assert (out / "a.png" / "earlier-measurements.csv").read_text() == "my own notes"


def test_a_kill_at_any_step_leaves_the_old_result_or_the_new_and_no_untrue_row(batch, out, tmp_path, monkeypatch):
    """The copy that is taken at each rename is what a kill at that moment would leave."""
    before, moments, numbers = int(row_of(out)["pixels"]), [], count()
    with monkeypatch.context() as patch:
        for name, real in (("rename", os.rename), ("replace", os.replace)):

            def step(*paths, real=real):
                moments.append(shutil.copytree(out, tmp_path / f"killed-{next(numbers)}"))
                return real(*paths)

            patch.setattr(os, name, step)
        correct(out / "a.png")
    seen = set()
    for moment in moments:
        left = row_of(moment)
        rows, _ = checked_rows(moment)
        pixels = png_mask(moment / "a.png" / "mask-png").sum()
        assert rows[0].outcome.pixels == int(row_of(moment)["pixels"]) == pixels
        assert open_result(read_result(moment / "a.png"))[0].work.mask_on(0).sum() == pixels
        assert left["status"] == "stale" or int(left["pixels"]) == pixels
        seen.add(pixels)
    assert seen == {before, before + 100}


@pytest.mark.parametrize("writes", [0, 1, 3, 5])
def test_a_full_disk_leaves_the_result_as_it_was(out, monkeypatch, writes):
    before, calls, flush = contents(out / "a.png"), count(), os.fsync

    def fsync(descriptor):
        if next(calls) >= writes:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        flush(descriptor)

    with monkeypatch.context() as patch, pytest.raises(ExportError, match=r"(?i)space|full"):
        patch.setattr(os, "fsync", fsync)
        correct(out / "a.png")
    assert contents(out / "a.png") == before
    assert checked_rows(out)[0][0].outcome.pixels == png_mask(out / "a.png" / "mask-png").sum()


def lock(monkeypatch, locked):
    """As Windows does with a file that a spreadsheet has open."""

    def refusing(source, target, real=os.replace):
        if Path(target) == locked:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(target))
        return real(source, target)

    monkeypatch.setattr(os, "replace", refusing)


def test_a_table_that_is_held_open_gets_a_stand_in_until_it_is_free(batch, out, monkeypatch):
    before = int(row_of(out)["pixels"])
    with monkeypatch.context() as patch:
        lock(patch, out / "summary.csv")
        correct(out / "a.png")
        assert_refused(batch()[0], "summary.csv is out of date")
    assert int(row_of(out, table="summary-newer.csv")["pixels"]) == before + 100
    assert checked_rows(out)[1] == ""
    assert (int(row_of(out)["pixels"]), (out / "summary-newer.csv").exists()) == (before + 100, False)


def test_an_output_that_is_held_open_is_replaced_once_it_is_free(out, monkeypatch):
    before = int(row_of(out)["pixels"])
    with monkeypatch.context() as patch, pytest.raises(ExportError, match="open in another program"):
        lock(patch, out / "a.png" / "measurements.csv")
        correct(out / "a.png")
    assert row_of(out)["status"] == "stale"
    assert checked_rows(out)[0][0].outcome.pixels == before + 100
    assert rows_of(out / "a.png" / "measurements.csv")[-1]["pixels"] == str(before + 100)


def test_a_table_with_the_users_own_column_is_not_written_over(out):
    theirs = (out / "summary.csv").read_text().replace("scan,", "age,scan,", 1)
    (out / "summary.csv").write_text(theirs)
    correct(out / "a.png")
    assert (out / "summary.csv").read_text() == theirs
    assert row_of(out, table="summary-newer.csv")["review"] == "corrected"


def test_a_result_of_the_last_release_can_be_reviewed_and_corrected(batch, out):
    folder, before = out / "a.png", int(row_of(out)["pixels"])
    (folder / "project.cvel").unlink()
    now, released = (json.loads(path.read_text()) for path in (folder / "receipt.json", SAMPLES / "receipt-v2.json"))
    del now["outputs"]["project.cvel"]
    outcome = {name: now["outcome"][name] for name in released["outcome"]}
    (folder / "receipt.json").write_text(
        json.dumps({key: now[key] for key in released} | {"version": 2, "outcome": outcome})
    )
    correct(folder)
    assert batch()[0].code == 0
    assert (row_of(out)["review"], png_mask(folder / "mask-png").sum()) == ("corrected", before + 100)


def test_the_sample_of_this_receipt_version_is_read_whole(tmp_path):
    shutil.copy(SAMPLES / "receipt-v3.json", tmp_path / "receipt.json")
    receipt = read_receipt(tmp_path)
    assert (receipt.review.state, receipt.review.comment) == ("corrected", "Motion on slice 4")
    assert (receipt.outcome.brain_ml, receipt.review.automatic.brain_ml, receipt.options.formats) == (
        1288.4,
        1290.0,
        ("dicom-seg",),
    )


def test_a_receipt_cannot_steer_a_removal_out_of_its_folder(batch, out):
    (out / "mine.txt").write_text("mine")
    receipt = json.loads((out / "a.png" / "receipt.json").read_text())
    receipt["outputs"]["../mine.txt"] = ""
    (out / "a.png" / "receipt.json").write_text(json.dumps(receipt))
    assert batch("--force")[0].code == 0
    assert (out / "mine.txt").exists()


def test_sorted_by_outlier_the_odd_heads_come_first():
    usual = Outcome(whole_head="yes", brain_fraction=0.85, blood_ml=0.0, ventricles_ml=20.0)
    heads = [
        replace(usual, intracranial_ml=ml) for ml in np.random.default_rng(0).normal(1450, 100, 50).clip(1250, 1650)
    ]
    heads[7], heads[30] = replace(heads[7], ventricles_ml=90.0), replace(heads[30], blood_ml=12.0)
    heads[41] = replace(heads[41], whole_head="no")
    listing = Listing(Path(), [Row(str(n), OK, str(n), head) for n, head in enumerate(heads)])
    [outlier] = (column for column in COLUMNS if column.title == "Outlier")
    listing.sort(outlier, descending=True)
    said = [(entry.row.scan, outlier.text(entry).partition(",")[0]) for entry in listing.entries[:4]]
    assert said[:3] == [("41", "part of a head"), ("7", "ventricles"), ("30", "blood")]
    assert said[3][1] == ""
