"""Stored values become the right HU in every encoding."""

from importlib.resources import files

import numpy as np
import pydicom
import pytest
from pydicom import uid

from cvel_app.core.errors import InputError
from cvel_app.io.scans.load import load
from tests.io.builders import ENCODERS, assert_clean, compress, ct_series, enhanced, said, set_pixels, volume, write

LOSSLESS = [
    "BigEndianExplicit",
    "DeflatedExplicitVRLittleEndian",
    "JPEG2000LosslessOnly",
    "JPEGLSLossless",
    "JPEGProcess14",
    "JPEGProcess14SV1",
    "LittleEndianExplicit",
    "LittleEndianImplicit",
    "RLELossless",
]
LOSSY = {  # the mean error allowed, in HU: about one step of each file's stored values
    "JPEG2000": 1,
    "JPEGLSLossy": 1,
    "JPEGProcess1": 32,
    "JPEGProcess2_4": 6,
    "JPEGProcess6_8": 6,
    "JPEGProcess10_12": 6,
}


def rescaled_series():
    hu = volume() // 4 * 4
    images = ct_series(hu)
    for place, image in enumerate(images):
        image.RescaleSlope, image.RescaleIntercept = (0.5, 1, 2, 4, -1, 0.25)[place], -100 * place
        set_pixels(image, ((hu[place] + 100 * place) / image.RescaleSlope).astype(np.int16))
    return images, hu


def test_slope_and_intercept_of_each_slice(tmp_path):
    images, hu = rescaled_series()
    assert_clean(load(write(tmp_path, images)), hu)


def test_unsigned_pixels_with_an_intercept_and_litter_in_the_spare_bits(tmp_path):
    stored = (volume() + 1024).astype(np.uint16) | 0xA000
    assert_clean(load(write(tmp_path, ct_series(stored, RescaleIntercept=-1024, BitsStored=12, HighBit=11))))


@pytest.mark.parametrize(
    ("dtype", "stored", "tags"),
    [
        (np.int16, -2000, [("PixelPaddingValue", "SS", -2000)]),
        (np.int16, -2000, [("PixelPaddingValue", "US", 63536)]),
        (np.int16, -2000, []),
        (np.int16, 32767, [("PixelPaddingValue", "SS", 32767)]),
        (np.uint16, 63536, [("PixelPaddingValue", "US", 63536)]),
        (np.uint16, 63536, [("PixelPaddingValue", "SS", -2000)]),
        (np.uint16, 60005, [("PixelPaddingValue", "US", 60010), ("PixelPaddingRangeLimit", "US", 60000)]),
    ],
)
def test_padding_reads_as_air(tmp_path, dtype, stored, tags):
    hu, values = volume(), (volume() + 1024).astype(dtype)
    hu[:, :3, :4], values[:, :3, :4] = -1024, stored
    images = ct_series(values, RescaleIntercept=-1024)
    for image in images:
        for tag in tags:
            image.add_new(*tag)
    assert_clean(load(write(tmp_path, images)), hu)


def test_a_padding_value_that_water_shares_leaves_water_alone(tmp_path):
    hu = np.full((1, 9, 9), 30, np.int16)
    hu[0, :2, :2] = hu[0, 4, 4] = 0
    (image,) = ct_series(hu)
    image.add_new("PixelPaddingValue", "SS", 0)
    pixels = load(write(tmp_path, [image])).pixels
    assert (pixels[0, 0, 0], pixels[0, 4, 4]) == (-1024, 0)


@pytest.mark.parametrize(
    ("stored", "slope", "intercept"), [(volume(), 1, 0), ((3071 - volume()).astype(np.uint16), -1, 3071)]
)
def test_monochrome1_does_not_change_hu(tmp_path, stored, slope, intercept):
    images = ct_series(stored, PhotometricInterpretation="MONOCHROME1", RescaleSlope=slope, RescaleIntercept=intercept)
    assert_clean(load(write(tmp_path, images)))


def test_monochrome1_grey_values_are_as_shown(tmp_path):
    grey = (volume(1) % 256).astype(np.uint8)
    scan = load(write(tmp_path, ct_series(255 - grey, PhotometricInterpretation="MONOCHROME1", Modality="OT")))
    np.testing.assert_array_equal(scan.pixels, grey)
    assert not scan.hounsfield


def test_a_colour_capture_is_grey_values(tmp_path):
    grey = (volume(1) % 256).astype(np.uint8)
    (image,) = ct_series(grey, PhotometricInterpretation="RGB", SamplesPerPixel=3, PlanarConfiguration=0)
    image.PixelData = np.repeat(grey, 3).tobytes()
    scan = load(write(tmp_path, [image]))
    np.testing.assert_array_equal(scan.pixels, grey)
    assert not scan.hounsfield


def test_mr_is_not_hu(tmp_path):
    scan = load(write(tmp_path, ct_series(Modality="MR", SOPClassUID=uid.MRImageStorage)))
    assert not scan.hounsfield
    assert "MR" in said(scan)


def test_a_slope_of_zero_is_refused(tmp_path):
    with pytest.raises(InputError, match="slope"):
        load(write(tmp_path, ct_series(RescaleSlope=0)))


@pytest.mark.parametrize("syntax", [None, uid.DeflatedExplicitVRLittleEndian, uid.RLELossless, *ENCODERS])
def test_enhanced_ct_with_shuffled_frames(tmp_path, syntax):
    images, hu = rescaled_series()
    order = [3, 0, 5, 1, 4, 2]
    whole = enhanced([images[index] for index in order])
    if syntax in ENCODERS:
        compress(whole, whole.pixel_array, syntax)
    elif syntax == uid.RLELossless:
        whole.compress(syntax)
    elif syntax:
        whole.file_meta.TransferSyntaxUID = syntax
    scan = load(write(tmp_path, [whole]) / "1.dcm")
    assert_clean(scan, hu)
    assert [header.ReferencedFrameNumber for header in scan.headers] == list(np.argsort(order) + 1)


def test_a_series_of_mixed_syntaxes(tmp_path):
    images = ct_series()
    for image, plane, syntax in zip(images, volume(), ENCODERS, strict=False):
        compress(image, [plane], syntax)
    assert_clean(load(write(tmp_path, images)))


@pytest.mark.parametrize("name", [*LOSSLESS, *LOSSY])
def test_every_transfer_syntax(data, name):
    assert len(list((data / "syntaxes").glob("*.dcm"))) == len(LOSSLESS) + len(LOSSY) == 15
    plain = pydicom.dcmread(data / "syntaxes" / "LittleEndianExplicit.dcm")
    scan = load(data / "syntaxes" / f"{name}.dcm")
    assert np.abs(scan.pixels[0] - np.maximum(plain.pixel_array - 1024.0, -1024)).mean() <= LOSSY.get(name, 0)
    assert scan.hounsfield
    assert ("with loss" in said(scan)) == (name in LOSSY)
    np.testing.assert_allclose(scan.geometry.origins[0], plain.ImagePositionPatient)


def test_signed_pixels_in_an_unsigned_jpeg_2000_stream():
    path = files("pydicom") / "data" / "test_files" / "J2K_pixelrep_mismatch.dcm"
    pixels = load(path).pixels[0]
    by_pillow = pydicom.pixels.pixel_array(path, decoding_plugin="pillow")
    np.testing.assert_array_equal(pixels, np.maximum(by_pillow, -1024))
    assert pixels[0, 0] == -1024
    assert 15 < np.median(pixels[200:300, 200:300]) < 45


@pytest.mark.parametrize("several_frames", [False, True])
@pytest.mark.parametrize("unit", ["MGML", "Z_EFF", "ED", "EDW", "PCT", "HU_MOD", "mg/ml"])
def test_a_spectral_map_is_not_in_hu(tmp_path, unit, several_frames):
    images = ct_series(RescaleIntercept=-1024)
    if several_frames:
        images = [enhanced(images)]
        for frame in images[0].PerFrameFunctionalGroupsSequence:
            frame.PixelValueTransformationSequence[0].RescaleType = unit
    else:
        for image in images:
            image.RescaleType = unit
    scan = load(write(tmp_path, images))
    assert (scan.hounsfield, scan.rescale, scan.unit) == (False, None, unit.upper())
    assert unit.upper() in said(scan)
    np.testing.assert_array_equal(scan.pixels, volume() - 1024)


@pytest.mark.parametrize(("unit", "noted"), [("HU", False), ("Hounsfield Unit", False), ("US", True)])
def test_other_words_for_hu(tmp_path, unit, noted):
    scan = load(write(tmp_path, ct_series(RescaleType=unit)))
    assert (scan.hounsfield, "unspecified" in said(scan)) == (True, noted)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("syntax", [*ENCODERS, uid.RLELossless, uid.ExplicitVRLittleEndian], ids=lambda s: s.keyword)
def test_bits_above_those_stored_are_dropped(tmp_path, syntax, signed):
    hu = volume(1)
    stored = (hu if signed else hu + 1024).view(np.uint16) & 0x0FFF
    stored = (stored | np.random.default_rng(1).integers(16, size=hu.shape, dtype=np.uint16) << 12).view(
        "ui"[signed] + "2"
    )
    (image,) = ct_series(stored, RescaleIntercept=0 if signed else -1024)
    if syntax in ENCODERS:
        compress(image, stored, syntax)
    elif syntax == uid.RLELossless:
        image.compress(syntax, encoding_plugin="pydicom")
    image.BitsStored, image.HighBit = 12, 11
    np.testing.assert_array_equal(load(write(tmp_path, [image])).pixels, hu)
