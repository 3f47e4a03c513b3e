import json
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QColor

from cvel_app.segmentation.result import Flag
from cvel_app.ui import theme

FLAGS = (
    Flag(3, "skull gap", "Look at the gap.", (110, 20)),
    Flag(3, "artefact", "Streaks."),
    Flag(9, "skull gap", "And at this one.", (20, 100)),
)


@pytest.fixture
def flagged(balls):
    """With flags whose places are known."""
    outcomes = {
        index: replace(outcome, flags=tuple(flag for flag in FLAGS if flag.slice == index))
        for index, outcome in balls.work.outcomes.items()
    }
    balls.session.edit("Flag", replace(balls.work, outcomes=outcomes))
    balls.settle()
    assert sorted(balls.session.flags) == sorted(FLAGS)
    return balls


def click_flag(user, row, x):
    flags = user.find("flag_list")
    user.click(flags.viewport(), QPoint(x, flags.visualItemRect(flags.item(row)).center().y()))


def test_choosing_a_flag_goes_there_gives_its_reason_and_marks_the_place(flagged):
    flagged.key(*"++++++")
    assert not flagged.view.rect().contains(flagged.at(20, 100))
    click_flag(flagged, 2, 120)
    assert (flagged.session.index, flagged.text("flag_reason")) == (9, "And at this one.")
    at, picture = flagged.at(20, 100), flagged.view.grab().toImage()
    around = (picture.pixelColor(at + QPoint(x, y)) for x in range(-30, 30) for y in range(-30, 30))
    assert sum(colour == QColor(theme.FLAG) for colour in around) > 30


def test_one_key_ticks_a_slice_off_and_goes_to_the_next(flagged):
    surface = flagged.settle_3d().shown.surface
    flagged.key("Home", "N", "K")
    assert flagged.session.index == 9
    assert flagged.settle_3d().shown.surface is surface
    assert flagged.text("flag_count").endswith("1 of 2 left")
    assert flagged.find("slice_strip").states()["flagged"] == {9}
    flagged.key("Ctrl+E")
    assert "not yet reviewed: 1 slice." in flagged.text("export_caution")
    flagged.key("Esc", "K")
    assert flagged.said == "Every flagged slice is reviewed."
    flagged.key("Ctrl+Z", "Ctrl+Z")
    assert (flagged.session.index, flagged.text("flag_count")[-11:]) == (3, "2 of 2 left")


def test_a_box_ticks_one_flag_and_new_settings_undo_the_review(flagged):
    click_flag(flagged, 2, 10)
    assert flagged.work.reviewed == {(9, "skull gap")}
    flagged.key("B")
    flagged.click_pixel(20, 100)
    assert flagged.work.reviewed
    flagged.menu("model_cvl")
    assert not flagged.work.reviewed


def test_the_project_and_the_report_keep_the_review(flagged, launch, tmp_path):
    flagged.key("Home", "N", "K", "Ctrl+S")
    flagged.name_file(tmp_path / "work")
    later = launch()
    later.open(tmp_path / "work.cvel")
    assert later.text("flag_count").endswith("1 of 2 left")
    assert {flag: flag.at for flag in later.session.flags} == {flag: flag.at for flag in FLAGS}
    later.menu("export_report")
    later.name_file(tmp_path / "report")
    flags = json.loads((tmp_path / "report.json").read_text())["flags"]
    assert [(flag["slice"], flag["reviewed"]) for flag in flags] == [(4, True), (4, True), (10, False)]


@pytest.mark.parametrize("key", "NK")
def test_a_scan_that_is_not_segmented_is_not_called_free_of_flags(user, key):
    user.click("sample_slice_button")
    user.settle()
    user.key(key)
    assert user.said == "Nothing has been checked yet. Segment first."
