"""PNG, JPEG and TIFF."""

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile

from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan
from cvel_app.io.scans.load import has_fingerprint, list_series, load
from tests.io.builders import said, volume

GREY = (volume(12) % 256).astype(np.uint8)
DEEP = (volume(12) + 1024).astype(np.uint16)


def save(folder, numbers):
    for number in numbers:
        PIL.Image.fromarray(GREY[number - 1]).save(folder / f"Scan {number}.png")
    return folder


@pytest.mark.parametrize("ending", ["png", "tif"])
@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA"])
def test_eight_bits(tmp_path, mode, ending):
    PIL.Image.fromarray(GREY[0]).convert(mode).save(tmp_path / f"a.{ending}")
    scan = load(tmp_path / f"a.{ending}")
    np.testing.assert_array_equal(scan.pixels, GREY[:1])
    assert (scan.hounsfield, scan.geometry, scan.spacing, scan.notes) == (False, None, None, ())


def test_a_palette_gives_its_colours_not_its_indices(tmp_path):
    picture = PIL.Image.fromarray(255 - GREY[0])
    picture.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
    picture.save(tmp_path / "a.png")
    np.testing.assert_array_equal(load(tmp_path / "a.png").pixels, GREY[:1])


@pytest.mark.parametrize("encode", [imagecodecs.png_encode, imagecodecs.tiff_encode])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_sixteen_bits_are_all_kept(tmp_path, encode, channels):
    samples = np.dstack([DEEP[0]] * 3 + [np.full_like(DEEP[0], 65535)])[..., :channels].squeeze()
    (tmp_path / "a").write_bytes(encode(np.ascontiguousarray(samples)))
    np.testing.assert_array_equal(load(tmp_path / "a").pixels, DEEP[:1])


def test_colour_becomes_luma(tmp_path):
    picture = PIL.Image.fromarray(np.dstack(GREY[:3]))
    picture.save(tmp_path / "a.png")
    np.testing.assert_allclose(load(tmp_path / "a.png").pixels[0], picture.convert("L"), atol=0.51)


def test_what_is_transparent_is_black_unless_the_ink_is(tmp_path):
    alpha = np.where(GREY[1] > 100, 255, 0).astype(np.uint8)
    for name, ink in (("grey.png", GREY[0]), ("black.png", 0 * GREY[0])):
        PIL.Image.fromarray(np.dstack([ink, alpha])).save(tmp_path / name)
    np.testing.assert_array_equal(load(tmp_path / "grey.png").pixels[0], GREY[0] * (alpha > 0))
    np.testing.assert_array_equal(load(tmp_path / "black.png").pixels[0], alpha)


def test_jpeg(tmp_path):
    PIL.Image.fromarray(GREY[0]).save(tmp_path / "a.jpg", quality=100)
    np.testing.assert_allclose(load(tmp_path / "a.jpg").pixels, GREY[:1], atol=2)


@pytest.mark.parametrize(("stack", "hounsfield"), [(DEEP, False), (volume(), True), (volume().astype("f4"), True)])
def test_the_pages_of_a_tiff(tmp_path, stack, hounsfield):
    (tmp_path / "a.tif").write_bytes(imagecodecs.tiff_encode(stack, photometric="minisblack"))
    scan = load(tmp_path / "a.tif")
    np.testing.assert_array_equal(scan.pixels, stack)
    assert scan.hounsfield == hounsfield


def test_a_folder_is_in_natural_order(tmp_path):
    (tmp_path / "notes.txt").write_text("stray")
    scan = load(save(tmp_path, range(1, 13)))
    np.testing.assert_array_equal(scan.pixels, GREY)
    assert scan.notes == ()


def test_another_size_is_another_series(tmp_path):
    PIL.Image.new("L", (5, 5)).save(save(tmp_path, range(1, 13)) / "logo.png")
    assert sorted(info.slices for info in list_series(tmp_path)) == [1, 12]
    np.testing.assert_array_equal(load(tmp_path).pixels, GREY)


def test_a_missing_number_is_named(tmp_path):
    scan = load(save(tmp_path, [1, 2, 3, 5, 6]))
    assert scan.breaks == (2,)
    assert "between Scan 3.png and Scan 5.png" in said(scan)


@pytest.mark.parametrize("kept", [0, 20, 200])
def test_a_cut_picture_is_named_in_a_folder_and_refused_alone(tmp_path, kept):
    file = save(tmp_path, range(1, 7)) / "Scan 4.png"
    file.write_bytes(file.read_bytes()[:kept])
    scan = load(tmp_path)
    np.testing.assert_array_equal(scan.pixels, GREY[[0, 1, 2, 4, 5]])
    assert scan.breaks == (2,)
    assert "Scan 4.png cannot be read" in said(scan)
    with pytest.raises(InputError, match=r"Scan 4\.png"):
        load(file)


@pytest.mark.parametrize(("mode", "clear"), [("L", 200), ("P", 200), ("RGB", (200, 200, 200)), ("I;16", 200)])
def test_the_colour_that_a_png_calls_transparent_is_black(tmp_path, mode, clear):
    grey = np.where(GREY[1] > 128, 200, GREY[0] // 2).astype(np.uint8)
    picture = PIL.Image.fromarray(grey.astype(np.uint16)) if mode == "I;16" else PIL.Image.fromarray(grey).convert(mode)
    picture.save(tmp_path / "a.png", transparency=clear)
    np.testing.assert_array_equal(load(tmp_path / "a.png").pixels[0], np.where(grey == 200, 0, grey))


@pytest.mark.parametrize("ending", ["png", "jpg"])
def test_an_exif_turn_is_ignored_with_a_note(tmp_path, ending):
    exif = PIL.Image.Exif()
    exif[274] = 6
    PIL.Image.fromarray(GREY[0]).save(tmp_path / f"a.{ending}", exif=exif, quality=100)
    scan = load(tmp_path / f"a.{ending}")
    np.testing.assert_allclose(scan.pixels, GREY[:1], atol=2)
    assert "EXIF" in said(scan)


def test_work_saved_on_the_stored_values_still_finds_its_picture(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", DEEP, imagej=True, metadata={"axes": "ZYX", "cf": 0, "c0": -1024, "c1": 1})
    PIL.Image.fromarray(GREY[0]).save(tmp_path / "a.png", transparency=int(GREY[0].max()))
    for name, stored in (("a.tif", DEEP), ("a.png", GREY[0])):
        scan, saved = load(tmp_path / name), Scan.from_array(stored).fingerprint
        assert scan.fingerprint != saved
        assert has_fingerprint(scan, saved)
        assert not has_fingerprint(scan, Scan.from_array(GREY[1]).fingerprint)
