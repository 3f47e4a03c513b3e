"""Settings of the Python interpreter that keep the window responsive and safe beside worker threads."""

import gc
import sys
import threading
import time

from PySide6.QtCore import QAbstractEventDispatcher, QObject, QTimer, SignalInstance

from cvel_app.workspace.editing import kernels

_SWITCH_SECONDS = 0.0002  # a redraw takes the GIL hundreds of times, and would wait the default 5 ms for each
_MOST_WAIT_SECONDS = 0.1
_COLLECT_MS = 50
_FULL_EVERY, _FULL_AFTER_CLOSING = 1200, 40  # in ticks


def tune_interpreter(parent: QObject, scan_changed: SignalInstance) -> None:
    """Also moves garbage collection to the GUI thread: a Qt object that is freed on another can crash the process."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.disable()
    gc.freeze()
    timer = QTimer(parent, interval=_COLLECT_MS)
    collector = _Collector(timer)
    timer.timeout.connect(collector.collect)
    scan_changed.connect(collector.expect_garbage)
    timer.start()


class _Collector(QObject):
    """A full collection that walked numba's objects would stall the window, so they are frozen once they exist."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._ticks_to_full = _FULL_EVERY
        self._frozen = False

    def expect_garbage(self) -> None:
        """A closed scan's memory should go soon, once its cancelled jobs have ended."""
        self._ticks_to_full = _FULL_AFTER_CLOSING

    def collect(self) -> None:
        if not (self._frozen or kernels.compiling()):
            gc.freeze()
            self._frozen = True
        self._ticks_to_full -= 1
        if self._frozen and self._ticks_to_full <= 0:
            self._ticks_to_full = _FULL_EVERY
            gc.collect()
        elif gc.get_count()[0] > gc.get_threshold()[0]:
            gc.collect(1)


class RightOfWay(QObject):
    """Holds workers back while the GUI thread is awake.

    A redraw gives up the GIL at hundreds of calls into Qt, and beside busy workers it must win it back each time.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._asleep, self._woke = threading.Event(), 0.0
        dispatcher = QAbstractEventDispatcher.instance()
        dispatcher.awake.connect(self._wake)
        dispatcher.aboutToBlock.connect(self._sleep)

    def give_way(self) -> None:
        if not self._asleep.is_set():
            self._asleep.wait(self._woke + _MOST_WAIT_SECONDS - time.monotonic())

    def _wake(self) -> None:
        if self._asleep.is_set():
            self._woke = time.monotonic()
            self._asleep.clear()

    def _sleep(self) -> None:
        self._asleep.set()
