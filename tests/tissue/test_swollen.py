"""A wide dark area to one side: oedema in a brain that shows no CSF, or a cyst in one that does."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app.segmentation.oedema import find_oedema
from tests.head.heads import from_centre, windowed, with_pixels
from tests.tissue.scanner import scanned


@cache
def head():
    return scanned(noise=0, hardening=0, span=(15, 30))


def with_patch(level, swollen):
    """The HU, and the pixels well within the patch."""
    clean, inside = head().scan.pixels, head().cavity > 0.99
    x, y = from_centre(head().scan)
    away = np.hypot(x - 40, y / 1.5)
    tissue = np.where(inside, np.maximum(clean, 28) + 6, clean) if swollen else clean
    share = ((26 - away) / 4).clip(0, 1) * inside
    noise = np.random.default_rng(0).normal(0, 3, clean.shape)
    return np.rint(tissue + share * (level - tissue) + noise), (away < 20) & ndimage.minimum_filter(inside, (1, 9, 9))


FORMS = {
    "HU": lambda values: with_pixels(head().scan, values),
    "a stack of pictures": lambda values: cvel_app.Scan.from_array(windowed(values, 80, 40)),
}


@pytest.mark.parametrize("form", FORMS)
def test_wide_oedema_in_a_swollen_brain_is_brain(form):
    values, oedema = with_patch(21, swollen=True)
    result = cvel_app.segment(FORMS[form](values), "brain")
    assert result.mask[oedema].mean() > 0.98
    assert any("Little CSF shows" in note for note in result.notes) == (form != "HU")


@pytest.mark.parametrize("form", FORMS)
def test_a_cyst_in_the_same_place_is_csf_and_so_are_the_ventricles(form):
    values, cyst = with_patch(5, swollen=False)
    mask = cvel_app.segment(FORMS[form](values), "brain").mask
    ventricles = ndimage.minimum_filter((head().cavity > 0.99) & (head().brain < 0.01), (1, 7, 7))
    assert mask[cyst].mean() < 0.02
    assert mask[ventricles].mean() < 0.05


def test_ventricles_do_not_lie_as_oedema_does():
    assert not find_oedema(head().scan.pixels[1], head().cavity[1] > 0.99).any()


def test_a_dim_cistern_to_one_side_does_not_hide_the_other_csf():
    clean, inside = head().scan.pixels, head().cavity > 0.99
    x, y = from_centre(head().scan)
    values = np.where(inside, np.maximum(clean, 9), clean)
    values[0][inside[0] & (np.hypot(x - 45, y) < 17)] = 11
    values += np.random.default_rng(0).normal(0, 3, clean.shape)
    ventricles = ndimage.minimum_filter(inside & (head().brain < 0.01), (1, 7, 7))
    assert cvel_app.segment(with_pixels(head().scan, values), "brain").mask[ventricles].mean() < 0.05
