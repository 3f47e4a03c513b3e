"""The model as published: from the caller's start, with the landmarks in force from the first iteration."""

import numpy as np
import pytest

import cvel_app
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.samples.shapes import SHAPES, enclosed, triangle
from cvel_app.segmentation.settings import Settings
from tests.segmentation.cases import dice, topology

PAPER = Settings().with_preset("paper")


def restored(model, count):
    shape, start = enclosed(triangle(count))
    options = {"parameters": PAPER.parameters, "guided": PAPER.guided}
    result = cvel_app.segment(shape.image, "object", model, {0: shape.landmarks}, start, **options)
    assert {record.stage for record in result.history[0]} == {"landmarks"}
    return result.mask[0][shape.truth & (shape.image < 100)].mean()


def test_with_elastica_fewer_landmarks_restore_the_corner():
    assert restored("cvel", 9) > 0.85
    assert restored("cvl", 9) < 0.5
    assert restored("cvl", 25) > 0.85


@pytest.mark.parametrize("name", ["triangle", "circle", "letters"])
def test_a_sample_of_the_paper_runs_as_it_opens(name):
    sample, truth = SAMPLES[f"paper-{name}"], SHAPES[name]().truth
    options = {"parameters": sample.settings.parameters, "guided": sample.settings.guided}
    result = cvel_app.segment(sample.load(), landmarks=sample.landmarks(), start=sample.start(), **options)
    assert dice(result.mask[0], truth) > 0.95
    assert topology(result.mask[0]) == topology(truth)
    assert not result.flags


def test_a_start_is_not_thrown_away():
    y, x = np.indices((96, 96))
    radius, k = np.hypot(x - 48, y - 48), cvel_app.Parameters(max_iterations=1)
    mask = cvel_app.segment(radius < 20, "object", start=radius < 35, parameters=k, guided=False).mask[0]
    assert dice(mask, radius < 35) > 0.95


def test_settings_know_their_preset():
    assert (Settings().preset, PAPER.preset, Settings(guided=False).preset) == ("default", "paper", None)
    with pytest.raises(cvel_app.InputError, match="default, paper"):
        Settings().with_preset("other")
