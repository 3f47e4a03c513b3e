"""PNG exports, the choice of format, and opening existing masks."""

import shutil

import numpy as np
import PIL.Image
import pydicom
import pytest

from cvel_app.core.errors import ExportError, InputError
from cvel_app.io.masks.load import load_mask
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.scans.load import load
from tests.io.builders import assert_clean, ct_series, export_masks, lopsided, positions, volume, write

MASK = lopsided((6, 21, 22))


@pytest.fixture
def scan(tmp_path):
    return load(write(tmp_path / "scan", ct_series()))


def test_a_folder_of_pngs_sorts_in_slice_order(tmp_path):
    mask = lopsided((12, 21, 22))
    export_mask(tmp_path / "new" / "masks", volume(12), mask)
    files = sorted((tmp_path / "new" / "masks").iterdir())
    np.testing.assert_array_equal([PIL.Image.open(file) for file in files], mask * 255)
    np.testing.assert_array_equal(load_mask(tmp_path / "new" / "masks", volume(12)), mask)


def test_one_png_is_one_slice(tmp_path, scan):
    with pytest.raises(ExportError, match="one slice"):
        export_mask(tmp_path / "m.PNG", scan, MASK)
    export_mask(tmp_path / "m.PNG", scan, MASK, index=3)
    np.testing.assert_array_equal(PIL.Image.open(tmp_path / "m.PNG"), MASK[3] * 255)
    np.testing.assert_array_equal(
        load_mask(tmp_path / "m.PNG", scan, index=3), MASK * (np.arange(6) == 3)[:, None, None]
    )
    with pytest.raises(InputError, match=r"1 slice of 22 x 21 .* 6 slices"):
        load_mask(tmp_path / "m.PNG", scan)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("m.jpg", {}, r"as \.jpg"),
        ("m", {"format": "vtk"}, "no format"),
        ("m", {"format": "nifti"}, "must end in"),
        ("m.dcm", {"format": "dicom-images"}, "fits none"),
    ],
)
def test_a_name_that_fits_no_format_is_refused(tmp_path, scan, name, options, message):
    with pytest.raises(ExportError, match=message):
        export_mask(tmp_path / name, scan, MASK, **options)


@pytest.mark.parametrize(
    "mask", [MASK[:5], MASK.transpose(0, 2, 1), MASK * 0.4, None], ids=["short", "turned", "soft", "none"]
)
def test_a_wrong_mask_is_refused(tmp_path, scan, mask):
    with pytest.raises(InputError, match="mask"):
        export_mask(tmp_path / "m", scan, mask)


def test_exports_beside_their_scan_are_never_taken_for_it_and_can_be_renewed(tmp_path, scan):
    outputs = [tmp_path / "scan" / name for name in ("a.dcm", "a.nii", "a")]
    for _ in range(2):
        export_masks(outputs, scan, MASK, format="dicom-images", overwrite=True)
        assert_clean(scan := load(tmp_path / "scan"))
    grey = (volume() % 256).astype(np.uint8)
    (tmp_path / "pictures").mkdir()
    for number, plane in enumerate(grey):
        PIL.Image.fromarray(plane).save(tmp_path / "pictures" / f"z{number}.png")
    for _ in range(2):
        pictures = load(tmp_path / "pictures")
        np.testing.assert_array_equal(pictures.pixels, grey)
        export_masks([tmp_path / "pictures" / name for name in ("a", "a.nii")], pictures, MASK, overwrite=True)


@pytest.mark.parametrize(("inside", "ending"), [(1, "png"), (255, "png"), (255, "jpg"), ((200, 0, 0), "png")])
def test_masks_from_other_programs(tmp_path, inside, ending):
    PIL.Image.fromarray(np.multiply.outer(MASK[3], inside).astype(np.uint8)).save(tmp_path / f"m.{ending}", quality=95)
    np.testing.assert_array_equal(load_mask(tmp_path / f"m.{ending}", volume(1)), MASK[3:4])


def test_an_image_is_not_taken_for_a_mask(tmp_path, scan):
    PIL.Image.fromarray((volume(1)[0] % 256).astype(np.uint8)).save(tmp_path / "grey.png")
    for path, onto in ((tmp_path / "scan", scan), (tmp_path / "grey.png", volume(1))):
        with pytest.raises(InputError, match="not a mask"):
            load_mask(path, onto)


def test_a_seg_of_another_scan_is_refused(tmp_path, scan):
    export_mask(tmp_path / "m.dcm", scan, MASK)
    with pytest.raises(InputError, match="another scan"):
        load_mask(tmp_path / "m.dcm", load(write(tmp_path / "other", ct_series(FrameOfReferenceUID="1.2.3.6"))))


@pytest.mark.parametrize("index", [0, 3])
def test_a_seg_of_the_series_opens_on_one_of_its_slices(tmp_path, scan, index):
    export_mask(tmp_path / "m.dcm", scan, MASK)
    one = load(tmp_path / "scan" / f"{index + 1}.dcm")
    np.testing.assert_array_equal(load_mask(tmp_path / "m.dcm", one)[0], MASK[index])


def test_a_seg_of_thick_slices_opens_on_thin_ones(tmp_path, scan):
    export_mask(tmp_path / "m.dcm", scan, MASK)
    thin = load(write(tmp_path / "thin", ct_series(volume(12), positions(1.25 * np.arange(12) - 0.625))))
    np.testing.assert_array_equal(load_mask(tmp_path / "m.dcm", thin), np.repeat(MASK, 2, axis=0))


@pytest.mark.parametrize("kind", ["BINARY", "FRACTIONAL", "LABELMAP"])
def test_segments_are_joined_and_omitted_frames_stay_empty(tmp_path, kind):
    import highdicom

    blank = dict.fromkeys(
        ["PatientBirthDate", "PatientSex", "AccessionNumber", "StudyID", "StudyDate", "StudyTime"], ""
    )
    images = ct_series(**blank)
    labels = MASK * np.array([0, 1, 0, 2, 0, 1], np.uint8)[:, None, None]
    labels[3, 15:, :4] = 1
    tissue = highdicom.sr.CodedConcept("85756007", "SCT", "Tissue")
    segments = [highdicom.seg.SegmentDescription(number, "a", tissue, tissue, "MANUAL") for number in (1, 2)]
    written = highdicom.seg.Segmentation(images, labels, kind, segments, "1.2.3.8", 1, "1.2.3.9", 1, "a", "a", "1", "1")
    written.save_as(tmp_path / "m.dcm")
    np.testing.assert_array_equal(load_mask(tmp_path / "m.dcm", load(write(tmp_path / "scan", images))), labels > 0)


def test_a_seg_written_by_dcmqi(tmp_path, data):
    scan = load(shutil.copytree(data / "seg-files", tmp_path / "with its SEG"))
    mask = load_mask(data / "seg-files" / "liver.dcm", scan)
    written = pydicom.dcmread(data / "seg-files" / "liver.dcm")
    for frame, plane in zip(written.PerFrameFunctionalGroupsSequence, written.pixel_array, strict=True):
        source = frame.DerivationImageSequence[0].SourceImageSequence[0].ReferencedSOPInstanceUID
        np.testing.assert_array_equal(mask[[header.SOPInstanceUID for header in scan.headers].index(source)], plane)
