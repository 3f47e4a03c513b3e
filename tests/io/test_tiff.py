"""TIFF in its many layouts, against the values that were written, or against Pillow."""

import zipfile

import numpy as np
import PIL.Image
import pytest
import tifffile

from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan
from cvel_app.io.scans.load import has_fingerprint, load, thumbnails
from tests.io.builders import said, volume

GREY = (volume() % 128).astype(np.uint8)
COLOURS = np.stack([GREY, GREY[::-1], 2 * GREY], axis=-1)


@pytest.fixture
def read(tmp_path):
    def write_and_load(values, **how):
        tifffile.imwrite(tmp_path / "a.tif", values, **{"photometric": "minisblack", **how})
        return load(tmp_path / "a.tif")

    return write_and_load


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("compression", [None, "zlib", "lzw", "packbits", "zstd", "lzma"])
@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "u4", "i4", "i8", "f2", "f4", "f8"])
def test_every_sample_type_in_either_byte_order(read, dtype, compression, byteorder):
    values = (GREY if dtype == "i1" else volume() + 1000 * ("u" in dtype)).astype(dtype)
    np.testing.assert_array_equal(read(values, compression=compression, byteorder=byteorder).pixels, values)


@pytest.mark.parametrize(
    "how",
    [
        {"bigtiff": True, "byteorder": ">"},
        {"tile": (16, 16), "compression": "zlib", "predictor": True},
        {"volumetric": True, "tile": (16, 16, 16)},
        {"imagej": True},
        {"imagej": True, "truncate": True, "byteorder": ">", "metadata": {"axes": "ZYX"}},
        {"ome": True},
    ],
    ids=str,
)
def test_layouts_of_a_stack(read, tmp_path, how):
    np.testing.assert_array_equal(read(volume(), **how).pixels, volume())
    np.testing.assert_array_equal(next(thumbnails(tmp_path / "a.tif"))[1], volume()[3])


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_colour_becomes_luma(read, dtype, planar):
    values = (np.moveaxis(COLOURS, -1, 1) if planar else COLOURS).astype(dtype)
    scan = read(values, photometric="rgb", planarconfig="separate" if planar else "contig")
    np.testing.assert_allclose(scan.pixels, COLOURS @ [0.299, 0.587, 0.114], atol=1e-3)


@pytest.mark.parametrize(
    ("mode", "compression"),
    [
        ("1", None),
        ("1", "group4"),
        ("P", "tiff_lzw"),
        ("CMYK", None),
        ("YCbCr", None),
        ("YCbCr", "jpeg"),
        ("RGB", "jpeg"),
    ],
)
def test_other_kinds_of_colour_read_as_pillow_shows_them(tmp_path, mode, compression):
    PIL.Image.fromarray(COLOURS[0]).convert(mode).save(tmp_path / "a.tif", compression=compression)
    with PIL.Image.open(tmp_path / "a.tif") as shown:
        np.testing.assert_allclose(load(tmp_path / "a.tif").pixels[0], shown.convert("L"), atol=1)


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535)])
def test_where_zero_is_white(read, dtype, white):
    np.testing.assert_array_equal(read(GREY.astype(dtype), photometric="miniswhite").pixels, white - GREY.astype(int))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_orientation_tag_is_applied(read, tmp_path, orientation):
    scan = read(GREY[0], extratags=[(274, "H", 1, orientation)], compression="zlib")
    with PIL.Image.open(tmp_path / "a.tif") as shown:
        np.testing.assert_array_equal(scan.pixels[0], shown)


def test_a_stack_in_a_zip(read, tmp_path):
    read(volume(), compression="lzw")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "a.tif", "a.tif")
    np.testing.assert_array_equal(load(tmp_path / "a.zip").pixels, volume())


def test_a_thumbnail_is_no_slice(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(GREY[0], metadata=None)
        file.write(GREY[0, ::4, ::4], subfiletype=1, metadata=None)
    np.testing.assert_array_equal(load(tmp_path / "a.tif").pixels, GREY[:1])


def test_a_stack_that_is_cut_between_pages_is_refused(tmp_path):
    first, *others = map(PIL.Image.fromarray, GREY)
    first.save(tmp_path / "a.tif", save_all=True, append_images=others)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        end = file.pages[4].offset
    (tmp_path / "a.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:end])
    with pytest.raises(InputError, match="cut short"):
        load(tmp_path / "a.tif")


@pytest.mark.parametrize(("offset", "slope"), [(-32768.0, 1.0), (-1024.0, 0.5)])
def test_imagej_calibrates_values_and_sizes(read, offset, slope):
    metadata = {"axes": "ZYX", "cf": 0, "c0": offset, "c1": slope, "unit": "cm", "spacing": 0.25}
    scan = read(((volume() - offset) / slope).astype(np.uint16), imagej=True, resolution=(20, 12.5), metadata=metadata)
    np.testing.assert_array_equal(scan.pixels, volume())
    assert (scan.hounsfield, scan.spacing, scan.slice_gap) == (True, pytest.approx((0.8, 0.5)), 2.5)


def test_a_printer_resolution_is_no_spacing(read):
    assert read(GREY, resolution=(300, 300), resolutionunit="centimeter").spacing is None
    assert read(GREY, imagej=True, resolution=(72, 72), metadata={"unit": "inch"}).spacing is None


def test_a_calibration_that_is_not_applied_is_noted(read):
    assert "not applied" in said(read(GREY, imagej=True, metadata={"cf": 7, "c0": 1, "c1": 2}))


def test_channels_do_not_pass_for_slices(read):
    with pytest.raises(InputError, match="hyperstack of 3 x 2"):
        read(GREY.reshape(3, 2, 21, 22), imagej=True, metadata={"axes": "ZCYX"})


@pytest.mark.parametrize("values", [GREY, np.float32(volume())], ids=["bytes", "HU"])
def test_imagej_inverts_only_the_display(read, values):
    scan = read(values, photometric="miniswhite", description="ImageJ=1.53t\nimages=6\nslices=6\n", metadata=None)
    np.testing.assert_array_equal(scan.pixels, values)


def test_work_saved_on_the_inverted_values_still_finds_its_picture(read):
    scan = read(GREY[0], photometric="miniswhite", description="ImageJ=1.53t\n", metadata=None)
    assert has_fingerprint(scan, Scan.from_array(255 - GREY[0]).fingerprint)


@pytest.mark.parametrize(
    ("axes", "unit", "gap"), [("ZYX", "mm", 1), ("ZYX", "cm", 10), ("TYX", "mm", None), ("YX", "mm", None)]
)
def test_imagej_leaves_out_a_gap_of_one_unit(read, axes, unit, gap):
    scan = read(
        GREY[0] if axes == "YX" else GREY, imagej=True, resolution=(2, 2), metadata={"axes": axes, "unit": unit}
    )
    assert scan.slice_gap == gap
    assert ("no slice gap" in said(scan)) == bool(gap)
