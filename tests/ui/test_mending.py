import numpy as np
import pytest
from PySide6.QtCore import QPoint

from tests.segmentation.cases import dice
from tests.ui import scans
from tests.ui.user import RIGHT


def go_to(user, geometry, position):
    """Scroll to a patient position, and give its (x, y)."""
    (index,), (point,), _ = geometry.to_pixels(position)
    user.wheel(120 * (user.session.index - int(index)))
    return point


def in_cut(user, view, position):
    return user.at(*view.cut.to_sample(np.array(position, float)), view)


def run_again(user):
    """With a contour that is not quite the same."""
    outcome = user.work.outcomes[7]
    user.click("smoothness", QPoint(user.find("smoothness").width() - 5, 8))
    user.settle()
    assert user.work.outcomes[7] is not outcome


def test_a_click_removes_a_piece_on_its_slice_or_through_all_slices(balls, made):
    whole = balls.volume
    balls.key("G")
    point = go_to(balls, made.geometry, scans.SATELLITE)
    balls.click_pixel(*point)
    assert np.flatnonzero((balls.volume != whole).any(axis=(1, 2))).tolist() == [9]
    assert np.array_equal(balls.mask, whole[9] & (made.places[9, ..., 0] < 26))
    assert float(balls.said.split()[1]) == pytest.approx(np.pi * 0.7**2, rel=0.1)
    balls.key("Ctrl+Z")
    balls.tick("pieces_in_3d")
    balls.click_pixel(*point)
    assert np.array_equal(balls.volume, whole & (made.places[..., 0] < 26))
    assert "mL on 3 slices" in balls.said
    run_again(balls)
    assert not balls.volume[made.places[..., 0] > 26].any()
    balls.key("Ctrl+Z", "Ctrl+Z")
    assert np.array_equal(balls.volume, whole)


def test_a_slip_removes_nothing_and_says_why(balls):
    work = balls.work
    balls.key("G")
    balls.tick("pieces_in_3d")
    for tool, point, words in (("G", (80, 64), "largest"), ("G", (4, 4), "no piece"), ("H", (4, 4), "no hole")):
        balls.key(tool)
        balls.click_pixel(*point)
        balls.settle()
        assert words in balls.said
    assert balls.work is work


def test_a_click_fills_a_hole_on_its_slice_or_through_all_slices(balls, made):
    whole, near = balls.volume, np.linalg.norm(made.places - scans.HOLLOW, axis=3) < 9
    balls.key("H")
    balls.click_pixel(*go_to(balls, made.geometry, scans.HOLLOW))
    assert np.array_equal(balls.volume[7], whole[7] | near[7])
    assert np.array_equal(balls.volume[8], whole[8])
    balls.key("Ctrl+Z")
    balls.tick("pieces_in_3d")
    balls.click_pixel(*go_to(balls, made.geometry, scans.HOLLOW))
    assert np.array_equal(balls.volume, whole | near)
    run_again(balls)
    assert balls.volume[near].all()


def test_only_the_largest_piece_is_kept(balls, made):
    whole = balls.volume
    balls.key("B")
    balls.click_pixel(8, 8)
    balls.key("G")
    balls.click("keep_largest_button")
    assert np.array_equal(balls.volume, whole & (made.places[..., 0] < 26))
    balls.key("Shift+G")
    balls.settle()
    assert "one piece already" in balls.said
    balls.key("Ctrl+Z")
    assert balls.volume[7, 8, 8]
    assert balls.volume[whole].all()


def test_the_lasso_cuts_and_adds(disc):
    expected = disc.mask.copy()
    disc.key("A")
    disc.drag_pixels((79.5, 9.5), (119.5, 9.5), (119.5, 119.5), (79.5, 119.5))
    disc.tick("lasso_add")
    disc.drag_pixels((4.5, 4.5), (14.5, 4.5), (14.5, 24.5), (4.5, 24.5))
    expected[:, 80:], expected[5:25, 5:15] = False, True
    assert np.array_equal(disc.mask, expected)
    disc.key("A")
    assert disc.find("lasso_cut").isChecked()
    assert disc.window.commands["undo"].text() == "&Undo Add by Lasso"


@pytest.mark.parametrize("upside_down", [False, True])
def test_above_and_below_are_the_patients(user, made, tmp_path, upside_down):
    geometry = made.geometry
    if upside_down:  # mirrored rows turn the normal, and so the slices' order, towards the feet
        geometry = type(geometry)(-geometry.x_direction, geometry.y_direction, geometry.spacing, geometry.origins)
    user.open(scans.write_series(tmp_path / "scan", np.where(made.ball, 50, -1000), geometry))
    user.segment()
    whole, heights = user.volume, user.session.scan.geometry.origins[:, 2, None, None]
    user.menu("clear_above")
    assert np.array_equal(user.volume, whole & (heights <= 0))
    run_again(user)
    assert not (user.volume & (heights > 0)).any()
    user.key("Ctrl+Z", "Ctrl+Z", "Ctrl+Shift+Down")
    assert np.array_equal(user.volume, whole & (heights >= 0))


def test_the_brush_is_sized_in_millimetres_and_keeps_to_a_range(balls, made):
    whole = balls.mask
    balls.key("E")
    balls.enter("brush_size", 10)
    balls.click_pixel(64, 80)
    assert np.count_nonzero(whole & ~balls.mask) * 0.8**2 == pytest.approx(np.pi * 5**2, rel=0.05)
    balls.key("Ctrl+Z", "]")
    assert (balls.find("brush_size").value(), balls.text("brush_unit").strip()) == (12, "mm")
    balls.tick("brush_keeps_range")
    balls.enter("brush_low", 50)
    balls.click_pixel(63.5, 80)
    erased = whole & ~balls.mask
    assert np.count_nonzero(erased) * 0.8**2 == pytest.approx(np.pi * 6**2 / 2, rel=0.06)
    assert (balls.session.scan.pixels[7][erased] == 60).all()


@pytest.mark.parametrize("number", [0, 1])
def test_the_brush_and_the_eraser_are_balls_in_the_cuts_of_a_tilted_scan(user, tmp_path, number):
    made = scans.balls(tilt=20)
    user.open(scans.write_balls(tmp_path / "tilted", made))
    user.key("X", "B")
    user.enter("brush_size", 20)
    view, levels = user.find(f"cut_view_{number}"), user.session.viewing.levels
    ends = np.array([view.position + 12 * way * view.cut.plane.right + (0, 0, 5) for way in (-1, 1)])
    user.press(view, in_cut(user, view, ends[0]))
    user.move(view, in_cut(user, view, ends[1]))
    red, _, blue, _ = view.grab().toImage().pixelColor(in_cut(user, view, ends[1] + (0, 0, 5))).getRgb()
    assert blue > red  # with the button still down
    user.release(view, in_cut(user, view, ends[1]))
    along = np.clip((made.places - ends[0]) @ view.cut.plane.right, 0, 24)
    capsule = np.linalg.norm(made.places - ends[0] - along[..., None] * view.cut.plane.right, axis=3) < 10
    assert dice(user.volume, capsule) > 0.95
    assert user.session.viewing.levels == levels
    user.key("E", "]")
    user.drag(view, *(in_cut(user, view, end) for end in ends))
    assert not user.volume.any()
    user.key("Ctrl+Z", "Ctrl+Z")
    assert not user.work.strokes


def test_a_landmark_is_added_dragged_and_deleted_in_a_cut(balls, made):
    whole = balls.volume
    balls.key("X", "L")
    coronal = balls.find("cut_view_0")

    def placed():
        ((index, points),) = balls.work.landmarks.items()
        assert balls.session.index == index
        return made.geometry.to_patient(index, points)[0]

    balls.click(coronal, in_cut(balls, coronal, (-26, 0, -8)))
    assert placed() == pytest.approx((-26, 0, -8), abs=0.6)
    assert made.places[5, ..., 0][balls.volume[5]].min() == pytest.approx(-26, abs=1.2)
    balls.drag(coronal, *(in_cut(balls, coronal, place) for place in ((-26, 0, -8), (-27, 0, 0), (-28, 0, 4))))
    assert placed() == pytest.approx((-28, 0, 4), abs=0.8)
    assert np.array_equal(balls.volume[5], whole[5])
    assert made.places[8, ..., 0][balls.volume[8]].min() == pytest.approx(-28, abs=1.2)
    balls.click(coronal, in_cut(balls, coronal, (-28, 0, 4)), RIGHT)
    assert np.array_equal(balls.volume, whole)
    balls.key("Ctrl+Z", "Ctrl+Z")
    assert set(balls.work.landmarks) == {5}


def test_a_loop_in_a_cut_says_where_to_draw_it(balls):
    balls.key("X", "A")
    work, levels = balls.work, balls.session.viewing.levels
    balls.drag(balls.find("cut_view_0"), QPoint(60, 60), QPoint(120, 60), QPoint(120, 160))
    assert "on the slice" in balls.said
    assert (balls.work, balls.session.viewing.levels) == (work, levels)
