"""Damage is named and never bridged in silence; what cannot be read at all is refused in plain words."""

import shutil

import nibabel
import numpy as np
import PIL.Image
import pytest
import SimpleITK
import tifffile
from pydicom import uid

from cvel_app.core.errors import InputError
from cvel_app.io.masks.load import load_mask
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.scans.load import list_series, load
from tests.io.builders import assert_clean, compress, ct_series, enhanced, lopsided, positions, said, volume, write


def assert_lacks(scan, gone, count=6):
    kept = np.delete(np.arange(count), gone)
    assert_clean(scan, volume(count)[kept], positions(2.5 * kept))
    assert scan.breaks == tuple(np.flatnonzero(np.diff(kept) > 1))


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("gone", [[1], [4], [10], [4, 5, 6], [4, 6]], ids=str)
def test_missing_slices(tmp_path, gone, numbered):
    write(tmp_path, ct_series(volume(12), **({} if numbered else {"InstanceNumber": 1})))
    for index in gone:
        (tmp_path / f"{index + 1}.dcm").unlink()
    scan = load(tmp_path)
    assert_lacks(scan, gone, 12)
    assert f"missing between slice {gone[0]} ({gone[0]}.dcm)" in said(scan)
    assert list_series(tmp_path)[0].problems == scan.notes


def test_a_slice_missing_where_the_spacing_changes(tmp_path):
    images = ct_series(volume(9), positions(np.cumsum([0, 4, 4, 4, 4, 1, 7, 7, 7])))
    del images[4]
    assert load(write(tmp_path, images)).breaks == (3,)


@pytest.mark.parametrize("kept", [0, 100, 140, 300, 600, -500, -1])
@pytest.mark.parametrize("index", [0, 3, 5])
def test_a_cut_file_is_named_in_a_series_and_refused_alone(tmp_path, index, kept):
    file = write(tmp_path, ct_series(), [f"IM{n}" for n in range(6)]) / f"IM{index}"
    file.write_bytes(file.read_bytes()[:kept])
    scan = load(tmp_path)
    assert_lacks(scan, [index])
    assert f"IM{index} cannot be read" in said(scan)
    with pytest.raises(InputError, match=f"IM{index}"):
        load(file)


@pytest.mark.parametrize("syntax", [uid.JPEG2000Lossless, uid.JPEGLSLossless, uid.JPEGLosslessSV1, uid.RLELossless])
def test_cut_compressed_pixels_are_never_filled_in(tmp_path, syntax):
    images = ct_series()
    for image, plane in zip(images, volume(), strict=True):
        image.compress(syntax) if syntax == uid.RLELossless else compress(image, [plane], syntax)
    file = write(tmp_path, images) / "3.dcm"
    file.write_bytes(file.read_bytes()[:-200])
    scan = load(tmp_path)
    assert_lacks(scan, [2])
    assert "3.dcm cannot be read" in said(scan)


@pytest.mark.parametrize("rows", [10, 42, 60000])
def test_one_slice_that_lies_about_its_size(tmp_path, rows):
    images = ct_series()
    images[2].Rows = rows
    scan = load(write(tmp_path, images))
    assert_lacks(scan, [2])
    assert "3.dcm cannot be read" in said(scan)


def test_a_series_with_no_readable_file_is_mentioned(tmp_path):
    write(tmp_path / "lost", ct_series(volume(2), Rows=5))
    write(tmp_path / "scan", ct_series())
    assert "cannot be read: lost/1.dcm, lost/2.dcm" in said(load(tmp_path))


def test_nothing_to_read(tmp_path):
    for path, message in ((tmp_path, "is empty"), (tmp_path / "nothing", "does not exist"), (None, "Expected")):
        with pytest.raises(InputError, match=message):
            load(path)
    (tmp_path / "a.dcm").write_text("a letter")
    for path, message in ((tmp_path, "holds no DICOM"), (tmp_path / "a.dcm", "is not a DICOM")):
        with pytest.raises(InputError, match=message):
            load(path)


def test_a_segmentation_is_no_scan(tmp_path):
    scan = load(write(tmp_path / "scan", ct_series()))
    export_mask(tmp_path / "m.dcm", scan, lopsided(scan.shape))
    with pytest.raises(InputError, match="segmentations"):
        load(tmp_path / "m.dcm")


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    images = ct_series(volume(3, 8, 8))
    write(folder / "scan", images)
    packed = enhanced(images)
    compress(packed, volume(3, 8, 8), uid.JPEGLSLossless)
    write(folder, [images[0], enhanced(images), packed], ["plain.dcm", "enhanced.dcm", "packed.dcm"])
    shutil.make_archive(folder / "scan", "zip", folder / "scan")
    for name in ("a.nii", "a.nii.gz"):
        nibabel.Nifti1Image(volume(3, 8, 8), np.eye(4)).to_filename(folder / name)
    for name in ("a.png", "a.jpg", "a.tif"):
        PIL.Image.fromarray(volume(1)[0].astype(np.uint8)).save(folder / name)
    for name in ("a.nrrd", "a.mha"):
        SimpleITK.WriteImage(SimpleITK.GetImageFromArray(volume(3, 8, 8)), folder / name, useCompression=True)
    tifffile.imwrite(folder / "stack.tif", volume(5, 8, 8).astype(np.float32), imagej=True, metadata={"axes": "ZYX"})
    for name, format in MASKS.items():
        export_mask(folder / name, load(folder / "scan"), volume(3, 8, 8) > 0, format=format)
    return folder


MASKS = {"seg.dcm": None, "rt.dcm": "rtstruct", "m.nrrd": None}
READ_WHOLE = [
    "a.nrrd",
    "a.mha",
    "stack.tif",
    "plain.dcm",
    "enhanced.dcm",
    "scan.zip",
    "a.nii",
    "a.nii.gz",
    "a.png",
    "a.jpg",
    "a.tif",
]


@pytest.mark.parametrize("name", READ_WHOLE)
def test_a_cut_file_of_any_kind_is_refused(whole_files, tmp_path, name):
    (tmp_path / name).write_bytes((whole_files / name).read_bytes()[:-40])
    with pytest.raises(InputError, match=name):
        load(tmp_path / name)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*READ_WHOLE, "packed.dcm", *MASKS])
def test_corrupt_bytes_give_a_finite_scan_or_our_own_error(whole_files, tmp_path, name):
    whole, random, scan = (whole_files / name).read_bytes(), np.random.default_rng(0), load(whole_files / "scan")
    refused = 0
    for _ in range(100):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(len(data), size=4)] = random.integers(256, size=4)
        (tmp_path / name).write_bytes(data.tobytes())
        try:
            read = load_mask(tmp_path / name, scan) if name in MASKS else load(tmp_path / name).pixels
            assert np.isfinite(read).all()
        except InputError:
            refused += 1
    assert refused
