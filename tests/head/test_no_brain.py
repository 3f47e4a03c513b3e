"""Where there is no brain, nothing is invented."""

from dataclasses import replace

import numpy as np
import pytest
from pydicom import Dataset

import cvel_app
from cvel_app.samples.shapes import SHAPES
from cvel_app.segmentation.calibration import find_head, is_head
from tests.head.bodies import MRI_SIGNALS, abdomen, mri
from tests.head.heads import TARGETS, lone, middle, phantom, real_head, routine, windowed, with_pixels


def assert_no_brain(scan, cause="No brain"):
    with pytest.raises(cvel_app.NoBrainError, match=cause):
        find_head(scan)


@pytest.mark.parametrize("weighting", MRI_SIGNALS)
def test_an_mri_with_no_header(weighting):
    values = mri(routine().scan.pixels[::2], weighting)
    for form in (values, (values - values.mean()) / values.std(), values[11], np.rint(values[11] * 255 / values.max())):
        scan = cvel_app.Scan.from_array(form)
        assert not is_head(scan)
        assert_no_brain(scan, "MRI")


@pytest.mark.parametrize(("modality", "cause"), [("MR", "an MRI, not a CT"), ("PT", "a PET"), ("NM", "not a CT")])
def test_a_header_that_names_another_modality(modality, cause):
    header = Dataset()
    header.Modality, header.BodyPartExamined = modality, "HEAD"
    scan = replace(middle().scan, headers=(header,))
    assert not is_head(scan)
    assert_no_brain(scan, cause)


def test_a_map_of_another_quantity():
    assert_no_brain(replace(middle().scan, unit="MGML"), "in MGML, not HU")


@pytest.mark.parametrize("ribs", [0.55, 1])
def test_a_liver_among_its_ribs_or_a_pelvis(ribs):
    scan = cvel_app.Scan(abdomen(6, 256, 1.5, ribs), True, (1.5, 1.5), slice_gap=5.0)
    assert not is_head(scan)
    assert_no_brain(scan, "not a head CT.*body")


def test_a_liver_with_no_scale():
    values = abdomen(1, 256, 1.5)
    for form in (values, windowed(values, 400, 40)):
        assert not is_head(cvel_app.Scan.from_array(form))
        assert_no_brain(cvel_app.Scan.from_array(form))


def test_the_neck_and_the_face():
    assert_no_brain(phantom(np.arange(-200, -80, 6), 320, 1.3).scan)


def test_an_empty_skull_is_a_head_without_a_brain():
    scan = with_pixels(middle().scan, np.where(middle().intracranial, -1000, middle().scan.pixels))
    assert is_head(scan)
    assert_no_brain(scan)


def test_a_cylinder_of_water():
    radius = np.hypot(*(np.indices((256, 256)) - 128))
    scan = cvel_app.Scan.from_array(np.where(radius < 100, 0, -1000))
    assert not is_head(scan)
    assert_no_brain(scan)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("noise", [0, 15])
def test_shapes_are_not_heads(name, noise):
    image = SHAPES[name]().image
    scan = cvel_app.Scan.from_array(image + np.random.default_rng(0).normal(0, noise, image.shape))
    assert not is_head(scan)
    assert cvel_app.segment(scan).settings.target == "object"


def test_a_noisy_ring_is_not_a_skull():
    radius = np.hypot(*(np.indices((200, 200)) - 100))
    image = np.where((radius > 50) & (radius < 70), 220, 20) + np.random.default_rng(0).normal(0, 8, radius.shape)
    assert not is_head(cvel_app.Scan.from_array(image))


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 90), (3, 90, 1), (2, 2, 2), (1, 40, 300)])
@pytest.mark.parametrize("spacing", [None, (0.001, 0.001), (0.5, 6.0), (80.0, 80.0)])
@pytest.mark.parametrize("hounsfield", [False, True])
def test_noise_of_any_size(shape, spacing, hounsfield):
    pixels = np.random.default_rng(0).uniform(-1000, 1000, shape).astype(np.float32)
    assert_no_brain(cvel_app.Scan(pixels, hounsfield, spacing))


def test_a_head_ct_defaults_to_the_brain():
    assert cvel_app.segment(routine().scan).settings.target == "brain"


@pytest.mark.parametrize("target", TARGETS)
def test_the_plastic_skull(data, target):
    axial = [series for series in cvel_app.list_series(data / "clinic-disc") if series.slices > 20]
    assert len(axial) == 2
    for series in axial:
        with pytest.raises(cvel_app.NoBrainError):
            cvel_app.segment(cvel_app.load(data / "clinic-disc", series.number), target)


@pytest.mark.parametrize("path", ["syntaxes/LittleEndianExplicit.dcm", "seg-files/ct-3slice"])
def test_the_chest_and_the_abdomen(data, path):
    scan = cvel_app.load(data / path)
    pictures = [cvel_app.Scan.from_array(windowed(scan.pixels, *window)) for window in ((80, 40), (400, 40))]
    for each in (scan, cvel_app.Scan.from_array(scan.pixels), *pictures):
        assert not is_head(each)
        assert_no_brain(each)


@pytest.mark.parametrize("index", [0, 1, 2, 27])
def test_lone_slices_below_and_above_a_real_brain(data, index):
    assert_no_brain(lone(real_head(data), index))
