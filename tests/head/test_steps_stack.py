"""The steps that go from slice to slice: selection, interpolation, connectivity, the foramen magnum and sinuses."""

import numpy as np
import pytest

from cvel_app.imaging.box import WHOLE
from cvel_app.segmentation.cavity.connectivity import exclude_skull_base, joined_pieces, trim_bulges
from cvel_app.segmentation.cavity.foramen import cut_canal_across, cut_canal_along
from cvel_app.segmentation.cavity.gaps import Bridges
from cvel_app.segmentation.cavity.interpolation import interpolate_slices, raise_bridges
from cvel_app.segmentation.cavity.selection import choose_regions
from cvel_app.segmentation.cavity.sinuses import Sinuses, find_sinuses, unenhanced
from tests.head.drawing import (
    AIR,
    BRAIN,
    CELL,
    GRID,
    MUSCLE,
    SKULL,
    X,
    Y,
    at,
    disc,
    head,
    hollowed,
    painted,
    picked,
    stack_of,
)

NOTHING = disc(0)


def chosen_masks(images):
    stack = stack_of(images)
    return [each.mask_of(choice.inside) for each, choice in zip(stack.slices, choose_regions(stack), strict=True)]


def test_the_cut_takes_the_lobe_under_the_vault_and_leaves_its_twin_under_bone():
    vault, lobe, twin = disc(30, -15), disc(7, -15), disc(7, 33)
    masks = chosen_masks([hollowed(), hollowed(lobe, twin), hollowed(vault), hollowed()])
    assert np.array_equal(masks, [NOTHING, lobe, vault, NOTHING])


def test_the_cut_leaves_out_muscle_that_meets_the_brain_through_a_foramen():
    neck = painted((disc(57), BRAIN))
    masks = chosen_masks([neck, hollowed(disc(4)), head(), hollowed()])
    assert not masks[0].any()
    assert np.array_equal(masks[2], disc(45))


def test_nothing_is_chosen_without_a_seed():
    assert not np.any(chosen_masks([hollowed(disc(10))] * 3))


def test_a_ruined_slice_takes_the_outline_half_way_between_its_neighbours():
    masks = [disc(30), disc(0), disc(42)]
    stack = stack_of([hollowed(disc(30)), hollowed(disc(34)), hollowed(disc(42))])
    assert interpolate_slices(masks, stack) == {1}
    assert masks[1][disc(36 - CELL)].all()
    assert not masks[1][~disc(36 + CELL)].any()


@pytest.mark.parametrize(("middle", "gap"), [(hollowed(), 5.0), (head(), 20.0)], ids=["bone", "far apart"])
def test_a_slice_is_not_filled_in_if_it_is_bone_or_its_neighbours_are_far(middle, gap):
    masks = [disc(45), disc(0), disc(45)]
    assert not interpolate_slices(masks, stack_of([head(), middle, head()], gap))
    assert not masks[1].any()


def test_a_bridge_moves_out_to_what_is_cavity_on_both_sides():
    stack, masks = stack_of([head()] * 3), [disc(45), NOTHING, disc(30)]
    raised = raise_bridges(Bridges((15 - X) / CELL, None), masks, stack, 1)
    assert np.array_equal(raised.inside > 0, (X < 15) | disc(30))
    assert raise_bridges(Bridges((36 - X) / CELL, None), masks, stack, 1) is None


@pytest.mark.parametrize("value", [AIR, SKULL])
def test_what_reaches_in_from_the_skull_base_goes_and_its_like_in_the_brain_stays(value):
    joined, alone = disc(7, -24), disc(7, 24)
    stack = stack_of([head((X < 0, SKULL), (joined, value)), head((joined | alone, value))])
    masks = [disc(45) & (X >= 0), disc(45)]
    exclude_skull_base(masks, stack, spared=())
    assert not masks[1][joined].any()
    assert masks[1][disc(45) & ~disc(10, -24)].all()


@pytest.mark.parametrize(("reach", "stays"), [(45, True), (57, False)])
def test_a_bulge_on_one_slice_is_trimmed_only_if_it_reaches_the_skin(reach, stays):
    masks = [disc(30), disc(30) | (disc(reach) & (abs(Y) < 6) & (X > 0)), disc(30)]
    trim_bulges(masks, stack_of([head()] * 3))
    assert masks[1][at(39, 0)] == stays
    assert masks[1][disc(30)].all()


def test_only_wide_pieces_that_overlaps_join_to_a_seed_are_kept():
    vault, lobe, loose, sliver = disc(24, -18), disc(8, -18), disc(8, 30), disc(3, -3)
    masks = [vault, lobe | loose | sliver, lobe | loose]
    stack = stack_of([hollowed(mask) for mask in masks])
    seeded = [picked(stack.slices[0], (-18, 0)), *map(picked, stack.slices[1:])]
    assert np.array_equal(joined_pieces(masks, stack, seeded), [vault, lobe, lobe])


@pytest.mark.parametrize("way", [1, -1], ids=["upward", "downward"])
def test_a_funnel_is_cut_where_it_becomes_a_tube_but_not_where_bone_closes_it(way):
    radii = [10, 10, 10, 10, 10, 25, 45, 25, 10, 6, 0, 0]
    masks = [disc(radius) for radius in radii]
    cut_canal_across(masks[::way], stack_of([hollowed(mask) for mask in masks[::way]]))
    assert np.array_equal(masks, [NOTHING] * 4 + [disc(radius) for radius in radii[4:]])


def test_coronal_slices_are_cut_just_below_where_the_canal_begins():
    vault = (abs(X) < 45) & (Y < 15)
    masks = [vault | (abs(X) < 7) for _ in range(6)]
    cut_canal_along(masks, np.zeros(6), np.array([0, -CELL]), np.full(6, 5.0), CELL)
    assert all(mask[vault].all() and 15 <= Y[mask].max() <= 21 for mask in masks)


SINUS = disc(45) & (abs(X) < 6) & (Y > 36)


def sinuses_of(levels):
    stack = stack_of([head((SINUS, level)) for level in levels])
    return find_sinuses([disc(45) & ~SINUS] * len(levels), stack)


def test_a_plateau_that_runs_on_through_the_slices_is_a_filled_sinus():
    found = sinuses_of([250] * 3)
    assert [each.level for each in found] == [250] * 3
    assert np.array_equal([each.cells for each in found], [SINUS] * 3)


@pytest.mark.parametrize("levels", [(SKULL, 250, SKULL), (150, 250, 400)], ids=["on one slice", "at changing levels"])
def test_a_plateau_that_does_not_is_bone(levels):
    assert sinuses_of(levels) == [None] * 3


def test_contrast_is_taken_out_of_a_sinus_but_not_the_bone_behind_it():
    dimmed = unenhanced(head((SINUS, 250)), Sinuses(SINUS, 250), GRID, WHOLE, MUSCLE)
    assert np.array_equal(dimmed, head((SINUS, MUSCLE)))
