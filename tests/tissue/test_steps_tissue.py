"""Each step of the tissue model by itself, on a round head whose every level is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from cvel_app.segmentation.tissue.bias import without_bias
from cvel_app.segmentation.tissue.cells import cells_of, smoothed
from cvel_app.segmentation.tissue.inner_table import Beyond, beyond_face, beyond_rim
from cvel_app.segmentation.tissue.levels import Noise, TissueLevels, measure_tissue
from cvel_app.segmentation.tissue.streaks import dark_streaks, hidden_by_streaks, petrous_bar
from cvel_app.segmentation.tissue.unmixing import unmix

MM = 0.6  # a pixel is a cell
Y, X = (np.indices((151, 151)) - 75) * MM  # the cavity and its margin fill the slice
R = np.hypot(X, Y)
RADIUS = 37.5
CAVITY = R < RADIUS
CSF, WHITE, CORTEX, BONE = 5, 30, 38, 1000
LEVELS = TissueLevels(CSF, WHITE, CORTEX, 0.0, Noise(0.0, 0.3))


def head(*layers):
    """White matter within solid bone, and each (mask, HU) over it."""
    image = np.where(CAVITY, WHITE, BONE)
    for mask, value in layers:
        image = np.where(mask, value, image)
    return image.astype(np.float32)


def cells_in(image, clipped=False):
    return cells_of(image, CAVITY, (MM, MM), clipped)


def white_noise(sd):
    return np.random.default_rng(0).normal(0, sd, R.shape).astype(np.float32)


def test_cells_know_their_depth_and_the_bone_round_them():
    cells = cells_in(head())
    radii = cells.coarse.reduce(R.astype(np.float32))
    outer = (radii > RADIUS - 10) & (radii < RADIUS - 1)
    assert cells.coarse_depth[outer] == pytest.approx(RADIUS - radii[outer], abs=1)
    assert cells.bone_nearby[abs(radii - RADIUS) < 0.5].mean() == pytest.approx(0.5, abs=0.05)
    assert cells.bone_nearby[radii < 20].max() < 0.001


def test_smoothing_does_not_let_the_skull_bleed_in():
    image = head((CAVITY & (R > RADIUS - 0.9), 90))
    assert smoothed(cells_in(image), (), (0, 100), 25, 1.0)[CAVITY] == pytest.approx(WHITE, abs=0.1)


def test_smoothing_mixes_in_a_neighbouring_slice_by_its_weight_but_not_its_bone():
    beside = head((CAVITY, 42), (X > 0, BONE))
    values = smoothed(cells_in(head()), [(beside, 0.5)], (0, 100), WHITE, 0.6)
    assert values[75, [40, 110]] == pytest.approx([(WHITE + 0.5 * 42) / 1.5, WHITE], abs=0.05)


def test_the_levels_of_csf_and_cortex_are_the_tails_of_the_histogram():
    image = head((CAVITY & (R > 26), CORTEX), (R < 8, CSF)) + white_noise(3)
    levels = measure_tissue([cells_in(image)], WHITE)
    assert (levels.csf, levels.cortex) == pytest.approx((CSF, CORTEX), abs=1)
    assert levels.noise.sd == pytest.approx(3, rel=0.1)
    assert levels.hardening < 3


def hardened(hu):
    """A head whose tissue is brighter by this much times the share of bone within a Gaussian of 4 mm."""
    return head() + CAVITY * ndimage.gaussian_filter(np.float32(~CAVITY), 4 / MM) * np.float32(hu)


def test_hardening_is_measured_from_the_brightening_beside_bone():
    assert measure_tissue([cells_in(hardened(20))], WHITE).hardening == pytest.approx(20, rel=0.25)


def test_the_noise_left_by_smoothing_is_foretold_from_its_grain():
    grain = ndimage.gaussian_filter(white_noise(15), 0.35 / MM)
    noise = measure_tissue([cells_in(head() + grain)], WHITE).noise
    assert noise.grain == pytest.approx(0.35, rel=0.2)
    assert noise.after(1.0) == pytest.approx(ndimage.gaussian_filter(grain, 1 / MM).std(), rel=0.15)


def unbiased(image, levels=LEVELS):
    """As in `smoothed`, the values beyond the cavity take after those within it."""
    nearest = ndimage.distance_transform_edt(~CAVITY, return_distances=False, return_indices=True)
    return without_bias(image[tuple(nearest)], cells_in(image), levels, axial=True)


def test_hardening_is_taken_out():
    assert unbiased(hardened(20), LEVELS._replace(hardening=20))[R < RADIUS - 1] == pytest.approx(WHITE, abs=1)


def test_glare_is_taken_out_and_the_contrast_of_csf_is_kept():
    values = unbiased(head((R < 6, CSF)) + 15, LEVELS._replace(cortex=WHITE))
    assert values[CAVITY] == pytest.approx(head((R < 6, CSF))[CAVITY], abs=0.5)


def test_oedema_is_not_taken_for_bias():
    image = head((R < 15, WHITE - 7))
    assert unbiased(image)[CAVITY] == pytest.approx(image[CAVITY], abs=0.1)


def bar_darkening(dark, air_cells=True):
    """The HU found on the pixels, where 25 mm of bone lie to each side of the brain and `dark` lacks 12 HU."""
    cavity = CAVITY & (abs(X) < 20)
    image = head((~cavity, BONE), (dark & cavity, WHITE - 12), ((np.hypot(abs(X) - 32, Y) < 2) & air_cells, -1000))
    cells = replace(cells_in(image), inside=cavity)  # the whole slice stays in view
    return cells.coarse.enlarge(petrous_bar(cells.coarse_values, cells, LEVELS))


def test_a_dark_band_between_the_petrous_bones_is_measured():
    darkening = bar_darkening(abs(Y) < 5)
    assert darkening[(abs(Y) < 3) & (abs(X) < 10)] == pytest.approx(12, abs=0.5)
    assert not darkening[abs(Y) > 12].any()


def test_a_ventricle_is_no_band_and_solid_bone_casts_none():
    assert not bar_darkening(R < 5).any()
    assert not bar_darkening(abs(Y) < 5, air_cells=False).any()


STRIPES = CAVITY & (X % 12 < 3)


@pytest.mark.parametrize(
    ("layers", "streaked"),
    [
        pytest.param([(STRIPES, -80), (R > 50, 3000)], True, id="dark lines by metal"),
        pytest.param([(STRIPES, -80), (CAVITY & (X % 12 > 9), 150)], True, id="dark and bright lines"),
        pytest.param([(STRIPES, -80)], False, id="dark lines alone"),
        pytest.param([(STRIPES, -1000), (CAVITY & (X % 12 > 9), 150)], False, id="air"),
        pytest.param([(R > 50, 3000)], False, id="metal alone"),
    ],
)
def test_streaks_need_metal_or_must_swing_both_ways(layers, streaked):
    image = head(*layers)
    dark = dark_streaks(image, image, CAVITY, MM)
    assert (dark is not None) == streaked
    assert dark is None or np.array_equal(dark, STRIPES & ndimage.binary_erosion(CAVITY))


def test_streaks_hide_the_tissue_near_them_unless_a_window_has_clipped_the_scan():
    image = head((np.hypot(X + 25, Y) < 6, -80), (R > 50, 3000))
    hidden = hidden_by_streaks(cells_in(image))
    assert hidden[np.hypot(X + 25, Y) < 12].all()
    assert not hidden[X > 15].any()
    assert hidden_by_streaks(cells_in(image, clipped=True)) is None


def mixture_of(*layers, noise=0.0, hidden=None):
    values = head((~CAVITY, WHITE), *layers)
    return unmix(values, cells_in(head(*layers)), LEVELS, noise, hidden)


DEEP = R < RADIUS - 3


def test_a_ventricle_is_csf_and_the_rest_is_brain():
    mixture = mixture_of((R < 10, CSF))
    assert np.array_equal((mixture.likelihood() > 0.5)[DEEP], (R >= 10)[DEEP])
    assert (1 - mixture.brain(1.0))[DEEP].sum() * MM**2 == pytest.approx(np.pi * 10**2, rel=0.1)


def test_a_sulcus_holds_brain_in_proportion_to_its_height_above_csf():
    heights = np.array([0, 0.1, 0.2, 0.4])
    mixtures = (mixture_of((CAVITY, CORTEX), (abs(X) < 1, CSF + height * (CORTEX - CSF))) for height in heights)
    shares = np.array([mixture.brain(1.0)[75, 75] for mixture in mixtures])
    assert shares / shares[-1] == pytest.approx(heights / heights[-1], abs=0.01)
    assert shares[-1] == pytest.approx(heights[-1], rel=0.2)  # cortex all round lifts the reference above cortex


def test_a_dim_area_is_csf_if_it_is_thin_and_oedema_if_it_is_broad():
    assert mixture_of((CAVITY, CORTEX), (abs(X) < 1, 18)).csf[75, 75]
    assert not mixture_of((CAVITY, CORTEX), (R < 15, 18)).csf[R < 10].any()


def test_a_dip_that_noise_could_have_made_is_no_csf():
    layers = (CAVITY, CORTEX), (R < 2, 18)
    assert [mixture_of(*layers, noise=noise).csf[75, 75] for noise in (0.5, 5.0)] == [True, False]


def test_what_streaks_hide_counts_as_brain():
    assert np.array_equal(mixture_of((R < 10, CSF), hidden=X > 0).csf[DEEP], ((R < 10) & (X <= 0))[DEEP])


@pytest.mark.parametrize(("hu", "share"), [(75, 1), (300, 0)], ids=["clot", "calcium"])
def test_clot_counts_once_and_calcium_not_at_all(hu, share):
    assert mixture_of((R < 5, hu)).brain(1.0)[R < 5] == pytest.approx(share)


@pytest.mark.parametrize("width", [2.0, 4.0])
def test_the_cavity_ends_half_way_up_the_edge_of_the_bone(width):
    ramp = np.interp(R, [30, 30 + width], [WHITE, BONE]).astype(np.float32)
    area = (np.count_nonzero(R < 30) + beyond_rim(ramp, R < 30, (MM, MM), WHITE).cavity) * MM**2
    assert np.sqrt(area / np.pi) == pytest.approx(30 + width / 2, abs=0.15)


def test_nothing_lies_beyond_a_rim_without_bone():
    assert beyond_rim(head(), R < 15, (MM, MM), WHITE).cavity == 0


def test_a_slice_that_grazes_the_vertex_holds_cavity_by_its_shortfall_from_bone():
    grazing = head((CAVITY, WHITE + 0.75 * (BONE - WHITE)))
    beyond = beyond_face(CAVITY, R < 0, [grazing, head((CAVITY, BONE))], (MM, MM), WHITE)
    assert beyond == pytest.approx(0.25 * np.count_nonzero(CAVITY))


def test_brain_under_a_slanting_skull_has_the_square_of_its_share():
    beyond = Beyond(10.0, np.array([4.0, 2.0]), np.array([[0, 0], [0, 1]]))
    assert beyond.brain(np.float32([[0.5, 1.2]])) == 4 * 0.25 + 2
