"""Whole runs: the energy against formulas, the result against scikit-image, and why a run stops."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from skimage.segmentation import chan_vese

from cvel_app.core.errors import InputError, SolverError
from cvel_app.solver.admm import Admm, Problem
from cvel_app.solver.distance import signed_distance
from cvel_app.solver.evolution import Evolution
from cvel_app.solver.history import Stop
from cvel_app.solver.parameters import MODELS, Parameters
from tests.segmentation.cases import dice

Y, X = np.indices((120, 120))
DEFAULTS = Parameters()


def circle(radius, h=(1.0, 1.0)):
    return (radius - np.hypot((X - 60.3) * h[0], (Y - 58.6) * h[1])).astype(np.float32)


def picture(level):
    return np.clip(level + 0.5, 0, 1)


def settled(problem, level, parameters=DEFAULTS):
    evolution = Evolution(level, parameters)
    list(evolution.settle(problem, "image"))
    return evolution


@pytest.mark.parametrize(("radius", "h"), [(15, (1.0, 1.0)), (40, (1.0, 1.0)), (24, (0.5, 1.0)), (24, (1.0, 0.6))])
@pytest.mark.parametrize(("b", "within"), [(1, 0.08), (10, 0.15)])
def test_a_circle_has_its_length_and_elastica(radius, h, b, within):
    """With a step a pixel wide. The larger b / ε, the shorter the relaxed normal, and the lower the elastica reads."""
    k = Parameters(a=0.8, b=b, epsilon=1, tolerance=0, max_iterations=10)
    last = settled(Problem(picture(circle(radius, h)), h), circle(radius, h), k).history[-1]
    assert last.length / (k.gamma * k.a) == pytest.approx(2 * np.pi * radius, rel=0.03)
    assert last.elastica / (k.gamma * k.b) == pytest.approx(2 * np.pi / radius, rel=within)
    assert last.energy == pytest.approx(last.data + last.length + last.elastica + last.landmark)


def test_the_data_term_and_the_means_follow_their_formulas():
    image = picture(circle(70)) + np.random.default_rng(0).normal(0, 0.1, X.shape).astype(np.float32)
    evolution = settled(Problem(image), circle(68), Parameters(alpha1=7))
    inside, last = evolution.phi > 0, evolution.history[-1]
    assert (last.c1, last.c2) == pytest.approx((image[inside].mean(), image[~inside].mean()), abs=0.01)
    step = 0.5 + np.arctan(circle(70).clip(-3, 3) / 0.6) / (2 * np.arctan(3 / 0.6))
    misfit = 7 * step * (image - last.c1) ** 2 + DEFAULTS.alpha2 * (1 - step) * (image - last.c2) ** 2
    assert last.data == pytest.approx(misfit.sum(), rel=0.03)


def test_the_energy_is_that_of_the_contour_whatever_the_slope_of_phi():
    problem, k = Problem(picture(circle(30))), Parameters(tau=1e6, gamma2=1e-3)
    true, flat = (Admm(problem, np.clip(slope * circle(30), -4, 4), k).step().energy for slope in (1, 0.7))
    assert flat == pytest.approx(true, rel=0.02)


def test_the_energy_falls_from_a_distant_start():
    image = picture(np.minimum(circle(45), 3 + abs(X - 60) - 0.1 * (Y - 40).clip(0)))
    energy = [record.energy for record in settled(Problem(image, phases=(1.0, 0.0)), circle(8)).history]
    assert energy[-1] < 0.1 * energy[0]
    assert np.diff(energy).max() < 0.02 * energy[-1]


def test_cv_agrees_with_scikit_image_on_two_noisy_phases():
    level = np.maximum(np.minimum(circle(40), -circle(12)), 9 - np.hypot(X - 16, Y - 16))
    image = picture(level) + np.random.default_rng(0).normal(0, 0.15, X.shape).astype(np.float32)
    start = ndimage.binary_dilation(level > 0, iterations=3) - np.float32(0.5)
    ours = settled(Problem(image), start.astype(np.float32), DEFAULTS.for_model("cv")).phi > 0
    theirs = chan_vese(image, mu=0.05, init_level_set=start, tol=1e-5, max_num_iter=1000)
    assert dice(ours, theirs) > 0.99


@pytest.mark.parametrize("offset", [-0.7, -0.3, 0.3, 0.7])
def test_a_landmark_acts_between_pixels(offset):
    point = np.array([[90.3 + offset, 58.6]])
    phi = settled(Problem(picture(circle(30)), landmarks=point), circle(30)).phi
    assert abs(ndimage.map_coordinates(phi, point.T[::-1], order=1)[0]) < 0.02


def test_elastica_rounds_corners_and_length_alone_less_so():
    square = (25.5 - np.maximum(abs(X - 60), abs(Y - 60))).astype(np.float32)
    runs = [settled(Problem(picture(square)), square, Parameters(b=b, tolerance=0.005)) for b in (0, 2000)]
    lost = [((square > 0) & (run.phi <= 0)).sum() for run in runs]
    assert lost[0] < lost[1] < 100


def test_the_band_gives_the_mask_of_the_whole_grid():
    problem, start = Problem(picture(circle(33))), circle(30)
    whole = settled(replace(problem, banded=False), start, Parameters(tau=0.05, tolerance=0.005))
    assert dice(settled(problem, start).phi > 0, whole.phi > 0) > 0.995


def test_a_run_is_the_same_however_many_iterations_it_takes_at_a_time():
    problem, runs = Problem(picture(circle(40)), landmarks=np.array([[100.0, 59.0]])), []
    for stride in (1, 3, 64):
        runs.append(Evolution(circle(15), DEFAULTS))
        runs[-1].stride = stride
        list(runs[-1].settle(problem, "image"))
    assert len(runs[0].history) > 20
    assert all(run.history == runs[0].history and np.array_equal(run.phi, runs[0].phi) for run in runs)


def test_a_run_says_why_it_stopped():
    problem = Problem(picture(circle(40)))
    assert settled(problem, circle(38)).stop is Stop.SETTLED
    cut_short = settled(problem, circle(30), Parameters(max_iterations=5))
    assert (cut_short.stop, len(cut_short.history)) == (Stop.ITERATION_LIMIT, 5)
    assert settled(problem, circle(-1)).stop is Stop.NO_CONTOUR


@pytest.mark.parametrize("parameters", [Parameters(alpha2=1e39), Parameters(gamma4=1e38, b=1e38)])
def test_a_value_that_is_not_finite_is_an_error(parameters):
    with pytest.raises(SolverError, match="not finite"):
        settled(Problem(picture(circle(40))), circle(38), parameters)


@pytest.mark.parametrize("h", [(1.0, 1.0), (0.5, 1.0)])
def test_signed_distance_is_that_of_a_circle(h):
    distance = signed_distance(3 * circle(20, h), 4.0, *h)
    np.testing.assert_allclose(distance, np.clip(circle(20, h), -4, 4), atol=0.03)


@pytest.mark.parametrize(
    "wrong", [{"alpha1": 0}, {"b": -1}, {"mu": np.nan}, {"epsilon": np.inf}, {"sweeps": 2.5}, {"a": "1"}, {"tau": True}]
)
def test_a_wrong_parameter_is_named(wrong):
    with pytest.raises(InputError, match=f"^{next(iter(wrong))} must"):
        Parameters(**wrong)


def test_each_model_has_its_own_terms():
    terms = {model: (DEFAULTS.for_model(model).b > 0, DEFAULTS.for_model(model).mu > 0) for model in MODELS}
    assert terms == {"cv": (False, False), "cvl": (False, True), "cve": (True, False), "cvel": (True, True)}
