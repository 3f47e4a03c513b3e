"""Series are never mixed, and order and geometry come from positions and orientations alone."""

from copy import deepcopy

import numpy as np
import pytest
from pydicom.uid import generate_uid

from cvel_app.core.errors import InputError
from cvel_app.io.scans.load import list_series, load
from tests.io.builders import AXIAL, TILTED, assert_clean, ct_series, positions, said, volume, write

CORONAL, SAGITTAL = (1, 0, 0, 0, 0, -1), (0, 1, 0, 0, 0, -1)
SAME_SERIES = {"SeriesInstanceUID": "1.2.3.9"}


def each_series(folder):
    return [load(folder, info.number) for info in list_series(folder)]


@pytest.mark.parametrize(
    ("other", "patients", "studies"),
    [
        ({"SeriesInstanceUID": "1.2.3.10", "SeriesNumber": 3}, [1, 1], [1, 1]),
        (SAME_SERIES | {"StudyInstanceUID": "1.2.3.7"}, [1, 1], [1, 2]),
        (SAME_SERIES | {"PatientID": "z"}, [1, 2], [1, 2]),
        (SAME_SERIES | {"PatientName": "Z^Z"}, [1, 2], [1, 2]),
    ],
)
def test_series_studies_and_patients_are_listed_apart(tmp_path, other, patients, studies):
    later = positions(15 + 2.5 * np.arange(5))  # they would pass for the rest of the first series
    write(tmp_path, ct_series(**SAME_SERIES) + ct_series(volume(5, seed=1), later, **other))
    listed = list_series(tmp_path)
    assert ([info.patient for info in listed], [info.study for info in listed]) == (patients, studies)
    assert "ecret" not in repr(listed)
    first, second = each_series(tmp_path)
    assert_clean(first)
    assert_clean(second, volume(5, seed=1), later)
    assert "took series 1" in said(load(tmp_path))
    with pytest.raises(InputError, match="series 1 to 2"):
        load(tmp_path, 3)


@pytest.mark.parametrize(
    "rival",
    [
        {"orientation": CORONAL},
        {"Modality": "MR"},
        {"ConvolutionKernel": "BONEPLUS"},
        {"ConvolutionKernel": "H70h"},
        {"BodyPartExamined": "CHEST"},
        {"ImageType": ["DERIVED", "SECONDARY", "AXIAL"]},
    ],
    ids=str,
)
def test_the_default_is_the_soft_axial_ct_even_if_another_has_more_slices(tmp_path, rival):
    write(tmp_path, ct_series(volume(12, seed=1), SeriesNumber=1, **rival) + ct_series(volume(9)))
    assert_clean(load(tmp_path), volume(9))


@pytest.mark.parametrize(
    "localiser", [{"ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}, {"orientation": SAGITTAL}], ids=str
)
def test_a_localiser_within_the_series(tmp_path, localiser):
    write(tmp_path, ct_series(volume(1, seed=1), **SAME_SERIES, **localiser) + ct_series(**SAME_SERIES))
    assert_clean(load(tmp_path))
    assert [info.slices for info in list_series(tmp_path)] == [6, 1]


@pytest.mark.parametrize("new_uid", [False, True])
def test_a_file_present_twice(tmp_path, new_uid):
    images = ct_series()
    images.append(deepcopy(images[2]))
    if new_uid:
        images[-1].SOPInstanceUID = generate_uid()
    scan = load(write(tmp_path, images))
    assert_clean(scan)
    assert "twice" in said(scan)
    assert len(list_series(tmp_path)) == 1


def test_one_uid_on_every_slice_is_no_duplicate(tmp_path):
    assert_clean(load(write(tmp_path, ct_series(SOPInstanceUID="1.2.3"))))


@pytest.mark.parametrize(
    "mark", ["AcquisitionNumber", "TemporalPositionIdentifier", "time", "count", "turns", "folder"]
)
def test_two_acquisitions_at_the_same_positions(tmp_path, mark):
    first, second = ct_series(**SAME_SERIES), ct_series(volume(seed=1), **SAME_SERIES)
    for place, pair in enumerate(zip(first, second, strict=True)):
        for which, image in enumerate(pair):
            if mark == "time":
                image.AcquisitionTime = f"120{which}0{place}"
            elif mark in ("count", "turns"):
                image.InstanceNumber = 6 * which + place if mark == "count" else 2 * place + which
            elif mark != "folder":
                setattr(image, mark, which + 1)
    order = np.random.default_rng(0).permutation(12)
    names = [f"{n // 6}/{n}" for n in range(12)] if mark == "folder" else [str(n) for n in order]
    one, two = each_series(write(tmp_path, first + second, names))
    assert_clean(one)
    assert_clean(two, volume(seed=1))
    assert "more than one acquisition" in said(one)


def test_a_hole_in_one_acquisition_is_not_filled_from_the_other(tmp_path):
    images = ct_series(**SAME_SERIES) + ct_series(volume(seed=1), **SAME_SERIES)
    for number, image in enumerate(images):
        image.InstanceNumber = number
    del images[3]
    whole, holed = each_series(write(tmp_path, images))
    assert_clean(whole, volume(seed=1))
    assert holed.breaks == (2,)


def test_two_acquisitions_between_each_others_positions(tmp_path):
    between = positions(1 + 2.5 * np.arange(6))
    images = ct_series(**SAME_SERIES) + ct_series(volume(seed=1), between, AcquisitionNumber=2, **SAME_SERIES)
    one, two = each_series(write(tmp_path, images))
    assert_clean(one)
    assert_clean(two, volume(seed=1), between)


def test_acquisitions_that_nothing_tells_apart_are_refused(tmp_path):
    write(tmp_path, ct_series(**SAME_SERIES) + ct_series(volume(seed=1), **SAME_SERIES))
    with pytest.raises(InputError, match="same positions"):
        load(tmp_path)


@pytest.mark.parametrize("slices_a_turn", [1, 4])
def test_a_step_and_shoot_scan_is_one_series(tmp_path, slices_a_turn):
    images = ct_series(volume(12))
    for place, image in enumerate(images):
        image.AcquisitionNumber = place // slices_a_turn
    assert_clean(load(write(tmp_path, images)), volume(12))


@pytest.mark.parametrize(
    "numbers", [[1] * 6, [6, 5, 4, 3, 2, 1], [3, 9, 1, 4, 2, 7], [None] * 6, [0, 10, 20, 30, 40, 50]]
)
def test_names_numbers_and_locations_do_not_order_slices(tmp_path, numbers):
    images = ct_series(SliceThickness=7, SpacingBetweenSlices=9)
    for image, number in zip(images, numbers, strict=True):
        image.InstanceNumber = image.SliceLocation = number
    scan = load(write(tmp_path, images, list("cfabed")))
    assert_clean(scan)
    assert scan.notes == ()


def test_rounding_jitter(tmp_path):
    images, random = ct_series(orientation=TILTED), np.random.default_rng(0)
    for image in images:
        for keyword, noise in (
            ("ImageOrientationPatient", 5e-4),
            ("ImagePositionPatient", 5e-3),
            ("PixelSpacing", 1e-5),
        ):
            values = np.array(image[keyword].value, float)
            setattr(image, keyword, list(np.round(values + random.uniform(-noise, noise, len(values)), 6)))
    scan = load(write(tmp_path, images))
    assert_clean(scan, orientation=TILTED, tolerance=6e-3)
    assert scan.notes == ()


@pytest.mark.parametrize("tag", [{}, {"GantryDetectorTilt": 0}, {"GantryDetectorTilt": -30}], ids=str)
def test_tilt_comes_from_positions_whatever_the_tag(tmp_path, tag):
    origins = positions(2.5 * np.arange(6))
    scan = load(write(tmp_path, ct_series(origins=origins, orientation=TILTED, **tag)))
    assert_clean(scan, origins=origins, orientation=TILTED)
    np.testing.assert_allclose(np.diff(scan.geometry.heights), 2.5 * np.cos(np.radians(18.5)), rtol=1e-5)


@pytest.mark.parametrize(
    "gaps", [[4, 4, 4, 1.08, 7, 7, 7], [2.5, 2.5, 2.5, 5, 5, 5, 5], [4, 4, 4, 4, 4, 4, 7]], ids=str
)
def test_uneven_gaps_are_kept_and_are_no_missing_slice(tmp_path, gaps):
    origins = positions(np.cumsum([0, *gaps]))
    scan = load(write(tmp_path, ct_series(volume(8), origins)))
    assert_clean(scan, volume(8), origins)
    assert scan.breaks == ()


@pytest.mark.parametrize(
    ("orientation", "position", "plane"),
    [
        ((-1, 0, 0, 0, -1, 0), "HFP", "axial"),
        ((-1, 0, 0, 0, 1, 0), "FFS", "axial"),
        (AXIAL, "FFS", "axial"),
        ((0, 1, 0, -1, 0, 0), "HFDR", "axial"),
        (CORONAL, "HFS", "coronal"),
        (SAGITTAL, "HFS", "sagittal"),
    ],
)
def test_slices_ascend_along_the_normal_in_any_pose(tmp_path, orientation, position, plane):
    write(tmp_path, ct_series(orientation=orientation, PatientPosition=position)[::-1])
    assert_clean(load(tmp_path), orientation=orientation)
    assert list_series(tmp_path)[0].orientation == plane


@pytest.mark.parametrize(
    "fault", [{"ImageOrientationPatient": [0] * 6}, {"ImagePositionPatient": None}, {"PixelSpacing": [0, 0]}], ids=str
)
def test_no_geometry_is_made_up(tmp_path, fault):
    scan = load(write(tmp_path, ct_series(**fault)[::-1]))
    assert scan.geometry is None
    assert "sides are unknown" in said(scan)
    np.testing.assert_array_equal(scan.pixels, volume())


def test_the_real_head(data):
    scan = load(data / "head-ge" / "dicom")
    assert (scan.shape, scan.notes) == ((28, 512, 512), ())
    assert sorted(set(np.diff(scan.geometry.heights).round(2))) == [1.08, 4, 7]
    assert scan.pixels[:, 0, 0].tolist() == [-1024] * 28
