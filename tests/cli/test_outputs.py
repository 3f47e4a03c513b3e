"""What `cvel segment` writes beside a mask, and the options that choose a start and a preset."""

import json

import numpy as np
import PIL.Image
import pydicom
import pytest
import SimpleITK
import trimesh

import cvel_app
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.overlay import save_contact_sheet
from cvel_app.solver.parameters import PAPER
from tests.cli.running import assert_refused, png_mask
from tests.ui.scans import disc, small_phantom, write_picture, write_series


def voxels(path):
    return SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(path))


def test_one_command_writes_every_kind_of_output(cvel, head, tmp_path):
    masks = "-o rt.dcm --format rtstruct -o m.stl -o m.nrrd"
    assert cvel("segment", head, *f"{masks} --labels l.dcm --image i.nii --stripped s.nrrd".split()).code == 0
    result = cvel_app.segment(cvel_app.load(head))
    np.testing.assert_array_equal(voxels(tmp_path / "m.nrrd"), result.mask)
    np.testing.assert_array_equal(voxels(tmp_path / "i.nii"), result.scan.pixels)
    np.testing.assert_array_equal(voxels(tmp_path / "s.nrrd"), np.where(result.mask, result.scan.pixels, -1024))
    assert pydicom.dcmread(tmp_path / "rt.dcm").StructureSetROISequence[0].ROIName == "brain"
    assert [item.SegmentLabel for item in pydicom.dcmread(tmp_path / "l.dcm").SegmentSequence] == [
        "brain",
        "rest of the cavity",
    ]
    np.testing.assert_array_equal(cvel_app.load_mask(tmp_path / "l.dcm", result.scan, segment=2), result.labels == 2)
    assert trimesh.load(tmp_path / "m.stl").volume / 1000 == pytest.approx(result.measurements.volume_ml, rel=0.03)


def test_an_output_that_cannot_be_written_stops_them_all(cvel, head, tmp_path):
    assert_refused(cvel("segment", head, "-o", "m.nii", "--labels", "l.png"), "cannot hold labels")
    assert_refused(cvel("segment", head, "-o", "m.nii", "--image", "m.nii"), "two outputs")
    assert not list(tmp_path.iterdir())


def test_the_source_grid_of_a_tilted_scan(cvel, tmp_path):
    tilted = small_phantom([-20, 0, 20], tilt=15).scan
    write_series(tmp_path / "tilted", tilted.pixels, tilted.geometry)
    assert "--source-grid" in cvel("segment", "tilted", "-o", "a.nrrd").err
    assert cvel("segment", "tilted", "-o", "b.nrrd", "--labels", "l.nrrd", "--source-grid").code == 0
    assert voxels(tmp_path / "a.nrrd").shape != voxels(tmp_path / "b.nrrd").shape == tilted.shape
    np.testing.assert_array_equal(voxels(tmp_path / "l.nrrd") == 1, voxels(tmp_path / "b.nrrd"))


def test_a_scan_with_an_offset_is_exported_in_hu(head, tmp_path):
    hu = cvel_app.load(head).pixels
    assert "grey values" not in " ".join(cvel_app.export_scan(tmp_path / "i.nrrd", hu + 1024))
    np.testing.assert_allclose(voxels(tmp_path / "i.nrrd"), hu, atol=1)


def test_a_start_may_be_one_segment_of_several(cvel, tmp_path):
    left = np.roll(disc(radius=15), -35, axis=1)
    picture = write_picture(tmp_path / "i.png", left | left[:, ::-1])
    cvel_app.export_labels(tmp_path / "l.nrrd", left, left + 2 * left[:, ::-1], names=["left", "right"])
    start = "segment", picture, "--start", "l.nrrd", "--force", "-o", "m.png", "--report", "r.json"

    def started_from():
        return sum(json.loads((tmp_path / "r.json").read_text())["start"][0]["runs"][1::2])

    assert "1 (left), 2 (right)" in cvel(*start).err
    assert started_from() == 2 * left.sum()
    assert cvel(*start, "--segment", "right").code == 0
    assert started_from() == left.sum()
    assert_refused(cvel(*start, "--segment", "3"), "no segment 3")
    assert_refused(cvel("segment", picture, "-o", "n.png", "--segment", "1"), "--start", code=2)


def test_a_preset_lies_under_what_is_set(cvel, tmp_path):
    options = "--preset paper --set max_iterations=3 -o m.png --report r.json"
    assert cvel("segment", write_picture(tmp_path / "i.png", disc()), *options.split()).code == 0
    settings = json.loads((tmp_path / "r.json").read_text())["settings"]
    assert (settings["guided"], settings["parameters"]["b"], settings["parameters"]["max_iterations"]) == (
        False,
        PAPER.b,
        3,
    )


def test_picking_from_the_bound_measured_on_the_scan(cvel, tmp_path):
    done = cvel("segment", write_picture(tmp_path / "i.png", disc()), "--pick", "auto", "-o", "m.png")
    assert "measured on the scan" in done.err and "Landmarks picked" in done.err
    assert abs(png_mask(tmp_path / "m.png").sum() - disc().sum()) < 0.05 * disc().sum()


def test_the_contact_sheet_of_a_scan_with_an_offset_has_the_brain_window(head, tmp_path):
    hu, sheets = cvel_app.load(head).pixels, [tmp_path / "a.png", tmp_path / "b.png"]
    for path, offset in zip(sheets, (0, 1024), strict=True):
        save_contact_sheet(path, Scan.from_array(hu + offset), hu > 500)
    np.testing.assert_allclose(*(np.array(PIL.Image.open(path), float) for path in sheets), atol=4)
