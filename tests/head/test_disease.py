"""One slice with blood, lesions, implants and holes in the skull."""

import numpy as np
import pytest
from scipy import ndimage

from cvel_app.segmentation.calibration import find_head
from tests.head.heads import from_centre, middle, segmented, streaks, with_pixels
from tests.segmentation.cases import dice

SCAN, CAVITY, BRAIN = middle().scan, middle().intracranial, middle().brain
X, Y = from_centre(SCAN)
ANGLE = np.degrees(np.arctan2(Y, X))
DEPTH = ndimage.distance_transform_edt(CAVITY[0]) * SCAN.spacing[0]
HEIGHT = ndimage.distance_transform_edt(~CAVITY[0]) * SCAN.spacing[0]
VENTRICLES = ndimage.binary_erosion(CAVITY[0] & ~BRAIN[0], iterations=2) & (DEPTH > 20)
NOISE = np.random.default_rng(1).normal(0, 3, X.shape)


def painted(where, value):
    return with_pixels(SCAN, np.where(where, value + NOISE, SCAN.pixels))


def share(mask, where):
    return mask[0][where].mean()


def opened(middle_angle, width):
    return (np.abs((ANGLE - middle_angle + 180) % 360 - 180) < width / 2) & (HEIGHT < 8) & (SCAN.pixels[0] > 45)


@pytest.mark.parametrize("shift", [-15, 0, 20])
def test_ventricles_are_out_and_white_matter_in_on_any_scanner(shift):
    mask = segmented(with_pixels(SCAN, SCAN.pixels + shift), "brain")
    assert share(mask, VENTRICLES) < 0.01
    assert share(mask, ndimage.binary_erosion(BRAIN[0], iterations=3)) > 0.999


@pytest.mark.parametrize("density", [60, 90])
@pytest.mark.parametrize("target", ["intracranial", "brain"])
def test_blood_against_the_skull_stays_in_the_cavity_and_is_no_brain(target, density):
    blood = (DEPTH > 1) & (14 * np.cos(np.radians(ANGLE) * 1.5) > DEPTH) & (np.abs(ANGLE) < 60)
    assert share(segmented(painted(blood, density), target), blood) == pytest.approx(
        float(target == "intracranial"), abs=0.01
    )


def test_low_density_white_matter_stays_in_the_brain_but_a_cyst_does_not():
    lesion = np.hypot(X - 35, Y - 15) < 13
    assert share(segmented(painted(lesion, 18), "brain"), lesion) > 0.99
    assert share(segmented(painted(lesion, 6), "brain"), lesion) < 0.1
    assert share(segmented(painted(lesion, 6)), lesion) == 1


@pytest.mark.parametrize(
    ("where", "value"),
    [
        (np.hypot(X + 30, Y) < 9, 600),
        ((np.abs(Y + X) < 2) & (X > 5) & (DEPTH > 0), 900),
        ((DEPTH > 0) & (Y < -66), -1000),
    ],
    ids=["calcification", "catheter", "air"],
)
def test_what_is_not_tissue_is_intracranial_but_not_brain(where, value):
    scan, core = painted(where, value), ndimage.binary_erosion(where) & (DEPTH > 3)
    assert share(segmented(scan), core) > 0.99
    assert dice(segmented(scan), CAVITY) > 0.985
    assert share(segmented(scan, "brain"), core) < 0.05


@pytest.mark.parametrize("strength", [100, 400])
def test_metal_streaks_do_not_cut_up_a_lone_slice(strength):
    assert dice(segmented(with_pixels(SCAN, SCAN.pixels + streaks(SCAN, 8, -5, strength))), CAVITY) > 0.98


def test_heavy_noise():
    scan = with_pixels(SCAN, SCAN.pixels + 10 * NOISE)
    assert dice(segmented(scan), CAVITY) > 0.985
    assert dice(segmented(scan, "brain"), BRAIN) > 0.96


@pytest.mark.parametrize(("direction", "width"), [(0, 15), (180, 60), (-90, 100), (20, 150)])
def test_a_skull_defect_is_bridged_and_marked_as_a_guess(direction, width):
    gap = opened(direction, width)
    evidence = find_head(painted(gap, 35)).evidence(0)
    mask = evidence.likelihood > 0.5
    rim, off_axis = mask & ~ndimage.binary_erosion(mask), np.abs((ANGLE - direction + 180) % 360 - 180)
    assert evidence.has_gap
    assert dice(mask, CAVITY[0]) > 0.98
    assert evidence.guessed[rim & (off_axis < width / 2 - 2)].all()
    assert not evidence.guessed[rim & (off_axis > width / 2 + 15)].any()


def test_open_sutures_let_nothing_leak():
    sutures = np.any([opened(direction, 4) for direction in (-140, -90, -40, 50, 130)], axis=0)
    mask = segmented(painted(sutures, 40))
    assert dice(mask, CAVITY) > 0.99
    assert HEIGHT[mask[0]].max() < 3


def test_an_intact_skull_has_no_gap_and_no_guess():
    evidence = find_head(SCAN).evidence(0)
    assert not evidence.has_gap
    assert not evidence.guessed.any()
    assert not evidence.likelihood[HEIGHT > 2].any()
