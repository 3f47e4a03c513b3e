"""The report and the tables, and repeating a report with `cvel segment --repeat`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import arrays

import cvel_app
from cvel_app.cli.findings import warnings_about
from cvel_app.core.scan import Scan
from cvel_app.reports import report as reports
from cvel_app.reports.repeat import load_report
from cvel_app.reports.study import Study
from cvel_app.segmentation.result import Flag, Result
from cvel_app.segmentation.settings import Settings
from tests.cli.running import assert_refused, png_mask, rows_of
from tests.segmentation.cases import dice
from tests.ui.scans import disc, write_picture

SAMPLE = Path(__file__).parent / "samples" / "report-v1.json"
SAME = "pixel for pixel"


def save_report(path, result, **more):
    reports.save_report(path, Study((Study.of(result).members[0]._replace(**more),)))


def test_a_report_repeats_its_result_exactly(cvel, head, tmp_path):
    (tmp_path / "points.csv").write_text("x,y,slice,label\n121.3333333333,80.1,8,=bulge\n")
    options = "--target intracranial --model cvl --set gamma=2.5 --slices 6-9 --landmarks points.csv"
    assert cvel("segment", head, *options.split(), "-o", "first", "--report", "first.json").code == 0
    (tmp_path / "points.csv").unlink()
    done = cvel("segment", head, "--repeat", "first.json", "-o", "second", "--report", "second.json")
    assert SAME in done.err
    assert np.array_equal(png_mask(tmp_path / "first"), png_mask(tmp_path / "second"))
    assert (tmp_path / "first.json").read_text() == (tmp_path / "second.json").read_text()
    report = json.loads((tmp_path / "first.json").read_text())
    assert report["cvel_version"] == cvel_app.__version__
    assert report["settings"]["parameters"]["gamma"] == 2.5
    assert report["landmarks"] == [{"slice": 8, "x": 121.3333333333, "y": 80.1, "label": "=bulge"}]


def test_starts_strokes_opened_masks_and_typed_spacing_are_repeated(cvel, tmp_path):
    (tmp_path / "stack").mkdir()
    for number in range(3):
        write_picture(tmp_path / "stack" / f"{number}.png", disc(radius=30 + number))
    scan = replace(cvel_app.load(tmp_path / "stack"), spacing=(0.5, 0.75), slice_gap=3.0)
    start = np.stack([disc(radius=6)] * 3)
    result = cvel_app.segment(scan, start=start, parameters=cvel_app.Parameters(max_iterations=2))
    from_file = replace(result.slices[2], mask=disc(radius=50))
    mask = np.stack([result.mask[0], result.mask[1] ^ np.eye(128, dtype=bool), from_file.mask])
    save_report(tmp_path / "r.json", replace(result, mask=mask, slices={**result.slices, 2: from_file}), opened=[2])
    done = cvel("segment", "stack", "--repeat", "r.json", "-o", "again")
    assert SAME in done.err
    assert np.array_equal(png_mask(tmp_path / "again"), mask)
    assert f"{mask.sum() * 0.5 * 0.75 * 3 / 1000:.1f} mL" in done.out


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(mask=arrays(bool, (2, 3, 5)))
def test_any_mask_survives_the_report(tmp_path_factory, mask):
    path = tmp_path_factory.mktemp("report") / "r.json"
    save_report(path, Result(Scan.from_array(mask), Settings("object"), cvel_app.Landmarks(), mask, mask, {}, ()))
    recorded = load_report(path).main
    for found in (recorded.start, recorded.painted):
        assert np.array_equal(found, mask) if mask.any() else found is None


def test_a_version_1_report_can_be_repeated(cvel, tmp_path):
    write_picture(tmp_path / "i.png", disc())
    assert cvel("segment", "i.png", "--repeat", SAMPLE, "-o", "m.png", "--report", "r.json").code == 0
    assert dice(png_mask(tmp_path / "m.png")[0], disc()) > 0.98
    old, new = (json.loads(path.read_text()) for path in (SAMPLE, tmp_path / "r.json"))
    assert old["landmarks"] == new["landmarks"] != []
    assert old["start"] == new["start"] != []
    assert old["settings"]["parameters"].items() <= new["settings"]["parameters"].items()


@pytest.fixture
def repeat_changed(cvel, tmp_path):
    def repeat(change):
        report = json.loads(SAMPLE.read_text())
        change(report)
        (tmp_path / "r.json").write_text(json.dumps(report), encoding="utf-16")
        return cvel("segment", write_picture(tmp_path / "i.png", disc()), "--repeat", "r.json", "-o", "m.png")

    return repeat


def test_a_mask_that_comes_out_differently_is_said_to(repeat_changed):
    done = repeat_changed(lambda report: report.update(mask_sha256="0" * 64, cvel_version="0.9"))
    assert done.code == 0
    assert "differs from the report's, which was made with CVEL 0.9" in done.err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda report: report.update(version=3, cvel_version="7.1"), "newer release, CVEL 7.1"),
        (lambda report: report.update(format="cvel-landmarks"), "not a CVEL report"),
        (lambda report: report.pop("landmarks"), "lacks 'landmarks'"),
        (lambda report: report.update(landmarks=[5]), "damaged"),
        (lambda report: report["scan"].update(fingerprint="0"), "another scan"),
        (lambda report: report["scan"].update(shape=[10**6, 512, 512]), "limit"),
        (lambda report: report["scan"].update(spacing_mm=[0, 1]), "above 0"),
        (lambda report: report["settings"]["parameters"].update(b=-1), "0 or more"),
        (lambda report: report["settings"].update(guided="no"), "true or false"),
        (lambda report: report["start"][0].update(runs=[10**12]), "add up"),
        (lambda report: report["start"][0].update(slice=0), "no slice"),
        (lambda report: report["landmarks"][0].update(x=900), "off the"),
    ],
)
def test_a_report_that_cannot_be_repeated_is_refused(repeat_changed, tmp_path, change, cause):
    assert_refused(repeat_changed(change), cause)
    assert not (tmp_path / "m.png").exists()


def test_the_tables_and_the_report_agree_with_the_mask_and_name_nobody(cvel, head, phantom, tmp_path):
    tables = ["--measurements", "m.csv", "--history", "h.csv", "--report", "r.json"]
    assert cvel("segment", head, "-o", "masks", *tables).code == 0
    mask, hu = png_mask(tmp_path / "masks"), phantom.scan.pixels.astype(np.int16)
    *slices, total = rows_of(tmp_path / "m.csv")
    assert [int(row["pixels"]) for row in slices] == mask.sum(axis=(1, 2)).tolist()
    assert slices[6]["slice"] == "7"
    assert float(slices[6]["area_mm2"]) == pytest.approx(mask[6].sum() * 1.4**2)
    assert float(total["volume_ml"]) == pytest.approx(mask.sum() * 1.4**2 * 10 / 1000)
    assert float(total["mean_hu"]) == pytest.approx(hu[mask].mean(), abs=1e-3)

    text = (tmp_path / "r.json").read_text()
    assert not any(private in text for private in ("Phantom", "P-0001", head.parent.name))
    report, history = json.loads(text), rows_of(tmp_path / "h.csv")
    assert {flag["slice"] for flag in report["flags"]} == {int(row["slice"]) for row in slices if row["flags"]} != set()
    assert sum(row["slice"] == "7" for row in history) == report["slices"][6]["iterations"] > 0
    terms = sum(float(history[-1][term]) for term in ("data", "length", "elastica", "landmark"))
    assert float(history[-1]["energy"]) == pytest.approx(terms)


def test_without_a_spacing_sizes_are_in_pixels(cvel, tmp_path):
    done = cvel("segment", write_picture(tmp_path / "i.png", disc()), "-o", "m.png", "--measurements", "m.csv")
    assert f"object: {png_mask(tmp_path / 'm.png').sum()} pixels" in done.out
    total = rows_of(tmp_path / "m.csv")[-1]
    assert total["volume_ml"] == ""
    assert float(total["mean_grey"]) == pytest.approx(200, abs=2)


@pytest.mark.parametrize("slices", [[], ["--slices", "5-8"]], ids=["whole", "part"])
def test_volumes_are_the_same_everywhere_and_never_without_their_note(cvel, whole_head, tmp_path, slices):
    done = cvel("segment", whole_head, "-o", "m.nii", "--measurements", "m.csv", "--report", "r.json", *slices)
    expected = cvel_app.segment(cvel_app.load(whole_head), slices=range(4, 8) if slices else None).volumes
    reported, (*rows, total) = json.loads((tmp_path / "r.json").read_text())["volumes"], rows_of(tmp_path / "m.csv")
    for name in ("brain_ml", "csf_ml", "intracranial_ml"):
        figures = [reported[name], float(total[name]), sum(float(row[name]) for row in rows)]
        assert figures == pytest.approx([getattr(expected, name)] * 3, abs=0.01)
        assert f"{getattr(expected, name):.1f} mL" in done.out
    assert list(total)[:6] == ["slice", "pixels", "area_mm2", "volume_ml", "mean_hu", "flags"]
    assert reported["whole_head"] == (not slices)
    for text in (done.out, reported["note"], total["volumes_note"]):
        assert "Small or old bleeds are missed" in text
        assert ("not the whole head" in text) == bool(slices)


def test_a_flag_is_told_with_its_place_and_stays_reviewed(tmp_path):
    mask, flags = np.ones((2, 3, 5), bool), (Flag(0, "skull gap", "Look.", (3, 1)), Flag(1, "artefact", "Streaks."))
    result = Result(Scan.from_array(mask), Settings("object"), cvel_app.Landmarks(), None, mask, {}, flags)
    assert list(warnings_about(result)) == ["Check slice 1: Look. Look at (3, 1).", "Check slice 2: Streaks."]
    save_report(tmp_path / "r.json", result, reviewed={(1, "artefact")})
    written = json.loads((tmp_path / "r.json").read_text())["flags"]
    assert [(flag["at"], flag["reviewed"]) for flag in written] == [([3, 1], False), (None, True)]
    assert load_report(tmp_path / "r.json").main.reviewed == {(1, "artefact")}


def test_a_repeated_report_has_the_volumes_of_its_opened_masks(cvel, whole_head, tmp_path):
    result = cvel_app.segment(cvel_app.load(whole_head))
    save_report(tmp_path / "r.json", result, opened=range(len(result.mask)))
    done = cvel("segment", whole_head, "--repeat", "r.json", "-o", "m.nii")
    assert f"Volumes: brain {result.volumes.brain_ml:.1f} mL, CSF {result.volumes.csf_ml:.1f} mL" in done.out
