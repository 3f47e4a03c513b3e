"""Volumes and labels: against the phantom's true shares, and after corrections."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cvel_app
from tests.head.heads import from_centre, routine
from tests.tissue.scanner import PIXEL, scanned


@cache
def result_for(target):
    return cvel_app.segment(scanned().scan, target)


def ml_of(mask):
    return mask.sum() * PIXEL**2 * 5 / 1000


def test_volumes_are_true_at_any_slice_thickness():
    brains = []
    for slab, noise in ((5, 3.0), (3, 4.0), (1, 7.0)):
        head = scanned(slab, noise)
        volumes = cvel_app.segment(head.scan, "brain").volumes
        assert volumes.brain_ml == pytest.approx(head.ml(head.brain), rel=0.025)
        assert volumes.intracranial_ml == pytest.approx(head.ml(head.cavity), rel=0.01)
        assert volumes.brain_ml + volumes.csf_ml == pytest.approx(volumes.intracranial_ml)
        brains.append(volumes.brain_ml)
    assert max(brains) / min(brains) < 1.015


def test_the_dome_of_the_vault_counts_though_every_voxel_there_holds_bone():
    head = scanned(span=(45, 80))
    result = cvel_app.segment(head.scan, "intracranial")
    assert result.measurements.volume_ml < 0.9 * head.ml(head.cavity)
    assert result.volumes.intracranial_ml == pytest.approx(head.ml(head.cavity), rel=0.03)


def test_both_targets_give_the_same_labels_and_volumes():
    brain, cavity = result_for("brain"), result_for("intracranial")
    assert brain.labels.dtype == np.uint8
    assert np.array_equal(brain.labels == 1, brain.mask)
    assert np.array_equal(cavity.labels > 0, cavity.mask)
    assert np.mean(brain.labels != cavity.labels) < 0.005
    assert brain.volumes.brain_fraction == pytest.approx(cavity.volumes.brain_fraction, abs=0.002)


def test_an_object_has_labels_of_0_and_1_and_no_volumes():
    result = cvel_app.segment(scanned().scan, "object", slices=[2])
    assert np.array_equal(result.labels, result.mask)
    assert result.volumes is None


def test_there_are_labels_but_no_volumes_without_a_spacing():
    result = cvel_app.segment(scanned().scan.pixels[2], "brain")
    assert set(np.unique(result.labels)) == {0, 1, 2}
    assert result.volumes is None


def test_brain_that_is_erased_stays_within_the_skull():
    before, (x, y) = result_for("brain"), from_centre(scanned().scan)
    erased = before.mask & (np.hypot(x - 30, y) < 9)
    after = replace(before, mask=before.mask & ~erased)
    assert (after.labels[erased] == 2).all()
    assert before.volumes.brain_ml - after.volumes.brain_ml == pytest.approx(ml_of(erased), rel=0.1)
    assert after.volumes.intracranial_ml == pytest.approx(before.volumes.intracranial_ml)


def test_a_ventricle_that_is_painted_counts_as_brain():
    before, (x, y) = result_for("brain"), from_centre(scanned().scan)
    painted = (before.labels == 2) & (np.abs(x) < 25) & (np.abs(y) < 30)
    after = replace(before, mask=before.mask | painted)
    assert after.volumes.brain_ml - before.volumes.brain_ml == pytest.approx(ml_of(painted), rel=0.15)


def test_landmarks_that_cut_off_a_collection_move_it_from_brain_to_csf():
    before, middle = result_for("brain"), (scanned().scan.shape[2] - 1) / 2
    clicks = [(middle + x / PIXEL, middle + y / PIXEL) for x, y in ((50, -22), (50, 0), (50, 22))]
    after = cvel_app.segment(scanned().scan, "brain", landmarks={2: clicks})
    cut = ml_of(before.mask) - ml_of(after.mask)
    assert cut > 1
    assert before.volumes.brain_ml - after.volumes.brain_ml == pytest.approx(cut, rel=0.2)
    assert after.volumes.intracranial_ml == pytest.approx(before.volumes.intracranial_ml, abs=0.2 * cut)


def test_a_lobe_or_a_slice_that_is_cleared_leaves_the_cavity():
    before, (x, y) = cvel_app.segment(routine().scan, "brain"), from_centre(routine().scan)
    mask = before.mask.copy()
    mask[10, (x > 20) & (y < 5)], mask[20] = False, False  # a temporal pole, which stands alone on its slice
    after = replace(before, mask=mask)
    assert before.mask[10, (x > 20) & (y < 5)].any()
    assert not after.labels[10, (x > 20) & (y < 5)].any()
    assert not after.labels[20].any()
    assert not after.volumes.slices_ml[20].any()


def test_only_a_whole_head_passes_for_one():
    scan = routine().scan
    assert cvel_app.segment(scan, "brain").volumes.partial == ""
    assert "3 of 36 slices" in cvel_app.segment(scan, "brain", slices=[18, 19, 20]).volumes.partial
    assert "ends within the skull" in result_for("brain").volumes.partial
    cropped = cvel_app.Scan(np.ascontiguousarray(scan.pixels[:, :, 75:]), True, scan.spacing, slice_gap=5.0)
    assert "edge of the image" in cvel_app.segment(cropped, "brain").volumes.partial


def test_a_result_can_be_sent_to_another_process():
    result = cvel_app.segment(scanned().scan, "brain")
    assert pickle.loads(pickle.dumps(result)).volumes == result.volumes
