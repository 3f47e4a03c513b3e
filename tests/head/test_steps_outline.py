"""The steps that outline the cavity on a slice: gaps, the coarse mask, levels and the rim."""

from types import SimpleNamespace

import numpy as np
import pytest

from cvel_app.imaging.box import WHOLE
from cvel_app.segmentation.cavity.coarse_mask import coarse_mask, reach_of
from cvel_app.segmentation.cavity.gaps import Bridges, find_bridges
from cvel_app.segmentation.cavity.levels import Levels, measure_levels
from cvel_app.segmentation.cavity.rim import CoarseMask, soften, trace
from tests.head.drawing import (
    AIR,
    BRAIN,
    CELL,
    GRID,
    MIDDLE,
    SKULL,
    X,
    Y,
    at,
    disc,
    head,
    hollowed,
    picked,
    regions_of,
)


def opened(width):
    """A head with a gap so many mm wide in its skull, towards +x."""
    return head((disc(57) & (X > 0) & (abs(Y) < width / 2), BRAIN))


def vault_in(image):
    regions = regions_of(image)
    return regions, picked(regions, (0, 0))


def assert_is_disc(mask, radius, within):
    assert mask[disc(radius - within)].all()
    assert not mask[~disc(radius + within)].any()


def test_a_whole_skull_needs_no_bridge():
    assert find_bridges(*vault_in(head())) is None


def test_a_bridge_continues_the_inner_table_across_a_defect():
    regions, chosen = vault_in(opened(36))
    bridges = find_bridges(regions, chosen)
    assert regions.mask_of(chosen)[at(51, 0)]
    assert_is_disc(regions.mask_of(chosen) & (bridges.inside > 0), 45, within=2 * CELL)
    assert (bridges.defect - MIDDLE) * CELL == pytest.approx([45, 0], abs=2 * CELL)


def test_a_suture_is_bridged_but_is_no_defect():
    assert find_bridges(*vault_in(opened(7.5))).defect is None


def test_the_coarse_mask_ends_at_a_bridge():
    mask = coarse_mask(*vault_in(opened(36)), Bridges((45 - np.hypot(X, Y)) / CELL, None))
    assert_is_disc(mask, 45, within=CELL)


def test_the_coarse_mask_does_not_follow_a_suture_out():
    regions = regions_of(opened(7.5))
    chosen = picked(regions, (0, 0), (52.5, 0))
    assert regions.mask_of(chosen)[at(52.5, 0)]
    assert_is_disc(coarse_mask(regions, chosen, None), 45, within=2 * CELL)


def test_the_coarse_mask_closes_over_a_catheter_and_a_bubble():
    regions = regions_of(head(((Y == 0) & (X > 15) & disc(46), SKULL), (disc(5, -20), AIR)))
    assert_is_disc(coarse_mask(regions, picked(regions, (0, 0), (25, 15), (25, -15)), None), 45, within=CELL)


def test_the_rim_may_reach_into_bone_but_not_into_the_scalp():
    thin = head((disc(57), BRAIN), (disc(47) & ~disc(45), SKULL))
    assert_is_disc(reach_of(disc(45), regions_of(hollowed(disc(45))), None), 48, within=CELL)
    assert not reach_of(disc(45), regions_of(thin), None)[~disc(47)].any()


@pytest.mark.parametrize("noise", [3.0, 8.0])
def test_the_levels_are_those_of_the_widest_slices(noise):
    grain = np.random.default_rng(0).normal(0, noise, X.shape).astype(np.float32)
    images = [head((disc(45), 36)) + grain, *[hollowed(disc(20)) + 25] * 2]
    volume = SimpleNamespace(grid=GRID, spacing=GRID.spacing, hounsfield=lambda index, box: images[index][box])
    levels = measure_levels(volume, *zip(*map(vault_in, images), strict=True))
    assert levels.tissue == pytest.approx(36, abs=1)
    assert levels.noise == pytest.approx(noise, rel=0.1)


@pytest.mark.parametrize(("tissue", "densest", "bone"), [(20, 40, 100), (40, 50, 110), (30, 95, 125), (30, 140, 150)])
def test_bone_begins_above_the_brain_and_its_blood_within_bounds(tissue, densest, bone):
    assert Levels(tissue).bone(densest) == bone


def traced(image, noise=0.0):
    return trace(image, CoarseMask(disc(42), disc(54), None), GRID, WHOLE, (-30, 100), noise)


def test_the_rim_runs_out_to_the_inner_table_and_takes_in_what_lies_within():
    assert_is_disc(traced(head((disc(4, 20), SKULL), (disc(4, -20), AIR))), 45, within=0.5)


def test_without_bone_the_rim_stops_at_its_reach():
    assert_is_disc(traced(head((disc(70), BRAIN))), 54, within=0.5)


def test_smoothing_a_noisy_slice_does_not_move_the_rim():
    grain = np.random.default_rng(0).normal(0, 40, X.shape).astype(np.float32)
    assert_is_disc(traced(head() + grain, noise=40), 45, within=CELL)


@pytest.mark.parametrize("crossing", [0.25, 0.5, 0.75])
def test_the_likelihood_crosses_a_half_where_a_ramp_crosses_the_level_of_bone(crossing):
    ramp = np.tile(np.float32(100 + 40 * (np.arange(10) - 4 - crossing)), (6, 1))
    likelihood, guessed = soften(ramp < 100, ramp, 100)
    assert np.interp(0.5, likelihood[3, [5, 4]], [5, 4]) == pytest.approx(4 + crossing)
    assert not guessed.any()


def test_a_rim_with_no_bone_behind_it_is_a_guess():
    guessed = soften(disc(45), opened(36), 100)[1]
    assert guessed[at(45, 0)]
    assert not guessed[X < 30].any()
