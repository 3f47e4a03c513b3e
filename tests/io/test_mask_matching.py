"""Masks that match their scan by index, whatever position they claim; and those that only look as if they did."""

import nibabel
import numpy as np
import pytest
import SimpleITK

from cvel_app.core.errors import InputError
from cvel_app.io.masks.load import load_mask
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.scans.load import load
from tests.io.builders import AXIAL, TILTED, by_simpleitk, ct_series, lopsided, positions, volume, write

MASK = lopsided((6, 21, 22))
EVEN, UNEVEN = 3.0 * np.arange(6), np.array([0, 2, 4, 6, 14, 22])
IRREGULAR = [(EVEN, TILTED), (UNEVEN, AXIAL), (UNEVEN, TILTED), (UNEVEN, (-1, 0, 0, 0, 1, 0))]


def opened(path, scan, **options):
    notes = []
    return load_mask(path, scan, notes=notes, **options), " ".join(notes)


def series(folder, heights=EVEN, orientation=AXIAL):
    return load(write(folder / "ct", ct_series(origins=positions(heights), orientation=orientation)))


@pytest.mark.parametrize("name", ["m.nrrd", "m.nii.gz", "m.mha"])
@pytest.mark.parametrize("way", ["plain", "files reversed", "turned to RAS", "turned upside down"])
@pytest.mark.parametrize(("heights", "orientation"), IRREGULAR)
def test_a_mask_drawn_on_itks_stack(tmp_path, heights, orientation, way, name):
    scan = series(tmp_path, heights, orientation)
    files = SimpleITK.ImageSeriesReader.GetGDCMSeriesFileNames(str(tmp_path / "ct"))
    mask = SimpleITK.ReadImage(files[::-1] if way == "files reversed" else files) > 500
    if way.startswith("turned"):
        mask = SimpleITK.DICOMOrient(mask, "RAS" if "RAS" in way else "LPI")
    SimpleITK.WriteImage(mask, tmp_path / name)
    found, notes = opened(tmp_path / name, scan)
    np.testing.assert_array_equal(found, scan.pixels > 500)
    assert "ITK" in notes and "by index" in notes


def test_slicers_segments_on_itks_stack(tmp_path):
    scan, mask = series(tmp_path, UNEVEN, TILTED), by_simpleitk(tmp_path / "ct") > 500
    mask.SetMetaData("Segment0_Name", "bone")
    SimpleITK.WriteImage(mask, tmp_path / "m.seg.nrrd")
    found, notes = opened(tmp_path / "m.seg.nrrd", scan, segment="bone")
    np.testing.assert_array_equal(found, volume() > 500)
    assert "ITK" in notes


def test_a_regular_series_needs_no_note(tmp_path):
    scan = series(tmp_path)
    SimpleITK.WriteImage(by_simpleitk(tmp_path / "ct") > 500, tmp_path / "m.nii")
    export_mask(tmp_path / "pngs", scan, volume() > 500)
    for name in ("m.nii", "pngs"):
        found, notes = opened(tmp_path / name, scan)
        np.testing.assert_array_equal(found, volume() > 500)
        assert not notes


@pytest.mark.parametrize(("shift", "step", "taken"), [(0, 4.7, [0, 0, 1, 1, 3, 5]), (3, 4.4, [0, 0, 1, 1, 3, 5])])
def test_another_grid_of_the_same_size_is_placed_by_position(tmp_path, shift, step, taken):
    scan, mask = series(tmp_path, UNEVEN), SimpleITK.GetImageFromArray(np.uint8(MASK))
    mask.SetOrigin(positions([0])[0] + (0.5 * shift, 0, 0))
    mask.SetSpacing((0.5, 0.8, step))
    SimpleITK.WriteImage(mask, tmp_path / "m.nrrd")
    found, notes = opened(tmp_path / "m.nrrd", scan)
    np.testing.assert_array_equal(found, np.roll(MASK[taken], shift, axis=2))
    assert "by index" not in notes and ("by position" in notes) == (shift == 0)


@pytest.mark.parametrize("writer", ["ITK", "nibabel"])
@pytest.mark.parametrize(("heights", "orientation"), [(EVEN, AXIAL), (UNEVEN, TILTED)])
def test_an_array_saved_with_the_identity(tmp_path, heights, orientation, writer):
    if writer == "ITK":
        SimpleITK.WriteImage(SimpleITK.GetImageFromArray(np.uint8(MASK)), tmp_path / "m.nii")
    else:
        nibabel.Nifti1Image(np.uint8(MASK).T, np.eye(4)).to_filename(tmp_path / "m.nii")
    found, notes = opened(tmp_path / "m.nii", series(tmp_path, heights, orientation))
    np.testing.assert_array_equal(found, MASK)
    assert "identity" in notes and "by index" in notes


def test_one_slice_saved_with_the_identity(tmp_path):
    scan = series(tmp_path)
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(np.uint8(MASK[2])), tmp_path / "m.nii")
    np.testing.assert_array_equal(load_mask(tmp_path / "m.nii", scan, index=2), MASK * (EVEN == 6)[:, None, None])
    with pytest.raises(InputError, match="outside the scan"):
        load_mask(tmp_path / "m.nii", scan)


def test_notes_need_a_list(tmp_path):
    with pytest.raises(InputError, match="must be a list"):
        load_mask(tmp_path / "m.nii", volume(), notes=True)
