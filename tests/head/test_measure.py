"""Measurements, against the formula for an ellipsoid."""

from dataclasses import replace

import numpy as np
import pytest

import cvel_app
from cvel_app.samples.phantom import axial_geometry
from cvel_app.segmentation.measure import measure
from tests.head.heads import UNEVEN, segmented

RADII = np.array([62.0, 78.0, 58.0])
VOLUME_ML = 4 / 3 * np.pi * RADII.prod() / 1000


def ellipsoid_head(tilt):
    """A scan with uneven gaps, pixels that are not square and a misleading thickness; and its cavity."""
    geometry = replace(axial_geometry(UNEVEN, 256, 0.8, tilt), spacing=(0.8, 0.9))
    points = np.indices((256, 256))[::-1].reshape(2, -1).T
    places = np.stack([geometry.to_patient(index, points) for index in range(len(UNEVEN))]).reshape(-1, 256, 256, 3)
    cavity, skull, scalp = (np.linalg.norm(places / (RADII + extra), axis=-1) < 1 for extra in (0, 6, 11))
    pixels = np.select([cavity, skull, scalp], [32, 1000, 45], -1000).astype(np.float32)
    return cvel_app.Scan(pixels, hounsfield=True, spacing=geometry.spacing, geometry=geometry), cavity


@pytest.mark.parametrize("tilt", [0, 18.5, -28])
def test_the_volume_of_a_tilted_uneven_series_is_right_to_one_percent(tilt):
    scan, cavity = ellipsoid_head(tilt)
    for mask in (cavity, segmented(scan)):
        assert measure(scan, mask).volume_ml == pytest.approx(VOLUME_ML, rel=0.01)


def test_area_and_mean_of_each_slice():
    scan, cavity = ellipsoid_head(0)
    found = measure(scan, cavity)
    areas = np.pi * RADII[0] * RADII[1] * np.maximum(1 - (UNEVEN / RADII[2]) ** 2, 0)
    assert found.areas_mm2 == pytest.approx(areas, abs=30)
    assert found.mean == pytest.approx(32)
    assert np.array_equal(np.isnan(found.means), areas == 0)


def test_the_mean_weighs_each_slice_by_its_depth():
    geometry = axial_geometry(np.array([0.0, 1, 10]), 2, 1.0)  # the slices stand for 1, 5 and 9 mm
    pixels = np.array([0, 0, 50], np.float32)[:, None, None] * np.ones((3, 2, 2), np.float32)
    assert measure(cvel_app.Scan(pixels, True, (1, 1), geometry), pixels >= 0).mean == pytest.approx(30)


def test_without_a_spacing_there_are_only_pixels_until_one_is_typed():
    scan, mask = cvel_app.Scan.from_array(np.ones((2, 10, 10))), np.ones((2, 10, 10), bool)
    unknown, flat = measure(scan, mask), measure(replace(scan, spacing=(0.5, 2.0)), mask)
    assert (unknown.pixels.tolist(), unknown.areas_mm2, unknown.volume_ml) == ([100, 100], None, None)
    assert (flat.areas_mm2.tolist(), flat.volume_ml) == ([100, 100], None)
    assert measure(replace(scan, spacing=(0.5, 2.0), slice_gap=5.0), mask).volume_ml == pytest.approx(1)


def test_an_empty_mask_has_no_mean():
    scan, cavity = ellipsoid_head(0)
    found = measure(scan, np.zeros_like(cavity))
    assert (found.volume_ml, found.mean) == (0, None)
