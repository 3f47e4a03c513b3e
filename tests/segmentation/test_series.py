"""Several slices: carrying corrections over, flags, threads, and stopping half-way."""

import numpy as np
import pytest

import cvel_app
from cvel_app.core.landmarks import Landmarks
from cvel_app.samples import phantom
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from tests.segmentation.cases import dice, furthest_difference, landmark_error

Y, X = np.indices((128, 128))
RADII = np.sqrt(50**2 - (np.arange(9) * 5 - 20) ** 2)
BALL = np.hypot(X - 64, Y - 64) < RADII[:, None, None]
BITTEN = BALL & ~((X > 88) & (abs(Y - 64) < 20))


def clicks(index, extra=0):
    angles = np.array([-0.22, 0, 0.22])
    return 64 + (RADII[index] + extra) * np.column_stack([np.cos(angles), np.sin(angles)])


def test_the_slices_between_two_corrected_ones_follow():
    mask = cvel_app.segment(BITTEN, landmarks={1: clicks(1), 7: clicks(7)}).mask
    assert max(furthest_difference(mask[i], BALL[i]) for i in range(1, 8)) <= 1.5
    assert np.array_equal(mask[[0, 8]], cvel_app.segment(BITTEN).mask[[0, 8]])


def test_corrections_at_different_places_do_not_carry_over():
    mask = cvel_app.segment(BITTEN, landmarks={1: clicks(1), 7: [(10, 64)]}).mask
    assert np.array_equal(mask[2:7], cvel_app.segment(BITTEN).mask[2:7])


def test_a_slices_own_landmarks_win():
    own = {4: clicks(4, -7)}
    mask = cvel_app.segment(BITTEN, landmarks={1: clicks(1), 7: clicks(7), **own}).mask
    assert landmark_error(mask[4], own[4]) <= 1
    assert np.array_equal(mask[4], cvel_app.segment(BITTEN, landmarks=own).mask[4])


def test_a_correction_carries_across_a_skull_defect_on_a_tilted_head():
    geometry = phantom.axial_geometry(np.arange(0.0, 50, 3), 320, 0.7, 15)
    whole, opened = (phantom.make_phantom(geometry, (320, 320), defect=defect) for defect in (False, True))
    bulge = opened.intracranial & ~whole.intracranial
    middle, landmarks = int(bulge.sum(axis=(1, 2)).argmax()), {}
    for index in (middle - 3, middle + 3):
        rows = round(np.nonzero(bulge[index])[0].mean()) + np.array([-14, 0, 14])
        landmarks[index] = [(np.flatnonzero(opened.intracranial[index, y])[-1] + 0.5, y) for y in rows]
    before, after = (cvel_app.segment(opened.scan, "intracranial", landmarks=given).mask for given in ({}, landmarks))
    between = slice(middle - 2, middle + 3)
    assert np.array_equal(after[: middle - 3], before[: middle - 3])
    assert after[between][bulge[between]].mean() > 0.75
    assert dice(after[between], opened.intracranial[between]) > 0.99


def test_a_jump_in_area_is_flagged():
    image = BALL.copy()
    image[5, :64] = False
    flagged = {flag.slice for flag in cvel_app.segment(image).flags if flag.kind == "area jump"}
    assert 5 in flagged and flagged <= {4, 5, 6}
    assert not cvel_app.segment(BALL).flags


def test_a_run_that_did_not_settle_is_flagged():
    result = cvel_app.segment(BALL[0], parameters=cvel_app.Parameters(max_iterations=2))
    assert [flag.kind for flag in result.flags] == ["not settled"]


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    image, results = BITTEN + np.random.default_rng(0).normal(0, 0.2, BALL.shape), []
    for threads in ("1", "4"):
        monkeypatch.setenv("CVEL_THREADS", threads)
        results.append(cvel_app.segment(image, landmarks={1: clicks(1), 7: clicks(7)}))
    assert np.array_equal(results[0].mask, results[1].mask)
    assert results[0].history == results[1].history


def test_a_cancelled_run_resumes_to_the_same_result():
    segmenter, landmarks = Segmenter(cvel_app.Scan.from_array(BITTEN)), Landmarks({1: clicks(1), 7: clicks(7)})
    done = []
    with pytest.raises(cvel_app.CancelledError):
        segmenter.run(landmarks, progress=lambda count, _: done.append(count), cancel=lambda: len(done) == 3)
    assert done == [1, 2, 3]
    assert segmenter.run(landmarks).history == cvel_app.segment(BITTEN, landmarks=landmarks).history


def test_stepping_and_editing_end_as_a_fresh_run_does():
    segmenter = Segmenter(cvel_app.Scan.from_array(BITTEN), Settings("object"))
    landmarks = Landmarks({4: clicks(4)})
    segmenter.solve(4, Landmarks({4: clicks(4, 5)}))
    run = segmenter.begin(4, landmarks)
    run.step()
    assert run.result().stop == "cancelled"
    while run.step():
        assert run.contours()
    edited = segmenter.solve(4, landmarks)
    assert (run.result().history, run.result().stop) == (edited.history, "settled")
    assert dice(edited.mask, BALL[4]) > 0.995
