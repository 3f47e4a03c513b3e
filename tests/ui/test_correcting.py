import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor

from cvel_app.solver.parameters import Parameters
from cvel_app.ui import theme
from tests.segmentation.cases import dice
from tests.ui import scans
from tests.ui.user import RIGHT


def reach(mask, row=64):
    return np.flatnonzero(mask[row]).max() + 0.5


def click_row(user, name, row):
    view = user.find(name)
    user.click(view.viewport(), view.visualRect(view.model().index(row, 0)).center())


def test_the_contour_follows_a_landmark_as_it_is_added_dragged_and_deleted(disc):
    whole = disc.mask
    disc.key("L")
    disc.click_pixel(110, 64)
    disc.settle()
    assert reach(disc.mask) == pytest.approx(110, abs=1.5)
    disc.press(disc.view, disc.at(110, 64))
    for x in (116, 95):
        disc.move(disc.view, disc.at(x, 64))
        disc.settle()
        assert reach(disc.mask) == pytest.approx(x, abs=1.5)  # with the button still down
    disc.release(disc.view, disc.at(95, 64))
    disc.click_pixel(95, 64, RIGHT)
    disc.settle()
    assert np.array_equal(disc.mask, whole)
    for x in (95, 110):  # the whole drag is one step
        disc.key("Ctrl+Z")
        disc.settle()
        assert reach(disc.mask) == pytest.approx(x, abs=1.5)


def test_a_box_selects_landmarks_to_delete(disc):
    disc.key("L")
    for point in ((104, 64), (64, 104), (23, 64)):
        disc.click_pixel(*point)
    disc.key("V")
    disc.drag_pixels((120, 50), (80, 80), (50, 120))
    disc.key("Del")
    assert np.allclose(disc.points, [(23, 64)], atol=0.3)


def test_the_list_jumps_to_each_landmark(head):
    head.key("L")
    head.click_pixel(30, 80)
    head.key("Down", "Down")
    head.click_pixel(130, 80)
    head.key(*"++++++++")
    head.tab("Landmarks")
    click_row(head, "landmark_table", 0)
    assert (head.session.index, head.session.viewing.selection) == (6, {0})
    assert head.view.rect().contains(head.at(30, 80))
    head.key("Down")  # within the list
    assert head.session.index == 8
    assert head.view.rect().contains(head.at(130, 80))


def test_a_missed_landmark_is_marked_explained_and_flagged(disc):
    disc.key("L")
    disc.click_pixel(120, 64)
    disc.settle()
    assert disc.colour_at(120, 64) == QColor(theme.LANDMARK).getRgb()[:3]
    disc.tab("Advanced")
    disc.click("guided_box", QPoint(8, 8))
    disc.settle()
    assert not disc.work.settings.guided
    assert disc.colour_at(120, 64) == QColor(theme.MISSED).getRgb()[:3]
    disc.tab("Landmarks")
    assert disc.text("missed_reason").startswith("Missed: ")
    assert disc.find("landmark_table").model().index(0, 3).data() == "missed"
    assert "Slice 1: landmark missed" in [
        item.text() for item in disc.find("flag_list").findItems("", Qt.MatchFlag.MatchContains)
    ]


def test_a_correction_carries_over_to_the_slices_between(head):
    head.segment()
    before = reach(head.work.mask_on(6), 80)
    head.key("L")
    for keys in (["Up"], ["Down", "Down"]):
        head.key(*keys)
        for y in (70, 80, 90):
            head.click_pixel(42, y)
    head.key("Up")
    head.settle()
    assert np.flatnonzero(head.mask[80]).min() == pytest.approx(42, abs=3)
    assert reach(head.mask, 80) == before
    assert "Follows the corrections" in head.text("slice_note")
    assert head.find("slice_strip").states()["corrected"] == {5, 6, 7}


def test_strokes_survive_a_new_run(disc):
    disc.key("B", "[", "[")
    disc.drag_pixels((8, 8), (20, 8), (30, 8))
    disc.key("E")
    disc.click_pixel(64, 64)
    outcome = disc.work.outcomes[0]
    disc.click("smoothness", QPoint(disc.find("smoothness").width() - 5, 8))
    disc.settle()
    assert disc.work.settings.parameters.gamma == pytest.approx(2 * Parameters().gamma)
    assert disc.work.outcomes[0] is not outcome
    assert disc.mask[5:12, 8:31].all()
    assert not disc.mask[14:20, :40].any()
    assert np.count_nonzero(scans.disc(radius=30) & ~disc.mask) == pytest.approx(np.pi * 4**2, rel=0.1)


def test_every_edit_and_run_can_be_undone_and_redone(head):
    def state():
        head.settle()
        return head.work.settings, head.work.landmarks, head.session.summary.mask.tobytes()

    edits = (
        lambda: head.key("S"),
        lambda: (head.key("L"), head.click_pixel(42, 80)),
        lambda: (head.key("E"), head.drag_pixels((60, 100), (100, 100))),
        lambda: head.choose("target", "Inside the skull"),
        lambda: head.menu("remove_strokes"),
        lambda: head.menu("clear_all"),
    )
    states = [state()]
    for edit in edits:
        edit()
        states.append(state())
        assert states[-1] != states[-2]
    for expected in reversed(states[:-1]):
        head.click("undo_tool")
        assert state() == expected
    assert not head.window.isWindowModified()
    for expected in states[1:]:
        head.key("Ctrl+Shift+Z")
        assert state() == expected


def test_dragging_the_histogram_bounds_gives_a_live_count(head, phantom):
    head.key("I")
    head.settle()
    histogram, image = head.find("histogram"), phantom.scan.pixels[6]
    for start, end in ((20, -10), (None, 15)):
        head.drag(histogram, *(QPoint(round(histogram.x_of(value)), 50) for value in (start, end)))
    head.settle()
    low, high = head.find("pick_low").value(), head.find("pick_high").value()
    assert (low, high) == (-10, 15)
    picked = head.session.viewing.preview.pixels
    assert head.text("pick_count").startswith(f"{picked.sum():,} pixels")
    assert dice(picked, phantom.intracranial[6] & (image >= low) & (image <= high)) > 0.95


def test_picking_keeps_to_a_drawn_region(disc):
    disc.key("Shift+D")
    disc.drag_pixels((70, 10), (125, 10), (125, 120), (70, 120))
    disc.settle()
    disc.click("pick_slice_button")
    disc.settle()
    assert len(disc.points) > 20
    assert disc.points[:, 0].min() > 69
    assert np.allclose(np.hypot(*(disc.points - 63.5).T), 40, atol=1)


def test_thousands_of_picked_landmarks_can_be_listed_selected_and_deleted(disc):
    disc.tab("Pick")
    disc.click("pick_every_pixel", QPoint(8, 8))
    disc.settle()
    disc.click("pick_slice_button")
    disc.settle()
    assert len(disc.points) == scans.disc().sum() > 5000
    disc.tab("Landmarks")
    assert disc.find("landmark_table").model().rowCount() == len(disc.points)
    disc.key("Ctrl+A", "Del")
    assert not len(disc.points)


def test_undo_goes_to_the_slice_that_it_changes(head):
    head.key("B")
    head.click_pixel(80, 80)
    head.key("End", "Ctrl+Z")
    assert head.session.index == 6


def test_picking_begins_at_the_bound_measured_on_the_scan(user, phantom, tmp_path):
    bounds = []
    for shift in (0, 12):
        user.open(scans.write_series(tmp_path / str(shift), phantom.scan.pixels + shift, phantom.scan.geometry))
        user.key("I")
        user.settle()
        bounds.append(user.find("pick_low").value())
    assert 12 < bounds[0] < 30  # between the phantom's CSF and its brain
    assert bounds[1] - bounds[0] == pytest.approx(12, abs=2)
