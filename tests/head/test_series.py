"""Whole heads, against the phantom's exact truth."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app.core.geometry import Geometry
from cvel_app.samples.phantom import make_phantom
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.tissue import BrainModel
from tests.head.heads import SERIES, TARGETS, lone, phantom, routine, segmented, streaks, with_pixels
from tests.segmentation.cases import dice


def strays(mask, truth):
    """Pixels of the mask more than 3 pixels from the truth on their slice."""
    return np.count_nonzero(mask & ~ndimage.binary_dilation(truth, np.ones((1, 3, 3)), iterations=3))


@pytest.mark.parametrize("name", SERIES)
def test_both_targets_in_any_geometry(name):
    head = phantom(**SERIES[name])
    cavity, brain = (segmented(head.scan, target) for target in TARGETS)
    assert dice(cavity, head.intracranial) > 0.975
    assert dice(brain, head.brain) > 0.96
    assert strays(cavity, head.intracranial) < 0.004 * head.intracranial.sum()


def test_the_neck_and_the_air_above_the_head_come_out_empty():
    head = routine()
    empty = ~head.intracranial.any(axis=(1, 2))
    assert empty[:5].all()
    assert not segmented(head.scan)[empty].any()


@pytest.mark.parametrize(("across", "down"), [((1, 0, 0), (0, 0, -1)), ((0, 1, 0), (0, 0, -1))])
def test_coronal_and_sagittal_series_end_at_the_foramen_magnum(across, down):
    across, down = np.array(across, float), np.array(down, float)
    origins = np.outer(np.arange(-100, 100, 4.0), np.cross(across, down)) - 120 * across - 100 * down
    head = make_phantom(Geometry(across, down, (1.0, 1.0), origins), (256, 240))
    mask = segmented(head.scan)
    assert dice(mask, head.intracranial) > 0.97
    assert not mask[:, 100 + 78 :].any()


def test_a_lone_skull_base_slice_gives_both_temporal_lobes_and_the_cerebellum():
    head = phantom([-38], 384, 0.6)
    mask = segmented(lone(head.scan, 0))
    assert ndimage.label(mask[0])[1] == 3
    assert dice(mask, head.intracranial) > 0.96
    assert strays(mask, head.intracranial) == 0


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("change", [np.s_[:, :, ::-1], np.s_[:, ::-1], np.s_[::-1], "turn"])
def test_mirroring_or_turning_the_scan_does_the_same_to_the_evidence(change, target):
    def apply(stack):
        return np.rot90(stack, axes=(1, 2)) if change == "turn" else stack[change]

    def found(pixels):
        head = find_head(cvel_app.Scan(np.ascontiguousarray(pixels), hounsfield=True, spacing=(0.9, 0.9)))
        source = BrainModel(head) if target == "brain" else head
        return np.stack([source.evidence(index).likelihood > 0.5 for index in range(len(pixels))])

    pixels = phantom(np.arange(-78, 40, 5), tilt=8, defect=True).scan.pixels[:, 5:, :-20]
    assert dice(apply(found(pixels)), found(apply(pixels))) > 0.9995


def test_slices_ruined_by_streaks_follow_their_neighbours():
    head = routine()
    pixels = head.scan.pixels.copy()
    pixels[22:24] += streaks(head.scan, 10, -15, 600)
    scan = with_pixels(head.scan, pixels)
    result = cvel_app.segment(scan, "intracranial")
    assert {flag.slice for flag in result.flags if flag.kind == "artefact"} == {22, 23}
    assert dice(result.mask[22:24], head.intracranial[22:24]) > 0.97
    assert not [flag for flag in cvel_app.segment(head.scan).flags if flag.kind == "artefact"]


def test_progress_counts_the_slices_and_cancelling_stops_the_search():
    scan, steps = routine().scan, []
    with pytest.raises(cvel_app.CancelledError):
        find_head(scan, lambda done, total: steps.append((done, total)), lambda: len(steps) == 3)
    assert steps == [(done, len(scan.pixels)) for done in (1, 2, 3)]


def test_a_ct_is_analysed_without_loading_scipy_ndimage():
    script = (
        "import sys; from cvel_app.samples.phantom import *; from cvel_app.segmentation.calibration import find_head;"
        "scan = make_phantom(axial_geometry([20.0], 128, 1.8), (128, 128), defect=True).scan;"
        "from cvel_app.segmentation.tissue import BrainModel;"
        "assert BrainModel(find_head(scan)).evidence(0).has_gap; assert 'scipy.ndimage' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])
