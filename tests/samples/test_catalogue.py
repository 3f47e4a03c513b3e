"""Every sample opens, and shows what it is there to show."""

import pytest

import cvel_app
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.samples.phantom import make_phantom


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_is_segmented_through_its_landmarks(name):
    result = cvel_app.segment(SAMPLES[name].load(), landmarks=SAMPLES[name].landmarks())
    assert result.settings.target == ("brain" if name in ("phantom", "slice") else "object")
    assert result.mask.any()
    assert not [flag for flag in result.flags if flag.kind in ("landmark missed", "not settled")]


def test_the_phantoms_defect_is_flagged_and_its_landmarks_mend_it():
    scan, landmarks = SAMPLES["phantom"].load(), SAMPLES["phantom"].landmarks()
    (index,) = landmarks
    truth = make_phantom(scan.geometry, scan.shape[1:], defect=True).intracranial[index]
    before, after = (cvel_app.segment(scan, "intracranial", landmarks=points) for points in ({}, landmarks))
    assert (index, "skull gap") in [(flag.slice, flag.kind) for flag in before.flags]
    defect = (slice(160, 224), slice(280, None))
    wrong_before, wrong_after = ((result.mask[index] ^ truth)[defect].sum() for result in (before, after))
    assert wrong_after < wrong_before / 3
