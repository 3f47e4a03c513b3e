"""On a head, a click changes only what lies near it, and one beyond the skull changes nothing."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from tests.segmentation.cases import jittered, landmark_error, signed_distance

MM = 0.5
Y, X = np.indices((400, 400))
RADIUS, ANGLE = np.hypot(X - 200, Y - 200) * MM, np.arctan2(Y - 200, X - 200)
SULCI = (RADIUS > 52) & (RADIUS < 70) & (abs((ANGLE + 0.15) % 0.3 - 0.15) * RADIUS < 1.5)
VENTRICLE = np.hypot((X - 200) / 2, Y - 200) * MM < 12
COLLECTION = (RADIUS < 70) & (70 - 12 * np.cos((1.6 * ANGLE).clip(-1.6, 1.6)) < RADIUS)  # an old one, which stays brain
TARGETS = pytest.mark.parametrize("target", ["brain", "intracranial"])


@cache
def head(target, collection=False):
    tissues = [collection & COLLECTION, SULCI | VENTRICLE, RADIUS < 70, RADIUS < 76, RADIUS < 82]
    image = np.select(tissues, [23, 5, 33, 1200, 40], -1000) + np.random.default_rng(0).normal(0, 3, X.shape)
    return Segmenter(replace(cvel_app.Scan.from_array(image), spacing=(MM, MM)), Settings(target))


def at(radii, angles):
    return 200 + np.reshape(radii, (-1, 1)) / MM * np.column_stack([np.cos(angles), np.sin(angles)])


def corrected(segmenter, points, index=0):
    """The mask without the landmarks, and the result with them."""
    return segmenter.solve(index, cvel_app.Landmarks()).mask, segmenter.solve(
        index, cvel_app.Landmarks({index: points})
    )


def furthest_change(before, after, point):
    return np.hypot(*(np.argwhere(before != after)[:, ::-1] - point).T).max(initial=0)


@TARGETS
@pytest.mark.parametrize("angle", [0.15, 1.02, 2.3, 4.0])
def test_a_click_under_the_skull_is_local_and_fills_nothing(target, angle):
    (point,) = jittered(at(64, [angle]), 1)
    before, result = corrected(head(target), [point])
    assert not result.missed
    assert landmark_error(result.mask, [point]) <= 1.5
    assert furthest_change(before, result.mask, point) * MM < 25
    assert not (result.mask & ~before & (SULCI | VENTRICLE)).any()


@TARGETS
@pytest.mark.parametrize("radius", [74, 79, 95], ids=["bone", "scalp", "air"])
@pytest.mark.parametrize("count", [1, 3, 6])
def test_clicks_beyond_the_inner_table_are_reported_and_not_followed(target, radius, count):
    before, result = corrected(head(target), at(radius, 0.7 + 0.15 * np.arange(count)))
    assert np.array_equal(result.mask, before)
    assert [missed.reason[:11] for missed in result.missed] == ["Bone or air"] * count
    assert "landmark missed" in [flag.kind for flag in result.flags]


def test_a_ring_round_the_whole_head_is_flagged():
    assert corrected(head("intracranial"), at(90, np.arange(10) * np.pi / 5))[1].flags


def test_cutting_off_a_collection_leaves_the_sulci_out():
    angles = np.array([-0.45, 0.15, 0.45])
    before, result = corrected(head("brain", True), jittered(at(70 - 12 * np.cos(1.6 * angles), angles), 0))
    assert before[COLLECTION & (RADIUS < 69)].mean() > 0.9
    assert result.mask[COLLECTION & (RADIUS < 69)].mean() < 0.05
    assert not (result.mask & ~before & ndimage.binary_erosion(SULCI | VENTRICLE)).any()


def test_a_click_in_a_ventricle_fills_it_only_there():
    _, result = corrected(head("brain"), [(200, 184)])
    assert not result.missed
    assert result.mask[178:183, 200].all()
    assert not result.mask[190:220, 185:215].any()


@TARGETS
def test_clicks_all_round_a_real_slice_are_local(data, target):
    segmenter = Segmenter(cvel_app.load(data / "head-ge" / "dicom"), Settings(target))
    mm = segmenter.scan.spacing[0]
    ring = np.argwhere(abs(signed_distance(segmenter.cavity(14)) * mm - 6) < 0.25)[:, ::-1]
    for point in jittered(ring[:: len(ring) // 12], 0):
        before, result = corrected(segmenter, [point], 14)
        assert not result.missed
        assert furthest_change(before, result.mask, point) * mm < 25
        if target == "brain" and before[round(point[1]), round(point[0])]:
            assert not (result.mask & ~before).any()


@pytest.mark.parametrize("across", [-1.0, 0.0, 0.7])
@pytest.mark.parametrize("radius", [56, 61, 66])
def test_a_click_in_a_sulcus_is_met_without_filling_it(radius, across):
    (point,) = at(radius, [0.9 + across / radius])
    before, result = corrected(head("brain"), [point])
    assert not result.missed
    assert furthest_change(before, result.mask, point) * MM < 4


@pytest.mark.parametrize(("index", "point"), [(18, (202, 409.2)), (22, (343.7, 253.5)), (24, (252.4, 385.8))])
def test_a_click_between_the_skull_and_a_buried_sulcus_is_met(data, index, point):
    segmenter = Segmenter(cvel_app.load(data / "head-ge" / "dicom"), Settings("brain"))
    before, result = corrected(segmenter, [point], index)
    assert not result.missed
    assert furthest_change(before, result.mask, point) * segmenter.scan.spacing[0] < 25


def test_in_a_picture_a_click_in_the_air_beyond_a_gap_in_the_skull_is_reported():
    image = np.where((RADIUS < 76) & (RADIUS > 69) & (abs(ANGLE) < 0.2), 40, head("brain").scan.pixels[0])
    picture = np.rint(np.clip((image + 20) / 120, 0, 1) * 255).astype(np.uint8)
    before, result = corrected(Segmenter(cvel_app.Scan.from_array(picture), Settings("intracranial")), at(92, [0.0]))
    assert before[200, 200]
    assert np.array_equal(result.mask, before)
    assert [missed.reason[:11] for missed in result.missed] == ["Bone or air"]


@TARGETS
def test_a_landmark_dragged_across_sulci_is_never_missed(data, target):
    segmenter = Segmenter(cvel_app.load(data / "head-ge" / "dicom"), Settings(target))
    for angle in np.arange(22) / 3.5:
        points = [(372, 200), (385 + 12 * np.cos(angle), 250 + 12 * np.sin(angle)), (380, 300)]
        assert not corrected(segmenter, points, 17)[1].missed
