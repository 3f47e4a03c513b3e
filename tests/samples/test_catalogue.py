"""Every sample opens, and shows what it is there to show."""

import pytest

import cvel_app
from cvel_app.samples.catalogue import RETIRED, SAMPLES
from cvel_app.samples.phantom import make_phantom
from cvel_app.segmentation.settings import Settings
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.editing.work import Recipe, Work
from cvel_app.workspace.opening import open_project
from cvel_app.workspace.storage.project import Project
from cvel_app.workspace.storage.source import Source


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_is_segmented_through_its_landmarks(name):
    result = cvel_app.segment(SAMPLES[name].load(), landmarks=SAMPLES[name].landmarks())
    assert result.settings.target == ("brain" if name in ("phantom", "bleeds", "slice") else "object")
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


def test_a_project_saved_on_the_smooth_phantom_finds_its_very_pixels():
    released = "25bab84f30f0e87f381926ad65f70905f0eb293fee4683800646e8a1e4ffd033"
    scan = RETIRED["smooth-phantom"].load()
    # The last bit of a sine differs between processors, and so may the pixels: their sum is held more loosely.
    assert scan.fingerprint == released or scan.pixels.sum(dtype=float) == pytest.approx(-2888257521, rel=1e-7)
    document = Document.of(Work(Recipe(Settings("brain"))))
    project = Project((Source(sample="phantom"),), scan.fingerprint, scan.shape, document, None)
    assert open_project(project).scan.fingerprint == scan.fingerprint != SAMPLES["phantom"].load().fingerprint
