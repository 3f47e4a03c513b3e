"""The ventricles, on the phantom, whose truth is exact."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app import Landmarks
from cvel_app.samples.phantom import axial_geometry, make_phantom
from tests.segmentation.bleeding import deepest, phantom, segmenter, widest
from tests.segmentation.cases import dice


def test_they_are_found_and_measured_alike_for_every_target():
    truth, result = phantom().ventricles, segmenter("ventricles").run(Landmarks())
    assert dice(result.mask, truth) > 0.85
    true_ml = cvel_app.measure(phantom().scan, truth).volume_ml
    assert result.measurements.volume_ml == pytest.approx(true_ml, abs=3)
    # The phantom's slices have no thickness, so the shares that a thick slice would hold round the walls are too much.
    assert true_ml < result.volumes.ventricles_ml < 1.2 * true_ml
    assert result.volumes.ventricles_ml < result.volumes.csf_ml
    brain = segmenter("brain").run(Landmarks())
    assert (result.structures["ventricles"] == result.mask).all()
    assert (brain.structures["ventricles"] == result.mask).all()
    for other in (brain, segmenter("intracranial").run(Landmarks())):
        assert other.volumes.ventricles_ml == pytest.approx(result.volumes.ventricles_ml, rel=0.01)


@pytest.mark.parametrize(("gap", "tilt", "size"), [(1.5, 0, 1), (7, 0, 1), (4, 20, 1), (3, 0, 0.68)])
def test_they_hold_for_other_slices_a_tilt_and_an_infant(gap, tilt, size):
    geometry = axial_geometry(np.arange(-75 * size, 75 * size, gap), 256, 0.9 * size, tilt)
    head = make_phantom(geometry, (256, 256), size=size, folded=True)
    assert dice(cvel_app.segment(head.scan, "ventricles").mask, head.ventricles) > 0.75


def test_a_single_picture_is_divided():
    index = widest(phantom().ventricles)
    picture = np.rint(phantom().scan.pixels[index].clip(0, 80) * 3).astype(np.uint8)
    assert dice(cvel_app.segment(picture, "ventricles").mask[0], phantom().ventricles[index]) > 0.8


def test_part_of_a_head_is_marked_partial():
    scan = cvel_app.Scan(phantom().scan.pixels[18:23], True, (0.62, 0.62), slice_gap=5.0)
    volumes = cvel_app.segment(scan, "ventricles").volumes
    assert volumes.partial
    assert volumes.ventricles_ml == pytest.approx(
        cvel_app.measure(scan, phantom().ventricles[18:23]).volume_ml, rel=0.2
    )


def test_a_head_with_none_is_flagged():
    filled = ndimage.binary_dilation(phantom().ventricles, np.ones((1, 5, 5), bool))
    noise = np.random.default_rng(0).normal(28, 2.5, filled.shape).astype(np.float32)
    scan = replace(phantom().scan, pixels=np.where(filled, noise, phantom().scan.pixels))
    assert "doubtful ventricles" in {flag.kind for flag in cvel_app.segment(scan, "ventricles").flags}


def test_corrections_move_only_csf():
    index = widest(phantom().ventricles)
    before = segmenter("ventricles").run(Landmarks(), slices=[index])
    x, y = seed = deepest(before.structures["other CSF"][index])
    into_brain = Landmarks({index: [deepest(before.mask[index]) + np.array([14, 0])]})
    after = segmenter("ventricles", Landmarks({index: [seed]})).run(into_brain, slices=[index])
    assert after.mask[index, int(y), int(x)]
    assert after.volumes.ventricles_ml > before.volumes.ventricles_ml
    assert (after.structures["brain"] == before.structures["brain"]).all()
    assert (after.volumes.brain_ml, after.volumes.csf_ml) == (before.volumes.brain_ml, before.volumes.csf_ml)
