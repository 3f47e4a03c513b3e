"""A window for each test, which fails if it leaves a thread or a widget behind."""

import gc
import threading

import pytest
from PySide6.QtCore import QEvent, Qt, QThread
from PySide6.QtWidgets import QApplication

from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.ui.theme import apply_theme
from cvel_app.ui.window import MainWindow
from tests.ui import scans
from tests.ui.user import User


@pytest.fixture(scope="session")
def themed(qapp):
    qapp.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    apply_theme(qapp)


@pytest.fixture
def no_leaks(themed):
    threads, widgets = set(threading.enumerate()), len(QApplication.allWidgets())
    gc.disable()  # as in the application: no Qt object may be freed on a worker thread
    yield
    QApplication.processEvents()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    left = QApplication.allWidgets()
    gc.enable()
    assert len(left) <= widgets, f"leaked: {[widget for widget in left if widget.parent() is None]}"
    assert not [thread for thread in set(threading.enumerate()) - threads if "Dummy" not in thread.name]
    gc.collect(0)


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def launch(no_leaks, qtbot, state):
    users = []

    def start():
        window = MainWindow(state)
        if not (state / "preferences.json").exists():
            window.setWindowState(Qt.WindowState.WindowNoState)
            window.resize(1366, 740)
            window.commands["reset_layout"].trigger()
        window.show()
        users.append(User(window))
        return users[-1]

    yield start
    for user in users:
        _close(user)


def _close(user):
    while user.dialog is not None:
        user.dialog.reject()
    if user.window.isVisible() and not user.window.close():
        user.until(lambda: user.dialog is not None or not user.window.isVisible())
        if user.window.isVisible():
            user.answer("Discard")
    running = [thread for thread in user.window.findChildren(QThread) if thread.isRunning()]
    assert not running
    assert not user.window.isVisible()
    user.window.deleteLater()


@pytest.fixture
def user(launch):
    return launch()


@pytest.fixture(scope="session")
def phantom():
    return scans.small_phantom()


@pytest.fixture(scope="session")
def head_folder(tmp_path_factory, phantom):
    return scans.write_series(tmp_path_factory.mktemp("scans") / "head", phantom.scan.pixels, phantom.scan.geometry)


@pytest.fixture
def head(user, head_folder):
    """A user with the phantom open."""
    user.open(head_folder)
    return user


@pytest.fixture
def disc(user, tmp_path):
    """A user with a picture open and segmented: a disc of radius 40 about (63.5, 63.5)."""
    user.open(scans.write_picture(tmp_path / "disc.png", scans.disc()))
    user.segment()
    return user


@pytest.fixture(scope="session")
def made():
    return scans.balls()


@pytest.fixture
def balls(user, made, tmp_path):
    """A user with `scans.balls` open and segmented, on the slice through the large ball's centre."""
    user.open(scans.write_balls(tmp_path / "balls", made))
    user.segment()
    return user


@pytest.fixture
def gate(monkeypatch):
    """While it is clear, the solver holds each slice back just before it hands it over."""
    event, solve = threading.Event(), Segmenter.solve
    event.waiting = []

    def held(self, index, landmarks, start=None, cancel=None):
        result = solve(self, index, landmarks, start)
        event.waiting.append(QThread.isMainThread())
        while not (event.wait(0.005) or cancel()):
            pass
        return result

    monkeypatch.setattr(Segmenter, "solve", held)
    yield event
    event.set()
