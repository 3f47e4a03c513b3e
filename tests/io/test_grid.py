"""Resampling keeps a mask's volume and its place in the patient."""

import numpy as np
import pytest

from cvel_app.core.geometry import Geometry
from cvel_app.io.grid import RegularGrid, irregularity, sampled

GAPS = {"even": [3] * 19, "uneven": [2.5] * 8 + [0.7] + [4] * 10, "one missing": [3] * 9 + [6] + [3] * 9}


def geometry_of(gaps, tilt):
    angle = np.radians(tilt)
    origins = np.array([-40, -40, 0]) + np.outer(np.cumsum([-20, *gaps]), (0, 0, 1))
    return Geometry(np.array([1.0, 0, 0]), np.array([0, np.cos(angle), -np.sin(angle)]), (0.8, 0.5), origins)


def on_regular_grid(mask, geometry):
    grid = RegularGrid(geometry, mask.shape[1:])
    return grid.labels(mask.astype(np.uint8)) > 0, grid.geometry


def ball(geometry, size):
    pixels = np.indices(size[::-1]).T.reshape(-1, 2)
    places = np.array([geometry.to_patient(index, pixels) for index in range(len(geometry.origins))])
    return (np.linalg.norm(places - (6, -3, 7), axis=2) < 14).reshape(-1, *size)


@pytest.mark.parametrize("tilt", [0, 18.5, -12])
@pytest.mark.parametrize("gaps", GAPS)
def test_a_ball_stays_where_it_is(gaps, tilt):
    geometry = geometry_of(GAPS[gaps], tilt)
    assert ("tilted" in irregularity(geometry), "uneven" in irregularity(geometry)) == (tilt != 0, gaps != "even")
    mask = ball(geometry, (100, 150))
    resampled, grid = on_regular_grid(mask, geometry)
    assert irregularity(grid) == ""
    truth = ball(grid, resampled.shape[1:])
    assert 2 * (resampled & truth).sum() / (resampled.sum() + truth.sum()) > 0.92
    back = sampled(resampled, grid, grid.thickness / 2, geometry, mask.shape[1:])
    assert (back != mask).sum() < 0.03 * mask.sum()


@pytest.mark.parametrize("seed", range(10))
def test_volume_is_kept_even_for_one_slice_of_speckle(seed):
    random = np.random.default_rng(seed)
    geometry = geometry_of(random.uniform(0.5, 8, 7), random.uniform(-30, 30))
    mask, index = np.zeros((8, 60, 70), bool), seed % 8
    mask[index] = random.random((60, 70)) > 0.5
    resampled, grid = on_regular_grid(mask, geometry)
    expected = mask.sum() * np.gradient(geometry.heights)[index]
    assert resampled.sum() * np.diff(grid.heights).mean() == pytest.approx(expected, rel=0.002)
