"""Settings of the Python interpreter that keep the window responsive and safe beside worker threads."""

import gc
import sys

from PySide6.QtCore import QObject, QTimer

_SWITCH_SECONDS = 0.0002  # a redraw takes the GIL hundreds of times, and would wait the default 5 ms for each
_COLLECT_MS = 100


def tune_interpreter(parent: QObject) -> None:
    """Also moves garbage collection to the GUI thread: a Qt object that is freed on another can crash the process."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.disable()
    gc.freeze()
    timer = QTimer(parent, interval=_COLLECT_MS)
    timer.timeout.connect(_Collector(timer).collect)
    timer.start()


class _Collector(QObject):
    def collect(self) -> None:
        counts, limits = gc.get_count(), gc.get_threshold()
        if counts[0] > limits[0]:
            gc.collect(2 if counts[2] > limits[2] else 1 if counts[1] > limits[1] else 0)
