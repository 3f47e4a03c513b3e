"""Pictures of a real slice, against the result on its HU."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

import cvel_app
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.segmentation.calibration import is_head
from tests.head.heads import middle, phantom, routine, segmented, windowed
from tests.segmentation.cases import dice

WINDOWS = [(80, 40), (200, 75), (400, 40), (2000, 350), (4000, 700)]


@cache
def real_slice():
    scan = SAMPLES["slice"].load()
    return scan.pixels[0], segmented(scan)[0]


def agreement(picture, truth):
    scan = cvel_app.Scan.from_array(picture)
    assert not scan.hounsfield
    return dice(segmented(scan)[0], truth)


@pytest.mark.parametrize("window", WINDOWS)
def test_any_window(window):
    image, truth = real_slice()
    assert agreement(windowed(image, *window), truth) > 0.96


@pytest.mark.parametrize("offset", [1024, 32768])
def test_sixteen_bits_with_an_offset(offset):
    image, truth = real_slice()
    assert agreement(image + offset, truth) > 0.98


@pytest.mark.parametrize("window", [(80, 40), (400, 40)])
def test_a_negative(window):
    image, truth = real_slice()
    assert agreement(255 - windowed(image, *window), truth) > 0.96


@pytest.mark.parametrize("frame", [60, 128, 255])
def test_a_small_head_in_a_viewers_frame(frame):
    image, truth = real_slice()
    margins = ((30, 200), (400, 90))
    assert agreement(np.pad(windowed(image, 400, 40), margins, constant_values=frame), np.pad(truth, margins)) > 0.96


@pytest.mark.parametrize("window", [(80, 40), (400, 40), (2000, 350)])
@pytest.mark.parametrize("crop", [np.s_[45:340, 75:310], np.s_[70:320, 92:292], np.s_[:, :230], np.s_[150:, 130:]])
def test_crops_that_cut_the_skull(window, crop):
    head = middle()
    assert agreement(windowed(head.scan.pixels[0], *window)[crop], head.intracranial[0][crop]) > 0.98


@pytest.mark.parametrize("ending", ["png", "jpg"])
def test_a_tinted_screenshot_with_text_across_the_brain(ending, tmp_path):
    head = middle()
    grey = windowed(head.scan.pixels[0], 130, 50)
    picture = Image.fromarray((grey[..., None] * [0.8, 0.9, 1.0]).astype(np.uint8))
    for top in (4, 130, 250, 366):
        ImageDraw.Draw(picture).text((4, top), "HEAD ROUTINE 120 kV W130 L50 IMAGE 21", fill="white")
    (picture.convert("RGBA") if ending == "png" else picture).save(tmp_path / f"head.{ending}")
    assert dice(segmented(cvel_app.load(tmp_path / f"head.{ending}")), head.intracranial) > 0.98


def test_the_ventricles_are_found_without_hu():
    head = middle()
    mask = segmented(cvel_app.Scan.from_array(windowed(head.scan.pixels, 400, 40)), "brain")
    assert dice(mask, head.brain) > 0.975
    assert mask[head.intracranial & ~head.brain].mean() < 0.5


def test_a_stack_of_pictures():
    head = routine()
    scan = cvel_app.Scan.from_array(windowed(head.scan.pixels, 400, 40))
    assert is_head(scan)
    assert dice(segmented(scan), head.intracranial) > 0.975


@cache
def figure():
    """A slice in a brain window, cropped as a figure would be, and its true cavity."""
    head = phantom([20], 448, 0.5, folded=True)
    image, truth = head.scan.pixels[0], head.intracranial[0]
    rows, columns = np.nonzero(truth)
    box = np.s_[max(rows.min() - 30, 0) : rows.max() + 30, max(columns.min() - 30, 0) : columns.max() + 30]
    return windowed(image, 80, 40)[box], truth[box]


def shaded(picture, angle):
    """Lit from one side, and grainy."""
    y, x = np.mgrid[-1 : 1 : picture.shape[0] * 1j, -1 : 1 : picture.shape[1] * 1j]
    light = 0.89 + 0.08 * (x * np.cos(angle) + y * np.sin(angle))
    return np.rint(picture * light + np.random.default_rng(0).normal(0, 1.5, picture.shape)).clip(0, 255)


def with_white(picture, patch):
    return np.where(patch, 255, picture)


@pytest.mark.parametrize("angle", [0, 2, 4])
@pytest.mark.parametrize(("black", "white", "gamma"), [(12, 250, 0.55), (90, 225, 1)], ids=["film", "washed out"])
def test_uneven_lighting(black, white, gamma, angle):
    picture, truth = figure()
    picture = shaded(black + (white - black) * ndimage.gaussian_filter(picture / 255, 0.8) ** gamma, angle)
    result = cvel_app.segment(picture, "intracranial")
    assert dice(result.mask[0], truth) > 0.98
    assert any("uneven lighting" in note for note in result.notes)


def test_a_shaded_skull_base_gives_what_the_clean_picture_does():
    picture = windowed(real_slice()[0], 100, 40)
    assert agreement(shaded(30 + 0.85 * picture, 1), segmented(cvel_app.Scan.from_array(picture))[0]) > 0.97


@pytest.mark.parametrize("border", [120, 255])
def test_a_films_border_that_is_brighter_than_bone_or_as_grey_as_brain(border):
    picture, truth = figure()
    framed = np.pad(np.pad(10 + 0.8 * picture, 20, constant_values=border), 6)
    assert agreement(shaded(framed, 1), np.pad(truth, 26)) > 0.98


def test_a_shaded_crop_that_leaves_little_but_the_brain():
    picture, truth = figure()
    box = np.s_[26:-26, 26:-26]
    assert agreement(shaded(picture[box], 3), truth[box]) > 0.98


@pytest.mark.parametrize("grey", [255, 0])
def test_an_arrow_across_the_skull(grey):
    picture, truth = figure()
    drawn, (y, x) = Image.fromarray(picture.astype(np.uint8)), ndimage.center_of_mass(truth)
    ImageDraw.Draw(drawn).line([0, y, x - 60, y], fill=grey, width=9)
    ImageDraw.Draw(drawn).polygon([x - 65, y - 20, x - 65, y + 20, x - 20, y], fill=grey)
    mask = segmented(cvel_app.Scan.from_array(np.pad(drawn, 20, constant_values=255)))[0, 20:-20, 20:-20]
    assert dice(mask, truth) > 0.98
    assert mask[int(y), int(x) - 55]


@pytest.mark.parametrize(("depth", "flagged"), [(1.8, False), (0.85, True)], ids=["deep", "on the skull"])
def test_blood_as_white_as_bone_is_blood(depth, flagged):
    picture, truth = figure()
    radius = 0.22 * np.sqrt(truth.sum() / np.pi)
    row = int(ndimage.center_of_mass(truth)[0])
    rows, columns = np.indices(truth.shape)
    clot = truth & (np.hypot(rows - row, columns - truth[row].argmax() - depth * radius) < radius)
    result = cvel_app.segment(with_white(picture, clot), "brain")
    assert result.structures["blood"][0][clot].mean() > 0.9
    assert any("against the skull" in flag.message for flag in result.flags) == flagged


def test_white_blood_along_the_skull_is_doubted():
    picture, truth = figure()
    radius, (y, x) = np.sqrt(truth.sum() / np.pi), ndimage.center_of_mass(truth)
    rows, columns = np.indices(truth.shape)
    lens = truth & (np.hypot(rows - y, columns - x - 1.35 * radius) < 0.8 * radius)
    assert not cvel_app.segment(picture, "intracranial").flags
    assert any("haematoma" in flag.message for flag in cvel_app.segment(with_white(picture, lens)).flags)


@pytest.mark.parametrize("size", [1, 0.6], ids=["adult", "infant"])
def test_a_stack_gives_the_same_answer_when_it_is_shifted(size):
    head = phantom(np.arange(-80, 80, 10) * size, 288, 0.9 if size == 1 else 0.7, size=size)
    pictures = windowed(head.scan.pixels, 120, 40)
    mask = segmented(cvel_app.Scan.from_array(pictures))
    moved = segmented(cvel_app.Scan.from_array(np.roll(pictures, (2, 1), (1, 2))))
    assert dice(mask, head.intracranial) > 0.97
    assert np.count_nonzero(np.roll(moved, (-2, -1), (1, 2)) ^ mask) < 0.0005 * mask.sum()
