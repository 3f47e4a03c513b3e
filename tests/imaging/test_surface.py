import numpy as np
import pytest

from cvel_app.imaging.rendering import Camera, render
from cvel_app.imaging.surface import surface_of
from cvel_app.samples.phantom import axial_geometry
from tests.ui.scans import positions_of

CENTRE, RADIUS = np.array([12.0, -8.0, 5.0]), 30


def ball(tilt):
    geometry = axial_geometry(np.r_[-40:0:2.0, 0:48:4.0], 200, 0.5, tilt)
    return np.linalg.norm(positions_of(geometry, 200) - CENTRE, axis=3) < RADIUS, geometry


@pytest.mark.parametrize("tilt", [0, 25])
def test_a_ball_is_round_in_its_place_and_without_cracks_from_any_side(tilt):
    surface = surface_of(*ball(tilt))
    offsets = surface.centre + surface.points - CENTRE
    distances = np.linalg.norm(offsets, axis=1)
    assert np.abs(distances - RADIUS).max() < 3
    assert distances.mean() == pytest.approx(RADIUS, abs=0.6)
    assert np.median((surface.normals * offsets).sum(axis=1) / distances) > 0.98
    for camera in (Camera(0, 0), Camera(45, 35), Camera(200, -80)):
        seen = render(surface, camera, (255, 255, 255), (255, 0, 0))
        shown = seen.numbers[seen.numbers >= 0]
        assert len(shown) / seen.pixels_per_mm**2 == pytest.approx(np.pi * RADIUS**2, rel=0.06)
        assert (offsets[shown] @ camera.axes[2]).max() < 0.5 * RADIUS  # nothing of the far side shows through


def test_a_speck_of_one_voxel_shows_and_is_found_again():
    mask, geometry = ball(10)
    mask[3, 10, 190] = True
    surface = surface_of(mask, geometry)
    index, point = surface.voxel_at(np.flatnonzero(surface.stray)[0], geometry)
    assert (surface.stray_pieces, index, point.tolist()) == (1, 3, [190, 10])
    for around in range(0, 360, 30):  # from behind the ball too
        red, green, _ = render(surface, Camera(around, 30), (200, 200, 200), (255, 0, 0)).colours.T.astype(int)
        assert (red > green + 100).any()


@pytest.mark.parametrize("part", [np.s_[:], np.s_[0, 0, 0], np.s_[1], np.s_[:, 5]])
def test_a_mask_that_is_full_tiny_or_flat_has_a_surface(part):
    mask = np.zeros((2, 600, 600), bool)
    mask[part] = True
    surface = surface_of(mask, axial_geometry(np.array([0.0, 0.3]), 600, 0.5))
    assert render(surface, Camera(), (9, 9, 9), (9, 9, 9)).colours.any()
