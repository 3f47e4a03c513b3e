"""Keeps the session's whole masks, measurements, flags and labels a moment behind the work."""

from PySide6.QtCore import QObject, QTimer

from cvel_app.ui.jobs import Job, Request
from cvel_app.ui.session import Session
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.editing.labelling import Tissue
from cvel_app.workspace.editing.results import Summary

# While a run is under way. Measuring takes about 1 ms a slice, and the solver needs the cores.
_EVERY_MS, _MORE_MS_A_SLICE = 200, 10


class Summaries(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._lane = session, session.jobs.lane()
        self._labelling = session.labelling
        self._asked: Document | None = None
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
        elif not session.document.pending:
            self._timer.stop()
            self._summarise()
        elif not self._timer.isActive():
            self._timer.start(_EVERY_MS + _MORE_MS_A_SLICE * session.scan.shape[0])
            self._pending = len(session.document.pending)

    def _look_in(self) -> None:
        if 2 * len(self._session.document.pending) < self._pending:  # at this pace the run ends before the next look
            self._schedule()
        else:
            self._summarise()

    def _summarise(self) -> None:
        session = self._session
        scan, document, labeller, before = session.scan, session.document, session.workspace.labeller, session.summaries
        if self._asked is not None and document.has_masks_of(self._asked):
            return
        if self._asked is not None and self._asked.pending and not document.pending:
            self._lane.cancel()  # that of a half-done run would only hold up the whole one
        self._asked = document

        def summarise(job: Job) -> Summary:
            return Summary.of(scan, document, before, job.cancelled)  # which also lets a redraw go first

        def label(job: Job) -> Tissue:
            return Tissue.of(scan, document, labeller.label(document, job.cancelled))

        def summarised(summary: Summary) -> None:
            if document is self._asked and not document.pending:  # only now, since the labels take every core
                self._labelling.submit(Request(label, session.set_tissue, lambda _: None))
            session.set_summary(summary)

        self._labelling.cancel()  # what it has labelled so far is kept
        self._lane.submit(Request(summarise, summarised, lambda error: self._session.noticed.emit(str(error))))
