"""`cvel segment`: what it writes, and what it tells."""

import json
import re

import nibabel
import numpy as np
import PIL.Image
import pydicom
import pytest
from scipy import ndimage

import cvel_app
from tests.cli.running import png_mask, process, rows_of, seg_mask
from tests.segmentation.cases import dice
from tests.ui.scans import disc, small_phantom, write_picture, write_series


def test_the_real_head_gives_one_mask_both_ways_and_follows_the_skull(data, tmp_path):
    scan = data / "head-ge" / "dicom"
    done = process("segment", scan, "--target", "intracranial", "-o", "m.dcm", "-o", "masks", cwd=tmp_path)
    assert done.code == 0, done.err
    assert "--regular-grid" in done.err
    assert "Warning" not in done.err
    mask = png_mask(tmp_path / "masks")
    assert mask.shape == (28, 512, 512)
    assert np.array_equal(seg_mask(tmp_path / "m.dcm"), mask)

    source = pydicom.dcmread(scan / "18.dcm")
    hu = source.pixel_array * float(source.RescaleSlope) + float(source.RescaleIntercept)
    pieces, _ = ndimage.label(ndimage.binary_opening((hu > -20) & (hu < 100), iterations=2))
    assert dice(mask[17], ndimage.binary_fill_holes(pieces == pieces[256, 256])) >= 0.99


def test_every_format_holds_the_mask_that_the_api_gives(cvel, head, phantom, tmp_path):
    done = cvel("segment", head, "-o", "m.dcm", "-o", "pngs", "-o", "new/m.nii.gz")
    assert done.code == 0, done.err
    mask = cvel_app.segment(cvel_app.load(head)).mask
    assert dice(mask, phantom.brain) > 0.9
    assert np.array_equal(png_mask(tmp_path / "pngs"), mask)
    assert np.array_equal(seg_mask(tmp_path / "m.dcm"), mask)
    assert np.asarray(nibabel.load(tmp_path / "new/m.nii.gz").dataobj).sum() == mask.sum()
    assert float(re.match(r"brain: (\S+) mL", done.out)[1]) == pytest.approx(mask.sum() * 1.4**2 / 100, abs=0.1)


def test_a_folder_can_hold_dicom_images(cvel, head, tmp_path):
    assert cvel("segment", head, "-o", "images", "-o", "m.dcm", "--format", "dicom-images").code == 0
    images = np.stack([pydicom.dcmread(file).pixel_array for file in sorted((tmp_path / "images").iterdir())])
    assert np.array_equal(images > 0, seg_mask(tmp_path / "m.dcm"))


def test_a_regular_grid_evens_out_the_slices(cvel, tmp_path):
    scan = small_phantom([-20, -10, -5, 0, 10, 20], tilt=15).scan
    write_series(tmp_path / "tilted", scan.pixels, scan.geometry)
    done = cvel("segment", "tilted", "-o", "m.dcm", "--regular-grid")
    assert "resampled" in done.err
    frames = pydicom.dcmread(tmp_path / "m.dcm").PerFrameFunctionalGroupsSequence
    steps = np.diff([frame.PlanePositionSequence[0].ImagePositionPatient for frame in frames], axis=0)
    assert np.allclose(steps, steps[0], atol=1e-3)


def test_slices_count_from_one_and_the_rest_stay_empty(cvel, head, tmp_path):
    assert cvel("segment", head, "--slices", "4,6-8", "-o", "some").code == 0
    assert cvel("segment", head, "--slices", "7", "-o", "one.png").code == 0
    some = png_mask(tmp_path / "some")
    assert np.flatnonzero(some.any(axis=(1, 2))).tolist() == [3, 5, 6, 7]
    assert np.array_equal(png_mask(tmp_path / "one.png")[0], some[6])


def test_a_choice_among_series_is_told_and_can_be_overruled(cvel, phantom, tmp_path):
    write_series(tmp_path / "disc", phantom.scan.pixels, phantom.scan.geometry, "Long")
    short = small_phantom([0, 10, 20]).scan
    write_series(tmp_path / "disc", short.pixels, short.geometry, "Short")
    assert "Long" in cvel("segment", "disc", "-o", "default").err
    numbers = {s["description"]: s["number"] for s in json.loads(cvel("info", "disc", "--json").out)["series"]}
    assert cvel("segment", "disc", "--series", numbers["Short"], "-o", "chosen").code == 0
    assert (len(png_mask(tmp_path / "default")), len(png_mask(tmp_path / "chosen"))) == (13, 3)


@pytest.fixture
def bitten(tmp_path):
    """A disc that lacks a piece at its top, and three landmarks on the missing rim."""
    y, x = np.indices((128, 128))
    write_picture(tmp_path / "bitten.png", disc() & (np.hypot(x - 63.5, y - 20) > 20))
    rim = [(63.5 + 40 * np.sin(angle), 63.5 - 40 * np.cos(angle)) for angle in (-0.25, 0, 0.25)]
    (tmp_path / "rim.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in rim))


@pytest.mark.usefixtures("bitten")
@pytest.mark.parametrize(
    ("options", "mended"),
    [([], True), (["--model", "cvl"], True), (["--model", "cv"], False), (["--no-guidance"], False)],
)
def test_landmarks_mend_a_gap_if_the_model_has_them_and_is_guided(cvel, tmp_path, options, mended):
    assert cvel("segment", "bitten.png", "--landmarks", "rim.csv", "-o", "m.png", *options).code == 0
    assert (dice(png_mask(tmp_path / "m.png")[0], disc()) > 0.98) == mended


@pytest.mark.usefixtures("bitten")
def test_missed_landmarks_are_named_on_the_terminal_and_in_the_report(cvel, tmp_path):
    done = cvel("segment", "bitten.png", "--landmarks", "rim.csv", "--model", "cv", "-o", "m.png", "--report", "r.json")
    assert done.code == 0
    assert "Missed the landmark at (63.5, 23.5) on slice 1" in done.err
    missed = json.loads((tmp_path / "r.json").read_text())["missed_landmarks"]
    assert [(point["slice"], point["number"]) for point in missed] == [(1, 1), (1, 2), (1, 3)]


def test_landmarks_beside_the_slices_asked_for_are_not_dropped_in_silence(cvel, head, tmp_path):
    (tmp_path / "points.csv").write_text("x,y,slice\n120,80,9\n")
    done = cvel("segment", head, "--slices", "3", "--landmarks", "points.csv", "-o", "m.png")
    assert "landmarks on slice 9" in done.err


def test_flags_are_told(cvel, head):
    assert re.search(r"Check slices? [\d, -]+: The skull has a gap", cvel("segment", head, "-o", "m").err)


def test_picking_takes_in_a_faint_part(cvel, tmp_path):
    PIL.Image.fromarray(np.select([disc(radius=30), disc()], [200, 60], 10).astype(np.uint8)).save(tmp_path / "i.png")
    assert cvel("segment", "i.png", "-o", "plain.png").code == 0
    assert cvel("segment", "i.png", "-o", "picked.png", "--pick", "40:255").code == 0
    assert dice(png_mask(tmp_path / "plain.png")[0], disc(radius=30)) > 0.97
    assert dice(png_mask(tmp_path / "picked.png")[0], disc()) > 0.97


def test_picking_takes_negative_bounds_and_says_if_it_finds_nothing(cvel, head):
    done = cvel("segment", head, "--slices", "7", "--pick", "-3000:-2000", "-o", "m.png")
    assert done.code == 0
    assert "No landmarks were picked" in done.err


def test_parameters_and_a_start_reach_the_solver(cvel, tmp_path):
    write_picture(tmp_path / "i.png", disc())
    PIL.Image.fromarray(disc(radius=8) * np.uint8(255)).save(tmp_path / "start.png")
    options = ["--start", "start.png", "--set", "max_iterations=1", "--history", "h.csv"]
    done = cvel("segment", "i.png", "-o", "m.png", *options)
    assert "not come to rest" in done.err
    assert 0 < png_mask(tmp_path / "m.png").sum() < disc().sum() / 2
    stages = [row["stage"] for row in rows_of(tmp_path / "h.csv")]
    assert 0 < len(stages) <= 4


@pytest.mark.parametrize("slices", ["7", "6-8"])
def test_the_overlay_shows_the_mask_in_colour(cvel, head, tmp_path, slices):
    assert cvel("segment", head, "--slices", slices, "-o", "m", "--overlay", "o.png").code == 0
    colours = np.asarray(PIL.Image.open(tmp_path / "o.png")).astype(int)
    assert (colours[..., 2] > colours[..., 0] + 5).mean() > 0.02


def test_one_slice_to_png_loads_no_heavy_library_that_it_does_not_need(head, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = process("segment", head / "Head-6.dcm", "-o", tmp_path / "m.png")
    assert done.code == 0
    imported = set(re.findall(r"\|\s+(\w+)$", done.err, re.MULTILINE))
    assert "numba" in imported
    assert not imported & {"PySide6", "pyqtgraph", "highdicom", "nibabel", "imagecodecs", "distributed"}
