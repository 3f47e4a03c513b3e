"""Heads that another program has masked, padded, stacked or put on another scale, against the phantom's truth."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.calibration.order import order_doubts
from tests.head.heads import SERIES, from_centre, middle, phantom, real_head, streaks, windowed, with_pixels
from tests.segmentation.cases import dice


@cache
def whole():
    return phantom(np.arange(-96, 96, 6), 192, 1.2)


def shell(fill):
    """The head as a mask leaves it that is 5 mm too wide."""
    kept = ndimage.distance_transform_edt(~whole().intracranial, (6, 1.2, 1.2)) <= 5
    return np.where(kept | ndimage.binary_dilation(whole().intracranial), whole().scan.pixels, fill)


def doubts_of(values):
    return " ".join(find_head(cvel_app.Scan.from_array(np.float32(values))).volume.doubts)


@pytest.mark.parametrize(("fill", "offset"), [(0, 0), (35, 0), (400, 0), (0, 1024)])
def test_a_constant_round_a_shell_of_skull_is_padding(fill, offset):
    result = cvel_app.segment(with_pixels(whole().scan, shell(fill) + offset), "intracranial")
    assert dice(result.mask, whole().intracranial) > 0.97
    assert any(f"{fill + offset} round the head was taken for padding" in note for note in result.notes)
    assert not any("order" in note for note in result.notes)


@pytest.mark.parametrize("fill", [0, -1024])
@pytest.mark.parametrize("unscanned", [np.s_[24:], np.s_[:, :, 130:]], ids=["top", "side"])
def test_a_head_that_padding_cuts_short_is_partial(unscanned, fill):
    pixels = whole().scan.pixels.copy()
    pixels[unscanned] = fill
    result = cvel_app.segment(with_pixels(whole().scan, pixels), "intracranial")
    assert result.mask[unscanned].sum() < 0.005 * result.mask.sum()
    assert "Padding" in result.volumes.partial


@pytest.mark.parametrize("fill", [0, -1024])
def test_a_whole_head_in_a_padded_box_is_whole(fill):
    pixels = np.pad(whole().scan.pixels, ((3, 3), (12, 12), (12, 12)), constant_values=fill)
    volumes = cvel_app.segment(cvel_app.Scan(pixels, True, (1.2, 1.2), slice_gap=6.0), "intracranial").volumes
    assert not volumes.partial
    assert volumes.intracranial_ml == pytest.approx(whole().intracranial.sum() * 1.2**2 * 6 / 1000, rel=0.05)


ORDERS = {
    "by the text of their numbers": sorted(range(32), key=lambda index: str(index + 1)),
    "even, then odd": np.r_[0:32:2, 1:32:2],
    "one half reversed": np.r_[0:16, 31:15:-1],
    "shuffled": np.random.default_rng(0).permutation(32),
}
FORMS = {
    "HU": lambda: whole().scan.pixels,
    "pictures": lambda: windowed(whole().scan.pixels, 120, 40),
    "masked": lambda: shell(0),
    "stripped": lambda: whole().scan.pixels * whole().intracranial,
}


@pytest.mark.parametrize("form", FORMS)
def test_slices_out_of_order_are_doubted_and_no_others(form):
    values = FORMS[form]()
    for name, order in ORDERS.items():
        assert order_doubts(cvel_app.Scan.from_array(values[order])), name
    for kept in (np.r_[0:32], np.r_[31:-1:-1], np.r_[0:16, 20:32], np.arange(32).repeat(2)):
        assert not order_doubts(cvel_app.Scan.from_array(values[kept]))


def test_a_misplaced_slice_is_named_and_flagged():
    order = np.r_[0:16, 28, 16:28, 29:32]
    result = cvel_app.segment(with_pixels(whole().scan, whole().scan.pixels[order]), "intracranial")
    (message,) = (flag.message for flag in result.flags if flag.kind == "doubtful scan")
    assert re.search("out of order.*16 and 17, 17 and 18", message)
    assert message in result.notes


CURVES = {
    "square root": np.sqrt,
    "square": np.square,
    "logarithm": lambda shares: np.log1p(3000 * shares),
    "sigmoid": lambda shares: np.tanh((shares - 0.352) * 60),
    "equalised": lambda shares: np.searchsorted(np.sort(shares, axis=None), shares) / shares.size,
}


@pytest.mark.parametrize("curve", CURVES)
def test_values_on_a_curve_are_doubted_or_refused(curve):
    shares = (whole().scan.pixels[::2].clip(-1024, 2000) + 1024) / 3024
    try:
        said = doubts_of(CURVES[curve](shares))
    except cvel_app.NoBrainError:
        return
    assert "no linear function of HU" in said


@pytest.mark.parametrize("span", [(-1024, 3000), (-1024, 400), (-200, 800), (-100, 300), (0, 80)])
def test_values_on_a_line_are_not_doubted_however_they_are_clipped(span):
    assert not doubts_of((whole().scan.pixels[::2].clip(*span) - span[0]) / np.ptp(span))


@pytest.mark.parametrize("name", [name for name in SERIES if name != "an infant"])
def test_nothing_is_said_of_an_untouched_head(name):
    volume = find_head(phantom(**SERIES[name]).scan).volume
    assert volume.notes == volume.doubts == ()


def test_nothing_is_said_of_a_real_tilted_head(data):
    volume = find_head(real_head(data)).volume
    assert volume.notes == volume.doubts == ()


def test_air_is_no_brain_among_streaks():
    head = middle()
    x, y = from_centre(head.scan)
    air = head.intracranial & (np.hypot(x, y + 68) < 16)
    pixels = np.where(air, -1000, head.scan.pixels) + streaks(head.scan, 10, -20, 110)
    result = cvel_app.segment(with_pixels(head.scan, pixels), "brain")
    assert result.mask[air].mean() < 0.02
    assert result.mask[head.brain & ~air].mean() > 0.85
    assert {"artefact", "air or fat"} <= {flag.kind for flag in result.flags}


@pytest.mark.parametrize("target", ["brain", "intracranial"])
def test_a_slice_within_the_skull_with_no_contour_is_flagged(target):
    pixels = whole().scan.pixels.copy()
    pixels[18:26] = np.where(whole().intracranial[18:26], 1000, pixels[18:26])
    result = cvel_app.segment(replace(whole().scan, pixels=pixels), target)
    filled = np.flatnonzero(result.mask.any(axis=(1, 2)))
    empty = set(range(filled[0], filled[-1])) - set(filled.tolist())
    assert empty
    assert {flag.slice for flag in result.flags if flag.kind == "no contour"} == empty


def test_a_nearly_empty_first_slice_is_not_out_of_order():
    y, x = np.indices((96, 96)) - 48
    radii = [20, *np.linspace(42, 24, 20)]  # the first slab only grazes the neck
    stack = np.array([np.where(np.hypot(x, y) < radius, 40, -1000) for radius in radii], np.float32)
    assert not order_doubts(cvel_app.Scan.from_array(stack))
