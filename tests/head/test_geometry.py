"""Other planes, wrong spacings, and scans that show more than a head."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cvel_app
from cvel_app.core.geometry import Geometry
from cvel_app.samples.phantom import axial_geometry, make_phantom
from cvel_app.segmentation.calibration import find_head, is_head
from tests.head.bodies import abdomen
from tests.head.heads import phantom, segmented
from tests.segmentation.cases import dice

X, Y, Z = np.eye(3)
COS, SIN = np.cos(0.35), np.sin(0.35)
SIDE, PIXEL = 176, 1.3


def series(across, down, step=None, gap=4.0, **options):
    """A phantom on slices that advance along `step`, or along their normal."""
    step = np.cross(across, down) if step is None else step
    origins = np.outer(np.arange(-104, 105, gap), step) - (across + down) * PIXEL * (SIDE - 1) / 2 - 15 * Z
    return make_phantom(Geometry(across, down, (PIXEL, PIXEL), origins), (SIDE, SIDE), **options)


PLANES = {
    "coronal": (X, -Z),
    "oblique coronal": (X, SIN * Y - COS * Z),
    "coronal under a tilted gantry": (X, SIN * Y - COS * Z, Y),
    "sagittal": (Y, -Z),
    "sagittal, lying on its side and turned": (COS * Z + SIN * Y, COS * Y - SIN * Z),
}


@cache
def axial():
    return phantom(np.arange(-90, 85, 6), SIDE, PIXEL)


@cache
def clean():
    return cvel_app.segment(axial().scan, "intracranial")


@pytest.mark.parametrize("name", PLANES)
def test_any_plane_gives_the_axial_result(name):
    head = series(*PLANES[name])
    result = cvel_app.segment(head.scan, "intracranial")
    assert is_head(head.scan)
    assert dice(result.mask, head.intracranial) > 0.97
    assert result.measurements.volume_ml == pytest.approx(clean().measurements.volume_ml, rel=0.025)
    assert not result.flags


def test_an_axial_scan_stored_as_coronal_has_the_very_same_cavity():
    pixels = np.ascontiguousarray(axial().scan.pixels[::-1].transpose(1, 0, 2))
    geometry = Geometry(X, -Z, (6.0, PIXEL), np.outer(np.arange(SIDE) * PIXEL, Y))
    coronal, plain = find_head(cvel_app.Scan(pixels, True, geometry.spacing, geometry)), find_head(axial().scan)
    back = np.stack([coronal.cavity(index) for index in range(SIDE)]).transpose(1, 0, 2)[::-1]
    assert dice(back, np.stack([plain.cavity(index) for index in range(len(back))])) > 0.9995


@pytest.mark.parametrize("name", ["coronal under a tilted gantry", "sagittal, lying on its side and turned"])
def test_a_skull_gap_is_flagged_where_it_lies(name):
    scan = series(*PLANES[name], defect=True).scan
    gaps = [flag for flag in cvel_app.segment(scan, "intracranial").flags if flag.kind == "skull gap"]
    assert gaps
    for flag in gaps:  # the phantom's defect is 25 mm round (y, z) = (0, 22), on the left
        x, y, z = scan.geometry.to_patient(flag.slice, flag.at)[0]
        assert x > 40
        assert np.hypot(y, z - 22) < 28


def misstated(scan, pixel, gap):
    spacing = (PIXEL * pixel, PIXEL * pixel)
    geometry = replace(scan.geometry, spacing=spacing, origins=scan.geometry.origins * (pixel, pixel, gap))
    return replace(scan, spacing=spacing, geometry=geometry)


def spacing_doubts(result):
    return [flag.message for flag in result.flags if "spacing" in flag.message]


@pytest.mark.parametrize(
    ("pixel", "gap", "words"),
    [
        (1, 0.5, "too flat"),
        (1, 2, "too long"),
        (2, 2, "larger than any head"),
        (2, 1, "larger than any head"),
        (0.5, 0.5, "smaller than a newborn's"),
        (0.1, 0.1, "smaller than a newborn's"),
        (0.001, 0.001, "smaller than a newborn's"),
        (1000, 1000, "larger than any head"),
    ],
)
def test_a_wrong_spacing_is_doubted_and_the_head_still_found(pixel, gap, words):
    scan = misstated(axial().scan, pixel, gap)
    result = cvel_app.segment(scan, "intracranial")
    assert is_head(scan)
    assert dice(result.mask, clean().mask) > 0.99
    (doubt,) = spacing_doubts(result)
    assert words in doubt


@pytest.mark.parametrize(("size", "slices"), [(0.68, np.s_[:]), (1.12, np.s_[:]), (1, np.s_[14:20]), (1, np.s_[23:])])
def test_a_newborn_a_large_head_or_a_part_of_one_is_not_doubted(size, slices):
    head = phantom(np.arange(-90, 85, 6)[slices] * size, SIDE, PIXEL * size, size=size)
    assert not spacing_doubts(cvel_app.segment(head.scan, "intracranial"))


@pytest.mark.parametrize("offset", [0, 1024])
def test_a_whole_body_gives_its_brain_and_not_its_liver(offset):
    head = phantom(np.arange(-228, 85, 8), 224, 1.8)
    pixels = np.concatenate([abdomen(20, 224, 1.8), head.scan.pixels]) + offset
    geometry = axial_geometry(np.arange(len(pixels)) * 8.0, 224, 1.8)
    scan = replace(cvel_app.Scan.from_array(pixels), spacing=geometry.spacing, geometry=geometry)
    mask = segmented(scan)
    assert is_head(scan)
    assert not mask[:20].any()
    assert dice(mask[20:], head.intracranial) > 0.97
