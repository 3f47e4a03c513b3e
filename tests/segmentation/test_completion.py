"""The curve between landmarks: an elastica across a gap, an edge where one shows, and no slave to a shaky hand."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import find_contours

import cvel_app
from cvel_app.kernels.elastica import Pins, Rod
from cvel_app.samples.shapes import SHAPES, bitten_ellipse, triangle
from cvel_app.solver.elastica import relax
from tests.segmentation import cases
from tests.segmentation.cases import creep, furthest_difference, gap_error, jittered, landmark_error, make, topology

Y, X = np.indices((256, 256))
RADIUS, ANGLE = np.hypot(X - 128, Y - 128), np.arctan2(Y - 128, X - 128)


def mask_of(image, points, model="cvel", **parameters):
    return cvel_app.segment(image, "object", model, {0: points}, parameters=cvel_app.Parameters(**parameters)).mask[0]


def test_a_beam_clamped_at_both_ends_bends_as_in_the_textbook():
    x = np.linspace(-60, 60, 121)
    rod = Rod(np.full(121, 30.0), np.zeros(121), np.where(abs(x) >= 50, 1e6, 0))
    pin = Pins(np.array([60]), np.array([(0.0, 1.0)]), np.array([1e3]), np.array([np.inf]))
    t = np.clip(1 - abs(x) / 50.5, 0, 1)
    np.testing.assert_allclose(relax(np.column_stack([x, 0 * x]), rod, pin)[:, 1], 3 * t**2 - 2 * t**3, atol=0.01)


@pytest.mark.parametrize("side", [256, 400])
@pytest.mark.parametrize("bite", [0.0, 0.8, 1.3, 2.2])
def test_the_elastica_halves_the_error_on_a_wide_bite(side, bite):
    shape = bitten_ellipse(side, bite)
    cvl, cvel = ((mask_of(shape.image, shape.landmarks, model) != shape.truth).sum() for model in ("cvl", "cvel"))
    assert cvel < cvl / 2
    assert cvl < 0.4 * side  # a third of a pixel along the bite


@pytest.mark.parametrize("model", ["cvl", "cvel"])
@pytest.mark.parametrize("side", [256, 400])
def test_the_result_is_at_rest(model, side):
    shape = bitten_ellipse(side, 0.8)
    moved = mask_of(shape.image, shape.landmarks, model) != mask_of(shape.image, shape.landmarks, model, tolerance=0)
    bite = 100 / 360 * 2 * np.pi * 0.34 * side
    assert moved.sum() / bite < 0.3
    assert creep(cvel_app.Scan.from_array(shape.image), cvel_app.Landmarks({0: shape.landmarks}), model) < 0.3


def collection(contrast, seed):
    """A disc with a crescent to cut off, whose wavy inner edge differs by `contrast` times the noise."""
    rng = np.random.default_rng(seed)
    phase = rng.uniform(0, 2 * np.pi)

    def edge(angle):
        return 110 - np.cos(angle.clip(-1, 1) * np.pi / 2) * (22 + 6 * np.sin(11 * angle + phase))

    truth, angles = edge(ANGLE) > RADIUS, np.array([-0.5, 0, 0.5])
    image = np.where(RADIUS < 110, 200 + 4 * contrast * ~truth, 0) + rng.normal(0, 4, X.shape)
    points = 128 + edge(angles)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return cases.Case(image, truth, abs(ANGLE) < 1, points)


@pytest.mark.parametrize("contrast", [-6, -3, 3, 8])
@pytest.mark.parametrize("seed", range(3))
def test_three_shaky_clicks_find_a_faint_edge(contrast, seed):
    case = collection(contrast, seed)
    mask = mask_of(case.image, points := jittered(case.landmarks, seed))
    assert gap_error(mask, case) < 1
    assert landmark_error(mask, points) <= 1.5
    assert topology(mask) == (1, 1)


@pytest.mark.parametrize("seed", range(3))
def test_noise_alone_is_no_edge(seed):
    case = collection(0, seed)
    assert furthest_difference(mask_of(case.image, case.landmarks), mask_of(RADIUS < 110, case.landmarks)) <= 1.5


def test_a_ring_of_clicks_follows_a_faint_outline():
    def edge(angle):
        return 40 + 4 * np.sin(7 * angle)

    lesion, angles = edge(ANGLE) > RADIUS, np.arange(6) * np.pi / 3
    image = np.where(RADIUS < 110, 200 - 20 * lesion, 0) + np.random.default_rng(0).normal(0, 4, X.shape)
    mask = mask_of(image, 128 + edge(angles)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert furthest_difference(mask, (RADIUS < 110) & ~lesion) <= 1.5


@pytest.mark.parametrize("family", cases.FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.parametrize("look", [{"side": 160}, {"side": 256, "noise": 0.2}, {"side": 256, "clicks": 9}], ids=str)
def test_clicks_two_pixels_off_still_mend_each_kind_of_damage(family, look):
    for seed in range(2):
        case = make(family, 200 + seed, **look)
        mask = mask_of(case.image, jittered(case.landmarks, seed))
        assert gap_error(mask, case) <= 1.5
        assert topology(mask) == topology(case.truth)


@pytest.mark.parametrize("shape", [SHAPES["circle"](), SHAPES["hand"](), triangle(3), triangle(20)], ids=range(4))
@pytest.mark.parametrize("seed", range(3))
def test_no_part_of_a_sample_strays_with_shaky_clicks(shape, seed):
    assert furthest_difference(mask_of(shape.image, jittered(shape.landmarks, seed)), shape.truth) <= 2.75


def test_shaky_clicks_all_round_a_good_edge_only_ripple_it():
    disc, angles = RADIUS < 100, np.linspace(0, 2 * np.pi, 90, endpoint=False)
    points = jittered(128 + 100 * np.column_stack([np.cos(angles), np.sin(angles)]), 0)
    mask = mask_of(disc, points)
    assert furthest_difference(mask, disc) <= 2
    assert landmark_error(mask, points) <= 1.5
    assert ndimage.label(mask)[1] == 1


@pytest.mark.parametrize("seed", range(12))
def test_a_shaky_click_in_a_crease_cuts_off_no_finger(seed):
    whole = SHAPES["hand"]().truth
    rim = max(find_contours(whole, 0.5), key=len)[::7, ::-1]
    image = whole + np.random.default_rng(seed).normal(0, 0.1, whole.shape)
    assert furthest_difference(mask_of(image, jittered(rim, seed, 2.4)), whole) <= 3.5


def test_clicks_that_happen_to_lie_on_a_rim_of_noise_are_still_clicks():
    case = make(cases.several, 8, noise=0.2)
    assert furthest_difference(mask_of(case.image, jittered(case.landmarks, 8)), case.truth) <= 2.5
