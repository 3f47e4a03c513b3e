"""Masks, labels and scans as NIfTI and NRRD, read back by ITK and nibabel."""

import nibabel
import numpy as np
import pytest
import SimpleITK

from cvel_app.core.errors import ExportError, InputError
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.api import export_labels, export_mask, export_scan
from cvel_app.io.scans.load import load
from tests.io.builders import POSES, RAS, TILTED, by_simpleitk, ct_series, lopsided, positions, volume, write

MASK = lopsided((6, 21, 22))
LABELS = np.where(MASK, 1, 2 * np.roll(MASK, 2, 2))
EVEN, UNEVEN = positions(2.5 * np.arange(6)), positions(np.cumsum([0, 4, 4, 1, 7, 7]))
endings = pytest.mark.parametrize("ending", [".nii.gz", ".nrrd"])


def voxels(path):
    return SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(path))


def grid(path):
    image = path if isinstance(path, SimpleITK.Image) else SimpleITK.ReadImage(path)
    return [*image.GetSize(), *image.GetOrigin(), *image.GetSpacing(), *image.GetDirection()]


@endings
@pytest.mark.parametrize("orientation", POSES)
def test_each_output_overlays_the_dicom(tmp_path, ending, orientation):
    scan = load(write(tmp_path / "scan", ct_series(orientation=orientation)))
    mask, labels, image, stripped = (tmp_path / (name + ending) for name in "mlis")
    notes = export_mask(mask, scan, MASK) + export_labels(labels, scan, LABELS) + export_scan(image, scan)
    assert notes + export_scan(stripped, scan, MASK, stripped=True) == ()
    for path, values in {
        mask: MASK,
        labels: LABELS,
        image: volume(),
        stripped: np.where(MASK, volume(), -1024),
    }.items():
        np.testing.assert_array_equal(voxels(path), values)
        np.testing.assert_allclose(grid(path), grid(by_simpleitk(tmp_path / "scan")), atol=1e-4)


@endings
@pytest.mark.parametrize("origins", [EVEN, UNEVEN], ids=["even", "uneven"])
def test_resampled_outputs_share_one_grid_and_agree_on_it(tmp_path, ending, origins):
    hu = np.int16(np.choose(LABELS, [1000, 35, 5]))
    scan = load(write(tmp_path / "scan", ct_series(hu, origins, TILTED)))
    mask, labels, image, stripped = (tmp_path / (name + ending) for name in "mlis")
    (note,) = export_mask(mask, scan, MASK)
    assert "resampled" in note and "--source-grid" in note
    export_labels(labels, scan, LABELS)
    export_scan(image, scan, MASK)
    export_scan(stripped, scan, MASK, stripped=True)
    assert grid(mask) == grid(labels) == grid(image) == grid(stripped)
    inside = voxels(mask) > 0
    np.testing.assert_array_equal(voxels(labels) == 1, inside)
    np.testing.assert_array_equal(voxels(stripped), np.where(inside, 35, -1024))
    np.testing.assert_array_equal(voxels(image)[inside], 35)
    depth = SimpleITK.ReadImage(labels).GetSpacing()[2]
    csf = (LABELS == 2).sum(axis=(1, 2)) @ np.gradient(scan.geometry.heights)
    assert (voxels(labels) == 2).sum() * depth == pytest.approx(csf, rel=0.03)


def test_the_source_grid_of_a_tilted_series_is_sheared(tmp_path):
    scan = load(write(tmp_path / "scan", ct_series(origins=EVEN, orientation=TILTED)))
    assert "sheared" in export_mask(tmp_path / "m.nii", scan, MASK, source_grid=True)[0]
    export_mask(tmp_path / "m.nrrd", scan, MASK, source_grid=True)
    nifti, nrrd = nibabel.load(tmp_path / "m.nii"), SimpleITK.ReadImage(tmp_path / "m.nrrd")
    np.testing.assert_array_equal([nifti.get_fdata().T, SimpleITK.GetArrayFromImage(nrrd)], [MASK, MASK])
    corner = EVEN[5] + 21 * 0.5 * np.array(TILTED[:3]) + 20 * 0.8 * np.array(TILTED[3:])
    np.testing.assert_allclose((nifti.affine @ (21, 20, 5, 1))[:3] * (-1, -1, 1), corner, atol=1e-3)
    np.testing.assert_allclose(nrrd.TransformIndexToPhysicalPoint((21, 20, 5)), corner, atol=1e-3)


def test_uneven_slices_have_no_source_grid(tmp_path):
    scan = load(write(tmp_path / "scan", ct_series(origins=UNEVEN)))
    with pytest.raises(ExportError, match="unevenly spaced"):
        export_mask(tmp_path / "m.nii", scan, MASK, source_grid=True)


@pytest.mark.parametrize("shear", [0, 1.5])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("codes", [(1, 2), (1, 0), (0, 4), (2, 1)])
def test_both_transforms_of_a_nifti_source_are_kept(tmp_path, codes, step, shear):
    qform = RAS @ np.diag([1, 1, step, 1])
    sform = nibabel.affines.from_matvec(qform[:3, :3] + [[0, 0, 0], [0, 0, shear], [0, 0, 0]], (40, 30, 20))
    source = nibabel.Nifti1Image(volume().T, None)
    source.set_qform(qform, codes[0])
    source.set_sform(sform, codes[1])
    source.to_filename(tmp_path / "ct.nii")
    scan = load(tmp_path / "ct.nii")
    (tmp_path / "ct.nii").unlink()
    export_mask(tmp_path / "m.nii", scan, scan.pixels > 0, source_grid=bool(shear))
    written = nibabel.load(tmp_path / "m.nii")
    np.testing.assert_array_equal(written.get_fdata(), source.get_fdata() > 0)
    for form in ("get_qform", "get_sform"):
        np.testing.assert_equal(getattr(written, form)(coded=True), getattr(source, form)(coded=True))


def test_a_resampled_mask_stays_in_the_frame_of_its_source(tmp_path):
    source = nibabel.Nifti1Image(volume().T, None)
    source.set_sform(RAS + np.diag([0, 1.5, 0], 1), "mni")
    source.to_filename(tmp_path / "ct.nii")
    assert "resampled" in export_mask(tmp_path / "m.nii", load(tmp_path / "ct.nii"), MASK)[0]
    assert nibabel.load(tmp_path / "m.nii").header["sform_code"] == source.header["sform_code"]


@endings
def test_a_mask_keeps_the_voxel_order_of_a_metaimage(tmp_path, ending):
    image = SimpleITK.GetImageFromArray(volume())
    image.SetDirection([1, 0, 0, 0, 1, 0, 0, 0, -1])
    SimpleITK.WriteImage(image, tmp_path / "ct.mha")
    scan = load(tmp_path / "ct.mha")
    export_mask(tmp_path / f"m{ending}", scan, scan.pixels > 0)
    np.testing.assert_array_equal(voxels(tmp_path / f"m{ending}"), volume() > 0)
    np.testing.assert_allclose(grid(tmp_path / f"m{ending}"), grid(image))


@endings
def test_fractions_and_typed_sizes_are_kept(tmp_path, ending):
    scan = Scan(np.float32(volume() / 4), hounsfield=True, spacing=(0.75, 0.5), slice_gap=3)
    assert "no position" in export_scan(tmp_path / f"a{ending}", scan)[0]
    np.testing.assert_array_equal(voxels(tmp_path / f"a{ending}"), scan.pixels)
    assert SimpleITK.ReadImage(tmp_path / f"a{ending}").GetSpacing() == (0.5, 0.75, 3)


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    with pytest.raises(ExportError, match="cannot hold labels"):
        export_labels(tmp_path / "l.stl", volume(), LABELS)
    with pytest.raises(ExportError, match=r"cannot hold scans\. Use \.nii\.gz, \.nii or \.nrrd"):
        export_scan(tmp_path / "a.dcm", volume())
    with pytest.raises(InputError, match="from 0 to 2"):
        export_labels(tmp_path / "l.nii", volume(), LABELS * 2)
    with pytest.raises(InputError, match="needs a mask"):
        export_scan(tmp_path / "a.nii", volume(), stripped=True)
