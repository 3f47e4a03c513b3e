"""NIfTI in and out, against nibabel and SimpleITK."""

import nibabel
import numpy as np
import pytest
import SimpleITK

from cvel_app.core.errors import InputError
from cvel_app.io.masks.load import load_mask
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.scans.load import load
from tests.io.builders import (
    POSES,
    RAS,
    TILTED,
    assert_clean,
    by_simpleitk,
    ct_series,
    lopsided,
    positions,
    said,
    volume,
    write,
)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
@pytest.mark.parametrize("orientation", POSES)
def test_a_converted_series_reads_like_its_dicom(tmp_path, name, orientation):
    SimpleITK.WriteImage(by_simpleitk(write(tmp_path / "scan", ct_series(orientation=orientation))), tmp_path / name)
    assert_clean(load(tmp_path / name), orientation=orientation, tolerance=1e-4)


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("byte_order", "<>")
def test_scaling_units_and_byte_order(tmp_path, kind, byte_order):
    image = kind((volume().T + 1024) * 2, np.diag([1e-3] * 3 + [1]) @ RAS, kind.header_class(endianness=byte_order))
    image.set_data_dtype(np.uint16)
    image.header.set_slope_inter(0.5, -1024)
    image.header.set_xyzt_units("meter")
    image.to_filename(tmp_path / "a.nii")
    assert_clean(load(tmp_path / "a.nii"), tolerance=1e-4)


def test_descending_slices_are_turned_and_their_mask_is_turned_back(tmp_path):
    source = nibabel.Nifti1Image(volume().T, RAS).slicer[:, :, ::-1]
    source.to_filename(tmp_path / "a.nii")
    scan = load(tmp_path / "a.nii")
    assert_clean(scan)
    assert "last" in said(scan)
    export_mask(tmp_path / "m.nii", scan, scan.pixels > 0)
    written = nibabel.load(tmp_path / "m.nii")
    np.testing.assert_array_equal(written.get_fdata(), source.get_fdata() > 0)
    np.testing.assert_allclose(written.affine, source.affine, atol=1e-5)


def test_a_sheared_matrix_is_tilt(tmp_path):
    affine = RAS.copy()
    affine[:3, 1] = 0.8 * np.multiply(TILTED[3:], (-1, -1, 1))
    nibabel.Nifti1Image(volume().T, affine).to_filename(tmp_path / "a.nii")
    assert_clean(load(tmp_path / "a.nii"), origins=positions(2.5 * np.arange(6)), orientation=TILTED)


def test_without_an_orientation_only_sizes_are_known(tmp_path):
    image = nibabel.Nifti1Image(volume().T, None)
    image.header.set_zooms((0.5, 0.75, 3))
    image.to_filename(tmp_path / "a.nii")
    scan = load(tmp_path / "a.nii")
    assert (scan.geometry, scan.spacing, scan.slice_gap) == (None, (0.75, 0.5), 3)
    export_mask(tmp_path / "m.nii", scan, scan.pixels > 0)
    header = nibabel.load(tmp_path / "m.nii").header
    assert (header["sform_code"], header["qform_code"], header.get_zooms()) == (0, 0, (0.5, 0.75, 3))


def test_nan_is_background_and_is_reported(tmp_path):
    values = volume().astype(np.float32)
    values[2, 3, 4] = np.nan
    nibabel.Nifti1Image(values.T, RAS).to_filename(tmp_path / "a.nii")
    scan = load(tmp_path / "a.nii")
    assert scan.pixels[2, 3, 4] == -1000
    assert "not finite" in said(scan)


def test_a_time_series_is_refused(tmp_path):
    nibabel.Nifti1Image(np.zeros((4, 4, 4, 3), np.int16), RAS).to_filename(tmp_path / "a.nii")
    with pytest.raises(InputError, match="3 volumes"):
        load(tmp_path / "a.nii")


@pytest.mark.parametrize("orientation", POSES)
def test_an_exported_mask_overlays_the_dicom_in_itk(tmp_path, orientation):
    scan = load(write(tmp_path / "scan", ct_series(orientation=orientation)))
    assert export_mask(tmp_path / "m.nii.gz", scan, lopsided(scan.shape)) == ()
    written, source = SimpleITK.ReadImage(tmp_path / "m.nii.gz"), by_simpleitk(tmp_path / "scan")
    np.testing.assert_array_equal(SimpleITK.GetArrayFromImage(written), lopsided(scan.shape))
    for attribute in ("GetOrigin", "GetSpacing", "GetDirection"):
        np.testing.assert_allclose(getattr(written, attribute)(), getattr(source, attribute)(), atol=1e-4)


@pytest.mark.parametrize("axes", [[[0, -1], [1, 1], [2, 1]], [[2, 1], [0, -1], [1, -1]]], ids=["mirrored", "permuted"])
def test_a_mask_on_other_axes_is_placed_by_position(tmp_path, axes):
    scan = load(write(tmp_path / "scan", ct_series()))
    labels = lopsided(scan.shape) * np.arange(6, dtype=np.uint8)[:, None, None]
    nibabel.Nifti1Image(labels.T, RAS).as_reoriented(np.array(axes)).to_filename(tmp_path / "m.nii")
    np.testing.assert_array_equal(load_mask(tmp_path / "m.nii", scan), lopsided(scan.shape))


def test_a_mask_far_from_the_scan_is_refused(tmp_path):
    scan = load(write(tmp_path / "scan", ct_series()))
    far = nibabel.affines.from_matvec(np.eye(3), (0, 0, 300))
    nibabel.Nifti1Image(lopsided(scan.shape).T.astype(np.uint8), far).to_filename(tmp_path / "m.nii")
    with pytest.raises(InputError, match="outside the scan"):
        load_mask(tmp_path / "m.nii", scan)


@pytest.mark.parametrize("qform_code", [0, 1])
@pytest.mark.parametrize("stretch", [(1, 1, 1.25), (2, 2, 1), (1, 1, 1)])
def test_transforms_that_disagree_on_the_spacing_are_noted(tmp_path, stretch, qform_code):
    image = nibabel.Nifti1Image(volume().T, None)
    image.set_qform(RAS, qform_code)
    image.set_sform(RAS @ np.diag([*stretch, 1]), 1)
    image.to_filename(tmp_path / "ct.nii")
    scan = load(tmp_path / "ct.nii")
    np.testing.assert_allclose([*scan.spacing[::-1], scan.geometry.thickness], np.multiply((0.5, 0.8, 2.5), stretch))
    if max(stretch) == 1:
        assert scan.notes == ()
    else:
        assert "0.5 x 0.8 x 2.5 mm by its" in scan.notes[0] and "sform was used" in scan.notes[0]


@pytest.mark.parametrize("step", [2.5, np.hypot(2.5, 1)], ids=["along the normal", "along the table"])
def test_tilt_is_no_disagreement(tmp_path, step):
    image, sheared = nibabel.Nifti1Image(volume().T, None), RAS.copy()
    sheared[1, 2] = 1
    image.header.set_zooms((0.5, 0.8, step))
    image.header.set_sform(sheared, 1)
    image.to_filename(tmp_path / "ct.nii")
    assert load(tmp_path / "ct.nii").notes == ()
