"""`cvel batch` on this machine's cores."""

import json
import multiprocessing
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import PIL.Image
import pytest
import SimpleITK

import cvel_app
from cvel_app.cohort import batch as running
from cvel_app.cohort import outputs, pool
from cvel_app.cohort.folders import draft_folder, remove_drafts
from cvel_app.cohort.job import Options
from cvel_app.cohort.plan import plan
from cvel_app.cohort.work import segment_scan
from cvel_app.segmentation.settings import Settings
from tests.cli.faults import dying_on_poison
from tests.cli.running import assert_cohort_done, assert_refused, contents, png_mask, process, rows_of, seg_mask
from tests.ui.scans import disc, write_picture

BATCH = ("batch", "scans", "-o", "out")


def test_a_mixed_cohort_with_a_bad_scan(head, pictures, tmp_path):
    areas = pictures("picture.png")
    shutil.copytree(head, tmp_path / "scans" / "head 10")
    shutil.make_archive(tmp_path / "scans" / "head 9", "zip", head)
    (tmp_path / "scans" / "cut.dcm").write_bytes((head / "Head-6.dcm").read_bytes()[:3000])
    (tmp_path / "scans" / ".DS_Store").touch()
    done = process(*BATCH, cwd=tmp_path)
    assert_refused(done, "cut.dcm")
    assert "4/4" in done.err
    assert_cohort_done(tmp_path / "out", areas)

    cut, zipped, folder, _ = rows_of(tmp_path / "out" / "summary.csv")
    assert (cut["scan"], cut["status"], cut["volume_ml"]) == ("cut.dcm", "failed", "")
    assert "cut" in cut["error"]
    assert not (tmp_path / "out" / "cut.dcm").exists()
    mask = cvel_app.segment(cvel_app.load(head)).mask
    for row in (zipped, folder):
        assert np.array_equal(seg_mask(tmp_path / "out" / row["scan"] / "mask.dcm"), mask)
        assert float(row["volume_ml"]) == pytest.approx(mask.sum() * 1.4**2 / 100, abs=0.01)
        assert "skull gap: slice" in row["flags"]
        assert PIL.Image.open(tmp_path / "out" / row["scan"] / "contact-sheet.png").width > 1000


def test_a_scan_that_kills_its_worker_fails_alone(cvel, pictures, tmp_path, monkeypatch):
    areas = pictures("a.png", "b-poison.png", "c.png", "d.png")
    monkeypatch.setattr(running, "segment_scan", dying_on_poison)
    assert_refused(cvel(*BATCH, "--workers", "2"), "b-poison.png: Its worker died")
    del areas["b-poison.png"]
    assert_cohort_done(tmp_path / "out", areas)
    assert not multiprocessing.active_children()


def test_a_worker_killed_from_outside_costs_no_scan(cvel, pictures, tmp_path, after_first_scan):
    areas, others = pictures("a.png", "b.png", "c.png"), set(multiprocessing.active_children())
    after_first_scan(lambda: (set(multiprocessing.active_children()) - others).pop().kill())
    assert cvel(*BATCH, "--workers", "1").code == 0
    assert_cohort_done(tmp_path / "out", areas)


def test_an_interrupted_batch_resumes(cvel, pictures, tmp_path, after_first_scan):
    def interrupt():
        raise KeyboardInterrupt

    areas = pictures("a.png", "b.png", "c.png")
    after_first_scan(interrupt)
    assert cvel(*BATCH, "--workers", "1").code == 130
    assert not multiprocessing.active_children()
    assert [row["status"] for row in rows_of(tmp_path / "out" / "summary.csv")] == ["ok", "waiting", "waiting"]
    made = (tmp_path / "out" / "a.png" / "report.json").stat()
    assert "Done earlier" in cvel(*BATCH).err
    assert (tmp_path / "out" / "a.png" / "report.json").stat().st_mtime_ns == made.st_mtime_ns
    assert_cohort_done(tmp_path / "out", areas)


def test_a_rerun_does_only_what_is_new_changed_lost_or_failed(batch, pictures, tmp_path):
    areas = pictures("same.png", "changed.png", "lost.png", "torn.png")
    (tmp_path / "scans" / "empty.png").touch()
    batch()
    before = contents(tmp_path / "out")
    assert batch()[1] == ["empty.png"]
    assert contents(tmp_path / "out") == before

    for name in ("changed.png", "empty.png", "new.png"):
        write_picture(tmp_path / "scans" / name, disc(radius=50))
        areas[name] = disc(radius=50).sum()
    shutil.rmtree(tmp_path / "out" / "lost.png" / "mask-png")
    shutil.rmtree(tmp_path / "out" / "torn.png")
    done, given = batch()
    assert (done.code, given) == (0, ["changed.png", "empty.png", "lost.png", "new.png", "torn.png"])
    assert_cohort_done(tmp_path / "out", areas)


@pytest.mark.parametrize(
    "options",
    [
        "--target object",
        "--model cv",
        "--set b=3",
        "--no-guidance",
        "--regular-grid",
        "--format nifti",
        "--labels",
        "--image",
        "--stripped s.nrrd",
        "--source-grid",
    ],
)
def test_other_settings_redo_a_scan_once(batch, pictures, options):
    pictures("a.png")
    batch()
    done, given = batch(*options.split())
    assert (done.code, given) == (0, ["a.png"])
    assert batch(*options.split())[1] == []


def test_a_redo_leaves_no_stale_mask_and_keeps_the_users_files(batch, pictures, tmp_path):
    pictures("a.png")
    batch()
    (tmp_path / "out" / "a.png" / "notes.txt").write_text("mine")
    batch("--format", "nifti", "--format", "dicom-images")
    names = {path.name for path in (tmp_path / "out" / "a.png").iterdir()}
    assert {name for name in names if name.startswith("mask")} == {"mask.nii.gz", "mask-dicom"}
    assert "notes.txt" in names


def test_a_mask_that_the_user_corrected_is_replaced_only_by_force(batch, pictures, tmp_path):
    areas = pictures("a.png")
    batch()
    [mask] = (tmp_path / "out" / "a.png" / "mask-png").iterdir()
    PIL.Image.fromarray(disc() * np.uint8(255)).save(mask)
    before = mask.read_bytes()
    for options in ((), ("--model", "cv")):
        assert batch(*options)[0].code == 0
        assert png_mask(mask.parent).sum() == disc().sum()
        assert options or mask.read_bytes() == before
    assert batch("--force")[0].code == 0
    assert_cohort_done(tmp_path / "out", areas)


def test_another_output_that_was_edited_stops_a_redo(batch, pictures, tmp_path):
    pictures("a.png")
    batch()
    (tmp_path / "out" / "a.png" / "measurements.csv").write_text("my own notes")
    before = contents(tmp_path / "out" / "a.png")
    assert_refused(batch("--model", "cv")[0], "--force")
    assert contents(tmp_path / "out" / "a.png") == before


def test_a_draft_that_another_run_cleared_is_not_published(batch, pictures, tmp_path, monkeypatch):
    pictures("a.png")
    monkeypatch.setattr(outputs, "save_picture", lambda *_: remove_drafts(tmp_path / "out"))
    assert_refused(batch()[0], "Another batch")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["summary.csv"]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_receipt_of_each_version_vouches_for_its_outputs(batch, pictures, tmp_path, version):
    pictures("a.png")
    folder = tmp_path / "out" / "a.png"
    folder.mkdir(parents=True)
    sample = json.loads((Path(__file__).parent / "samples" / f"receipt-v{version}.json").read_text())
    (folder / "mask.dcm").write_bytes(b"an earlier mask")
    (folder / "receipt.json").write_text(
        json.dumps({k: v for k, v in sample.items() if k not in ("review", "worked_on")})
    )
    assert batch()[0].code == 0
    assert not (folder / "mask.dcm").exists()


def test_results_without_volumes_are_done_again_without_force(batch, pictures, tmp_path):
    pictures("a.png")
    batch()
    receipt, summary = tmp_path / "out" / "a.png" / "receipt.json", tmp_path / "out" / "summary.csv"
    receipt.write_text(json.dumps(json.loads(receipt.read_text()) | {"version": 1}))
    released = "scan,status,folder,volume_ml,mean,pixels,slices,series,target,flags,notes,error"
    summary.write_text(f"{released}\r\na.png,ok,a.png,,200,700,1,1,object,,,\r\n")
    done, given = batch()
    assert (done.code, given) == (0, ["a.png"])
    assert summary.read_text().startswith(f"{released},brain_ml,csf_ml,intracranial_ml,brain_fraction,")


def test_a_cohort_gets_its_volumes_labels_and_scans(batch, whole_head, tmp_path):
    shutil.copytree(whole_head, tmp_path / "scans" / "whole")
    shutil.copytree(
        whole_head, tmp_path / "scans" / "part", ignore=shutil.ignore_patterns("Head-[89].dcm", "Head-1?.dcm")
    )
    done, _ = batch("--labels", "--image", "--stripped", "bare.nrrd", "--format", "dicom-seg", "--format", "stl")
    assert "Not a whole head: 1 scan" in done.err
    part, whole = rows_of(tmp_path / "out" / "summary.csv")
    assert (part["whole_head"], whole["whole_head"]) == ("no", "yes")
    assert "not the whole head" in part["volumes_note"] and "old bleeds are missed" in whole["volumes_note"]
    volumes = cvel_app.segment(cvel_app.load(whole_head)).volumes
    for column in ("brain_ml", "csf_ml", "intracranial_ml", "brain_fraction"):
        assert float(whole[column]) == pytest.approx(getattr(volumes, column), abs=1e-3)
    names = {path.name for path in (tmp_path / "out" / "whole").iterdir()}
    assert {"mask.dcm", "mask.stl", "labels.dcm", "image.nii.gz", "bare.nrrd"} <= names


def test_a_bare_option_leaves_the_folder_alone_and_a_wrong_name_stops_the_batch(cvel, batch, pictures, tmp_path):
    pictures("a.png")
    assert_refused(batch("--image", "a.dcm")[0], "cannot hold scans")
    assert_refused(batch("--image", "../a.nii")[0], "without a folder", code=2)
    assert cvel("batch", "--labels", "scans", "-o", "out").code == 0
    assert (tmp_path / "out" / "a.png" / "labels.nii.gz").exists()


def test_a_detached_header_and_its_data_are_one_scan(batch, pictures, tmp_path):
    pictures()
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(np.uint8(disc() * 200)), tmp_path / "scans" / "a.mhd")
    done, given = batch()
    assert (done.code, given) == (0, ["a.mhd"])
    (tmp_path / "scans" / "a.raw").write_bytes(np.uint8(disc(radius=20) * 200).tobytes())
    assert batch()[1] == ["a.mhd"]


def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch):
    started = []
    monkeypatch.setattr(pool, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(pool, "_Worker", lambda *_: started.append(worker := Mock()) or worker)
    monkeypatch.setattr(pool, "wait", lambda pipes, _: pipes)
    assert len(list(pool.Pool(128).run(None, range(200)))) == 200
    assert len(started) == 61


@pytest.mark.skipif(sys.platform == "win32", reason="reads POSIX permissions")
def test_outputs_are_drafted_in_an_ordinary_folder(pictures, tmp_path):
    pictures("a.png")
    [job] = plan(tmp_path / "scans", tmp_path / "out", Options(Settings()), force=False)
    with draft_folder(job.folder) as draft:  # on Windows, files keep a private folder's permissions when they leave it
        assert draft.stat().st_mode == (tmp_path / "scans").stat().st_mode


def test_a_summary_that_is_not_ours_needs_force(batch, pictures, tmp_path):
    pictures("a.png")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "summary.csv").write_text("patient,age\n")
    assert_refused(batch()[0], "--force")
    assert list(contents(tmp_path / "out").values()) == [b"patient,age\n"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file system that takes any name")
def test_awkward_names_neither_collide_nor_become_formulas(batch, pictures, tmp_path):
    plain = ["a", "A", "a.png", "a.", "summary.csv", "x:y", "x?y", "nul", "Müller", "n" * 250]
    areas = pictures(*plain, "=1+1", "@SUM(A1)", "-2", "bad\udcffbyte")
    assert batch()[0].code == 0
    assert_cohort_done(tmp_path / "out", {name: areas[name] for name in plain})
    rows = rows_of(tmp_path / "out" / "summary.csv")
    assert len({row["folder"].casefold() for row in rows}) == len(areas)
    assert not any(cell.startswith(("=", "+", "-", "@")) for row in rows for cell in row.values())


def test_the_output_may_lie_among_the_scans_but_not_overlap_one(batch, pictures, tmp_path):
    pictures("a.png")
    (tmp_path / "scans" / "b").mkdir()
    for output in ("scans", ".", "scans/b/out"):
        assert_refused(batch("-o", output)[0], "overlaps")
    (tmp_path / "scans" / "b").rmdir()
    assert [batch("-o", "scans/out")[1] for _ in range(2)] == [["a.png"], []]


def test_an_empty_folder_is_refused(cvel, pictures, tmp_path):
    pictures()
    assert_refused(cvel(*BATCH), "empty")
    assert not (tmp_path / "out").exists()


def test_a_worker_of_another_release_refuses_the_job(pictures, tmp_path):
    pictures("a.png")
    [job] = plan(tmp_path / "scans", tmp_path / "out", replace(Options(Settings()), version="0.1"), force=False)
    assert "started with 0.1" in segment_scan(job).error
