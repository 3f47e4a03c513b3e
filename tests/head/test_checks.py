"""The checks of a finished mask: they catch damage, say where it is, and keep quiet about a right mask."""

import pickle
from functools import cache

import numpy as np
import pytest

import cvel_app
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.calibration.head import with_recent_cavities
from cvel_app.segmentation.result import Flag
from tests.head.damage import FAULTS, down_the_canal, flags_of, trials
from tests.head.heads import TARGETS, from_centre, middle, phantom, real_head, with_pixels


@cache
def analysed():
    head = with_recent_cavities(find_head(phantom(np.arange(-108, 85, 5)).scan))
    return head, np.stack([head.cavity(index) for index in range(len(head.areas))])


def test_a_right_mask_is_not_flagged():
    head, masks = analysed()
    assert flags_of(head, masks, range(len(masks))) == []


def test_damage_is_caught():
    caught = {fault: trials(*analysed(), fault, 6) for fault in FAULTS}
    assert all(len(each) == 6 and any(each) for each in caught.values())
    assert np.mean(list(caught.values())) >= 0.95


@pytest.mark.parametrize(
    ("index", "centre", "taken_in", "kind"),
    [
        (26, (62, 0), False, "open rim"),
        (26, (0, 40), False, "left out"),
        (14, (30, -62), True, "air or fat"),
        (13, (44, 14), True, "bone inside"),
        (6, (35, 55), True, "lone piece"),
    ],
)
def test_a_flag_names_the_fault_and_its_place(index, centre, taken_in, kind):
    head, masks = analysed()
    x, y = from_centre(head.volume.scan)
    damaged = masks.copy()
    damaged[index, np.hypot(x - centre[0], y - centre[1]) < 13] = taken_in
    (column, row) = next(flag.at for flag in flags_of(head, damaged, [index]) if flag.kind == kind)
    at = round(row), round(column)
    assert np.hypot(x[at] - centre[0], y[at] - centre[1]) < 16


def test_a_mask_that_runs_down_the_spinal_canal_is_flagged():
    head, masks = analysed()
    assert "spinal canal" in {flag.kind for flag in flags_of(head, *down_the_canal(head, masks))}


def test_a_mask_larger_than_any_head_is_flagged():
    head, masks = analysed()
    assert "size" in {flag.kind for flag in flags_of(head, np.ones_like(masks), [20])}


@pytest.mark.parametrize("target", TARGETS)
def test_a_doubt_about_the_cavity_is_flagged_for_both_targets(target):
    scan, (x, y) = middle().scan, from_centre(middle().scan)
    with_air = with_pixels(scan, np.where(np.hypot(x - 30, y + 40) < 7, -1000, scan.pixels))
    assert [flag.kind for flag in cvel_app.segment(with_air, target).flags] == ["air or fat"]


@pytest.mark.parametrize("target", TARGETS)
def test_a_real_head_that_is_right_is_hardly_flagged(data, target):
    assert len({flag.slice for flag in cvel_app.segment(real_head(data), target).flags}) <= 1


def test_a_flag_still_unpacks_into_three_and_keeps_its_place():
    flag = pickle.loads(pickle.dumps(Flag(3, "artefact", "Look.", at=(1, 2))))
    assert (tuple(flag), flag.at) == ((3, "artefact", "Look."), (1, 2))
