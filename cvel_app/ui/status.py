"""The status bar: a passing word, the progress of slow work, and the volume."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from cvel_app.ui.jobs import Job
from cvel_app.ui.session import Session
from cvel_app.ui.widgets import label
from cvel_app.workspace.display.figures import current_volumes, total_text
from cvel_app.workspace.editing import kernels

_POLL_MS = 120  # work that is over within one of these shows no bar, so nothing flickers during a drag
_MESSAGE_MS = 10_000


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._seen: object = None
        self._title, self._volume = label(role="hint", name="activity"), label(name="volume")
        self._bar = QProgressBar()
        self._bar.setObjectName("progress")
        self._bar.setFixedSize(160, 8)
        self._bar.setTextVisible(False)
        self._cancel = QToolButton()
        self._cancel.setObjectName("cancel_button")
        self._cancel.setText("Cancel")
        self._cancel.setProperty("link", True)
        self._cancel.clicked.connect(self._stop)
        self.setSizeGripEnabled(False)
        self.setMinimumHeight(self._cancel.sizeHint().height() + 10)
        for widget in (self._title, self._bar, self._cancel, self._volume):
            self.addPermanentWidget(widget)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        session.jobs.changed.connect(self.wake)
        self._refusal: tuple[str, Callable[[], object]] | None = None
        session.said.connect(self._say)
        session.refused.connect(self._say)
        for signal in (session.work_changed, session.view_changed, session.summary_changed, session.activity_changed):
            signal.connect(self._take_back)
        session.scan_changed.connect(self.clearMessage)
        for signal in (session.summary_changed, session.tissue_changed, session.work_changed):
            signal.connect(self._show_volume)
        self._poll()

    def wake(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _say(self, text: str, still: Callable[[], object] | None = None) -> None:
        self._refusal = None if still is None else (text, still)
        self.showMessage(text, _MESSAGE_MS)

    def _take_back(self) -> None:
        if self._refusal is not None and not self._refusal[1]():
            if self.currentMessage() == self._refusal[0]:
                self.clearMessage()
            self._refusal = None

    def _poll(self) -> None:
        job, compiling = self._session.jobs.foremost, kernels.compiling()
        shown = job is not None and job is self._seen
        self._seen = job
        titles = [_title_of(job)] * shown if job else []
        self._title.setText(" · ".join(titles + ["Preparing the solver (slow on the first launch only)"] * compiling))
        self._bar.setVisible(shown)
        self._cancel.setVisible(shown)
        if job is not None:
            self._bar.setMaximum(job.steps[1])
            self._bar.setValue(job.steps[0])
        elif not compiling:
            self._timer.stop()

    def _stop(self) -> None:
        if (job := self._session.jobs.foremost) is not None:
            self._session.said.emit("Cancelled.")
            (job.request.stop or job.cancel)()
        self._poll()

    def _show_volume(self) -> None:
        session, summary = self._session, self._session.summary
        if not session.is_open:
            self._volume.clear()
        elif session.summaries is None or summary is None or not session.work.masked:
            self._volume.setText("Not segmented yet")
        else:
            volumes = current_volumes(session.document, session.tissue)
            # The summary's own work says how many slices its volume is of.
            then = session.summaries.document[session.document.chosen].work
            structure = session.structure.with_work(then) if volumes is None else session.structure
            self._volume.setText(total_text(structure, summary.measurements, volumes))


def _title_of(job: Job) -> str:
    done, total = job.steps
    return job.request.title + f": {done:,} of {total:,}" * bool(job.request.counts and total)
