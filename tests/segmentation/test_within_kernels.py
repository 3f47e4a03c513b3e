"""The steps that only kernels can call, against NumPy and SciPy."""

import numba
import numpy as np
import pytest
from scipy import ndimage

from cvel_app.segmentation.bits.mask import above, area, below, equal, packed, places, unpacked
from cvel_app.segmentation.bits.morphology import opening, shifted
from cvel_app.segmentation.bits.runs import components_of, count_in, extents
from cvel_app.segmentation.head.elementary import decay, sine
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.head.lattice import share_of
from cvel_app.segmentation.head.ordering import descending, nth_least


@pytest.fixture(params=[1, 5, 63, 64, 65, 128, 150])
def masks(request):
    """Of widths on either side of a word's."""
    return np.random.default_rng(request.param).random((2, 23, request.param)) < 0.6


@numba.njit
def logic(one, other):
    a, b = packed(one), packed(other)
    return unpacked(a & b), unpacked(a | b), unpacked(a - b), unpacked(~a), area(~a), places(~a)


def test_logic(masks):
    a, b = masks
    for ours, theirs in zip(logic(a, b), (a & b, a | b, a & ~b, ~a, (~a).sum(), np.argwhere(~a)), strict=True):
        assert np.array_equal(ours, theirs)


@numba.njit
def thresholds(values, level):
    return unpacked(above(values, level)), unpacked(below(values, level)), unpacked(equal(values, level))


@pytest.mark.parametrize(("kind", "least"), [(np.uint8, 125), (np.int16, -3), (np.float32, -3)])
def test_thresholds(masks, kind, least):
    values, level = (least + np.random.default_rng(1).integers(0, 6, masks[0].shape)).astype(kind), least + 2
    assert np.array_equal(thresholds(values, level), [values > level, values < level, values == level])


@numba.njit
def measures(mask, other):
    found = components_of(packed(mask))
    return found.sizes, count_in(found, packed(other)), extents(found)


def test_the_measures_of_components(masks):
    labels, count = ndimage.label(masks[0])
    sizes, inside = (ndimage.sum_labels(each, labels, range(1, count + 1)) for each in masks)
    boxes = [(y.start, y.stop - 1, x.start, x.stop - 1) for y, x in ndimage.find_objects(labels)]
    for ours, theirs in zip(measures(*masks), (sizes, inside, boxes), strict=True):
        assert np.array_equal(ours[1:], theirs)


@numba.njit
def moved(mask, right, down):
    return unpacked(shifted(packed(mask), right, down))


def test_shifting(masks):
    for right, down in (0, 0), (3, -2), (-1, 5), (64, 0), (-64, 1), (-70, 0), (200, 0), (0, 99):
        assert np.array_equal(moved(masks[0], right, down), ndimage.shift(masks[0], (down, right), order=0))


def test_opening_keeps_a_disc_and_drops_its_spur():
    rows, columns = np.indices((40, 60))
    disc = np.hypot(rows - 20, columns - 20) < 12
    opened = numba.njit(lambda mask: unpacked(opening(packed(mask), 4.0)))(disc | (abs(rows - 20) < 3))
    assert opened[disc].all()
    assert not opened[:, 36:].any()


def test_the_share_of_each_cell():
    shares = numba.njit(lambda lattice, mask: share_of(lattice, packed(mask)))
    for box in np.s_[:, :], np.s_[40:71, 100:131], np.s_[:2, -2:], np.s_[:0, :0]:
        mask = np.zeros((120, 150), bool)
        mask[box] = np.random.default_rng(2).random(mask[box].shape) < 0.7
        expected = mask.reshape(40, 3, 50, 3).mean(axis=(1, 3))
        assert shares(Grid(mask.shape, (1, 1), 3).lattice, mask) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("spacing", "cell"), [((0.4, 0.6), 1.5), ((2.0, 0.8), 1.2), ((1.0, 1.0), 7.4)])
def test_shares_of_cells_that_cut_pixels_or_overhang_the_edge(spacing, cell):
    mask = np.random.default_rng(4).random((41, 70)) < 0.6
    lattice, fine = Grid(mask.shape, spacing, cell).lattice, mask.astype(float)
    for span in lattice.down, lattice.across:  # by sampling each cell densely, one axis at a time
        offsets = (np.arange(2000) - 999.5) / 2000 * max(span.step, 1)
        at = np.rint(span.first + span.step * np.arange(span.cells)[:, None] + offsets).astype(int)
        fine = fine[at.clip(0, span.pixels - 1)].mean(axis=1).T
    assert numba.njit(lambda grid, mask: share_of(grid, packed(mask)))(lattice, mask) == pytest.approx(fine, abs=3e-3)


def test_sorting_and_selection():
    values = np.random.default_rng(3).normal(0, 30, 500).round().astype(np.float32) + np.float32(0.5)
    assert np.array_equal(numba.njit(lambda v: descending(v))(values), np.argsort(-values, kind="stable"))
    select = numba.njit(lambda v, rank: nth_least(v, rank))
    assert [select(values.copy(), rank) for rank in range(500)] == sorted(values)


def test_the_polynomials():
    x = np.linspace(0, 20, 401, dtype=np.float32)
    assert [sine(each - 10) for each in x] == pytest.approx(np.sin(x - 10), abs=1e-5)
    assert [decay(each) for each in x] == pytest.approx(np.exp(-x), abs=1e-5)
