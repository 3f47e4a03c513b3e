"""One timed sitting at the window, for `window.py`. Prints its figures as JSON."""

import json
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, Qt, QTimer

from cvel_app.ui.app import launch
from tests.ui.user import User


class Stalls:
    """The longest gap between the ticks of a 2 ms timer, phase by phase."""

    def __init__(self):
        self.phases, self._ticks = {}, []
        self._timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(lambda: self._ticks.append(time.perf_counter()))
        self._timer.start()

    @contextmanager
    def phase(self, name):
        self._ticks = [time.perf_counter()]
        yield
        ticks = [*self._ticks, time.perf_counter()]
        self.phases[name] = ticks[-1] - ticks[0], 1000 * np.diff(ticks).max()


def pause(user, seconds):
    end = time.perf_counter() + seconds
    user.until(lambda: time.perf_counter() > end)


def delay(user, moves):
    """From each input event until the slice has been painted with an up-to-date contour."""
    times = []
    for move in moves:
        began = time.perf_counter()
        move()
        user.until(lambda: user.session.index not in user.work.pending)
        user.view.repaint()
        times.append(1000 * (time.perf_counter() - began))
        pause(user, 0.01)
    return np.percentile(times, 95)


def drag_a_landmark(user):
    y = 256
    x = np.flatnonzero(user.mask[y]).max() + 4
    user.key("L")
    user.click_pixel(x, y)
    user.settle()
    user.press(user.view, user.at(x, y))
    path = [user.at(x + 8 * np.cos(turn), y + 20 * np.sin(turn)) for turn in np.linspace(0, 12, 100)]
    taken = delay(user, (lambda at=at: user.move(user.view, at) for at in path))
    user.release(user.view, path[-1])
    user.settle()
    return taken


def main():
    _app, window = launch(None)
    sys.excepthook = sys.__excepthook__
    user, stalls, delays = User(window), Stalls(), {}
    user.until(window.windowHandle().isExposed)
    pause(user, 0.05)
    with stalls.phase("loading"):
        user.open(Path(sys.argv[1]))
    with stalls.phase("segmenting while scrolling, then autosaving"):
        user.key("S")
        while user.work.pending:
            user.wheel(120 if user.session.index % 2 else -120)
            pause(user, 0.1)
        pause(user, 1.5)
        user.settle()
    assert len(user.work.solved) == len(user.session.scan.pixels)
    with stalls.phase("dragging a landmark"):
        delays["Mouse move until the new contour is painted"] = drag_a_landmark(user)
    with stalls.phase("picking every pixel of a slice"):
        user.key("I")
        user.click("pick_every_pixel", QPoint(8, 8))
        user.settle()
        user.click("pick_slice_button")
        user.settle()
        user.tab("Landmarks")
        pause(user, 1.5)
        user.settle()
    delays[f"Zoom step with {len(user.points):,} landmarks"] = delay(
        user, (lambda key=key: user.key(key) for key in "+-" * 20)
    )
    print(json.dumps({"phases": stalls.phases, "delays": delays}))
    user.key("Ctrl+Q")
    user.answer("Discard")


if __name__ == "__main__":
    main()
