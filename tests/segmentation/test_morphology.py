"""The fast mask operations, against SciPy's."""

import numpy as np
import pytest
from scipy import ndimage, signal

from cvel_app.segmentation.head.grid import Grid, blurred
from cvel_app.segmentation.masks.components import count_labels, fill_holes, label, overlapping, propagate
from cvel_app.segmentation.masks.morphology import (
    bounds_of,
    dilate,
    dilate_disc,
    distance_to,
    erode,
    erode_disc,
    shifted,
)


@pytest.fixture(
    params=[
        ((1, 1), 1.0),
        ((1, 17), 0.5),
        ((17, 1), 0.5),
        ((31, 44), 0.05),
        ((44, 31), 0.6),
        ((9, 64), 0.6),
        ((20, 130), 0.02),
    ]
)
def mask(request):
    shape, density = request.param
    mask = np.random.default_rng(2).random(shape[::-1]) < density
    return mask.T  # not in C order


def test_dilation_erosion_and_filling(mask):
    assert np.array_equal(dilate(mask), ndimage.binary_dilation(mask))
    assert np.array_equal(erode(mask), ndimage.binary_erosion(mask, border_value=1))
    assert np.array_equal(fill_holes(mask), ndimage.binary_fill_holes(mask))


def test_components(mask):
    (ours, count), (theirs, expected) = label(mask), ndimage.label(np.ascontiguousarray(mask))
    assert count == expected
    assert np.array_equal(ours, theirs)
    seeds = np.random.default_rng(3).random(mask.shape) < 0.1
    assert np.array_equal(propagate(mask, seeds), ndimage.binary_propagation(seeds & mask, mask=mask))


@pytest.mark.parametrize("limit", [2.5, 9])
def test_distance(mask, limit):
    assert distance_to(mask, limit) == pytest.approx(np.minimum(ndimage.distance_transform_edt(~mask), limit))


@pytest.mark.parametrize("radius", [0, 1, 2.5, 5, 60])
def test_dilation_and_erosion_by_a_disc(mask, radius):
    disc = np.hypot(*np.mgrid[-60:61, -60:61]) <= radius
    assert np.array_equal(dilate_disc(mask, radius), signal.convolve(mask * 1, disc * 1, "same") > 0)
    assert np.array_equal(erode_disc(mask, radius), signal.convolve(~mask * 1, disc * 1, "same") == 0)


@pytest.mark.parametrize("columns", [5, 63, 64, 65, 128, 150])
def test_the_measures_of_components(columns):
    mask, other = np.random.default_rng(5).random((2, 23, columns)) < 0.6
    labels, count = ndimage.label(mask)
    assert np.array_equal(
        count_labels(labels, count, other)[1:], ndimage.sum_labels(other, labels, range(1, count + 1))
    )
    assert bounds_of(labels == count) == tuple(
        range(side.start, side.stop) for side in ndimage.find_objects(labels)[-1]
    )


@pytest.mark.parametrize("shape", [(1, 1), (5, 3), (33, 8), (70, 101)])
def test_blurring_and_averaging(shape):
    image = np.random.default_rng(6).random(shape, np.float32)
    bell = np.exp(-0.5 * (np.arange(-5, 6) / 2) ** 2)
    bell -= bell[0]  # it is lowered to end on 0 at 2.5 sigmas
    expected = ndimage.correlate(image, np.outer(bell, bell) / bell.sum() ** 2, mode="nearest")
    assert blurred(image, 2) == pytest.approx(expected, abs=1e-5)
    blocks = np.kron(image > 0.5, np.ones((3, 3), bool))
    assert Grid(blocks.shape, (1, 1), 3).reduce(blocks) == pytest.approx((image > 0.5) * 1.0, abs=1e-6)


@pytest.mark.parametrize("shift", [(0, 0), (3, -2), (-1, 5), (99, 0)])
def test_shifting(mask, shift):
    assert np.array_equal(shifted(mask, np.array(shift)), ndimage.shift(mask, shift[::-1], order=0))


def test_a_ramp_survives_the_way_to_the_cells_and_back():
    ramp = np.add.outer(np.arange(90) * 2.0, np.arange(61) * -3.0).astype(np.float32)
    grid = Grid(ramp.shape, (0.5, 0.7), 1.5)
    assert grid.enlarge(grid.reduce(ramp))[5:-5, 5:-5] == pytest.approx(ramp[5:-5, 5:-5], abs=0.3)


@pytest.mark.parametrize(("share", "least"), [(0, 0), (0.3, 0), (0.5, 6), (0, 20)])
def test_overlapping_components(share, least):
    mask, other = np.random.default_rng(4).random((2, 40, 53)) < 0.5
    labels, count = ndimage.label(mask)
    parts = [labels == index for index in range(1, count + 1)]
    expected = np.any([part for part in parts if other[part].mean() > share and part.sum() >= least], axis=0)
    assert np.array_equal(overlapping(mask, other, share, least), expected)
