"""Pictures of a real slice, against the result on its HU."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw

import cvel_app
from cvel_app.samples.catalogue import SAMPLES
from cvel_app.segmentation.head import is_head
from tests.head.heads import middle, routine, segmented, windowed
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
