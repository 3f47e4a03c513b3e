"""However a series is packed, named or littered, it reads like a clean copy."""

import shutil
import zipfile

import numpy as np
import PIL.Image
import pydicom
import pytest
from pydicom.fileset import FileSet

from cvel_app.core.errors import CancelledError, InputError
from cvel_app.io.scans.load import list_series, load, thumbnails
from tests.io.builders import assert_clean, ct_series, positions, run_python, said, volume, write


def test_a_folder_reads_without_remark(tmp_path):
    scan = load(str(write(tmp_path, ct_series())))
    assert_clean(scan)
    assert (scan.notes, scan.breaks, scan.series, scan.path) == ((), (), 1, tmp_path)
    assert set(scan.files) == set(tmp_path.iterdir())
    assert [header.InstanceNumber for header in scan.headers] == [1, 2, 3, 4, 5, 6]
    assert not any("PixelData" in header for header in scan.headers)


def test_one_file_is_one_slice(tmp_path):
    assert_clean(load(write(tmp_path, ct_series()) / "3.dcm"), volume()[2:3], positions([5]))


@pytest.mark.parametrize(
    "names",
    [
        [f"a/b{n % 2}/c/{n}.dcm" for n in range(6)],
        [f"IM{n}" for n in range(6)],
        [f"1.2.840.{n}" for n in range(6)],
        [f"{n}.png" for n in range(6)],
        [f"Müller 頭部/срез {n} ²" for n in range(6)],
    ],
    ids=["nested", "no endings", "UIDs", "wrong endings", "non-ASCII"],
)
@pytest.mark.parametrize("zipped", [False, True])
def test_names_do_not_matter(tmp_path, names, zipped):
    folder = write(tmp_path / "scan", ct_series(PatientName="Müller^頭"), names)
    assert_clean(load(shutil.make_archive(tmp_path / "skän", "zip", folder) if zipped else folder))


@pytest.mark.parametrize("skipped", [128, 132], ids=["mark only", "meta only"])
def test_no_preamble(tmp_path, skipped):
    for file in write(tmp_path, ct_series()).iterdir():
        file.write_bytes(file.read_bytes()[skipped:])
    assert_clean(load(tmp_path))


@pytest.mark.parametrize(("implicit", "little"), [(True, True), (False, True), (False, False)])
def test_no_file_meta_information(tmp_path, implicit, little):
    for number, (image, plane) in enumerate(zip(ct_series(), volume(), strict=True)):
        del image.file_meta
        image.add_new("PixelData", "OW", plane.astype("<i2" if little else ">i2").tobytes())
        pydicom.dcmwrite(tmp_path / str(number), image, implicit_vr=implicit, little_endian=little)
    assert_clean(load(tmp_path))


def test_stray_files_are_passed_over(tmp_path):
    write(tmp_path, ct_series())
    (tmp_path / "README.txt").write_text("viewer inside")
    (tmp_path / "._1.dcm").write_bytes(b"\0\5\x16\7" * 100)
    (tmp_path / "Thumbs.db").write_bytes(np.random.default_rng(0).bytes(5000))
    (tmp_path / "empty").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "broken").symlink_to(tmp_path / "nowhere")
    PIL.Image.new("L", (9, 9)).save(tmp_path / "logo.png")
    report = ct_series(volume(1), SOPClassUID=pydicom.uid.BasicTextSRStorage, Modality="SR")[0]
    del report.PixelData
    write(tmp_path, [report], ["report.dcm"])
    scan = load(tmp_path)
    assert_clean(scan)
    assert scan.notes == ()


def test_a_zip_is_never_unpacked_to_disk(tmp_path):
    folder = write(tmp_path / "scan", ct_series())
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in" / "scan.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"../{file.name}")
    before = set(tmp_path.rglob("*"))
    assert_clean(load(tmp_path / "in" / "scan.zip"))
    assert set(tmp_path.rglob("*")) == before
    with pytest.raises(InputError, match=r"archive scan\.zip"):
        load(tmp_path / "in")


def test_a_dicomdir_names_a_slice_missing_at_the_end(tmp_path):
    disc = FileSet()
    for image in ct_series(StudyDate="20200101", StudyTime="1200", StudyID="1"):
        disc.add(image)
    disc.write(tmp_path)
    assert_clean(load(tmp_path / "DICOMDIR"))
    next(tmp_path.rglob("IM000005")).unlink()
    scan = load(tmp_path / "DICOMDIR")
    assert_clean(scan, volume()[:5])
    assert "IM000005" in said(scan)


def test_the_clinic_disc(data):
    listed = list_series(data / "clinic-disc" / "DICOMDIR")
    assert listed == list_series(data / "clinic-disc")
    axial = [info for info in listed if info.orientation == "axial"]
    assert [(info.slices, info.study, info.problems) for info in axial] == [(28, 1, ()), (54, 2, ())]
    scan = load(data / "clinic-disc" / "DICOMDIR")
    assert scan.shape == (54, 512, 512)
    assert f"took series {axial[1].number}" in said(scan)
    alone = load(data / "clinic-disc" / "DICOM" / "S21570" / "S2010")
    assert load(data / "clinic-disc", axial[0].number).fingerprint == alone.fingerprint


def test_thumbnails_are_middle_slices(tmp_path):
    hu = volume(3, 256, 384)
    ((number, image),) = thumbnails(write(tmp_path, ct_series(hu)))
    assert number == 1
    np.testing.assert_array_equal(image, hu[1, ::3, ::3])


def test_progress_rises_to_its_total_and_loading_can_be_cancelled(tmp_path):
    steps = []
    load(write(tmp_path, ct_series()), progress=lambda done, total: steps.append(done / total))
    assert steps == sorted(steps)
    assert steps[-1] == 1
    for stop_after in (1, len(steps) - 2):
        seen = []
        with pytest.raises(CancelledError):
            load(tmp_path, None, lambda *step, seen=seen: seen.append(step), lambda s=seen, n=stop_after: len(s) >= n)


def test_plain_dicom_to_png_imports_no_heavy_library(tmp_path):
    code = """if True:
        import sys
        from cvel_app.io.outputs.api import export_mask
        from cvel_app.io.scans.load import load
        scan = load(sys.argv[1])
        export_mask(sys.argv[2], scan, scan.pixels > 0)
        print(sorted({"highdicom", "nibabel", "imagecodecs", "scipy", "numba"} & set(sys.modules)))"""
    result = run_python(code, write(tmp_path / "scan", ct_series()), tmp_path / "out")
    assert result.stdout.strip() == "[]", result.stderr
