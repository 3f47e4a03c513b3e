"""From a folder of scans to a true table, through the window."""

import errno
import os
import shutil

import numpy as np
import PIL.Image
import pytest
from PySide6.QtCore import QPoint

from cvel_app.cli.main import run
from tests.cli.running import png_mask, rows_of
from tests.ui import scans

RADII = {"a.png": 20, "b.png": 21, "c.png": 50, "d.png": 22, "e.png": 23}


@pytest.fixture(scope="module")
def made_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "scans").mkdir()
    for name, radius in RADII.items():
        scans.write_picture(folder / "scans" / name, scans.disc(radius=radius))
    assert run(["batch", str(folder / "scans"), "-o", str(folder / "out"), "--workers", "1"]) == 0
    return folder


@pytest.fixture
def out(made_once, tmp_path):
    return shutil.copytree(made_once, tmp_path / "study") / "out"


@pytest.fixture
def fellow(user, out):
    user.open(out)
    return user


def listed(user, title):
    user.settle()
    model = user.find("cohort_list").model()
    column = [each.title for each in model.columns].index(title)
    return [model.index(row, column).data() for row in range(model.rowCount())]


def table(out, column):
    return [row[column] for row in rows_of(out / "summary.csv")]


def press(user, *keys):
    for key in keys:
        user.key(key)
        user.settle()


def dab(user):
    user.key("B")
    user.click_pixel(10, 10)


def test_one_key_accepts_and_goes_on_and_a_correction_follows_into_the_table(fellow, out):
    automatic = table(out, "pixels")
    assert fellow.text("cohort_progress") == "1 of 5 · 5 to review"
    assert fellow.find("energy_plot").panes
    press(fellow, "Return")
    dab(fellow)
    corrected = fellow.mask
    press(fellow, "Return")
    fellow.enter("cohort_comment", "too large")
    assert fellow.text("cohort_progress") == "3 of 5 · 3 to review"  # Return in the comment accepts nothing
    press(fellow, "Shift+Return")
    states = ["accepted", "corrected", "excluded", "not reviewed", "not reviewed"]
    assert listed(fellow, "State") == table(out, "review") == states
    assert listed(fellow, "Comment") == table(out, "comment") == ["", "", "too large", "", ""]
    assert table(out, "pixels") == [automatic[0], str(corrected.sum()), *automatic[2:]]
    assert np.array_equal(png_mask(out / "b.png" / "mask-png")[0], corrected)
    press(fellow, "Shift+J")
    fellow.menu("unreview")
    fellow.click(fellow.view)
    press(fellow, "Shift+J")
    assert fellow.text("cohort_progress") == "2 of 5 · 3 to review"
    assert np.array_equal(fellow.mask, corrected)
    assert table(out, "review")[2] == "not reviewed"


def test_closing_keeps_the_work_and_the_review_goes_on_where_it_stopped(fellow, launch, out):
    press(fellow, "Return")
    dab(fellow)
    fellow.click("cohort_comment")
    fellow.type("half done")
    fellow.window.close()
    fellow.until(lambda: not fellow.window.isVisible())
    assert (table(out, "review")[1], table(out, "comment")[1]) == ("corrected", "half done")
    later = launch()
    later.open(out / "summary.csv")
    assert later.text("cohort_progress").startswith("3 of 5")


def test_a_correction_that_is_undone_and_a_ruler_leave_the_scan_uncorrected(fellow, out):
    dab(fellow)
    press(fellow, "Ctrl+S")
    assert table(out, "review")[0] == "corrected"
    fellow.key("Ctrl+Z", "U")
    fellow.drag_pixels((20, 20), (50, 60))
    press(fellow, "J", "Shift+J")
    assert (table(out, "review")[0], len(fellow.view.tools.rulers.texts)) == ("not reviewed", 1)


def test_the_list_sorts_with_outliers_first_and_the_review_follows_it(fellow):
    view = fellow.find("cohort_list")
    header, section = view.horizontalHeader(), [each.title for each in view.model().columns].index("Outlier")
    fellow.click(header.viewport(), QPoint(header.sectionViewportPosition(section) + 20, 8))
    order = listed(fellow, "Scan")
    assert (order[0], listed(fellow, "Outlier")[0][:4]) == ("c.png", "size")
    fellow.click(view.viewport(), QPoint(20, 8))
    fellow.settle()
    assert fellow.window.windowTitle().startswith("c.png")
    press(fellow, "Return")
    assert (fellow.window.windowTitle().startswith(order[1]), listed(fellow, "Scan")) == (True, order)
    fellow.key("T")
    assert listed(fellow, "Scan")[0] == "Scan 3"
    fellow.key("Z")
    assert not view.isVisible() and fellow.find("cohort_progress").isVisible()


def test_a_mask_that_was_replaced_is_marked_in_the_list_and_measured_on_opening(user, out):
    PIL.Image.fromarray(scans.disc(radius=30)).save(next((out / "b.png" / "mask-png").glob("*.png")))
    user.open(out)
    assert listed(user, "State")[1] == table(out, "status")[1] == "stale"
    press(user, "J")
    assert "replaced" in user.notice
    assert (listed(user, "State")[1], table(out, "pixels")[1]) == ("corrected", str(scans.disc(radius=30).sum()))


def test_a_full_disk_keeps_the_scan_open_until_its_work_is_safe(fellow, out, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    dab(fellow)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        fellow.key("Return")
        fellow.until(lambda: fellow.dialog)
        assert "cannot be kept" in fellow.dialog.text()
        fellow.settle()
    assert fellow.window.windowTitle().startswith("a.png")
    fellow.answer("Try Again")
    fellow.until(lambda: fellow.window.windowTitle().startswith("b.png"))
    assert listed(fellow, "State")[0] == table(out, "review")[0] == "corrected"


def test_work_recovered_after_a_crash_goes_back_to_its_result(fellow, launch, out, state):
    dab(fellow)
    fellow.until(lambda: list(state.glob("recovery/*.cvel")))
    shutil.copy(next(state.glob("recovery/*.cvel")), state / "recovery" / "left.cvel")
    press(fellow, "Ctrl+Z", "Ctrl+W")
    fellow.menu("recover")
    fellow.answer("Recover")
    fellow.settle()
    press(fellow, "Return")
    assert table(out, "review")[0] == "corrected"


def test_a_batch_runs_from_the_window_can_be_stopped_and_goes_on(user, out):
    def start():
        user.key("Ctrl+B")
        user.expect("batch_dialog")
        user.tick("batch_pdf")
        user.enter("batch_scans", out.parent / "scans")

    results = out.parent / "scans-results"
    start()
    user.until(lambda: user.find("activity").text().startswith("Batch: 0 of 5"))
    user.click("cancel_button")
    user.settle()
    assert "waiting" in table(results, "status")
    while user.dialog:
        user.dialog.reject()
    start()
    user.settle()
    assert (table(results, "status"), listed(user, "Scan")) == (["ok"] * 5, list(RADII))
    assert (results / "e.png" / "report.pdf").exists()


def test_stepping_back_to_a_scan_finds_the_project_that_was_saved_on_it(user, out, tmp_path):
    user.open(out.parent / "scans" / "a.png")
    dab(user)
    user.key("Ctrl+S")
    user.name_file(tmp_path / "mine.cvel")
    saved = user.mask
    press(user, "J", "Shift+J")
    assert np.array_equal(user.mask, saved)
