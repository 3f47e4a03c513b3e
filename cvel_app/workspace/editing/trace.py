"""One slice's run, kept iteration by iteration so that it can be watched and replayed."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from cvel_app.core.arrays import Points
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.solver.history import Record, Stop
from cvel_app.workspace.editing.engine import Engine
from cvel_app.workspace.editing.work import Recipe

_WATCHED_SECONDS = 0.04  # an iteration, slowed so that the eye can follow
_WATCHED_ITERATIONS = 100  # after these a watched run speeds up, or a long one would take minutes


class Frame(NamedTuple):
    record: Record
    contours: list[Points]


class Pace:
    """Lets one thread pause, step and resume a run on another."""

    def __init__(self, *, slow: bool, paused: bool = False) -> None:
        self.paused = paused
        self._slow = slow
        self._steps = threading.Semaphore(0)

    def step(self) -> None:
        """Pause, but for one iteration."""
        self.paused = True
        self._steps.release()

    def wait(self, done: int, cancel: Cancel) -> None:
        """Return when the next iteration may run."""
        if self._slow and not self.paused:
            time.sleep(_WATCHED_SECONDS / (1 + 3 * (done // _WATCHED_ITERATIONS)))
        while self.paused and not self._steps.acquire(timeout=0.02):
            check_cancel(cancel)
        check_cancel(cancel)


@dataclass(eq=False)
class Trace:
    recipe: Recipe
    index: int
    pace: Pace
    watched: bool = False  # a run for the eye, from a simple start; else the one that made the mask, once more
    frames: list[Frame] = field(default_factory=list)

    def record(self, engine: Engine, deliver: Callable[[Frame], None], cancel: Cancel) -> Stop:
        """Run the slice from its first iteration. For a worker thread: frames go to `deliver`, not into `frames`."""
        run, done = (engine.watch if self.watched else engine.begin)(self.recipe, self.index, cancel), 0
        while run.stop is None:
            self.pace.wait(done, cancel)
            if (record := run.step()) is not None:
                done += 1
                deliver(Frame(record, run.contours()))
        return run.stop
