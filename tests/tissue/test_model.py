"""The brain mask, against a phantom whose CSF is known."""

import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.tissue import BrainModel
from tests.head.heads import from_centre, phantom, real_head, streaks, with_pixels
from tests.segmentation.cases import dice
from tests.tissue.scanner import PIXEL, scanned

PROTOCOLS = [(5, 3.0, 20.0), (3, 4.0, 0.0), (1, 7.0, 12.0)]


@pytest.mark.parametrize(("slab", "noise", "hardening"), PROTOCOLS)
def test_the_mask_follows_the_cortex_into_the_sulci(slab, noise, hardening):
    head = scanned(slab, noise, hardening)
    mask, truth = cvel_app.segment(head.scan, "brain").mask, head.brain > 0.5
    depth = np.stack([ndimage.distance_transform_edt(plane) for plane in head.cavity > 0.99]) * PIXEL
    sulci = (depth > 1.5) & (depth < 15)
    assert dice(mask, truth) > 0.98
    assert dice(sulci & ~mask, sulci & ~truth) > 0.85
    assert mask.sum() == pytest.approx(truth.sum(), rel=0.025)


@pytest.mark.parametrize("offset", [0, 12])
def test_the_levels_and_the_noise_are_measured_on_the_scan(offset):
    scan = scanned(1, 6.0).scan
    levels = BrainModel(find_head(with_pixels(scan, scan.pixels + offset))).levels
    assert levels.csf == pytest.approx(6 + offset, abs=1.5)
    assert levels.cortex == pytest.approx(37 + offset, abs=2.5)
    assert levels.noise.sd == pytest.approx(6, rel=0.15)


@pytest.mark.parametrize(("slab", "noise"), [(5, 3.0), (1, 12.0)])
def test_white_matter_is_not_speckled(slab, noise):
    head = scanned(slab, noise, folded=False)
    solid = ndimage.minimum_filter(head.brain > 0.99, (1, 9, 9))
    assert cvel_app.segment(head.scan, "brain").mask[solid].mean() > 0.999


def test_a_childs_brain_with_no_csf_to_measure_keeps_its_dim_white_matter():
    head = scanned(folded=False, span=(40, 50))
    tissue = head.cavity > 0.99
    dimmed = np.where(tissue & (head.scan.pixels < 33), np.maximum(head.scan.pixels - 5, 18), head.scan.pixels)
    mask = cvel_app.segment(with_pixels(head.scan, dimmed), "brain").mask
    assert mask[ndimage.minimum_filter(head.brain > 0.99, (1, 7, 7))].mean() > 0.99


def test_oedema_round_a_bleed_stays_in():
    head = scanned()
    x, y = from_centre(head.scan)
    away = np.hypot(x - 32, y - 10)
    change = np.interp(away, [0, 6, 8, 14, 18], [40, 40, -10, -10, 0]) * (head.brain > 0.99)
    lesion = (away < 18) & ndimage.minimum_filter(head.brain > 0.99, (1, 9, 9))
    found = cvel_app.segment(with_pixels(head.scan, head.scan.pixels + change), "brain").structures
    assert (found["brain"] | found["blood"])[lesion].mean() > 0.99
    assert found["brain"][lesion & (away > 8.5)].mean() > 0.99


def test_the_bright_slices_at_the_vertex_keep_their_sulci():
    head = scanned(span=(25, 65))
    pixels = head.scan.pixels + np.float32([0, 0, 0, 0, 3, 8, 13, 18])[:, None, None]
    mask, clear = cvel_app.segment(with_pixels(head.scan, pixels), "brain").mask, head.cavity > 0.999
    assert dice((clear & ~mask)[-2:], (clear & (head.brain < 0.5))[-2:]) > 0.75


def test_the_dark_band_between_the_petrous_bones_is_no_csf():
    head = phantom([-44], 384, 0.6)
    x, y = from_centre(head.scan)
    band = (np.abs(y - 18) < 3) & head.intracranial
    stem = band & (np.abs(x) < 10) & ndimage.minimum_filter(head.brain, (1, 21, 21))
    assert stem.sum() > 100
    assert cvel_app.segment(with_pixels(head.scan, head.scan.pixels - 22 * band), "brain").mask[stem].mean() > 0.9


@pytest.mark.parametrize("target", ["brain", "intracranial"])
def test_streaks_from_a_clip_flag_their_slice_and_eat_no_brain(target):
    head = scanned()
    pixels = head.scan.pixels.copy()
    pixels[2] += streaks(head.scan, 25, -15, 150)
    result = cvel_app.segment(with_pixels(head.scan, pixels), target)
    assert [flag.slice for flag in result.flags if flag.kind == "artefact"] == [2]
    assert result.mask[2][head.brain[2] > 0.5].mean() > 0.9


def test_a_real_head_has_the_brain_fraction_of_an_older_adult(data):
    volumes = cvel_app.segment(real_head(data), "brain").volumes
    assert 0.78 < volumes.brain_fraction < 0.91
    assert not volumes.partial
