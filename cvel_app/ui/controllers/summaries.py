"""Keeps the session's whole mask, measurements, flags and labels a moment behind the work."""

from PySide6.QtCore import QObject, QTimer

from cvel_app.segmentation.result import Result
from cvel_app.ui.jobs import Job, Request
from cvel_app.ui.session import Session
from cvel_app.workspace.editing.labelling import Tissue
from cvel_app.workspace.editing.results import as_result
from cvel_app.workspace.editing.work import Work

# While a run is under way. Measuring takes about 1 ms a slice, and the solver needs the cores.
_EVERY_MS, _MORE_MS_A_SLICE = 200, 10


class Summaries(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._lane = session, session.jobs.lane()
        self._labelling = session.labelling
        self._asked: Work | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._look_in)
        self._pending = 0  # slices, when the timer was started
        session.scan_changed.connect(self._forget)
        session.work_changed.connect(self._schedule)

    def _forget(self) -> None:
        self._asked = None
        self._timer.stop()
        self._lane.cancel()
        self._labelling.cancel()

    def _schedule(self) -> None:
        session = self._session
        if not session.is_open:
            return
        if session.in_gesture:  # the hand goes first, and its end calls again
            self._timer.stop()
            self._labelling.cancel()
            self._asked = None
        elif not session.work.pending:
            self._timer.stop()
            self._summarise()
        elif not self._timer.isActive():
            self._timer.start(_EVERY_MS + _MORE_MS_A_SLICE * session.scan.shape[0])
            self._pending = len(session.work.pending)

    def _look_in(self) -> None:
        if 2 * len(self._session.work.pending) < self._pending:  # at this pace the run ends before the next look
            self._schedule()
        else:
            self._summarise()

    def _summarise(self) -> None:
        scan, work, labeller = self._session.scan, self._session.work, self._session.workspace.labeller
        if self._asked is not None and work.differs_only_in_review(self._asked):
            return
        if self._asked is not None and self._asked.pending and not work.pending:
            self._lane.cancel()  # that of a half-done run would only hold up the whole one
        self._asked = work

        def summarise(job: Job) -> Result:
            result = as_result(scan, work, cancel=job.cancelled)  # which also lets a redraw go first
            _measured = result.measurements  # here, and not later on the GUI thread
            return result

        def label(job: Job) -> Tissue:
            return Tissue.of(scan, work, labeller.label(work, job.cancelled))

        def summarised(summary: Result) -> None:
            if work is self._asked and not work.pending:  # only now, since the labels take every core
                self._labelling.submit(Request(label, self._session.set_tissue, lambda _: None))
            self._session.set_summary(work, summary)

        self._labelling.cancel()  # what it has labelled so far is kept
        self._lane.submit(Request(summarise, summarised, lambda error: self._session.noticed.emit(str(error))))
