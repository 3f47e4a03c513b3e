"""The energy of whole runs, and the evolution that can be watched."""

import numpy as np
import pytest

import cvel_app
from cvel_app.imaging.outline import enclosed_area
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from tests.segmentation.cases import dice

Y, X = np.indices((140, 140))
RING_AND_DOT = (abs(np.hypot(X - 60, Y - 70) - 30) < 18) | (np.hypot(X - 125, Y - 20) < 9)


def watched(segmenter, index, start=None):
    """The run at its end, and the area after its first iteration."""
    run = segmenter.watch(index, cvel_app.Landmarks(), start)
    run.step()
    first = sum(map(enclosed_area, run.contours()))
    while run.step() is not None:
        pass
    return run.result(), first


@pytest.mark.parametrize("start", [None, (abs(X - 70) < 66) & (abs(Y - 70) < 66)], ids=["circle", "box"])
def test_watching_travels_to_every_piece_and_hole(start):
    segmenter = Segmenter(cvel_app.Scan.from_array(RING_AND_DOT), Settings("object"))
    result, first = watched(segmenter, 0, start)
    assert abs(first / RING_AND_DOT.sum() - 1) > 0.8
    assert dice(result.mask, segmenter.solve(0, cvel_app.Landmarks(), start).mask) > 0.99
    assert result.history[-1].energy < 0.2 * result.history[0].energy


@pytest.mark.parametrize("index", [10, 21])
def test_on_a_head_any_start_ends_at_the_automatic_result(data, index):
    segmenter = Segmenter(cvel_app.load(data / "head-ge" / "dicom"), Settings("brain"))
    before = segmenter.solve(index, cvel_app.Landmarks()).mask
    result, first = watched(segmenter, index)
    energy = np.array([record.energy for record in result.history])
    assert first < 0.5 * before.sum()
    assert dice(result.mask, before) > 0.99
    assert energy[-1] < 1.02 * energy.min() < 0.3 * energy[0]
    assert np.array_equal(segmenter.solve(index, cvel_app.Landmarks()).mask, before)


@pytest.mark.parametrize("target", ["brain", "intracranial"])
def test_the_energy_falls_on_real_slices(data, target):
    history = cvel_app.segment(cvel_app.load(data / "head-ge" / "dicom"), target).history
    curves = [[record.energy for record in records] for records in history.values() if records]
    assert np.mean([curve[-1] <= min(curve[0], 1.02 * min(curve)) for curve in curves]) >= 0.95
