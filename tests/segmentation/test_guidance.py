"""Landmarks do what the user means, on seeded random shapes."""

import numpy as np
import pytest
from scipy.ndimage import binary_opening

import cvel_app
from cvel_app.samples.shapes import SHAPES
from tests.segmentation import cases
from tests.segmentation.cases import dice, furthest_difference, gap_error, landmark_error, make, topology

Y, X = np.indices((128, 128))
DISC = np.hypot(X - 64, Y - 64) < 36
FAMILIES = pytest.mark.parametrize("family", cases.FAMILIES, ids=lambda family: family.__name__)


def run(image, points=(), **options):
    return cvel_app.segment(image, "object", landmarks={0: points}, **options)


def mask_of(image, points=(), **options):
    return run(image, points, **options).mask[0]


def assert_restored(case, gap=1.0):
    result = run(case.image, case.landmarks)
    mask = result.mask[0]
    assert topology(mask) == topology(case.truth)
    assert landmark_error(mask, case.landmarks) <= 1.5
    assert gap_error(mask, case) <= gap
    assert not result.missed


@FAMILIES
@pytest.mark.parametrize(
    "look", [{"side": 64}, {}, {"noise": 0.3}, {"dark": True, "noise": 0.1}, {"side": 512}, {"clicks": 9}], ids=str
)
def test_three_clicks_mend_each_kind_of_damage(family, look):
    for seed in range(1 if "side" in look else 3):
        assert_restored(make(family, 100 + seed, **look))


@pytest.mark.parametrize("family", [cases.bite, cases.lump, cases.leak, cases.hole, cases.corner, cases.ring])
@pytest.mark.parametrize("seed", range(3))
def test_a_single_landmark_is_enough_for_one_gap(family, seed):
    assert_restored(make(family, seed, clicks=1))


def test_a_gap_of_over_200_pixels_closes():
    y, x = np.indices((512, 512))
    truth = np.hypot(x - 256, y - 256) < 220
    damaged = (x > 330) & (abs(y - 256) < 130)
    angles = np.array([-0.3, 0, 0.3])
    points = 256 + 220 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert_restored(cases.Case(truth & ~damaged, truth, damaged, points))


def test_a_gap_of_four_pixels_closes():
    damaged = (X > 80) & (abs(Y - 63.5) < 2)
    assert_restored(cases.Case(DISC & ~damaged, DISC, damaged, np.array([(99.5, 63.5)])))


@pytest.mark.parametrize("name", SHAPES)
def test_the_sample_shapes_are_restored(name):
    shape = SHAPES[name]()
    mask = mask_of(shape.image, shape.landmarks)
    assert dice(mask, shape.truth) > 0.98
    assert topology(mask) == topology(shape.truth)


@FAMILIES
def test_order_and_repeats_do_not_matter(family):
    case = make(family, 7, noise=0.2)
    shuffled = np.random.default_rng(0).permutation(np.vstack([case.landmarks, case.landmarks[:2]]))
    assert np.array_equal(mask_of(case.image, shuffled), mask_of(case.image, case.landmarks))


@FAMILIES
@pytest.mark.parametrize("seed", [11, 12])
def test_mirroring_or_turning_the_input_does_so_to_the_result(family, seed):
    case = make(family, seed, noise=0.2 * (seed % 2))
    mask, (x, y) = mask_of(case.image, case.landmarks), case.landmarks.T
    for move, points in [(np.fliplr, (127 - x, y)), (np.rot90, (y, 127 - x)), (np.transpose, (y, x))]:
        assert furthest_difference(mask_of(move(case.image), np.column_stack(points)), move(mask)) <= 1


@pytest.mark.parametrize("seed", range(4))
def test_landmarks_on_the_contour_change_nothing(seed):
    image = make(cases.bite, seed, noise=0.2).image
    mask = mask_of(image)
    edge = np.argwhere(mask[:, 1:] != mask[:, :-1])[:, ::-1] + (0.5, 0)
    assert np.array_equal(mask_of(image, edge[:: 7 + seed]), mask)


@pytest.mark.parametrize("seed", range(4))
def test_an_edit_changes_the_contour_only_near_it(seed):
    case = make(cases.several, seed, side=256, noise=0.2)
    moved = case.landmarks.copy()
    moved[1] += (3, -2)
    changed = np.argwhere(mask_of(case.image, moved) != mask_of(case.image, case.landmarks))[:, ::-1]
    assert 0 < np.hypot(*(changed - moved[1]).T).max() < 50


@pytest.mark.parametrize("points", [[(106, 64)], [(122, 64)], [(92, 64)], [(104, 64), (94, 76), (97, 88)]], ids=str)
def test_clicks_off_a_whole_outline_bend_it_without_islands_or_spikes(points):
    mask = mask_of(DISC, points)
    assert topology(mask) == (1, 1)
    assert landmark_error(binary_opening(mask, iterations=2), points) <= 1.5
    assert np.array_equal(mask[:, :60], mask_of(DISC)[:, :60])


def test_a_ring_of_clicks_makes_a_hole():
    angles = np.arange(6) * np.pi / 3
    mask = mask_of(DISC, 64 + 12 * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert furthest_difference(mask, DISC & (np.hypot(X - 64, Y - 64) > 12)) <= 1


def test_a_break_marked_on_one_side_only_is_closed():
    bar = (abs(X - 64) < 8) & (abs(Y - 64) < 50)
    assert dice(mask_of(bar & (abs(Y - 60) > 6), [(56.5, 60)]), bar) > 0.98


def test_pixels_need_not_be_square():
    case = make(cases.bite, 3, side=256)
    scan = cvel_app.Scan(case.image[None, ::2].astype(np.float32), spacing=(2.0, 1.0))
    assert furthest_difference(mask_of(scan, case.landmarks / (1, 2)), case.truth[::2]) <= 1.5


@pytest.mark.parametrize("seed", range(6))
def test_each_of_many_wild_clicks_is_honoured_or_reported(seed):
    points = np.random.default_rng(seed).uniform(5, 122, (14, 2))
    result = run(DISC, points)
    honoured = np.delete(points, [missed.number for missed in result.missed], axis=0)
    assert landmark_error(result.mask[0], honoured) <= 2
    assert bool(result.missed) == ("landmark missed" in [flag.kind for flag in result.flags])


@pytest.mark.parametrize(
    ("image", "options", "reason"),
    [(DISC, {"model": "cve"}, "does not use"), (DISC, {"guided": False}, "speck"), (0 * DISC, {}, "no contour")],
)
def test_a_missed_landmark_has_its_reason(image, options, reason):
    (missed,) = run(image, [(115.3, 60.4)], **options).missed
    assert (missed.slice, missed.number, missed.x, missed.y) == (0, 0, 115.3, 60.4)
    assert reason in missed.reason


@pytest.mark.parametrize("holes", [[], [(89, 46), (88, 82)]], ids=["solid", "small holes beside the clicks"])
@pytest.mark.parametrize("x", [98.0, 99.5, 100.0])
def test_a_click_on_the_contour_between_two_that_cut_in_keeps_its_place(x, holes):
    image = DISC.copy()
    for hole_x, hole_y in holes:
        image &= np.hypot(X - hole_x + 4, Y - hole_y) > 2.5
    points = [(92, 50), (x, 64), (92, 78)]
    result = run(image, points)
    assert not result.missed
    assert landmark_error(result.mask[0], points) <= 1.5
    assert result.mask[0][55:74, 60:88].all()


@pytest.mark.parametrize("depth", [8, 14, 20])
@pytest.mark.parametrize("angle", [0.2, 0.33])
def test_a_cut_on_an_object_of_a_heads_size_strands_no_click_on_the_contour(angle, depth):
    y, x = np.indices((360, 360))
    turns, radii = np.array([-angle, 0, angle]), np.array([[150 - depth], [150], [150 - depth]])
    points = 180 + radii * np.column_stack([np.cos(turns), np.sin(turns)])
    result = run(np.hypot(x - 180, y - 180) < 150, points)
    assert not result.missed
    assert landmark_error(result.mask[0], points) <= 1.5


@pytest.mark.parametrize("middle", [(397, 250), (396.5, 253.4), (396, 245)], ids=str)
def test_clicks_beside_sulci_do_not_join_them_across_the_brain(data, middle):
    scan = cvel_app.load(data / "head-ge" / "dicom")
    plain, result = (
        cvel_app.segment(scan, "brain", landmarks={17: points}, slices=[17])
        for points in ([], [(372, 200), middle, (380, 300)])
    )
    assert not result.missed
    assert np.array_equal(result.mask[17, :, :321], plain.mask[17, :, :321])  # 25 mm from the clicks
