"""A lesion from seeds and landmarks, against shapes that are known by construction."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.draw import polygon2mask

import cvel_app
from cvel_app import Landmarks
from cvel_app.imaging.outline import outlines
from tests.segmentation.bleeding import BLEEDS, deepest, phantom, round_it, segmenter, widest
from tests.segmentation.cases import dice

Y, X = np.indices((160, 160)) - 80.0
LOBED = np.hypot(X, Y) < 36 + 7 * np.cos(3 * np.arctan2(Y, X))


def picture(shape, contrast, noise=4.0):
    return 100 + contrast * ndimage.gaussian_filter(shape * 1.0, 1) + np.random.default_rng(0).normal(0, noise, X.shape)


def outlined(image, points, **options):
    return cvel_app.segment(image, "lesion", landmarks={0: points}, **options)


@pytest.mark.parametrize("bleed", BLEEDS)
def test_one_seed_grows_a_bleed_through_the_slices(bleed):
    truth = getattr(phantom(), bleed)
    result = segmenter("lesion", Landmarks({widest(truth): [deepest(truth[widest(truth)])]})).run(Landmarks())
    assert dice(result.mask, truth) > 0.88
    volumes = result.volumes
    assert volumes.lesion_ml == pytest.approx(cvel_app.measure(phantom().scan, truth).volume_ml, rel=0.15)
    parts = volumes.brain_ml + volumes.csf_ml + volumes.blood_ml + volumes.lesion_ml
    assert parts == pytest.approx(volumes.intracranial_ml)
    assert (sum(mask.astype(int) for mask in result.structures.values()) == (result.labels > 0)).all()


@pytest.mark.parametrize("contrast", [40, -40])
def test_a_seed_finds_what_is_brighter_or_darker_on_any_picture(contrast):
    result = cvel_app.segment(picture(LOBED, contrast), "lesion", seeds={0: [(70, 85)]})
    assert dice(result.mask[0], LOBED) > 0.97
    assert not result.flags


def test_a_seed_in_plain_white_matter_stops_short_and_says_so():
    result = segmenter("lesion", Landmarks({24: [(150, 190)]})).run(Landmarks())
    assert 0 < result.measurements.volume_ml < 20
    assert "unsure edge" in {flag.kind for flag in result.flags}


@pytest.mark.parametrize("count", [4, 6])
@pytest.mark.parametrize("bleed", BLEEDS)
def test_landmarks_beat_their_polygon(bleed, count):
    truth = getattr(phantom(), bleed)
    index = widest(truth)
    points = round_it(truth[index], count)
    result = segmenter("lesion").solve(index, Landmarks({index: points}))
    polygon = dice(polygon2mask(truth.shape[1:], points[:, ::-1]), truth[index])
    assert dice(result.mask, truth[index]) > max(polygon, 0.9)
    assert not result.missed


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_landmarks_give_the_same_crescent(seed):
    truth = phantom().extra_axial_bleed
    index = widest(truth)
    points = np.random.default_rng(seed).permutation(round_it(truth[index], 8))
    assert dice(segmenter("lesion").solve(index, Landmarks({index: points})).mask, truth[index]) > 0.9


def test_an_outline_keeps_sharp_tips():
    corners = np.array([(20.0, 70), (140, 60), (60, 110)])
    triangle = polygon2mask(X.shape, corners[:, ::-1])
    result = outlined(picture(triangle, 50), corners)
    assert dice(result.mask[0], triangle) > 0.95
    assert not result.missed


def test_with_no_edge_landmarks_on_a_circle_give_that_circle():
    angles = np.arange(5) * 2 * np.pi / 5
    mask = outlined(picture(LOBED, 0), 80 + 40 * np.column_stack([np.cos(angles), np.sin(angles)])).mask[0]
    assert dice(mask, np.hypot(X, Y) < 40) > 0.96


def test_a_further_landmark_acts_near_itself():
    image, points = picture(LOBED, 40), round_it(LOBED, 6)
    extra = (points[0] + points[1]) / 2 + 0.25 * ((points[0] + points[1]) / 2 - 80)
    before, after = outlined(image, points), outlined(image, [*points, extra])
    changed = np.argwhere(before.mask[0] ^ after.mask[0])[:, ::-1]
    assert not after.missed
    assert np.mean(np.linalg.norm(changed - extra, axis=1) < np.linalg.norm(points[0] - points[1])) > 0.9


@pytest.mark.parametrize("points", [[(128, 80)], [(122, 70), (129, 80), (122, 90)]])
def test_landmarks_on_one_side_correct_what_a_seed_grew(points):
    result = outlined(picture(LOBED, 40), points, seeds={0: [(80, 80)]})
    assert not result.missed
    assert dice(result.mask[0][:, :100], LOBED[:, :100]) > 0.97


def test_a_landmark_given_twice_counts_once():
    image, points = picture(LOBED, 40), round_it(LOBED, 5)
    assert dice(outlined(image, [*points, points[0]]).mask, outlined(image, points).mask) > 0.999


@pytest.mark.parametrize("bleed", BLEEDS)
def test_outlines_on_three_slices_give_those_between(bleed):
    truth = getattr(phantom(), bleed)
    wide = np.flatnonzero(truth.sum(axis=(1, 2)) > 600).tolist()
    drawn = {index: round_it(truth[index], 6) for index in (wide[0], wide[len(wide) // 2], wide[-1])}
    mask = segmenter("lesion").run(Landmarks(drawn)).mask
    assert min(dice(mask[index], truth[index]) for index in wide) > 0.82
    assert np.flatnonzero(mask.any(axis=(1, 2))).tolist() == wide


def test_a_lesion_outside_the_skull_is_outlined_and_flagged():
    index, eye = 9, (242.0, 70.5)
    result = segmenter("lesion", Landmarks({index: [eye]})).run(Landmarks())
    assert result.mask[index, 70, 242]
    assert result.measurements.volume_ml < 40
    assert result.volumes.lesion_ml < 0.1 * result.measurements.volume_ml
    assert "outside the skull" in {flag.kind for flag in result.flags}


@pytest.fixture(scope="module")
def tumours():
    """The phantom's bleeds at the level of a tumour, which is brain until it is cut out."""
    head = phantom()
    pixels = head.scan.pixels.copy()
    pixels[head.deep_bleed | head.extra_axial_bleed] -= 46
    return cvel_app.Scan(pixels, True, head.scan.spacing, head.scan.geometry)


@pytest.mark.parametrize(("bleed", "count"), [("deep_bleed", 3), ("deep_bleed", 4), ("deep_bleed", 7), (BLEEDS[1], 5)])
def test_clicks_take_a_lesion_out_of_the_brain_and_leave_the_rest(tumours, bleed, count):
    truth = getattr(phantom(), bleed)
    index = widest(truth)
    plane, points = truth[index], round_it(truth[index], count)
    if bleed == "extra_axial_bleed":  # only along its inner edge
        line = max(outlines(plane), key=len)
        rows = np.linspace(line[:, 1].min() + 2, line[:, 1].max() - 2, count).round().astype(int)
        points = np.column_stack([plane[rows].argmax(axis=1) - 0.5, rows])
    before, after = (cvel_app.segment(tumours, "brain", landmarks={index: p}, slices=[index]) for p in ([], points))
    rest = before.mask[index] & ~ndimage.binary_dilation(plane, iterations=6)
    assert before.mask[index][plane].mean() > 0.5
    assert after.mask[index][plane].mean() < 0.25
    assert after.mask[index][rest].mean() > 0.98
    assert after.structures["lesion"][index][plane & before.mask[index]].mean() > 0.75


@pytest.mark.parametrize("seed", range(12))
def test_no_few_clicks_delete_most_of_a_slice(seed):
    random, brain = np.random.default_rng(seed), segmenter("brain")
    points = 192 + random.uniform(-50, 50, 2) + random.uniform(-35, 35, (random.integers(1, 7), 2))
    before, after = (brain.solve(23, Landmarks({23: own})).mask for own in ([], points))
    assert after[before].mean() > 0.5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "needs a seed"),
        ({"landmarks": {0: [(5, 5), (9, 9), (5, 5)]}}, "more than 2"),
        ({"seeds": {0: [(500, 5)]}}, "seed"),
    ],
)
def test_what_points_at_nothing_is_refused(arguments, cause):
    with pytest.raises(cvel_app.InputError, match=cause):
        cvel_app.segment(picture(LOBED, 40), "lesion", **arguments)


@pytest.mark.parametrize(
    "points", [[(10, 10), (20, 20), (30, 30)], [(0, 0), (159, 0), (0, 159)], [(5, 5), (6, 5), (5, 6)]]
)
@pytest.mark.parametrize("noise", [0, 4])
def test_awkward_landmarks_stay_near_their_polygon(points, noise):
    mask = outlined(picture(LOBED, 0, noise), points).mask[0]
    span = np.ptp(points, axis=0).max()
    assert mask.sum() <= 1.2 * (span + 4) ** 2
