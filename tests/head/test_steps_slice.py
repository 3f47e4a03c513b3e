"""The steps that judge one slice by itself: tissue classes, regions, features and rules."""

import numpy as np
import pytest

from cvel_app.segmentation.cavity.features import Features
from cvel_app.segmentation.cavity.rules import judge, lobes
from cvel_app.segmentation.cavity.tissue_classes import BONE, DARK, OUTSIDE, SOFT, classify
from tests.head.drawing import (
    AIR,
    BRAIN,
    CELL,
    FAT,
    MIDDLE,
    MUSCLE,
    SKULL,
    X,
    Y,
    at,
    disc,
    head,
    hollowed,
    painted,
    regions_of,
)


def test_air_within_the_skull_is_told_from_the_air_round_it():
    expected = painted((disc(57), SOFT), (disc(51), BONE), (disc(45), SOFT), (disc(6), DARK), on=OUTSIDE)
    assert np.array_equal(classify(head((disc(6), AIR)), CELL, False), expected)


@pytest.mark.parametrize(("skin_mm", "expected"), [(2, OUTSIDE), (10, DARK)])
def test_fat_is_outside_only_under_thin_skin(skin_mm, expected):
    fat = disc(55) & ~disc(50)
    image = painted((disc(55 + skin_mm), MUSCLE), (fat, FAT))
    assert set(classify(image, CELL, False)[fat]) == {expected}


@pytest.mark.parametrize(("radius", "x", "expected"), [(4, 0, SOFT), (12, 0, BONE), (2, 40, BONE)])
def test_a_bright_island_is_no_wall_if_it_is_small_and_deep(radius, x, expected):
    assert classify(head((disc(radius, x), SKULL)), CELL, False)[at(x, 0)] == expected


def test_a_black_sulcus_does_not_lead_the_outside_into_a_ventricle():
    image = head((disc(9), FAT), ((Y == 0) & (X > 0) & disc(57), FAT))
    assert classify(image, CELL, dark_csf=False)[at(0, 0)] == OUTSIDE
    assert classify(image, CELL, dark_csf=True)[at(0, 0)] == DARK


def dumbbell(neck_mm):
    return regions_of(hollowed(disc(21, -24), disc(15, 27), (abs(Y) < neck_mm / 2) & (abs(X) < 25)))


def test_a_narrow_neck_parts_two_regions_and_the_wider_comes_first():
    regions = dumbbell(7.5)
    assert [regions.labels[at(x, 0)] for x in (-24, 27)] == [1, 2]
    assert regions.radius[1:3] == pytest.approx([21, 15], abs=CELL)
    assert (regions.features.centres[1:3] - MIDDLE) * CELL == pytest.approx(np.array([[-24, 0], [27, 0]]), abs=CELL)


def test_a_wide_neck_does_not():
    regions = dumbbell(27)
    assert regions.labels[at(-24, 0)] == regions.labels[at(27, 0)] == 1


def test_a_hollow_as_small_as_a_vessel_is_no_region():
    regions = regions_of(hollowed(disc(20, -20), disc(2, 30)))
    assert (regions.classes[at(30, 0)], regions.labels[at(30, 0)]) == (SOFT, 0)


def test_the_border_between_two_regions_is_as_long_as_their_neck_is_wide():
    borders = dumbbell(7.5).features.borders
    assert borders[1, 2] == borders[2, 1] == pytest.approx(7.5, abs=2 * CELL)


def vault_of(image):
    return Features(*(values[1] for values in regions_of(image).features))


def test_a_whole_skull_encloses_an_even_disc():
    vault = vault_of(head())
    assert (vault.area, vault.body) == pytest.approx((np.pi * 45**2, np.pi * 57**2), rel=0.02)
    assert (vault.enclosure, vault.walled, vault.evenness, vault.cropped, vault.fat, vault.air) == (1, 1, 1, 0, 0, 0)
    assert vault.level == pytest.approx(BRAIN, abs=3)


def test_enclosure_is_the_share_of_the_ring_that_is_left():
    assert vault_of(head((disc(57) & (X > 0) & (Y > 0), BRAIN))).enclosure == pytest.approx(0.75, abs=0.03)


def test_fat_and_air_are_shares_of_the_area():
    vault = vault_of(head((disc(15, -20), FAT), (disc(9, 20), AIR)))
    assert (vault.fat, vault.air) == pytest.approx(((15 / 45) ** 2, (9 / 45) ** 2), rel=0.1)


def test_a_clot_raises_the_densest_level_but_not_the_commonest():
    vault = vault_of(head((disc(20), 80)))
    assert (vault.level, vault.densest) == pytest.approx((BRAIN, 80), abs=3)
    assert vault.evenness == pytest.approx(1 - (20 / 42) ** 2, abs=0.04)  # 3 mm beside the wall do not count


def described(radius, **changes):
    """The features of discs of plain brain that bone shuts in, but for these changes."""
    radius = np.atleast_1d(radius)
    plain = dict.fromkeys(Features._fields, 0) | {"enclosure": 1, "walled": 1, "evenness": 1, "level": BRAIN}
    values = plain | {"radius": radius, "area": np.pi * radius**2, "body": np.pi * 70**2} | changes
    return Features(**{name: np.broadcast_to(value, radius.shape) for name, value in values.items()})


@pytest.mark.parametrize(
    ("region", "vault", "seed", "continuation"),
    [
        pytest.param(described(60), True, True, True, id="a brain"),
        pytest.param(described(60, enclosure=0.5, walled=0.5), True, True, True, id="half a skull"),
        pytest.param(described(60, fat=0.3, evenness=0.2), True, True, False, id="streaks in a whole skull"),
        pytest.param(described(20), False, True, True, id="the posterior fossa"),
        pytest.param(described(11), False, False, True, id="the spinal canal"),
        pytest.param(described(18, fat=0.4), False, False, False, id="an orbit"),
        pytest.param(described(18, air=0.9), False, False, False, id="a sinus"),
        pytest.param(described(40, enclosure=0.2, walled=0.1), False, False, False, id="a neck"),
        pytest.param(described(4), False, False, False, id="a foramen"),
    ],
)
def test_the_rules_tell_what_a_region_may_be(region, vault, seed, continuation):
    kinds = judge(region, dark_csf=False)
    assert (kinds.vault[0], kinds.seed[0], kinds.continuation[0]) == (vault, seed, continuation)


def test_darkness_proves_less_where_csf_is_as_dark_as_fat():
    assert [judge(described(20, fat=0.15), dark_csf).fossa[0] for dark_csf in (False, True)] == [False, True]


def test_a_lobe_is_neither_as_dense_as_muscle_nor_as_narrow_as_a_foramen():
    region = described([30, 10, 10, 4], level=[BRAIN, BRAIN + 5, BRAIN + 25, BRAIN])
    assert lobes(region, np.ones(4, bool), np.arange(4) == 0).tolist() == [True, True, False, False]
