"""NRRD and MetaImage as scans, written by ITK or by hand from their specifications; and formats that are not read."""

import bz2
import gzip
import pickle
import shutil
import tarfile

import nibabel
import numpy as np
import PIL.Image
import pytest
import SimpleITK

from cvel_app.core.errors import ExportError, InputError
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.scans.load import list_series, load, thumbnails
from tests.io.builders import POSES, RAS, assert_clean, by_simpleitk, ct_series, said, volume, write

NAMES = ["a.nrrd", "a.nhdr", "a.mha", "a.mhd"]
RAW, BIG_ENDIAN = volume().astype("<i2").tobytes(), volume().astype(">i2").tobytes()
TEXT = " ".join(map(str, volume().ravel())).encode()
NRRD = {
    "type": "short",
    "dimension": 3,
    "sizes": "22 21 6",
    "encoding": "raw",
    "endian": "little",
    "space": "left-posterior-superior",
    "space directions": "(0.5,0,0) (0,0.8,0) (0,0,2.5)",
    "space origin": "(-31.5,12.25,40)",
}
META = {
    "NDims": 3,
    "DimSize": "22 21 6",
    "ElementType": "MET_SHORT",
    "ElementSpacing": "0.5 0.8 2.5",
    "TransformMatrix": "1 0 0 0 1 0 0 0 1",
    "Offset": "-31.5 12.25 40",
}


def nrrd(folder, changes, data=b""):
    fields = "".join(f"{name}: {value}\n" for name, value in (NRRD | changes).items() if value is not None)
    (folder / "a").write_bytes(f"NRRD0005\n# a comment\nnote:=é: 1\n{fields}\n".encode() + data)
    return folder / "a"


def metaimage(folder, changes, data=b"", files="LOCAL"):
    fields = "".join(f"{name} = {value}\r\n" for name, value in (META | changes).items() if value is not None)
    (folder / "a").write_bytes(f"{fields}ElementDataFile = {files}\r\n".encode() + data)
    return folder / "a"


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("orientation", POSES)
def test_a_converted_series_reads_like_its_dicom(tmp_path, name, orientation, compressed):
    image = by_simpleitk(write(tmp_path / "scan", ct_series(orientation=orientation)))
    SimpleITK.WriteImage(image, tmp_path / name, useCompression=compressed)
    assert_clean(load(tmp_path / name), orientation=orientation, tolerance=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_in_a_folder_or_a_zip_it_is_one_series(tmp_path, name):
    (folder := tmp_path / "copy" / "inner").mkdir(parents=True)
    SimpleITK.WriteImage(by_simpleitk(write(tmp_path / "scan", ct_series())), folder / name, useCompression=True)
    for path in (folder, shutil.make_archive(tmp_path / "copy", "zip", folder.parent)):
        assert [info.slices for info in list_series(path)] == [6]
        assert_clean(pickle.loads(pickle.dumps(load(path))))
        np.testing.assert_array_equal(next(thumbnails(path))[1], volume()[3])


@pytest.mark.parametrize("name", ["a.nrrd", "a.mha"])
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i4", "u4", "i8", "f4", "f8"])
def test_every_type_and_a_single_picture(tmp_path, name, dtype):
    image = SimpleITK.GetImageFromArray((volume()[0] % 100).astype(dtype))
    image.SetSpacing((0.5, 0.8))
    SimpleITK.WriteImage(image, tmp_path / name)
    scan = load(tmp_path / name)
    np.testing.assert_array_equal(scan.pixels, volume()[:1] % 100)
    assert (scan.spacing, scan.geometry, scan.slice_gap) == (pytest.approx((0.8, 0.5)), None, None)


@pytest.mark.parametrize(
    ("changes", "data"),
    [
        ({"endian": "big", "encoding": "gz"}, gzip.compress(BIG_ENDIAN)),
        ({"encoding": "bzip2"}, bz2.compress(RAW)),
        ({"encoding": "ASCII", "endian": None}, TEXT),
        ({"line skip": 1, "byte skip": 3}, b"a line\nabc" + RAW),
        ({"encoding": "gzip", "byteskip": 3}, gzip.compress(b"abc" + RAW)),
        ({"byte skip": -1}, b"any header" + RAW),
        (
            {"space": "RAS", "space directions": "(-0.5,0,0) (0,-0.8,0) (0,0,2.5)", "space origin": "(31.5,-12.25,40)"},
            RAW,
        ),
        (
            {
                "space units": '"cm" "cm" "cm"',
                "space directions": "(0.05,0,0) (0,0.08,0) (0,0,0.25)",
                "space origin": "(-3.15,1.225,4)",
            },
            RAW,
        ),
        ({"dimension": 4, "sizes": "1 22 21 6", "space directions": "none " + NRRD["space directions"]}, RAW),
        (
            {"space directions": "(0.5,0,0) (0,0.8,0) (0,0,-2.5)", "space origin": "(-31.5,12.25,52.5)"},
            volume()[::-1].tobytes(),
        ),
    ],
    ids=lambda given: "" if isinstance(given, bytes) else " ".join(given),
)
def test_what_nrrd_allows(tmp_path, changes, data):
    assert_clean(load(nrrd(tmp_path, changes, data)))


@pytest.mark.parametrize(
    ("changes", "data"),
    [
        ({"ElementByteOrderMSB": "True"}, BIG_ENDIAN),
        ({"BinaryData": "False"}, TEXT),
        ({"HeaderSize": -1}, b"any header" + RAW),
        ({"Offset": None, "Origin": META["Offset"], "TransformMatrix": None, "Rotation": META["TransformMatrix"]}, RAW),
        ({"ElementToIntensityFunctionOffset": -1024}, (volume() + 1024).tobytes()),
    ],
    ids=lambda given: "" if isinstance(given, bytes) else " ".join(given),
)
def test_what_metaimage_allows(tmp_path, changes, data):
    assert_clean(load(metaimage(tmp_path, changes, data)))


@pytest.mark.parametrize(
    "files", ["z%02d.raw 1 6 1", "LIST\n" + "\n".join(f"z0{number}.raw" for number in range(1, 7))]
)
def test_a_file_for_each_slice(tmp_path, files):
    for number, plane in enumerate(volume(), 1):
        (tmp_path / f"z0{number}.raw").write_bytes(b"head" + plane.tobytes())
    assert_clean(load(nrrd(tmp_path, {"byte skip": 4, "data file": files})))
    assert_clean(load(metaimage(tmp_path, {"HeaderSize": 4}, files=files)))


def test_without_an_orientation_only_sizes_are_known(tmp_path):
    unplaced = dict.fromkeys(["space", "space directions", "space origin"])
    for make in (
        lambda: nrrd(tmp_path, unplaced | {"spacings": "0.5 0.8 2.5"}, RAW),
        lambda: nrrd(tmp_path, {"space": "3D-right-handed"}, RAW),
        lambda: metaimage(tmp_path, {"TransformMatrix": None}, RAW),
    ):
        scan = load(make())
        assert (scan.geometry, scan.spacing, scan.slice_gap) == (None, (0.8, 0.5), 2.5)
        assert "sides are unknown" in said(scan)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data file": "gone.raw"}, r"gone\.raw, is missing"),
        ({"endian": None}, "lacks 'endian'"),
        ({"encoding": "hex"}, "encoding"),
        ({"space units": '"ell" "ell" "ell"'}, "unit of length"),
        ({"dimension": 4, "sizes": "22 21 3 2", "space directions": NRRD["space directions"] + " none"}, "2 volumes"),
        ({"dimension": 4, "sizes": "3 22 21 2", "space directions": "none " + NRRD["space directions"]}, "3 values"),
    ],
)
def test_what_cannot_be_read_is_refused_by_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(nrrd(tmp_path, changes, RAW))


@pytest.mark.parametrize("name", ["a.nhdr", "a.mhd"])
def test_a_header_saved_by_notepad(tmp_path, name):
    SimpleITK.WriteImage(by_simpleitk(write(tmp_path / "scan", ct_series())), path := tmp_path / name)
    text = path.read_text()
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert_clean(load(path))
    path.write_text(text, encoding="utf-16")
    with pytest.raises(InputError, match="UTF-16"):
        load(path)


def test_a_detached_data_file_is_never_overwritten(tmp_path):
    (tmp_path / "voxels.nii").write_bytes(RAW)
    scan = load(metaimage(tmp_path, {}, files="voxels.nii"))
    with pytest.raises(ExportError, match="source image"):
        export_mask(tmp_path / "voxels.nii", scan, scan.pixels > 0, overwrite=True)


def tar(path):
    with tarfile.open(path, "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("scan"))


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("a.hdr", nibabel.AnalyzeImage(volume(), RAS).to_filename, "Analyze"),
        ("a.hdr", nibabel.Nifti1Pair(volume(), RAS).to_filename, "NIfTI pair"),
        ("a.mgz", nibabel.MGHImage(volume(), RAS).to_filename, "FreeSurfer"),
        ("a.vtk", lambda path: SimpleITK.WriteImage(SimpleITK.GetImageFromArray(volume()), path), "VTK"),
        ("a.gipl", lambda path: SimpleITK.WriteImage(SimpleITK.GetImageFromArray(volume()), path), "GIPL"),
        ("a.npy", lambda path: np.save(path, volume()), "NumPy"),
        ("a.tgz", tar, "tar archive"),
        *((f"a.{kind.lower()}", PIL.Image.new("L", (8, 8)).save, kind) for kind in ("BMP", "GIF", "WebP", "PDF")),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, save, message):
    save(tmp_path / name)
    for path in (tmp_path / name, tmp_path):
        with pytest.raises(InputError, match=f"is .*{message}.* CVEL reads DICOM"):
            load(path)
