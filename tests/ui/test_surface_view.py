import numpy as np
import pytest
from PySide6.QtCore import QPoint, QThread

from cvel_app.ui.views import surface_view
from tests.ui import scans


def place(view, position):
    return QPoint(*np.rint(view.to_screen(np.array(position))).astype(int).tolist())


def colour(view, position):
    return view.grab().toImage().pixelColor(place(view, position)).getRgb()[:3]


def test_a_separate_piece_stands_out_and_a_click_goes_there(balls, made):
    view = balls.settle_3d()
    assert view.caption() == "1 separate piece"
    red, _, blue = colour(view, scans.SATELLITE)
    assert red > 2 * blue
    red, _, blue = colour(view, (0, 0, -15))
    assert blue > red
    balls.click(view, place(view, scans.SATELLITE))
    x, y = np.rint(balls.session.viewing.crosshair).astype(int)
    assert made.satellite[balls.session.index, y, x]


def test_a_drag_turns_it_and_a_click_finds_the_near_side(balls, made):
    view = balls.settle_3d()
    balls.drag(view, QPoint(100, 100), QPoint(150, 100), QPoint(192, 92))  # to face the patient
    balls.settle()
    assert view.shown.camera.axes[2] == pytest.approx((0, 1, 0), abs=0.02)
    assert place(view, scans.SATELLITE).x() > place(view, scans.BALL).x()  # the patient's left is on the right
    balls.click(view, place(view, (-10, 0, -12)))
    reached = made.geometry.to_patient(balls.session.index, balls.session.viewing.crosshair)[0]
    assert reached == pytest.approx((-10, -np.sqrt(23.5**2 - 10**2 - 12**2), -12), abs=2.5)


def test_the_remove_tool_takes_a_piece_away_in_3d(balls, made):
    view, whole = balls.settle_3d(), balls.volume
    balls.key("G")
    balls.click(view, place(view, scans.SATELLITE))
    assert np.array_equal(balls.volume, whole & (made.places[..., 0] < 26))
    assert balls.settle_3d().caption() == "One piece"
    balls.key("Ctrl+Z", "Ctrl+Z")
    assert balls.settle_3d().shown is None


def test_it_is_made_off_the_gui_thread_and_only_while_in_sight(balls, monkeypatch):
    on_gui_thread = []

    def noting(function):
        return lambda *arguments: on_gui_thread.append(QThread.isMainThread()) or function(*arguments)

    balls.settle_3d()
    for name in ("surface_of", "render"):
        monkeypatch.setattr(surface_view, name, noting(getattr(surface_view, name)))
    balls.key("Shift+X", "Shift+G")
    assert not balls.settle_3d().isVisible()
    assert not on_gui_thread
    balls.key("Shift+X")
    assert balls.settle_3d().caption() == "One piece"
    assert on_gui_thread == [False, False]
