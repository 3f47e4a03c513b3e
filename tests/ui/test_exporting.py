"""Exporting by destination, and opening one segment of a file, through the real window."""

import json

import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK
import trimesh
from PySide6.QtCore import QPoint

import cvel_app
from tests.ui import scans

BOX = QPoint(8, 8)


def voxels(path):
    return SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(path))


def export(user, folder, destination, *boxes):
    """Under the suggested name. Gives the files that appeared, by what follows the scan's name."""
    user.key("Ctrl+E")
    for name in (f"destination_{destination}", *boxes):
        user.click(name, BOX)
    user.enter("export_path", folder / user.find("export_path").text().rpartition("/")[2])
    user.settle()
    return {path.name.removeprefix(user.session.file_stem): path for path in folder.iterdir()}


@pytest.fixture
def tilted():
    return scans.small_phantom([-30, -15, 0, 15, 30], tilt=15).scan


def test_each_destination_gets_its_format_under_the_name_of_the_scan(head, tmp_path):
    head.segment()
    for destination, modality, end in (("viewer", "SEG", ".dcm"), ("planning", "RTSTRUCT", "-rtstruct.dcm")):
        files = export(head, tmp_path / destination, destination, "export_labels")
        assert set(files) == {f"_brain-mask{end}", f"_labels{end}"}
        assert {pydicom.dcmread(path).Modality for path in files.values()} == {modality}
        assert not any("Phantom" in path.name for path in files.values())
        np.testing.assert_array_equal(
            cvel_app.load_mask(files[f"_labels{end}"], head.session.scan, segment=1), head.session.summary.mask
        )
    assert trimesh.load(export(head, tmp_path / "print", "printing")["_brain-mask.stl"]).is_watertight


def test_a_pipeline_gets_the_corrected_mask_its_labels_and_the_stripped_scan(head, tmp_path):
    head.segment()
    head.key("B")
    head.drag_pixels((10, 20), (60, 30))
    head.settle()
    files, mask = (
        export(head, tmp_path / "out", "pipeline", "export_labels", "export_stripped"),
        head.session.summary.mask,
    )
    assert set(files) == {"_brain-mask.nii.gz", "_labels.nii.gz", "_stripped.nii.gz"}
    labels = voxels(files["_labels.nii.gz"])
    np.testing.assert_array_equal(labels == 1, mask)
    assert (labels == 2).sum() > 0.02 * mask.sum()
    np.testing.assert_array_equal(voxels(files["_stripped.nii.gz"]), np.where(mask, head.session.scan.pixels, -1024))


def test_slicer_gets_a_tilted_scan_on_the_grid_of_its_mask(user, tilted, tmp_path):
    user.open(scans.write_series(tmp_path / "tilted", tilted.pixels, tilted.geometry))
    user.segment()
    files = export(user, tmp_path / "out", "slicer")
    assert set(files) == {"_brain-mask.seg.nrrd", "_scan.nrrd"}
    assert user.notice == ""  # the dialog has said that it is resampled
    assert 20 < np.median(voxels(files["_scan.nrrd"])[voxels(files["_brain-mask.seg.nrrd"]) > 0]) < 45
    user.key("Ctrl+E")
    assert user.find("destination_slicer").isChecked()
    user.click("destination_viewer", BOX)
    assert "resampled" not in user.text("export_remarks")
    user.key("Esc")


def test_a_pipeline_gets_the_voxels_of_its_own_tilted_file(user, tilted, tmp_path):
    cvel_app.export_scan(tmp_path / "ct.nii", tilted, source_grid=True)
    user.open(tmp_path / "ct.nii")
    user.segment()
    (path,) = export(user, tmp_path / "same", "pipeline").values()
    np.testing.assert_array_equal(nibabel.load(path).get_fdata().T, user.session.summary.mask)
    assert len(export(user, tmp_path / "upright", "pipeline", "source_grid")) == 2


def test_what_a_scan_cannot_be_written_as_is_said_before_the_export(disc):
    disc.key("Ctrl+E")
    disc.click("destination_planning", BOX)
    assert "no patient geometry" in disc.text("export_remarks")
    disc.key("Return")
    assert disc.dialog is not None
    disc.key("Esc")


def test_a_file_beside_the_mask_is_not_replaced_unasked(head, tmp_path):
    head.segment()
    (tmp_path / "m_labels.nrrd").write_text("mine")
    head.key("Ctrl+E")
    head.click("export_labels", BOX)
    head.enter("export_path", tmp_path / "m.nrrd")
    assert "m_labels.nrrd" in head.expect("question").text()
    head.answer("Cancel")
    assert (tmp_path / "m_labels.nrrd").read_text() == "mine"


def test_the_report_keeps_what_was_reviewed_and_closing_says_what_was_exported(head, tmp_path):
    head.segment()
    first = head.session.summary.flags[0]
    head.session.go_to(first.slice)
    head.menu("mark_reviewed")
    head.menu("export_report")
    head.name_file(tmp_path / "r.json")
    report = json.loads((tmp_path / "r.json").read_text())
    assert {flag["slice"] for flag in report["flags"] if flag["reviewed"]} == {first.slice + 1}
    assert report["volumes"]["csf_ml"] > 0
    head.export(tmp_path / "sent.nii")
    head.key("Ctrl+W")
    assert "sent.nii" in head.expect("question").text()
    head.answer("Discard")


@pytest.mark.parametrize(("downs", "labels"), [(1, [1, 2]), (3, [2])])
def test_a_file_of_several_segments_opens_with_a_choice(head, tmp_path, downs, labels):
    theirs = np.zeros(head.session.scan.shape, np.uint8)
    theirs[:, 40:60, 50:90], theirs[:, 70:80, 50:90] = 1, 2
    cvel_app.export_labels(tmp_path / "theirs.dcm", head.session.scan, theirs)
    head.menu("open_mask")
    head.name_file(tmp_path / "theirs.dcm")
    head.expect("segment_dialog")
    head.key(*["Down"] * downs, "Return")
    head.settle()
    np.testing.assert_array_equal(head.session.summary.mask, np.isin(theirs, labels))
