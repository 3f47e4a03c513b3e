"""Fresh blood, on the phantom and on a real head with bleeds painted in."""

import pickle
from dataclasses import replace

import numpy as np
import pydicom
import pytest
from scipy import ndimage

import cvel_app
from cvel_app import Landmarks
from cvel_app.core.geometry import Geometry
from cvel_app.samples.phantom import axial_geometry, make_phantom, sample_phantom
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.calibration import find_head
from tests.head.heads import real_head
from tests.segmentation.bleeding import deepest, phantom, round_it, segmenter, widest
from tests.segmentation.cases import dice


def both(head):
    return head.deep_bleed | head.extra_axial_bleed


def windowed(pixels, low, high):
    return np.rint((pixels.clip(low, high) - low) * 255 / (high - low)).astype(np.uint8)


def test_blood_is_found_measured_and_left_out_of_the_brain():
    truth, (brain, blood) = both(phantom()), (segmenter(target).run(Landmarks()) for target in ("brain", "blood"))
    assert dice(blood.mask, truth) > 0.88
    assert brain.mask[truth].mean() < 0.08
    assert (brain.structures["brain"] == brain.mask).all()
    assert (blood.structures["blood"] == blood.mask).all()
    volumes = brain.volumes
    assert volumes.blood_ml == pytest.approx(cvel_app.measure(phantom().scan, truth).volume_ml, rel=0.15)
    assert volumes.brain_ml + volumes.csf_ml + volumes.blood_ml == pytest.approx(volumes.intracranial_ml)
    places = [(flag.slice, round(flag.at[1]), round(flag.at[0])) for flag in brain.flags if flag.kind == "blood"]
    assert sorted(bool(phantom().deep_bleed[at]) for at in places if truth[at]) == [False, True]


@pytest.mark.parametrize("margin", [-3, 3])
def test_a_ring_round_blood_that_was_found_neither_returns_it_nor_cuts_the_brain(margin):
    index = widest(phantom().deep_bleed)
    plane = phantom().deep_bleed[index]
    depth = ndimage.distance_transform_edt(plane) - ndimage.distance_transform_edt(~plane)
    ring = Landmarks({index: round_it(depth > -margin, 6)})
    before, after = (segmenter("brain").solve(index, points).mask for points in (Landmarks(), ring))
    assert not (after & ~before).any()
    assert after[before & (depth < -6)].all()


def test_a_result_with_blood_can_be_pickled():
    result = cvel_app.segment(phantom().scan, "brain", slices=[19])
    assert pickle.loads(pickle.dumps(result)).volumes.blood_ml == result.volumes.blood_ml > 0


@pytest.mark.parametrize(("gap", "tilt", "noise"), [(1.25, 0, 7), (2.5, 18, 4), (7, 0, 2)])
def test_it_holds_for_thin_thick_and_tilted_slices(gap, tilt, noise):
    head = make_phantom(axial_geometry(np.arange(-20, 65, gap), 256, 0.9, tilt), (256, 256), noise=noise, bleeds=True)
    assert dice(cvel_app.segment(head.scan, "blood").mask, both(head)) > 0.82


def test_it_holds_for_coronal_slices():
    origins = np.array([(-115.0, y, 115.0) for y in np.arange(-105, 106, 3.0)])
    head = make_phantom(Geometry(np.eye(3)[0], -np.eye(3)[2], (0.9, 0.9), origins), (256, 256), bleeds=True)
    assert dice(cvel_app.segment(head.scan, "blood").mask, both(head)) > 0.8


def test_a_brain_window_picture_works():
    truth = both(phantom())[20]
    assert dice(cvel_app.segment(windowed(phantom().scan.pixels[20], 0, 80), "blood").mask[0], truth) > 0.8


def test_a_clear_head_has_none():
    result = cvel_app.segment(sample_phantom(), "blood")
    assert not result.mask.any()
    assert result.volumes.blood_ml == 0


@pytest.mark.parametrize("change", [0, 12, -10])
def test_a_real_clear_head_has_none_at_any_level(data, change):
    scan = real_head(data)
    assert not cvel_app.segment(replace(scan, pixels=scan.pixels + np.float32(change)), "blood").mask.any()


def ball_in(scan, index, centre, radius):
    """In mm from the slice's corner."""
    y, x = np.indices(scan.shape[1:]) * scan.spacing[0]
    heights = scan.geometry.heights - scan.geometry.heights[index]
    return np.array([np.hypot(np.hypot(x - centre[0], y - centre[1]), height) < radius for height in heights])


def painted(scan, ball, level):
    share = ndimage.gaussian_filter(ball.astype(np.float32), (0, 1, 1))
    clot = level + ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 9, scan.shape), (0, 1, 1))
    return replace(scan, pixels=np.float32(scan.pixels + share * (clot - scan.pixels)))


@pytest.mark.parametrize(("level", "found"), [(65, True), (38, False), (300, False)])
def test_of_a_ball_painted_into_a_real_head_only_clot_is_blood(data, level, found):
    ball = ball_in(scan := real_head(data), 18, (90, 125), 16)
    mask = cvel_app.segment(painted(scan, ball, level), "blood").mask
    assert dice(mask, ball) > 0.85 if found else not mask.any()


def bone_window():
    return cvel_app.Scan(np.float32(windowed(phantom().scan.pixels, -650, 1350)), spacing=(0.62, 0.62), slice_gap=5.0)


def angiogram():
    pixels, random = phantom().scan.pixels.copy(), np.random.default_rng(0)
    vessels = ndimage.binary_dilation(random.random(pixels.shape[1:]) < 0.0006, iterations=2)
    pixels[phantom().brain & vessels] = 320
    return replace(phantom().scan, pixels=pixels)


def named_agent():
    header = pydicom.Dataset()
    header.Modality, header.ContrastBolusAgent = "CT", "Iohexol"
    return replace(phantom().scan, headers=(header,) * len(phantom().scan.pixels))


@pytest.mark.parametrize(("make", "cause"), [(bone_window, "window"), (angiogram, "vessels"), (named_agent, "header")])
def test_where_it_cannot_be_judged_it_is_not_looked_for(make, cause):
    result = cvel_app.segment(make(), "blood")
    assert not result.mask.any()
    assert result.volumes.blood_ml is None
    assert [note for note in result.notes if note.startswith("Blood was not looked for") and cause in note]


def test_blood_that_is_taken_away_goes_back_to_the_brain():
    brain, index = segmenter("brain"), widest(phantom().deep_bleed)
    mask, blood = (segmenter(target).solve(index, Landmarks()).mask for target in ("brain", "blood"))
    deep = ndimage.binary_dilation(phantom().deep_bleed[index], iterations=4)
    before, after = (brain.compartments(index, mask, {"blood": own}) for own in (blood, blood & ~deep))
    assert (after.labels[phantom().deep_bleed[index]] == 1).mean() > 0.98
    assert after.shares.brain - before.shares.brain == pytest.approx((blood & deep).sum(), rel=0.05)


def test_a_seed_and_landmarks_add_what_was_missed():
    head, index = phantom(), widest(phantom().deep_bleed)
    scan = replace(head.scan, pixels=head.scan.pixels - np.float32(48) * head.deep_bleed)
    truth = head.deep_bleed[index]
    assert not cvel_app.segment(scan, "blood", slices=[index]).mask[index][truth].any()
    for given in ({"seeds": {index: [deepest(truth)]}}, {"landmarks": {index: round_it(truth, 6)}}):
        assert dice(cvel_app.segment(scan, "blood", slices=[index], **given).mask[index], both(head)[index]) > 0.85


def test_damaged_weights_are_named(tmp_path):
    (tmp_path / "blood.npz").write_bytes(b"PK")
    with pytest.raises(cvel_app.CvelError, match=r"blood\.npz"):
        _ = Anatomy(find_head(phantom().scan), tmp_path).blood


def test_a_small_bleed_on_the_midline_is_still_found(data):
    scan = real_head(data)
    ball = ball_in(scan, 17, (123, 150), 9)
    assert dice(cvel_app.segment(painted(scan, ball, 65), "blood").mask, ball) > 0.75


def test_what_is_only_as_dense_as_a_newborns_veins_is_possible_blood():
    head = phantom()
    pixels = np.where(both(head), 48, head.scan.pixels - 8 * head.brain).astype(np.float32)
    result = cvel_app.segment(replace(head.scan, pixels=pixels), "blood")
    assert not result.mask.any()
    assert "possible blood" in {flag.kind for flag in result.flags}
