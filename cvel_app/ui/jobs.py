"""Slow work, off the GUI thread. A cancelled job delivers nothing, so a late result can never land."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QThread, Signal, Slot

from cvel_app.core.errors import CancelledError, CvelError
from cvel_app.ui.interpreter import RightOfWay


@dataclass(frozen=True)
class Request:
    """`work` runs on the job's thread; the callbacks run on the GUI thread."""

    work: Callable[["Job"], Any]
    done: Callable[[Any], None]
    failed: Callable[[CvelError], None]
    item: Callable[[Any], None] | None = None  # gets each thing that the work hands to `Job.deliver`
    title: str = ""  # shown with a progress bar; work without one goes on unseen
    stop: Callable[[], None] | None = None  # what the Cancel button does, if more than cancelling this job
    counts: bool = False  # whether its steps mean something to the user, as scans do


class Job(QThread):
    delivered = Signal(object)

    def __init__(self, request: Request, right_of_way: RightOfWay, parent: QObject) -> None:
        super().__init__(parent)
        self.request, self._right_of_way = request, right_of_way
        self.value: Any = None
        self.error: Exception | None = None
        self.steps = (0, 0)  # done, and in all; read by the status bar
        self.dropped = False

    def cancel(self) -> None:
        self.dropped = True

    def cancelled(self) -> bool:
        """For the work to ask, often."""
        self._right_of_way.give_way()
        return self.dropped

    def progress(self, done: int, total: int) -> None:
        self.steps = done, total

    def deliver(self, item: Any) -> None:
        self.delivered.emit([item])  # in a list, or Qt would take a named tuple apart

    def release(self) -> None:
        """Qt can keep a finished thread's wrapper for long, and it must not keep a closed scan with it."""
        del self.request, self.value, self.error

    def run(self) -> None:
        try:
            self.value = self.request.work(self)
        except Exception as error:  # handed to the GUI thread, which shows it or raises it
            self.error = error


class Lane(QObject):
    """Runs one job at a time. Of the requests that arrive meanwhile, only the newest is kept."""

    changed = Signal()  # a job has started or ended

    def __init__(self, right_of_way: RightOfWay, parent: QObject) -> None:
        super().__init__(parent)
        self._right_of_way = right_of_way
        self.job: Job | None = None
        self._waiting: Request | None = None
        self._closed = False

    @property
    def busy(self) -> bool:
        return self.job is not None

    def submit(self, request: Request) -> None:
        if self._closed:
            return
        if self.job is not None:
            self._waiting = request
            return
        self.job = Job(request, self._right_of_way, self)
        self.job.delivered.connect(self._pass_on)
        self.job.finished.connect(self._finish)
        self.job.start()
        self.changed.emit()

    def cancel(self) -> None:
        self._waiting = None
        if self.job is not None:
            self.job.cancel()

    def close(self) -> None:
        """Cancel, and take no more requests."""
        self._closed = True
        self.cancel()

    @Slot(object)
    def _pass_on(self, parcel: list[Any]) -> None:
        if self.job is not None and not self.job.dropped and self.job.request.item is not None:
            self.job.request.item(parcel[0])

    @Slot()
    def _finish(self) -> None:
        job, waiting = self.job, self._waiting
        if job is None:
            return
        job.wait()
        job.deleteLater()
        self.job = self._waiting = None
        if waiting is not None:
            self.submit(waiting)
        try:
            if not job.dropped:
                _conclude(job)
        finally:
            job.release()
            self.changed.emit()


class Jobs(QObject):
    """All of one window's lanes."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._right_of_way = RightOfWay(self)
        self._lanes: list[Lane] = []

    def lane(self) -> Lane:
        self._lanes.append(Lane(self._right_of_way, self))
        self._lanes[-1].changed.connect(self.changed)
        return self._lanes[-1]

    @property
    def busy(self) -> bool:
        return any(lane.busy for lane in self._lanes)

    @property
    def foremost(self) -> Job | None:
        """The job to show in the status bar: of those with a title, the one with the most to do."""
        jobs = (lane.job for lane in self._lanes if lane.job and lane.job.request.title and not lane.job.dropped)
        return max(jobs, key=lambda job: job.steps[1], default=None)

    def close(self) -> None:
        for lane in self._lanes:
            lane.close()

    def wait(self) -> None:
        for lane in self._lanes:
            if lane.job is not None:
                lane.job.wait()


def _conclude(job: Job) -> None:
    if job.error is None:
        job.request.done(job.value)
    elif isinstance(job.error, CvelError):
        if not isinstance(job.error, CancelledError):
            job.request.failed(job.error)
    else:
        job.request.failed(UnexpectedError("That did not work, because of an unexpected error."))
        raise job.error


class UnexpectedError(CvelError):
    """Lets a job's owner tidy up after a fault. The fault itself goes on to the application's handler."""
