"""One timed sitting at the window, for `window.py`. Prints its figures as JSON."""

import json
import sys
import time
from contextlib import contextmanager
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, QPoint, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication

from cvel_app.ui.app import launch
from tests.ui.user import User

MOVES, PATIENCE_MS = 200, 120_000


class Stalls:
    """The longest gap between the ticks of a 2 ms timer, phase by phase."""

    def __init__(self):
        self.phases, self._ticks = {}, []
        self._timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(lambda: self._ticks.append(time.perf_counter()))

    @contextmanager
    def phase(self, name):
        self._ticks = [time.perf_counter()]
        self._timer.start()
        yield
        self._timer.stop()
        ticks = [*self._ticks, time.perf_counter()]
        self.phases[name] = ticks[-1] - ticks[0], 1000 * np.diff(ticks).max()


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def wait_for(signal, condition):
    """Asleep, as the window of a user who waits is. Polling would wake it, and add its own interval."""
    loop = QEventLoop()
    patience = QTimer(singleShot=True)
    patience.start(PATIENCE_MS)
    for each in (signal, patience.timeout):
        each.connect(loop.quit)
    while not condition():
        assert patience.isActive(), "it never happened"
        loop.exec()
    signal.disconnect(loop.quit)


class Paints(QObject):
    """Says when the window has been painted and handed to the screen, with no solve of the slice outstanding."""

    current = Signal()

    def __init__(self, user):
        super().__init__()
        self._user, self.when = user, None
        user.view.installEventFilter(self)

    def eventFilter(self, _view, event):
        if event.type() == QEvent.Type.Paint and self._user.session.index not in self._user.work.pending:
            QTimer.singleShot(0, self._done)  # after the other widgets of this same redraw
        return False

    def _done(self):
        self.when = self.when or time.perf_counter()
        self.current.emit()


def delays(user, moves):
    """In ms, from each input event until the slice has been painted with an up-to-date contour."""
    paints, times = Paints(user), []
    for move in moves:
        QApplication.processEvents()
        began, paints.when = time.perf_counter(), None
        move()
        wait_for(paints.current, lambda: paints.when)
        times.append(1000 * (paints.when - began))
        pause(0.01)
    user.view.removeEventFilter(paints)
    return times


def drag_a_landmark(user):
    """The middle one of three, 1 to 10 mm within the brain's edge: beyond it the skull would leave nothing to solve."""
    points = [(np.flatnonzero(user.mask[y]).min() + 12, y) for y in (216, 256, 296)]
    user.key("L")
    for point in points:
        user.click_pixel(*point)
    user.settle_3d()
    (x, y), masks = points[1], []
    circling = (user.at(x + 10 * np.cos(turn), y + 20 * np.sin(turn)) for turn in np.arange(MOVES) / 7)
    path = [at for at, _ in groupby(circling)]  # Qt drops a move to where the mouse is

    def moves():
        for at in path:
            yield lambda at=at: user.move(user.view, at)
            masks.append(user.work.outcomes[user.session.index].mask)

    user.press(user.view, user.at(x, y))
    times = delays(user, moves())
    user.release(user.view, path[-1])
    user.settle_3d()
    assert sum(before != after for before, after in pairwise(masks)) > MOVES / 2, "the contour did not follow"
    return np.percentile(times, 95)


def open_window():
    _app, window = launch(None)
    sys.excepthook = sys.__excepthook__
    window.setWindowState(Qt.WindowState.WindowNoState)
    window.resize(1366, 768)
    window.commands["reset_layout"].trigger()
    user = User(window)
    user.until(window.windowHandle().isExposed)
    pause(0.05)
    return user


def leave(user):
    user.key("Ctrl+Q")
    user.answer("Discard")


def main():
    user, stalls = open_window(), Stalls()
    with stalls.phase("loading"):
        user.open(Path(sys.argv[1]))
    with stalls.phase("segmenting while scrolling, autosave, 3-D"):
        user.key("S")
        while user.work.pending:
            user.wheel(120 if user.session.index % 2 else -120)
            pause(0.1)
        pause(1.5)
        user.settle_3d()
    assert len(user.work.solved) == len(user.session.scan.pixels)
    with stalls.phase("dragging a landmark"):
        drag_a_landmark(user)
    user.key("Ctrl+A", "Del", "Up")
    user.settle_3d()
    drag = drag_a_landmark(user)  # again, without the timer that keeps waking the window
    with stalls.phase("picking every pixel of a slice"):
        user.key("I")
        user.click("pick_every_pixel", QPoint(8, 8))
        user.settle()
        user.click("pick_slice_button")
        user.settle()
        user.tab("Landmarks")
        pause(1.5)
        user.settle_3d()
    zoom = np.percentile(delays(user, (lambda key=key: user.key(key) for key in "+-" * 20)), 95)
    print(json.dumps({"phases": stalls.phases, "drag": drag, "zoom": zoom, "landmarks": len(user.points)}))
    leave(user)


if __name__ == "__main__":
    main()
