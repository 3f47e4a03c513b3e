"""The public functions, as a script meets them."""

import subprocess
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app.samples.shapes import hand
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from tests.segmentation import cases
from tests.segmentation.cases import dice, topology

Y, X = np.indices((64, 80))
DISC = np.hypot(X - 40, Y - 30) < 20


def test_no_public_name_imports_qt():
    code = "import sys; from cvel_app import *; segment([[0, 1], [0, 1]]); sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=False).returncode == 0


@pytest.mark.parametrize(("inside", "outside"), [(255, 0), (0, 255), (1e-6, 0), (40_010, 40_000), (-300, -900)])
def test_the_object_is_the_phase_away_from_the_border_at_any_scale(inside, outside):
    result = cvel_app.segment(np.where(DISC, inside, outside))
    assert (result.settings.target, result.mask.shape, result.mask.dtype) == ("object", (1, 64, 80), bool)
    assert dice(result.mask[0], DISC) > 0.995


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 3), (40, 40)])
def test_tiny_and_blank_images_give_a_mask(shape):
    assert not cvel_app.segment(np.full(shape, 7), landmarks={0: [(0, 0)]}).mask.any()
    noise = np.random.default_rng(0).random(shape)
    assert cvel_app.segment(noise, landmarks={0: [(0, 0)]}, start=noise > 0.5).mask.shape == (1, *shape)


@pytest.mark.parametrize("model", ["cv", "cvel"])
@pytest.mark.parametrize("radius", [2, 6])
@pytest.mark.parametrize("name", ["hand", "large", "noisy dark", "ring"])
def test_a_small_disc_inside_the_object_arrives(name, radius, model):
    image, truth = {
        "hand": lambda: (hand().image, hand().image > 125),
        "large": lambda: (seen := cases.make(cases.wedge, 0, side=512).image, seen > 125),
        "noisy dark": lambda: (
            cases.make(cases.lump, 1, noise=0.3, dark=True).image,
            cases.make(cases.lump, 1).image > 125,
        ),
        "ring": lambda: (seen := cases.make(cases.ring, 2, side=256).image, seen > 125),
    }[name]()
    centre = np.unravel_index(ndimage.distance_transform_edt(truth).argmax(), truth.shape)
    start = np.hypot(*(np.indices(truth.shape).T - centre).T) <= radius
    result = cvel_app.segment(image, "object", model, start=start)
    history = result.history[0]
    assert dice(result.mask[0], truth) > 0.98
    assert topology(result.mask[0]) == topology(truth)
    assert history[-1].energy < history[0].energy / 2
    assert [record.iteration for record in history] == list(range(1, len(history) + 1))


def test_a_start_chooses_among_objects_and_may_lie_outside():
    y, x = np.indices((100, 200))
    left, right = (np.hypot(x - centre, y - 50) < 25 for centre in (50, 150))
    for start in (np.hypot(x - 50, y - 50) < 5, np.hypot(x - 50, y - 50) < 45):
        assert dice(cvel_app.segment(left | right, start=start).mask[0], left) > 0.99


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"scan": np.zeros(5)}, "2 or 3 dimensions"),
        ({"scan": "head.dcm"}, "not str"),
        ({"scan": np.where(DISC, np.nan, 0)}, "not finite"),
        ({"scan": np.zeros((1, 9000))}, "8,192"),
        ({"target": "liver"}, "Unknown target"),
        ({"model": "snake"}, "Unknown model"),
        ({"landmarks": [(1, 2)]}, "slice index"),
        ({"landmarks": {0: [(1, 2, 3)]}}, "pairs"),
        ({"landmarks": {0: [(1, np.inf)]}}, "not finite"),
        ({"landmarks": {0: [(10, 70)]}}, "off the 80 x 64 image"),
        ({"landmarks": {1: [(1, 2)]}}, "the scan has 1"),
        ({"start": DISC.T}, "shape"),
        ({"start": DISC * 0.3}, "must be a mask"),
        ({"slices": [1]}, "no slice index 1"),
        ({"parameters": {"b": 1}}, "Parameters"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(cvel_app.InputError, match=cause):
        cvel_app.segment(**{"scan": DISC, **arguments})


def test_a_given_mask_is_refined_on_a_scan_with_no_brain():
    y, x = np.indices((96, 96))
    mask, blank = np.hypot(x - 48, y - 48) < 25, cvel_app.Scan.from_array(np.zeros((96, 96)))
    run = Segmenter.refine(blank, Settings("brain"), 0, cvel_app.Landmarks({0: [(79, 48)]}), mask)
    while run.step() is not None:
        pass
    refined = run.result().mask
    assert refined[48, 48:78].all() and not refined[48, 81:].any()
    assert np.array_equal(refined[:, :40], mask[:, :40])


def test_editing_the_whole_mask_leaves_each_slices_own():
    result = cvel_app.segment(hand().truth, "object")
    before = result.mask[0].copy()
    result.mask[:] = False
    assert before.any()
    assert np.array_equal(result.slices[0].mask, before)


def test_booleans_that_are_255_in_memory_are_saved_as_1(tmp_path):
    truth = hand().truth
    cvel_app.export_mask(tmp_path / "mask.nii", cvel_app.Scan.from_array(truth), (truth * np.uint8(255)).view(bool))
    saved = np.asarray(nibabel.load(tmp_path / "mask.nii").dataobj)
    assert (saved.max(), saved.sum()) == (1, truth.sum())
