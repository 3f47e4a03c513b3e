"""Masks as other programs save them: what is inside, where it lies, and the choice of a segment."""

import highdicom
import matplotlib
import nibabel
import nrrd
import numpy as np
import PIL.Image
import pytest
import SimpleITK
from scipy import ndimage

from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan
from cvel_app.io.masks.load import load_mask, open_mask
from cvel_app.io.outputs.api import export_labels, export_mask
from cvel_app.io.scans.load import load
from tests.io.builders import RAS, ct_series, lopsided, volume, write

MASK = lopsided((6, 21, 22))
LABELS = (MASK + 2 * np.roll(MASK, (8, 5), (1, 2)) * ~MASK).astype(np.uint8)
DISC = np.hypot(*(np.indices((90, 100)) - [[[40]], [[55]]])) < 25
BLANK = dict.fromkeys(["PatientBirthDate", "PatientSex", "AccessionNumber", "StudyID", "StudyDate", "StudyTime"], "")


@pytest.fixture
def scan(tmp_path):
    return load(write(tmp_path / "scan", ct_series()))


def nifti(path, values, affine=RAS):
    nibabel.Nifti1Image(values.T, affine).to_filename(path)
    return path


def picture(path, values):
    PIL.Image.fromarray(np.asarray(values, np.uint8)).save(path, quality=90)
    return path


@pytest.mark.parametrize(("low", "high"), [(0, 1.0000001), (-1e-7, 1), (-0.08, 1.09)])
def test_probabilities_may_stray_past_0_and_1(tmp_path, scan, low, high):
    soft = np.random.default_rng(0).uniform(0, 0.45, MASK.shape)
    values = np.float32(np.interp(np.where(MASK, 1 - soft, soft), (0.01, 0.99), (low, high)))
    np.testing.assert_array_equal(load_mask(nifti(tmp_path / "p.nii", values), scan), MASK)


@pytest.mark.parametrize(("outside", "inside"), [(1, 2), (-1, 1), (255, 0), (5, 1), (-1024, 1), (1e-6, 2.0000002)])
def test_a_volume_whose_background_is_not_0(tmp_path, scan, outside, inside):
    path = nifti(tmp_path / "m.nii", np.float32(np.where(MASK, inside, outside)))
    np.testing.assert_array_equal(load_mask(path, scan), MASK)


@pytest.mark.parametrize("ending", ["png", "jpg"])
@pytest.mark.parametrize("colours", ["viridis", "viridis_r", "gray_r", "Reds", "magma"])
def test_a_picture_saved_through_a_colour_map(tmp_path, colours, ending):
    path = picture(tmp_path / f"m.{ending}", matplotlib.colormaps[colours](DISC * 1.0, bytes=True)[..., :3])
    opened = open_mask(path, load(path))
    assert (opened.mask()[0] != DISC).sum() <= (ending == "jpg") * 10
    assert "taken for outside" in opened.notes[0]


@pytest.mark.parametrize("colours", ["jet", "coolwarm"])
def test_colours_of_much_the_same_brightness_are_read_unless_jpeg_blurs_them(tmp_path, colours):
    shown = matplotlib.colormaps[colours](DISC * 1.0, bytes=True)[..., :3]
    np.testing.assert_array_equal(load_mask(picture(tmp_path / "m.png", shown), DISC)[0], DISC)
    with pytest.raises(InputError, match="not a mask"):
        load_mask(picture(tmp_path / "m.jpg", shown), DISC)


def test_smooth_edges_on_white_are_cut_half_way(tmp_path):
    path = picture(tmp_path / "m.png", 255 - 200 * ndimage.gaussian_filter(DISC * 1.0, 0.7))
    assert (load_mask(path, DISC)[0] != DISC).sum() < 10


@pytest.mark.parametrize(
    "values",
    [
        np.where(np.indices(DISC.shape)[1] < 50, 90, 200),
        np.where(np.indices(DISC.shape)[1] < 10, 0, 255),
        np.full((*DISC.shape, 3), (68, 1, 84)),
    ],
    ids=["two halves", "white along most of the border", "one colour"],
)
def test_where_inside_cannot_be_told_it_says_so(tmp_path, values):
    with pytest.raises(InputError, match="inside cannot be told from outside"):
        load_mask(picture(tmp_path / "m.png", values), DISC)


def test_a_mask_on_black_may_touch_the_border_and_our_own_may_fill_it(tmp_path):
    half = np.indices(DISC.shape)[1] < 50
    np.testing.assert_array_equal(load_mask(picture(tmp_path / "half.png", 255 * half), DISC)[0], half)
    for name, format in (("m.png", None), ("m.dcm", None), ("images", "dicom-images")):
        export_mask(tmp_path / name, DISC, ~DISC, format=format)
        np.testing.assert_array_equal(load_mask(tmp_path / name, DISC)[0], ~DISC)


@pytest.mark.parametrize("saved_with", [None, np.eye(4), np.diag([-1, -1, 1, 1])], ids=["none", "RAS", "LPS"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_mask_with_no_true_transform_follows_the_voxels_of_its_scan(tmp_path, step, saved_with):
    scan = load(nifti(tmp_path / "ct.nii", np.int16(np.where(MASK, 30, -1000)), np.diag([0.5, 0.5, 2 * step, 1])))
    np.testing.assert_array_equal(
        load_mask(nifti(tmp_path / "m.nii", np.uint8(MASK), saved_with), scan), scan.pixels > 0
    )


def test_a_mask_with_no_orientation_on_a_dicom_series_is_noted(tmp_path, scan):
    opened = open_mask(nifti(tmp_path / "m.nii", np.uint8(MASK), None), scan)
    np.testing.assert_array_equal(opened.mask(), MASK)
    assert "no orientation" in opened.notes[0]


def test_a_mask_that_itk_saved_by_the_qform_lies_on_its_scan(tmp_path):
    image = nibabel.Nifti1Image(volume().T, None)
    image.set_qform(RAS, 1)
    image.set_sform(nibabel.affines.from_matvec(RAS[:3, :3], RAS[:3, 3] + 3), 2)
    image.to_filename(tmp_path / "ct.nii")
    SimpleITK.WriteImage(SimpleITK.ReadImage(tmp_path / "ct.nii") > 0, tmp_path / "m.nrrd")
    np.testing.assert_array_equal(load_mask(tmp_path / "m.nrrd", load(tmp_path / "ct.nii")), volume() > 0)


@pytest.mark.parametrize(("background", "brain", "padded"), [(5, 1, True), (5, 0, True), (255, 1, False)])
def test_a_label_map_seg_names_its_background(tmp_path, background, brain, padded):
    images, code = ct_series(**BLANK), highdicom.sr.CodedConcept("12738006", "SCT", "Brain")
    described = [highdicom.seg.SegmentDescription(1, "brain", code, code, "MANUAL")]
    seg = highdicom.seg.Segmentation(images, np.uint8(MASK), "LABELMAP", described, "1.2.8", 1, "1.2.9", 1, *"aa11")
    seg.PixelData = np.uint8(np.where(seg.pixel_array, brain, background)).tobytes()
    for item in seg.SegmentSequence:
        item.SegmentNumber = brain if item.SegmentNumber else background
    seg.PixelPaddingValue = background if padded else None
    seg.save_as(tmp_path / "m.dcm")
    np.testing.assert_array_equal(load_mask(tmp_path / "m.dcm", load(write(tmp_path / "scan", images))), MASK)


@pytest.mark.parametrize(
    ("name", "format"), [("l.dcm", None), ("l.dcm", "rtstruct"), ("l.nrrd", None), ("l.nii", None)]
)
def test_segments_are_joined_unless_one_is_chosen(tmp_path, scan, name, format):
    export_labels(tmp_path / name, scan, LABELS, format=format)
    np.testing.assert_array_equal(load_mask(tmp_path / name, scan), LABELS > 0)
    for choice, label in {1: 1, 2: 2, **({} if name == "l.nii" else {"csf": 2})}.items():
        np.testing.assert_array_equal(load_mask(tmp_path / name, scan, segment=choice), label == LABELS)
    with pytest.raises(InputError, match=r"no segment 3\. It has 1.*, 2"):
        load_mask(tmp_path / name, scan, segment=3)


def test_overlapping_segments_from_slicer_cropped_to_their_extent(tmp_path, scan):
    layers = np.stack([LABELS, np.roll(MASK, 1, 2)], axis=-1)[1:, 2:, 3:]
    header = {
        "space": "left-posterior-superior",
        "space directions": np.array([[np.nan] * 3, *np.diag([0.5, 0.8, 2.5])]),
        "space origin": scan.geometry.to_patient(1, (3, 2))[0],
        "kinds": ["list", "domain", "domain", "domain"],
    }
    for key, (name, layer, label) in enumerate([("a", 0, 1), ("b", 0, 2), ("c", 1, 1)]):
        header |= {f"Segment{key}_Name": name, f"Segment{key}_Layer": layer, f"Segment{key}_LabelValue": label}
    nrrd.write(str(tmp_path / "m.seg.nrrd"), layers, header, index_order="C")
    opened = open_mask(tmp_path / "m.seg.nrrd", scan)
    assert opened.segments == {1: "a", 2: "b", 3: "c"}
    np.testing.assert_array_equal(opened.mask("b"), LABELS == 2)
    np.testing.assert_array_equal(opened.mask(), (LABELS > 0) | np.roll(MASK, 1, 2))


def indexed(path, indices, palette):
    image = PIL.Image.fromarray(np.uint8(indices))
    image.putpalette(np.ravel(palette).tolist())
    image.save(path)
    return path


@pytest.mark.parametrize("ending", ["png", "tif"])
@pytest.mark.parametrize("outside", [(0, 0, 0), (255, 255, 255)])
@pytest.mark.parametrize("count", [3, 22])
def test_the_index_of_a_palette_is_the_label(tmp_path, count, outside, ending):
    labels = DISC * (1 + np.indices(DISC.shape)[0] // 2 % count)
    palette = [outside, *np.random.default_rng(0).integers(20, 230, (count, 3))]
    opened = open_mask(indexed(tmp_path / f"m.{ending}", labels, palette), Scan.of(DISC))
    assert list(opened.segments) == list(range(1, count + 1))
    for label in opened.segments:
        np.testing.assert_array_equal(opened.mask(label)[0], labels == label)


def test_a_palette_that_an_optimiser_ordered_is_read_by_its_colours(tmp_path):
    black, white = (0, 0, 0), (255, 255, 255)
    np.testing.assert_array_equal(load_mask(indexed(tmp_path / "1.png", ~DISC, [white, black]), DISC)[0], DISC)
    indexed(tmp_path / "2.png", DISC, [black, white])
    np.testing.assert_array_equal(load_mask(tmp_path, [DISC, DISC]), [DISC, DISC])
    order = np.r_[0, 1 + np.random.default_rng(0).permutation(255)]
    shades = np.uint8(255 * ndimage.gaussian_filter(DISC * 1.0, 0.7))
    path = indexed(tmp_path / "smooth.png", np.argsort(order)[shades], np.repeat(order, 3))
    assert (load_mask(path, DISC)[0] != DISC).sum() < 10
