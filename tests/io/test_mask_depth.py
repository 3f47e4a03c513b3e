"""A SEG or contours on other slices than their own: each fills its slab, and no more."""

import highdicom
import numpy as np
import pydicom
import pytest

from cvel_app.core.errors import InputError
from cvel_app.io.masks.load import load_mask
from cvel_app.io.outputs.api import export_mask, export_scan
from cvel_app.io.scans.load import load
from tests.io.builders import TILTED, ct_series, item, positions, volume, write

EVEN, UNEVEN = 4.0 * np.arange(9), np.array([0, 3, 6, 9, 12, 18, 24, 30, 36.0])
FINE = np.arange(-5, 41) + 0.25
BLANK = dict.fromkeys(["PatientBirthDate", "PatientSex", "AccessionNumber", "StudyID", "StudyDate", "StudyTime"], "")


def series(folder, heights, **attributes):
    images = ct_series(volume(len(heights)), positions(heights), **BLANK, **attributes)
    return images, load(write(folder, images))


def bars(count, drawn):
    """Each slice that is drawn on has a bar in a row of its own."""
    mask = np.zeros((count, 21, 22), bool)
    for index in drawn:
        mask[index, 1 + index % 19, 3:9] = True
    return mask


def by_slab(mask, heights, onto):
    nearest = np.abs(np.subtract.outer(onto, heights)).argmin(axis=1)
    within = (onto > 1.5 * heights[0] - 0.5 * heights[1]) & (onto < 1.5 * heights[-1] - 0.5 * heights[-2])
    return mask[nearest] & within[:, None, None]


def save(path, writer, images, scan, mask):
    if writer == "highdicom":
        code = highdicom.sr.CodedConcept("85756007", "SCT", "Tissue")
        described = [highdicom.seg.SegmentDescription(1, "a", code, code, "MANUAL")]
        highdicom.seg.Segmentation(images, mask, "BINARY", described, "1.2.8", 1, "1.2.9", 1, *"aa11").save_as(path)
        return path
    export_mask(path, scan, mask, format=None if writer == "seg" else "rtstruct")
    if writer.startswith("foreign"):
        theirs = pydicom.dcmread(path)
        theirs.Manufacturer = "another"
        if writer == "foreign, with no list":
            named = theirs.ReferencedFrameOfReferenceSequence[0].RTReferencedStudySequence[0]
            del named.RTReferencedSeriesSequence[0].ContourImageSequence
        theirs.save_as(path)
    return path


WRITERS = ["seg", "rtstruct", "highdicom", "foreign", "foreign, with no list"]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("heights", "drawn"),
    [(EVEN, range(9)), (UNEVEN, range(9)), (EVEN, [1, 2, 4, 5]), (EVEN, [0, 1, 7]), (UNEVEN, [1, 2, 6, 7, 8])],
    ids=["even", "uneven", "one slice left out", "an island", "uneven, with a gap"],
)
def test_thick_slices_fill_thin_ones_but_not_a_true_gap(tmp_path, heights, drawn, writer):
    mask = bars(9, drawn)
    images, scan = series(tmp_path / "thick", heights, SliceThickness=heights[1])
    path = save(tmp_path / "m.dcm", writer, images, scan, mask)
    np.testing.assert_array_equal(load_mask(path, scan), mask)
    np.testing.assert_array_equal(load_mask(path, series(tmp_path / "thin", FINE)[1]), by_slab(mask, heights, FINE))


@pytest.mark.parametrize("writer", WRITERS)
def test_thin_slices_that_include_the_thick_ones_positions(tmp_path, writer):
    heights, thin, mask = 3.0 * np.arange(6), np.arange(-3.0, 19), bars(6, range(1, 5))
    path = save(tmp_path / "m.dcm", writer, *series(tmp_path / "thick", heights, SliceThickness=3), mask)
    np.testing.assert_array_equal(load_mask(path, series(tmp_path / "thin", thin)[1]), by_slab(mask, heights, thin))


@pytest.mark.parametrize("writer", WRITERS[:4])
def test_every_other_slice_stays_so(tmp_path, writer):
    mask = bars(9, [1, 3, 5, 7])
    images, scan = series(tmp_path / "thick", EVEN, SliceThickness=4)
    path = save(tmp_path / "m.dcm", writer, images, scan, mask)
    export_scan(tmp_path / "ct.nii", scan)
    for onto in (scan, load(tmp_path / "ct.nii")):
        np.testing.assert_array_equal(load_mask(path, onto), mask)
    np.testing.assert_array_equal(load_mask(path, series(tmp_path / "thin", FINE)[1]), by_slab(mask, EVEN, FINE))


def test_contours_of_a_volume_that_names_no_images(tmp_path):
    export_scan(tmp_path / "ct.nii", series(tmp_path / "ct", EVEN)[1])
    scan, mask = load(tmp_path / "ct.nii"), bars(9, [1, 3, 5, 7])
    export_mask(tmp_path / "m.dcm", scan, mask, format="rtstruct")
    np.testing.assert_array_equal(load_mask(tmp_path / "m.dcm", scan), mask)


@pytest.mark.parametrize("writer", WRITERS)
def test_thin_slices_on_thick_ones(tmp_path, writer):
    (images, thin), (_, thick) = series(tmp_path / "thin", FINE, SliceThickness=1), series(tmp_path / "thick", EVEN)
    mask, notes = bars(len(FINE), [*range(3, 12), *range(15, 28)]), []
    path = save(tmp_path / "m.dcm", writer, images, thin, mask)
    np.testing.assert_array_equal(load_mask(path, thick), by_slab(mask, FINE, EVEN))
    if writer != "seg":  # whose empty frames say that the thick slices are empty
        path = save(tmp_path / "sliver.dcm", writer, images, thin, bars(len(FINE), [10]))
        assert np.flatnonzero(load_mask(path, thick, notes=notes).any(axis=(1, 2))).tolist() == [1]
        assert "nearest" in notes[0]


@pytest.mark.parametrize("format", [None, "rtstruct", "dicom-images"])
@pytest.mark.parametrize("heights", [np.cumsum([0, 4, 4, 4, 1, 7, 7, 7, 7]), np.cumsum([0, *[2, 2, 2, 6] * 2])])
def test_a_tilted_and_uneven_scans_mask_on_its_regular_copy(tmp_path, heights, format):
    hu = np.full((9, 21, 22), -1000, np.int16)
    hu[:, 5:15, 4:12] = 40
    scan = load(write(tmp_path / "ct", ct_series(hu, positions(heights), TILTED, SliceThickness=7)))
    path = tmp_path / ("m" if format == "dicom-images" else "m.dcm")
    export_mask(path, scan, hu > 0, format=format)
    export_scan(tmp_path / "ct.nii", scan)
    copy = load(tmp_path / "ct.nii")
    np.testing.assert_array_equal(load_mask(path, copy)[:-1], copy.pixels[:-1] > 0)  # the last may lie past the scan


@pytest.mark.parametrize(("drawn", "words"), [([1, 2, 5, 6], "left empty"), ([1, 2, 3], "half-way"), ([4], "nearest")])
def test_a_depth_that_is_only_likely_is_noted(tmp_path, drawn, words):
    path = save(tmp_path / "m.dcm", WRITERS[-1], *series(tmp_path / "thick", EVEN), bars(9, drawn))
    load_mask(path, series(tmp_path / "thin", np.arange(30) + 0.5)[1], notes=(notes := []))
    assert words in notes[0]


def test_contours_that_name_the_series_belong_to_it_in_any_frame(tmp_path):
    images, scan = series(tmp_path / "ct", EVEN)
    theirs = pydicom.dcmread(path := save(tmp_path / "m.dcm", "foreign", images, scan, bars(9, [2, 3])))
    theirs.ReferencedFrameOfReferenceSequence[0].FrameOfReferenceUID = "1.2.99"
    theirs.StructureSetROISequence[0].ReferencedFrameOfReferenceUID = "1.2.99"
    theirs.save_as(path)
    np.testing.assert_array_equal(load_mask(path, scan), bars(9, [2, 3]))
    theirs.ReferencedFrameOfReferenceSequence.append(item(FrameOfReferenceUID="1.2.98"))
    theirs.StructureSetROISequence[0].ReferencedFrameOfReferenceUID = "1.2.98"
    theirs.save_as(tmp_path / "second.dcm")
    for file, onto in ((path, series(tmp_path / "other", EVEN)[1]), (tmp_path / "second.dcm", scan)):
        with pytest.raises(InputError, match="another scan"):
            load_mask(file, onto)
