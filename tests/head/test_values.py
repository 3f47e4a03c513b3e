"""CT whose values are not HU, or whose skull is gone, against the same head in HU."""

from dataclasses import replace
from functools import cache

import nibabel
import numpy as np
import pytest
from scipy import ndimage

import cvel_app
from cvel_app.segmentation.calibration import find_head
from tests.head.heads import from_centre, phantom, segmented
from tests.segmentation.cases import dice


@cache
def head():
    """In a wide field, which is mostly air."""
    return phantom(np.arange(-85, 85, 10), 192, 1.6)


@cache
def clean():
    return segmented(head().scan)


def stored_as(values):
    """As a file with no stated unit would give it."""
    scan = head().scan
    return replace(cvel_app.Scan.from_array(values), spacing=scan.spacing, geometry=scan.geometry)


def padded(values, padding):
    return np.where(np.hypot(*from_centre(head().scan)) > 153, padding, values)


def unit_range(values):
    return (values - values.min()) / np.ptp(values)


RESCALED = {
    "shifted by 1024": (lambda hu: hu + 1024, "shifted by +1024"),
    "shifted by 1000": (lambda hu: hu + 1000, "shifted by +1000"),
    "shifted by 32768": (lambda hu: hu + 32768, "shifted by +32768"),
    "shifted, with padding that looks like air": (lambda hu: padded(hu + 1024, -1024), "shifted by +1024"),
    "padding read as unsigned": (lambda hu: padded(hu, 1072), "padded with 1072"),
    "z-scored": (lambda hu: (hu - hu.mean()) / hu.std(), "normalised"),
    "from 0 to 1": (unit_range, "normalised"),
    "over all signed 16 bits": (lambda hu: np.rint(unit_range(hu) * 65535 - 32768), "normalised"),
    "wrapped in 12 bits": (lambda hu: padded(hu, -2000) % 4096, "wrapped round in 12 bits"),
    "wrapped in 16 bits": (lambda hu: hu % 65536, "wrapped round in 16 bits"),
}


@pytest.mark.parametrize("name", RESCALED)
def test_rescaled_values_are_calibrated_and_noted(name):
    convert, words = RESCALED[name]
    hu = head().scan.pixels
    scan = stored_as(convert(hu))
    errors = (scan.rescale.to_hounsfield(scan.pixels) - hu)[padded(np.ones(hu.shape, bool), False) & (hu < 100)]
    assert np.abs(errors).max() < 8
    result = cvel_app.segment(scan, "intracranial")
    assert dice(result.mask, clean()) > 0.995
    assert sum(words in note for note in result.notes) == 1


@pytest.mark.parametrize("convert", [lambda hu: hu, lambda hu: hu + 15, lambda hu: padded(hu, -3024)])
def test_hounsfield_units_are_left_alone(convert):
    scan = stored_as(convert(head().scan.pixels))
    assert scan.rescale.to_hounsfield(scan.pixels) is scan.pixels
    assert not scan.value_notes


def test_a_file_keeps_its_pixels_and_says_what_they_are(tmp_path):
    values = head().scan.pixels + 1024
    nibabel.save(nibabel.Nifti1Image(values.T, np.diag([-1.6, -1.6, 10, 1])), tmp_path / "head.nii")
    scan = cvel_app.load(tmp_path / "head.nii")
    assert np.array_equal(scan.pixels, values)
    assert any("shifted by +1024" in note for note in scan.notes)
    result = cvel_app.segment(scan)
    assert dice(result.mask, segmented(head().scan, "brain")) > 0.995
    assert sum("1024" in note for note in {*scan.notes, *result.notes}) == 1


@pytest.mark.parametrize("ends", [(0, 80), (-15, 100), (-100, 300)])
def test_clipped_values(ends):
    values = head().scan.pixels.clip(*ends)
    volume = find_head(stored_as(values)).volume
    assert volume.clipped == pytest.approx(ends, abs=1)
    assert np.allclose(volume.hounsfield(10)[90:100, 110:120], values[10, 90:100, 110:120], atol=0.01)
    for scan in (stored_as(values), stored_as(unit_range(values)), replace(stored_as(values), hounsfield=True)):
        assert dice(segmented(scan), clean()) > 0.985


def test_a_window_that_clips_the_cortex_is_doubted():
    assert any(
        "too small" in flag.message for flag in cvel_app.segment(stored_as(head().scan.pixels.clip(10, 60))).flags
    )


@pytest.mark.parametrize(("background", "offset"), [(0, 0), (-1000, 0), (-1024, 0), (0, 1024)])
def test_a_stripped_scan(background, offset):
    scan = stored_as(np.where(head().intracranial, head().scan.pixels.clip(max=60) + offset, background))
    result = cvel_app.segment(scan, "intracranial")
    assert dice(result.mask, head().intracranial) > 0.995
    assert not result.flags
    assert any("skull-stripped" in note for note in result.notes)
    assert dice(cvel_app.segment(scan).mask, head().brain) > 0.98


def test_bone_that_stripping_left_is_not_brain():
    generous = ndimage.binary_dilation(head().intracranial, np.ones((1, 3, 3)))
    assert dice(segmented(stored_as(np.where(generous, head().scan.pixels, -1024))), clean()) > 0.99


def test_a_head_on_a_blank_background_is_not_stripped():
    hu = head().scan.pixels
    assert dice(segmented(stored_as(np.where(hu < -500, -1024, hu))), clean()) > 0.995


def test_a_scalp_that_a_threshold_left_does_not_pass_for_brain():
    hu = head().scan.pixels
    with pytest.raises(cvel_app.NoBrainError):
        find_head(stored_as(np.where((hu > 0) & (hu < 100), hu, 0)))
