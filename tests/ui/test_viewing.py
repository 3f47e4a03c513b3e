from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QNativeGestureEvent, QPointingDevice
from PySide6.QtWidgets import QApplication

from cvel_app.ui import theme
from tests.ui import scans
from tests.ui.user import CTRL, MIDDLE, RIGHT, SHIFT

HERE, THERE = QPoint(300, 300), QPoint(360, 240)


def texts(user):
    return "\n".join(user.view.corner_texts().values())


def test_wheel_keys_slider_and_strip_change_the_slice(head):
    head.wheel(-120)
    assert head.text("slice_number") == "Slice 8 of 13"
    for key, index in (("Down", 8), ("Right", 9), ("Up", 8), ("Left", 7), ("End", 12), ("Down", 12), ("Home", 0)):
        head.key(key)
        assert head.session.index == index
    strip, slider = head.find("slice_strip"), head.find("slice_slider")
    head.drag(slider, QPoint(6, slider.height() // 2), QPoint(40, 5), slider.rect().center())
    assert head.session.index == 6
    head.click(strip, strip.cells([4], 0)[0].center().toPoint())
    assert head.session.index == 4


def test_a_trackpad_scrolls_in_fractions_pinches_and_pans_with_shift(head):
    for _ in range(9):
        head.wheel(-15)
    assert head.session.index == 7
    held = head.at(50, 60)
    head.drag(head.view, HERE, THERE, keys=SHIFT)
    assert head.at(50, 60) - held == THERE - HERE
    at, pad = QPointF(HERE), QPointingDevice.primaryPointingDevice()
    pinch = QNativeGestureEvent(Qt.NativeGestureType.ZoomNativeGesture, pad, 2, at, at, at, 0.5, QPointF())
    QApplication.sendEvent(head.view, pinch)
    assert head.view.zoom == 1.5


def test_left_drag_sets_window_and_level(head):
    before = head.colour_at(60, 110)
    head.drag(head.view, HERE, THERE)
    width, level = head.session.viewing.levels
    assert width > 80
    assert level < 40
    assert head.colour_at(60, 110)[0] > before[0]


@pytest.mark.parametrize("tool", "WLVBEDAGHU")
def test_panning_and_zooming_work_in_every_tool_and_edit_nothing(head, tool):
    head.key(tool)
    work, fitted = head.work, head.at(50, 60)
    head.drag(head.view, HERE, THERE, button=MIDDLE)
    assert head.at(50, 60) - fitted == THERE - HERE
    head.drag(head.view, HERE, THERE, button=RIGHT)
    dragged, held = head.view.zoom, head.at(50, 60)
    head.wheel(240, CTRL, at=held)
    assert 1 < dragged < head.view.zoom
    assert (head.at(50, 60) - held).manhattanLength() <= 1
    head.drag(head.view, HERE, THERE, keys=CTRL)
    assert head.session.viewing.levels.width > 80
    head.key("F")
    assert head.at(50, 60) == fitted
    assert (head.work, head.session.index) == (work, 6)


def test_number_keys_are_presets(head):
    for key, levels in (("2", (200, 75)), ("3", (40, 40)), ("4", (2800, 600)), ("5", (400, 40)), ("1", (80, 40))):
        head.key(key)
        assert "W {}  L {}".format(*levels) in texts(head)


def test_one_key_hides_the_mask(disc):
    red, _, blue = disc.colour_at(64, 64)
    assert blue > red
    disc.key("M")
    assert len(set(disc.colour_at(64, 64))) == 1


def test_one_key_hides_all_that_names_the_patient(head):
    assert "<b>Phantom</b> Head\nP-0001" in texts(head)
    assert head.window.windowTitle().startswith("P-0001 · Head")
    head.key("T")
    assert "Phantom" not in texts(head)
    assert "P-0001" not in head.window.windowTitle()
    assert "CVEL" in head.window.windowTitle()


def test_the_cursor_shows_its_value_and_position(head, phantom):
    head.move(head.view, head.at(100, 40))
    assert f"{phantom.scan.pixels[6, 40, 100]:g} HU   x 100, y 40\nL 28.7, A 55.3, S 0.0 mm" in texts(head)


def test_letters_follow_the_orientation_and_pixels_keep_their_shape(user, phantom, tmp_path):
    supine = phantom.scan.geometry
    prone = replace(supine, x_direction=-supine.x_direction, y_direction=-supine.y_direction, spacing=(2.0, 0.5))
    user.open(scans.write_series(tmp_path / "supine", phantom.scan.pixels, supine))
    assert user.view.letters() == ("R", "A", "L", "P")
    user.open(scans.write_series(tmp_path / "prone", phantom.scan.pixels, prone))
    assert user.view.letters() == ("L", "P", "R", "A")
    span = user.at(100, 100) - user.at(0, 0)
    assert span.y() / span.x() == pytest.approx(4, rel=0.02)
    length, unit, per_unit = user.view.scale_bar()
    assert unit == "mm"
    assert length * per_unit == pytest.approx(length / 50 * span.x(), rel=0.02)


def test_a_picture_gets_no_letters_and_no_millimetres(disc):
    assert not disc.view.letters()
    assert disc.view.scale_bar()[1] == "px"


def test_the_cuts_show_the_mask_and_share_a_crosshair_under_tilt(user, tmp_path):
    tilted = scans.small_phantom([-60, -52, -44, -40, -30, -15, 0, 15, 30, 45, 60], tilt=18).scan
    user.open(scans.write_series(tmp_path / "tilted", tilted.pixels, tilted.geometry))
    user.segment()
    user.key("X")
    coronal, sagittal = user.find("cut_view_0"), user.find("cut_view_1")
    user.click_pixel(55, 100)
    assert np.allclose(coronal.position, tilted.geometry.to_patient(5, (55, 100))[0], atol=0.5)
    target = np.array([-25.0, coronal.position[1], 36.0])
    user.click(coronal, user.at(*coronal.cut.to_sample(target), coronal))
    assert user.session.index == np.abs(tilted.geometry.heights - target @ tilted.geometry.normal).argmin()
    assert np.allclose(sagittal.position[:2], target[:2], atol=1.5)
    for view in (coronal, sagittal):
        beside = np.array(view.cut.to_sample(view.position)) + 4
        red, _, blue, _ = view.grab().toImage().pixelColor(user.at(*beside, view)).getRgb()
        assert blue > red + 10


def test_the_mask_is_filled_at_any_opacity_or_outlined(disc):
    faint = disc.colour_at(64, 64)
    slider = disc.find("opacity")
    disc.press(slider, QPoint(round(slider.width() * 0.15), slider.height() // 2))
    disc.move(slider, QPoint(slider.width() + 50, 5))
    disc.release(slider, QPoint(slider.width() + 50, 5))
    assert faint != disc.colour_at(64, 64) == QColor(theme.MASK).getRgb()[:3]
    disc.key("O")
    assert disc.colour_at(64, 64) == (255, 255, 255)
    red, _, blue = disc.colour_at(23.5, 63.5)
    assert blue > red + 40


@pytest.mark.parametrize("stored", [lambda hu: hu + 1024, lambda hu: np.where(hu < 0, hu + 4096, hu)])
def test_a_ct_in_other_units_looks_as_it_would_in_hu(head, phantom, tmp_path, stored):
    places = (60, 110), (3, 3)
    expected = [head.colour_at(*place) for place in places]
    head.open(scans.write_series(tmp_path / "other", stored(phantom.scan.pixels), phantom.scan.geometry))
    assert "histogram" in head.notice
    head.click("dismiss_notice")
    head.key("4", "1")
    head.settle()
    assert np.allclose([head.colour_at(*place) for place in places], expected, atol=3)
    head.move(head.view, head.at(100, 40))
    assert f"{phantom.scan.pixels[6, 40, 100]:g} HU (" in texts(head)
