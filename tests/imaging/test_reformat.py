from dataclasses import replace

import numpy as np
import pytest

from cvel_app.core.scan import Scan
from cvel_app.imaging.reformat import cross_planes, cut_through
from cvel_app.samples.phantom import axial_geometry

CENTRE, RADIUS = np.array([12.0, -8.0, 5.0]), 25


def distances_from_centre(tilt):
    """A scan with uneven gaps, whose every voxel holds its distance from CENTRE."""
    geometry = axial_geometry(np.r_[-40:0:2.0, 0:45:4.0], 100, 1.0, tilt)
    grid = np.indices((100, 100))[::-1].reshape(2, -1).T
    positions = np.array([geometry.to_patient(index, grid) for index in range(len(geometry.origins))])
    pixels = np.linalg.norm(positions - CENTRE, axis=2).reshape(-1, 100, 100).astype(np.float32)
    return Scan(pixels, spacing=geometry.spacing, geometry=geometry)


@pytest.mark.parametrize("tilt", [0, 25])
def test_a_ball_is_round_and_in_its_place_in_both_cuts(tilt):
    scan = distances_from_centre(tilt)
    assert [plane.name for plane in cross_planes(scan)] == ["Coronal", "Sagittal"]
    for plane in cross_planes(scan):
        cut = cut_through(scan, plane, CENTRE)
        (y, x), (x0, y0) = np.indices(cut.image.shape), cut.to_sample(CENTRE)
        true = np.hypot(x - x0, y - y0) * cut.step
        assert np.abs(cut.image - true)[(true > 10) & (true < RADIUS)].max() < 1
        wrong = cut.mask_of(scan.pixels < RADIUS) != (true < RADIUS)
        assert np.abs(true[wrong] - RADIUS).max() < 2.8  # half the widest gap, and half a pixel


def test_missing_slices_show_as_a_gap():
    scan, kept = distances_from_centre(0), np.r_[:8, 14:32]
    geometry = replace(scan.geometry, origins=scan.geometry.origins[kept])
    cut = cut_through(
        replace(scan, pixels=scan.pixels[kept], geometry=geometry, breaks=(7,)), cross_planes(scan)[0], CENTRE
    )
    rows = [round(cut.to_sample(np.array([0, 0, z]))[1]) for z in (-30, -19, -8)]
    assert np.isnan(cut.image[rows, 50]).tolist() == [False, True, False]
