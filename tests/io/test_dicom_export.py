"""The DICOM that we write, judged by pydicom, dciodvfy and dcmqi, which is 3D Slicer's reader."""

import hashlib
import shutil
import subprocess
import sysconfig
from dataclasses import replace

import highdicom
import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK

from cvel_app.core.errors import ExportError
from cvel_app.core.scan import Scan
from cvel_app.io.masks.load import load_mask
from cvel_app.io.outputs.api import export_labels, export_mask
from cvel_app.io.outputs.export import needs_regular_grid
from cvel_app.io.scans.load import load
from tests.io.builders import AXIAL, TILTED, ct_series, enhanced, lopsided, positions, run_python, volume, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pydicom")  # some sources are faulty on purpose

UNEVEN = positions(np.cumsum([0, 4, 4, 1, 7, 7]))
GARBLED = {
    "PatientName": "a^b^c^d^e^f^g" + "é" * 70,
    "PatientID": "x\\y" * 40,
    "PatientSex": "unknown",
    "PatientBirthDate": "00000000",
    "StudyDate": "2020.01.31",
    "StudyTime": "anon",
    "StudyID": "s" * 30,
    "AccessionNumber": "a\tb",
    "PatientIdentityRemoved": "YES",
    "DeidentificationMethod": "",
    "StudyInstanceUID": "1.02.abc",
    "FrameOfReferenceUID": "hash",
    "SeriesInstanceUID": "1.2.3.0004",
    "SeriesNumber": None,
}


def stripped():
    images = ct_series()
    for image in images:
        del image.PatientName, image.PatientID, image.StudyInstanceUID, image.FrameOfReferenceUID, image.SliceThickness
    return images


SOURCES = {
    "plain": lambda to: load(write(to, ct_series())),
    "one slice of unknown depth": lambda to: load(write(to, stripped()[:1])),
    "tilted and uneven": lambda to: load(write(to, ct_series(origins=UNEVEN, orientation=TILTED))),
    "stripped": lambda to: load(write(to, stripped())),
    "garbled": lambda to: load(write(to, ct_series(**GARBLED))),
    "Latin-1": lambda to: load(write(to, ct_series(SpecificCharacterSet="ISO_IR 100", PatientName="Müller^Zoë"))),
    "lossy": lambda to: load(write(to, ct_series(LossyImageCompression="01"))),
    "enhanced": lambda to: load(write(to, [enhanced(ct_series()[::-1])])),
    "MR": lambda to: load(write(to, ct_series(Modality="MR", SOPClassUID=pydicom.uid.MRImageStorage))),
    "DICOM without geometry": lambda to: load(write(to, ct_series(volume(1), ImagePositionPatient=None))),
    "geometry without DICOM": lambda to: replace(load(write(to, ct_series())), headers=()),
    "picture": lambda to: Scan.from_array(volume(1, 21, 21) % 256),
}


def tool(name):
    return shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts")) or pytest.skip(f"no {name}")


def errors_in(file):
    result = subprocess.run([tool("dciodvfy"), file], capture_output=True, text=True, errors="replace", check=False)
    lines = (result.stdout + result.stderr).splitlines()
    assert {"Segmentation", "CTImage", "SCImage", "RTStructureSet"} & set(lines), "dciodvfy did not recognise the file"
    return [line for line in lines if "Error" in line]


def by_dcmqi(file):
    command = [tool("segimage2itkimage"), "--inputDICOM", file, "--outputDirectory", file.parent, "-t", "nrrd"]
    subprocess.run(command, capture_output=True, check=True)
    return SimpleITK.ReadImage(file.parent / "1.nrrd")


def test_the_validator_does_find_errors(tmp_path):
    assert errors_in(write(tmp_path, ct_series()) / "1.dcm")


@pytest.mark.parametrize("regular_grid", [False, True])
@pytest.mark.parametrize("source", SOURCES)
def test_every_dicom_is_valid_and_reads_back(tmp_path, source, regular_grid):
    scan = SOURCES[source](tmp_path / "scan")
    mask = lopsided(scan.shape)
    export_mask(tmp_path / "m.dcm", scan, mask, label="intracranial", regular_grid=regular_grid)
    export_mask(tmp_path / "images", scan, mask, format="dicom-images", regular_grid=regular_grid)
    for file in (tmp_path / "m.dcm", max((tmp_path / "images").iterdir())):
        assert errors_in(file) == []
    if not (regular_grid and needs_regular_grid(scan)):
        np.testing.assert_array_equal(load_mask(tmp_path / "m.dcm", scan), mask)
        np.testing.assert_array_equal(load_mask(tmp_path / "images", scan), mask)


@pytest.mark.parametrize("source", ["plain", "tilted and uneven", "enhanced"])
def test_each_frame_names_its_source_slice_and_empty_ones_are_kept(tmp_path, source):
    scan = SOURCES[source](tmp_path / "scan")
    mask = lopsided(scan.shape)
    export_mask(tmp_path / "m.dcm", scan, mask)
    written = pydicom.dcmread(tmp_path / "m.dcm")
    assert (written.SegmentationType, written.NumberOfFrames) == ("BINARY", 6)
    assert (written.PatientName, written.StudyInstanceUID) == ("Secret^Name", "1.2.3.4")
    assert written.FrameOfReferenceUID == "1.2.3.5"
    assert written.ReferencedSeriesSequence[0].SeriesInstanceUID == scan.headers[0].SeriesInstanceUID
    bits = np.unpackbits(np.frombuffer(written.PixelData, np.uint8), bitorder="little")[: mask.size]
    names = [(header.SOPInstanceUID, header.get("ReferencedFrameNumber")) for header in scan.headers]
    for frame, plane in zip(written.PerFrameFunctionalGroupsSequence, bits.reshape(mask.shape), strict=True):
        reference = frame.DerivationImageSequence[0].SourceImageSequence[0]
        index = names.index((reference.ReferencedSOPInstanceUID, reference.get("ReferencedFrameNumber")))
        assert frame.PlanePositionSequence[0].ImagePositionPatient == scan.headers[index].ImagePositionPatient
        np.testing.assert_array_equal(plane, mask[index])


def test_exporting_changes_no_source_header_and_keeps_accents(tmp_path):
    scan = SOURCES["Latin-1"](tmp_path / "scan")
    before = [str(header) for header in scan.headers]
    export_mask(tmp_path / "m.dcm", scan, np.zeros(scan.shape, bool))
    assert pydicom.dcmread(tmp_path / "m.dcm").PatientName == "Müller^Zoë"
    assert [str(header) for header in scan.headers] == before
    assert not load_mask(tmp_path / "m.dcm", scan).any()


def test_no_patient_data_reaches_the_terminal(tmp_path):
    code = """if True:
        import sys
        from cvel_app.io.outputs.api import export_labels, export_mask
        from cvel_app.io.scans.load import load
        scan = load(sys.argv[1])
        export_mask(sys.argv[2], scan, scan.pixels > 0)"""
    folder = write(tmp_path / "scan", ct_series(**GARBLED | {"PatientName": "Secret"}))
    result = run_python(code, folder, tmp_path / "m.dcm")
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_no_geometry_is_invented_for_pictures(tmp_path):
    stack = volume() % 256
    with pytest.raises(ExportError, match="no patient geometry"):
        export_mask(tmp_path / "m.dcm", stack, stack > 99)
    export_mask(tmp_path / "images", stack, stack > 99, format="dicom-images")
    (note,) = export_mask(tmp_path / "m.dcm", stack[0], stack[0] > 99)
    assert "Secondary Capture" in note
    for file in (tmp_path / "m.dcm", tmp_path / "images" / "slice-0001.dcm"):
        written = pydicom.dcmread(file)
        assert written.SOPClassUID == pydicom.uid.SecondaryCaptureImageStorage
        assert not {"ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing"} & set(written.dir())
        assert errors_in(file) == []
        np.testing.assert_array_equal(written.pixel_array, (stack[0] > 99) * 255)


def test_dicom_images_are_a_new_series_in_the_same_place(tmp_path):
    scan = SOURCES["tilted and uneven"](tmp_path / "scan")
    export_mask(tmp_path / "images", scan, lopsided(scan.shape), format="dicom-images")
    images = [pydicom.dcmread(file) for file in sorted((tmp_path / "images").iterdir())]
    np.testing.assert_array_equal([image.pixel_array for image in images], lopsided(scan.shape) * 255)
    np.testing.assert_allclose([image.ImagePositionPatient for image in images], UNEVEN)
    assert len({image.SOPInstanceUID for image in images} | {header.SOPInstanceUID for header in scan.headers}) == 12
    assert len({image.SeriesInstanceUID for image in images} | {scan.headers[0].SeriesInstanceUID}) == 2
    assert images[0].ImageType[0] == "DERIVED"


@pytest.mark.parametrize(
    ("size", "orientation", "jitter"),
    [
        ((6, 21, 22), AXIAL, 0),
        ((5, 23, 19), (0, 1, 0, 0, 0, -1), 0),
        ((6, 32, 32), TILTED, 0),
        ((6, 21, 22), (-1, 0, 0, 0, 1, 0), 0.05),
        ((1, 21, 22), AXIAL, 0),
    ],
    ids=str,
)
def test_dcmqi_reads_a_regular_series_voxel_for_voxel(tmp_path, size, orientation, jitter):
    random = np.random.default_rng(0)
    heights = 2.5 * np.arange(size[0]) + random.uniform(-jitter, jitter, size[0])
    origins = positions(heights, np.cross(orientation[:3], orientation[3:]))
    images = ct_series(volume(*size), origins, orientation, SliceThickness=4, InstanceNumber=1)
    scan = load(write(tmp_path / "scan", images, [str(name) for name in random.permutation(size[0])]))
    mask = random.random(size) > 0.5
    mask[1:2] = False
    assert not needs_regular_grid(scan)
    assert export_mask(tmp_path / "m.dcm", scan, mask) == ()
    read = by_dcmqi(tmp_path / "m.dcm")
    np.testing.assert_array_equal(SimpleITK.GetArrayFromImage(read), mask)
    far_corner = read.TransformIndexToPhysicalPoint([side - 1 for side in size[::-1]])
    expected = origins[-1] + (size[2] - 1) * 0.5 * np.array(orientation[:3])
    np.testing.assert_allclose(
        far_corner, expected + (size[1] - 1) * 0.8 * np.array(orientation[3:]), atol=0.001 + 2 * jitter
    )


def test_the_real_head_needs_a_regular_grid_and_keeps_its_volume_and_place_on_it(tmp_path, data):
    scan = load(data / "head-ge" / "dicom")
    mask = (scan.pixels > 0) & (scan.pixels < 80)
    (advice,) = export_mask(tmp_path / "exact.dcm", scan, mask)
    assert "--regular-grid" in advice
    export_mask(tmp_path / "m.dcm", scan, mask, regular_grid=True)
    export_mask(tmp_path / "m.nii.gz", scan, mask)
    assert errors_in(tmp_path / "exact.dcm") == errors_in(tmp_path / "m.dcm") == []
    slices, y, x = np.nonzero(mask)
    widths = np.gradient(scan.geometry.heights)[slices]
    centre = np.average(scan.geometry.to_patient(slices, np.column_stack([x, y])), axis=0, weights=widths)
    for read in (by_dcmqi(tmp_path / "m.dcm"), SimpleITK.ReadImage(tmp_path / "m.nii.gz")):
        shape = SimpleITK.LabelShapeStatisticsImageFilter()
        shape.ComputePerimeterOff()
        shape.Execute(read > 0)
        assert shape.GetPhysicalSize(1) == pytest.approx(widths.sum() * np.prod(scan.spacing), rel=0.002)
        np.testing.assert_allclose(shape.GetCentroid(1), centre, atol=0.3)
    assert nibabel.load(tmp_path / "m.nii.gz").header["qform_code"] == 1


def written_as_each_format(folder, scan):
    """Each kind of DICOM output, with its notes."""
    for name, format in (("seg.dcm", None), ("rt.dcm", "rtstruct"), ("images", "dicom-images")):
        notes = export_mask(folder / name, scan, lopsided(scan.shape), format=format)
        yield pydicom.dcmread(folder / name if "." in name else max((folder / name).iterdir())), " ".join(notes)


def uids_in(dataset, keyword):
    return {element.value for element in dataset.iterall() if element.keyword == keyword}


@pytest.mark.parametrize("root", ["9999", "0.0", "3", "1.2"])
def test_well_formed_uids_are_kept_whatever_their_root(tmp_path, root):
    images = ct_series(StudyInstanceUID=f"{root}.1", FrameOfReferenceUID=f"{root}.2", SeriesInstanceUID=f"{root}.3")
    for number, image in enumerate(images):
        image.SOPInstanceUID = f"{root}.4{number}"
    for written, notes in written_as_each_format(tmp_path, load(write(tmp_path / "scan", images))):
        assert (written.StudyInstanceUID, written.FrameOfReferenceUID, notes) == (f"{root}.1", f"{root}.2", "")
        assert f"{root}.45" in uids_in(written, "ReferencedSOPInstanceUID")


@pytest.mark.parametrize(
    ("keyword", "noun"),
    [("StudyInstanceUID", "study"), ("FrameOfReferenceUID", "frame"), ("SeriesInstanceUID", "series")],
)
def test_a_malformed_uid_is_replaced_with_a_note_and_the_others_stay(tmp_path, keyword, noun):
    scan = load(write(tmp_path / "scan", ct_series(**{keyword: "1.02.abc"})))
    for written, notes in written_as_each_format(tmp_path, scan):
        assert f"source's {noun}" in notes
        assert "1.02.abc" not in uids_in(written, keyword)
        assert scan.headers[-1].SOPInstanceUID in uids_in(written, "ReferencedSOPInstanceUID")


def test_a_seg_whose_well_formed_frame_uid_was_replaced_still_opens(tmp_path):
    scan = load(write(tmp_path / "scan", ct_series(FrameOfReferenceUID="9999.2")))
    export_mask(tmp_path / "m.dcm", scan, lopsided(scan.shape))
    written = pydicom.dcmread(tmp_path / "m.dcm")
    written.FrameOfReferenceUID = f"2.25.{int.from_bytes(hashlib.sha256(b'9999.2').digest()[:16])}"
    del written.ReferencedSeriesSequence
    written.save_as(tmp_path / "m.dcm")
    np.testing.assert_array_equal(load_mask(tmp_path / "m.dcm", scan), lopsided(scan.shape))


def test_lengths_count_characters_and_each_group_of_a_name(tmp_path):
    given = {"PatientName": "=".join(["a" * 60 + "^b", "山" * 40 + "^太\u3000郎", "や" * 64]), "PatientID": "é" * 64}
    scan = load(write(tmp_path / "scan", ct_series(**given, StudyID="番" * 17)))
    for written, _ in written_as_each_format(tmp_path, scan):
        assert (written.PatientName, written.PatientID, written.StudyID) == (*given.values(), "番" * 16)


@pytest.mark.parametrize("source", [name for name in SOURCES if name not in ("DICOM without geometry", "picture")])
def test_every_structure_set_is_valid_and_reads_back(tmp_path, source):
    scan = SOURCES[source](tmp_path / "scan")
    export_mask(tmp_path / "rt.dcm", scan, lopsided(scan.shape), format="rtstruct")
    assert errors_in(tmp_path / "rt.dcm") == []
    np.testing.assert_array_equal(load_mask(tmp_path / "rt.dcm", scan), lopsided(scan.shape))


def test_labels_are_a_segment_each_with_the_standard_codes(tmp_path):
    scan = SOURCES["plain"](tmp_path / "scan")
    labels = np.random.default_rng(0).integers(3, size=scan.shape)
    export_labels(tmp_path / "l.dcm", scan, labels)
    assert errors_in(tmp_path / "l.dcm") == []
    written = highdicom.seg.segread(tmp_path / "l.dcm")
    kinds = [written.get_segment_description(number).segmented_property_type for number in (1, 2)]
    assert kinds == [pydicom.sr.codes.SCT.Brain, pydicom.sr.codes.SCT.IntracranialStructure]
    sources = [header.SOPInstanceUID for header in scan.headers]
    np.testing.assert_array_equal(written.get_pixels_by_source_instance(sources, combine_segments=True), labels)
