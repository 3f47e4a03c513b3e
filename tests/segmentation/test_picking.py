"""Landmarks picked by intensity, and the contour that they give."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree

import cvel_app
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from tests.segmentation.cases import dice, landmark_error, signed_distance, topology

pick, segment = partial(cvel_app.pick_landmarks, target="object"), partial(cvel_app.segment, target="object")
Y, X = np.indices((200, 200))
RADIUS = np.hypot(X - 100, Y - 100)
FAINT = (RADIUS < 70) & (X > 135)
IMAGE = np.where(FAINT, 70, np.where(RADIUS < 70, 220, 20)) + np.random.default_rng(0).normal(0, 4, X.shape)


def test_points_lie_evenly_on_the_rim():
    points = pick(IMAGE, 45)[0]
    assert abs(np.hypot(*(points - 100).T) - 70).max() < 0.7
    gaps = KDTree(points).query(points, [2])[0]
    assert gaps.min() > 3 and gaps.max() < 5


def test_bounds_region_and_every_pixel():
    points = pick(IMAGE, 45, 120, region=Y < 100, every_pixel=True)[0]
    assert np.array_equal(points, np.argwhere(FAINT & (Y < 100))[:, ::-1])


def test_bounds_in_the_wrong_order_are_refused():
    with pytest.raises(cvel_app.InputError, match="lower one first"):
        pick(IMAGE, 120, 45)


@pytest.mark.parametrize(
    "options",
    [{}, {"high": 120}, {"region": X > 125}, {"every_pixel": True}, {"high": 120, "every_pixel": True}],
    ids="-".join,
)
def test_picking_takes_in_a_faint_part(options):
    assert not segment(IMAGE).mask[0][FAINT].any()
    mask = segment(IMAGE, landmarks=pick(IMAGE, 45, **options)).mask[0]
    assert dice(mask, RADIUS < 70) > 0.995
    assert topology(mask) == (1, 1)


@pytest.mark.parametrize("by_us", [True, False])
def test_thousands_of_landmarks_on_winding_rims_are_honoured(by_us):
    image = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(512, 512)), 5)
    image = np.where(np.hypot(*(np.indices(image.shape) - 256)) < 240, image / image.std() + 0.8, -5)
    wanted = image >= 0.3
    points = pick(image, 0.3)[0] if by_us else np.argwhere(signed_distance(wanted) == 0.5)[:, ::-1]
    result = segment(image, landmarks={0: points})
    assert len(points) > 1000
    assert dice(result.mask[0], wanted) > 0.95
    assert len(result.missed) < 0.02 * len(points)


def test_on_a_head_only_the_inside_of_the_skull_is_picked(data):
    scan = cvel_app.load(data / "head-ge" / "dicom")
    landmarks = cvel_app.pick_landmarks(scan, 20, slices=[17])
    cavity = cvel_app.segment(scan, "intracranial", slices=[17]).mask[17]
    assert list(landmarks) == [17]
    assert ndimage.map_coordinates(signed_distance(cavity), landmarks[17].T[::-1], order=1).min() > -2
    result = cvel_app.segment(scan, landmarks=landmarks, slices=[17])
    assert dice(result.mask[17], cavity & (scan.pixels[17] >= 20)) > 0.97
    assert len(result.missed) < 0.03 * landmarks.count


def test_without_a_bound_the_rim_lies_half_way_between_the_two_greys():
    ramp = np.clip(60 - RADIUS, -10, 10) * 5 + 100
    assert abs(np.hypot(*(pick(ramp)[0] - 100).T) - 60).max() < 1.5


def test_hairs_of_noise_get_no_landmarks():
    hairy = (RADIUS < 50) | ((abs(X - 100.5) < 1) & (RADIUS < 80))
    assert np.hypot(*(pick(hairy, 0.5)[0] - 100).T).max() < 53


@pytest.mark.parametrize("low", [20, None])
def test_on_a_head_picked_landmarks_are_met(data, low):
    scan = cvel_app.load(data / "head-ge" / "dicom")
    landmarks = cvel_app.pick_landmarks(scan, low, target="brain")
    result = cvel_app.segment(scan, "brain", landmarks=landmarks)
    flagged = {flag.slice for flag in result.flags if flag.kind == "landmark missed"}
    assert landmarks.count > 5000
    assert len(flagged) <= 2
    assert max(landmark_error(result.mask[index], landmarks[index]) for index in set(landmarks) - flagged) <= 2


@pytest.mark.parametrize(("csf", "brain"), [(4, 34), (14, 44)])
def test_on_a_head_the_measured_bound_lies_half_way_between_csf_and_brain(csf, brain):
    tissues = np.select([RADIUS < 15, RADIUS < 70, RADIUS < 77, RADIUS < 83], [csf, brain, 1200, 40], -1000)
    image = ndimage.gaussian_filter(tissues + np.random.default_rng(0).normal(0, 8, X.shape), 0.8)
    segmenter = Segmenter(replace(cvel_app.Scan.from_array(image), spacing=(1.0, 1.0)), Settings("brain"))
    assert segmenter.picking_bound() == pytest.approx((csf + brain) / 2, abs=3)


def test_a_small_picked_set_is_still_followed():
    spot = np.hypot(X - 100, Y - 100) < 9
    image = np.where(spot, 170, IMAGE)
    landmarks = pick(image, 150, 190, region=RADIUS < 20)
    assert landmarks.count < 20
    assert not segment(image, landmarks=landmarks).missed
