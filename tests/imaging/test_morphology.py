"""The fast mask operations, against SciPy's."""

import numpy as np
import pytest
from scipy import ndimage, signal

from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components, fill_holes, label, overlapping, propagate
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import dilate, distance_to, erode, frame, grey_closing, majority, shifted, signed_depth
from cvel_app.imaging.resampling import blurred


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
    assert np.array_equal(dilate(mask, radius), signal.convolve(mask * 1, disc * 1, "same") > 0)
    assert np.array_equal(erode(mask, radius), signal.convolve(~mask * 1, disc * 1, "same") == 0)


@pytest.mark.parametrize("columns", [1, 5, 64, 150])
def test_the_measures_of_components(columns):
    mask, other = np.random.default_rng(5).random((2, 23, columns)) < 0.6
    (labels, count), ours = ndimage.label(mask), Components(mask)
    numbers, boxes = range(1, count + 1), ndimage.find_objects(labels)
    assert np.array_equal(ours.count_in(other)[1:], ndimage.sum_labels(other, labels, numbers))
    assert np.array_equal(ours.sizes[1:], ndimage.sum_labels(mask, labels, numbers))
    assert [ours.box_of(number) for number in numbers] == boxes
    assert Box.bounding(labels == count) == boxes[-1]
    assert np.array_equal(ours.at(*np.indices(mask.shape)), labels)
    assert set(np.flatnonzero(ours.on_edge())) == set(labels[frame(mask.shape)]) - {0}
    assert np.array_equal(ours.largest(), labels == np.bincount(labels[mask]).argmax())


def test_an_empty_mask_has_no_component():
    nothing = Components(np.zeros((4, 6), bool))
    assert nothing.count == 0
    assert not (nothing.largest().any() or nothing.labels().any() or nothing.at(np.array([3]), np.array([5])).any())


def test_the_majority_and_the_signed_depth(mask):
    assert np.array_equal(majority(mask), ndimage.median_filter(mask, 3, mode="nearest"))
    framed = np.pad(mask, 1)
    expected = ndimage.distance_transform_cdt(framed) - ndimage.distance_transform_cdt(~framed)
    assert np.array_equal(signed_depth(mask), expected[1:-1, 1:-1])


def test_a_grey_closing_by_an_octagon():
    image = np.random.default_rng(7).random((30, 41), np.float32)
    octagon = np.ones((5, 5), bool)
    octagon[::4, ::4] = False
    dilated = ndimage.grey_dilation(image, footprint=octagon, mode="constant", cval=-np.inf)
    expected = ndimage.grey_erosion(dilated, footprint=octagon, mode="constant", cval=np.inf)
    assert np.array_equal(grey_closing(image, 2), expected)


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
