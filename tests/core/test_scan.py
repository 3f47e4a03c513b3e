"""A Scan that a script makes is held to what a loaded one is."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan

HU = np.random.default_rng(0).integers(-1000, 2000, (3, 20, 24)).astype(np.float32)


def with_value(value):
    pixels = HU.copy()
    pixels[1, 5, 7] = value
    return pixels


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_what_is_not_finite_becomes_background_in_a_copy(value):
    given = with_value(value)
    for scan in (Scan(given, hounsfield=True), replace(Scan(HU), pixels=given)):
        np.testing.assert_array_equal(scan.pixels, with_value(HU.min()))
        assert len(scan.notes) == 1 and "not finite" in scan.notes[0]
        assert replace(scan, slice_gap=2).notes == scan.notes
    np.testing.assert_array_equal(given, with_value(value))


@pytest.mark.parametrize("padding", [np.finfo(np.float32).min, np.iinfo(np.int32).min, -1e30])
def test_extreme_padding_reads_as_air(padding):
    scan = Scan(with_value(padding), hounsfield=True)
    np.testing.assert_array_equal(scan.pixels, with_value(-1024))
    assert "padding" in scan.notes[0]


@pytest.mark.parametrize("pixels", [HU - 1024, with_value(-3024), HU * np.float32(1e20)], ids=["low", "padded", "vast"])
def test_other_values_stay_as_they_are(pixels):
    scan = Scan(pixels, hounsfield=True)
    np.testing.assert_array_equal(scan.pixels, pixels)
    assert scan.notes == ()


@pytest.mark.parametrize(
    ("shape", "value", "cause"),
    [
        ((0, 8, 8), 0, "empty"),
        ((1, 2, 8193), 0, "a side"),
        ((20, 8000, 8000), 0, "voxels"),
        ((1, 4, 4), np.nan, "finite"),
    ],
)
def test_pixels_that_hold_no_scan_are_refused(shape, value, cause):
    with pytest.raises(InputError, match=cause):
        Scan(np.broadcast_to(np.float32(value), shape))


@pytest.mark.parametrize("spacing", [np.array([0.5, 2]), np.float32([0.5, 2]), [0.5, 2], (Fraction(1, 2), 2)])
def test_lengths_may_be_any_numbers(spacing):
    scan = Scan(HU, spacing=spacing, slice_gap=np.array([5]))
    assert repr((scan.spacing, scan.slice_gap)) == "((0.5, 2.0), 5.0)"


@pytest.mark.parametrize(
    "spacing",
    [0.5, (), (1, 1, 5), "11", (1, None), (1, 0), (1, np.nan), np.eye(2), (488, 0.488), (0.0005, 0.5)],
    ids=str,
)
def test_an_unusable_spacing_is_refused(spacing):
    with pytest.raises(InputError, match="spacing"):
        Scan(HU, spacing=spacing)


def test_long_pixels_are_fine_in_a_cut_across_thick_slices():
    assert Scan(np.zeros((1, 12, 900), np.float32), spacing=(10, 0.15)).spacing == (10, 0.15)
