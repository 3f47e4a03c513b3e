"""Pixels to patient positions and back, on a tilted, uneven stack with oblong pixels."""

import numpy as np
import pytest

from cvel_app.core.geometry import Geometry

# Tilted by the angle of a 3-4-5 triangle, with the table moving along z.
TILTED = Geometry(
    np.array([1.0, 0, 0]), np.array([0, 0.8, -0.6]), (2.0, 0.5), np.array([(10, 20, z) for z in (0.0, 5, 15)])
)


def test_depth_is_measured_along_the_normal():
    assert TILTED.slab_widths == pytest.approx([4, 6, 8])
    assert TILTED.shifts[:, 1] == pytest.approx([0, -1.5, -4.5])


def test_a_pixel_has_its_patient_position_and_comes_back():
    assert TILTED.to_patient(1, [(4, 5)])[0] == pytest.approx([12, 28, -1])
    slices, points, off = TILTED.to_pixels([(12, 28.6, -0.2)])
    assert (slices[0], *points[0], off[0]) == pytest.approx((1, 4, 5, 1))
