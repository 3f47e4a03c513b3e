"""Lesions and structures on the command line."""

import json
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest

import cvel_app
from tests.cli.running import assert_refused, rows_of
from tests.segmentation.cases import dice
from tests.ui import scans


def voxels(path):
    return np.asarray(nibabel.load(path).dataobj).T


@pytest.fixture(scope="module")
def bleeds(tmp_path_factory):
    made = scans.small_bleeds()
    folder = scans.write_series(tmp_path_factory.mktemp("cohort") / "head", made.scan.pixels, made.scan.geometry)
    return made, folder, "5,{},{}".format(*scans.middle_of(made.deep_bleed[4]))


def test_a_seed_gives_a_lesion_that_nothing_calls_csf_and_a_report_repeats_it(cvel, bleeds, tmp_path):
    made, folder, seed = bleeds
    outputs = "-o m.nii --structures s.nii --labels l.dcm --report r.json --measurements m.csv"
    done = cvel("segment", folder, "--target", "lesion", "--seed", seed, *outputs.split())
    assert done.code == 0, done
    lesion, volumes = voxels(tmp_path / "m.nii") == 1, json.loads((tmp_path / "r.json").read_text())["volumes"]
    assert dice(lesion, made.deep_bleed) > 0.8
    assert np.array_equal(voxels(tmp_path / "s.nii") == 5, lesion)
    assert "CSF" not in str(pydicom.dcmread(tmp_path / "l.dcm").SegmentSequence[1]).replace("Cerebrospinal", "CSF")
    parts = (volumes[f"{name}_ml"] or 0 for name in ("brain", "csf", "blood", "lesion"))
    assert sum(parts) == pytest.approx(volumes["intracranial_ml"], abs=0.01)
    assert f"lesion {volumes['lesion_ml']:.1f} mL" in done.out
    assert float(rows_of(tmp_path / "m.csv")[-1]["lesion_ml"]) == pytest.approx(
        lesion.sum() * 1.4**2 * 8 / 1000, abs=0.01
    )
    again = cvel("segment", folder, "--repeat", "r.json", "-o", "again.nii", "--report", "again.json")
    assert "pixel for pixel" in again.err
    assert (tmp_path / "again.json").read_text() == (tmp_path / "r.json").read_text()


def test_landmarks_bring_their_target_and_the_format_reaches_the_structures(cvel, bleeds, tmp_path):
    made, folder, _ = bleeds
    seeds = {4: [scans.middle_of(made.deep_bleed[4])]}
    cvel_app.save_landmarks(tmp_path / "p.csv", {}, cvel_app.load(folder), target="lesion", seeds=seeds)
    done = cvel(
        "segment", folder, "--landmarks", "p.csv", "-o", "m.nii", "--structures", "s.dcm", "--format", "rtstruct"
    )
    assert done.out.startswith("lesion: "), done
    assert "lesion" in [roi.ROIName for roi in pydicom.dcmread(tmp_path / "s.dcm").StructureSetROISequence]


@pytest.mark.parametrize(
    ("words", "cause", "code"),
    [
        ("--target lesion", "needs a seed inside it, or at least 3 landmarks", 1),
        ("--target lesion --seed 1,500,5", "seed at (500, 5) on slice 1 is off the", 1),
        ("--target lesion --seed 2,5,5", "no slice 2 for the seed", 1),
        ("--target object --seed 1,5,5", "takes no seeds", 1),
        ("--structures s.dcm", "needs a patient geometry", 1),
        ("--seed 0,5,5", "count from 1", 2),
        ("--seed 5,5", "SLICE,X,Y", 2),
    ],
)
def test_bad_pointing_is_refused(cvel, tmp_path, words, cause, code):
    picture = scans.write_picture(tmp_path / "i.png", scans.disc())
    assert_refused(cvel("segment", picture, "-o", "m.png", *words.split()), cause, code)


def test_a_batch_writes_structures_and_the_new_columns_last(cvel, bleeds, tmp_path):
    cohort = bleeds[1].parent
    assert_refused(cvel("batch", cohort, "-o", "out", "--target", "lesion"), "must be pointed at", 2)
    assert cvel("batch", cohort, "-o", "out", "--structures", "--workers", 1).code == 0
    [row] = rows_of(tmp_path / "out" / "summary.csv")
    assert list(row)[17:21] == ["volumes_note", "blood_ml", "lesion_ml", "ventricles_ml"]
    names = [item.SegmentLabel for item in pydicom.dcmread(tmp_path / "out/head/structures.dcm").SegmentSequence]
    assert names[:2] == ["brain", "other CSF"]
    sample = json.loads((Path(__file__).parent / "samples" / "receipt-v3.json").read_text())
    written = json.loads((tmp_path / "out/head/receipt.json").read_text())
    assert (written["version"], list(written["outcome"])) == (3, list(sample["outcome"]))


def test_a_version_2_report_is_repeated_with_all_its_structures(cvel, tmp_path):
    tests = Path(__file__).parents[1]
    report = tests / "cli/samples/report-v2.json"
    done = cvel(
        "segment", tests / "workspace/samples/discs", "--repeat", report, "-o", "m.nii", "--structures", "s.nii"
    )
    assert [line.split(":")[0] for line in done.out.splitlines()] == ["Disc", "Painted", "Seeded"]
    assert (voxels(tmp_path / "s.nii") == 5).sum() == 36
