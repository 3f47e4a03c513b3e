"""What must stay out of the cavity of a whole head, and what must stay in. Positions are the phantom's, in mm."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app.core.geometry import Geometry
from cvel_app.samples.phantom import make_phantom
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.cavity.connectivity import trim_bulges
from cvel_app.segmentation.cavity.stack import Stack
from cvel_app.segmentation.cavity.tissue_classes import OUTSIDE
from tests.head.heads import from_centre, phantom, routine, streaks, windowed, with_pixels
from tests.segmentation.cases import dice

SCAN, TRUTH = routine().scan, routine().intracranial
X, Y = from_centre(SCAN)
Z = SCAN.geometry.origins[:, 2, None, None]
DEPTH = np.stack([ndimage.distance_transform_edt(plane) for plane in TRUTH]) * SCAN.spacing[0]
BONE = SCAN.pixels > 60


def evidence(scan):
    head = find_head(scan)
    return [head.evidence(index) for index in range(len(scan.pixels))]


def cavity(scan):
    return np.stack([each.likelihood > 0.5 for each in evidence(scan)])


@cache
def clean():
    return cavity(SCAN)


def painted(*layers, scan=SCAN):
    """Each layer is a mask and its HU. Later ones cover earlier ones."""
    pixels, noise = scan.pixels, np.random.default_rng(2).normal(0, 3, scan.shape)
    for where, value in layers:
        pixels = np.where(where, value + noise, pixels)
    return with_pixels(scan, pixels)


def rod(x, y, radius, low, high):
    return (np.hypot(X - x, Y - y) < radius) & (low <= Z) & (high >= Z)


def share(mask, where):
    assert where.any()
    return mask[where & np.ones_like(mask)].mean()


@pytest.mark.parametrize("foramen", [0, 4])
def test_muscles_without_fat_under_the_skull_base_stay_out(foramen):
    muscles = rod(-38, -25, 23, -88, -58)
    scan = painted((rod(-38, -25, 28, -93, -48), 1000), (muscles | rod(-38, -15, foramen, -60, -40), 45))
    mask = cavity(scan)
    assert share(mask, muscles) == 0
    assert dice(mask, clean()) > 0.995


def test_air_cells_whose_roof_has_vanished_stay_out_but_air_under_the_vault_is_in():
    cells, trapped = rod(0, -35, 9, -33, -13), (DEPTH > 0) & (Y < -62) & (abs(Z - 22) < 8)
    mask = cavity(painted((cells | trapped, -700)))
    assert share(mask, cells & TRUTH) < 0.1
    assert share(mask, trapped & (DEPTH > 2)) > 0.98


def test_the_top_of_a_ridge_is_out_but_a_calcification_is_in():
    ridge, calcification = rod(0, -35, 7, -23, -13), rod(25, 20, 7, 17, 22)
    mask = cavity(painted((ridge | calcification, 600)))
    assert share(mask, ridge & TRUTH) < 0.1
    assert share(mask, calcification) == 1


def test_orbits_and_sinuses_stay_out_when_csf_is_black_and_a_fissure_is_open():
    fissures = (abs(abs(X) - 30) < 8) & (abs(Y + 42) < 8) & (abs(Z + 33) < 3)
    pictures = windowed(painted((fissures, 35)).pixels, 50, 38)
    mask = cavity(cvel_app.Scan.from_array(pictures))
    assert share(mask, (Y < -55) & (Z < -25)) == 0
    assert dice(mask, clean()) > 0.985


def test_marrow_is_no_island():
    marrow = rod(0, -45, 6, -23, -23) & ~TRUTH
    assert share(cavity(painted((rod(0, -45, 12, -28, -18), 1000), (marrow, 50))), marrow) == 0


def test_a_collection_behind_a_calcified_membrane_is_not_cut_off():
    lens = np.where((abs(Z - 17) < 11) & (X > 0), 15 * np.cos(np.clip(Y / 25, -2, 2)), -9)
    mask = cavity(painted((TRUTH & (abs(DEPTH - lens) < 1.5), 400)))
    assert share(mask, (DEPTH > 2) & (lens - 3 > DEPTH) & (lens > 8)) > 0.95


def test_the_vertex_is_kept_when_a_dark_fissure_parts_it():
    top = np.flatnonzero(TRUTH.any(axis=(1, 2)))[-1]
    mask = cavity(painted((TRUTH & (abs(X) < 1.5) & (Z > 40), -80)))
    assert dice(mask[top], clean()[top]) > 0.95


def test_the_posterior_fossa_is_kept_when_its_bone_has_been_removed():
    removed = (Y > 50) & (abs(X) < 45) & (abs(Z + 40) < 25) & (BONE | (~TRUTH & (SCAN.pixels > -500)))
    result = cvel_app.segment(painted((removed, 40)), "intracranial")
    assert share(result.mask, clean() & (abs(Z + 40) < 25)) > 0.97
    assert any(flag.kind == "skull gap" for flag in result.flags)


def test_the_spinal_canal_is_cut_when_a_lobe_reaches_lower_than_the_foramen():
    lobe = rod(-38, -25, 21, -83, -33)
    mask = cavity(painted((rod(-38, -25, 26, -93, -48), 1000), (lobe, 35)))
    assert share(mask, lobe) > 0.9
    assert share(mask, rod(0, 20, 8, -93, -73)) == 0
    assert share(mask, rod(0, 20, 8, -63, -58)) == 1


def test_the_spinal_canal_is_cut_in_a_steeply_tilted_head():
    down = np.array([0, 0.8, -0.6])
    normal = np.cross([1.0, 0, 0], down)
    origins = np.outer(np.arange(-80, 90, 5.0), normal) - 100 * np.array([1.0, 0, 0]) - 110 * down
    head = make_phantom(Geometry(np.array([1.0, 0, 0]), down, (1.0, 1.0), origins), (240, 200))
    mask = cavity(cvel_app.Scan(head.scan.pixels, hounsfield=True, spacing=(1.0, 1.0), slice_gap=5.0))
    heights = origins[:, 2, None, None] + np.arange(240)[:, None] * down[2]
    assert share(mask, heights < -85) == 0
    assert dice(mask, head.intracranial) > 0.97


@cache
def infant():
    """With sutures 4 mm wide, and a fontanelle of 24 mm on the slices from 17 to 23 mm."""
    head = phantom(np.arange(-55, 50, 3), pixel=0.55, size=0.55)
    (x, y), z = from_centre(head.scan), head.scan.geometry.origins[:, 2, None, None]
    openings = ((abs(x) < 2) | (abs(y + 15) < 2)) & (z > -5) | ((abs(x) < 12) & (y < 0) & (abs(z - 20) < 4))
    soft_bones = with_pixels(head.scan, np.minimum(head.scan.pixels, 350))
    return replace(head, scan=painted(((head.scan.pixels > 60) & openings, 40), scan=soft_bones))


def test_an_infants_sutures_and_fontanelle_let_nothing_leak():
    mask, truth = cavity(infant().scan), infant().intracranial
    assert dice(mask, truth) > 0.98
    assert share(mask, ~ndimage.binary_dilation(truth, np.ones((1, 3, 3)), iterations=5)) < 1e-5


def test_a_leak_to_the_skin_on_one_slice_is_trimmed():
    tracer = find_head(SCAN).cavities
    masks, regions = [mask.copy() for mask in tracer.coarse.masks], tracer.regions[7]
    rows, columns = np.indices(regions.classes.shape)
    leak = (regions.classes != OUTSIDE) & (abs(columns - 77) < 8) & (rows > 100) & (rows < 143) & ~masks[7]
    masks[7] |= leak
    trim_bulges(masks, Stack(tracer.regions, Z.ravel(), np.zeros((len(masks), 2), int)))
    beyond_mm = ndimage.distance_transform_edt(~(masks[6] | masks[8])) * regions.cell
    assert beyond_mm[leak].max() > 12
    assert share(masks[7], leak & (beyond_mm > 4)) == 0
    assert all((now >= before).all() for now, before in zip(masks, tracer.coarse.masks, strict=True))


def test_the_cavity_goes_on_beyond_a_blank_slice():
    mask = cavity(painted((Z == -13, -1000)))
    assert min(dice(mask[index], clean()[index]) for index in range(6, 32) if Z[index] != -13) > 0.98


def test_a_fontanelle_is_a_gap_with_a_place_and_a_suture_is_none():
    gaps = {index: each.gap_at for index, each in enumerate(evidence(infant().scan)) if each.has_gap}
    assert sorted(gaps) == [24, 25, 26]
    for index, at in gaps.items():
        front = np.flatnonzero(infant().intracranial[index, :, 128])[0]
        assert np.hypot(at[0] - 127.5, at[1] - front) * 0.55 < 5


def test_an_opening_as_wide_as_a_burr_hole_is_bridged_without_a_flag():
    scan = painted((BONE & (X > 0) & (np.hypot(Y, Z - 22) < 5.5), 40))
    assert not any(each.has_gap for each in evidence(scan))
    assert np.count_nonzero(cavity(scan) ^ clean()) < 60


@pytest.mark.parametrize("shift", [(2, 1), (-1, 3)])
def test_a_shift_by_whole_pixels_changes_nothing(shift):
    scan = infant().scan
    moved = cavity(with_pixels(scan, np.roll(scan.pixels, shift, (1, 2))))
    assert np.count_nonzero(np.roll(cavity(scan), shift, (1, 2)) ^ moved) < 10


@pytest.mark.parametrize("level", [150, 250, 400])
def test_sinuses_filled_with_contrast_are_in(level):
    sagittal, transverse = (abs(X) < 5) & (Y > 0) & (abs(Z - 25) < 30), (Y > 55) & (Z == -8)
    sinuses = TRUTH & (DEPTH < 8) & (sagittal | transverse)
    mask = cavity(painted((sinuses, level)))
    assert share(mask, sinuses & (DEPTH > 1.5)) > 0.95
    assert share(mask, BONE & ~TRUTH) < 0.001


def test_bone_as_bright_as_contrast_stays_out():
    grazed, thin = TRUTH & (DEPTH < 8) & (Y > 55) & (Z == -8), BONE & ~TRUTH & (X > 50)
    mask = cavity(painted((grazed | thin, 250)))
    assert share(mask, grazed) < 0.05
    assert share(mask, thin) < 0.01


@pytest.mark.parametrize("strength", [150, 300, 600])
@pytest.mark.parametrize(("place", "slices"), [((25, -15), [22]), ((0, -10), [16, 17, 18]), ((45, 5), [19, 20])])
def test_the_streaks_of_a_coil_do_not_eat_the_cavity(place, slices, strength):
    pixels = SCAN.pixels.copy()
    pixels[slices] += streaks(SCAN, *place, strength)
    mask = cavity(with_pixels(SCAN, pixels))
    assert min(share(mask[index], clean()[index]) for index in slices) > 0.95
    assert dice(mask, clean()) > 0.99
