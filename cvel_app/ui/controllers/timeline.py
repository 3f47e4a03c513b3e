"""The evolution of the slice in view: watched as it runs, or replayed and scrubbed afterwards.

A run is repeatable, so a replay runs the slice again rather than keeping the contours of every slice.
"""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QObject, QTimer

from cvel_app.core.errors import CvelError
from cvel_app.solver.history import Record
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.controllers.solving import Solving
from cvel_app.ui.jobs import Request
from cvel_app.ui.session import Session
from cvel_app.workspace.display.captions import counted
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.trace import Frame, Pace, Trace
from cvel_app.workspace.editing.work import Outcome

_FRAME_MS = 50
_MOST_REPLAY_FRAMES = 100


class Timeline(QObject):
    def __init__(self, session: Session, solving: Solving) -> None:
        super().__init__(session)
        self._session, self._solving, self._lane = session, solving, session.jobs.lane()
        self._trace: Trace | None = None
        self.watching = False
        self.position: int | None = None  # the frame in view, from 0; None shows the result
        self._player = QTimer(self, interval=_FRAME_MS)
        self._player.timeout.connect(self._advance)
        session.scan_changed.connect(self._drop)
        session.work_changed.connect(self._follow)
        session.view_changed.connect(self._follow)

    def commands(self) -> list[Command]:
        scan = self._session.needs_scan
        idle = unless(lambda: not self.watching, "This slice is running now.")
        running = unless(lambda: self.watching or self._solving.running, "Nothing is running.")
        has_run = unless(lambda: self.history, "The solver has not run on this slice.")
        return [
            Command(
                "watch",
                "&Watch This Slice Run",
                partial(self._watch, paused=False),
                "Run the solver on this slice slowly enough to follow.",
                ["R"],
                "play",
                needs=[scan, idle],
            ),
            Command(
                "pause",
                "&Pause",
                self._toggle_pause,
                "Pause the run, or let it go on.",
                ["Space"],
                "pause",
                needs=[scan, running],
                checked=lambda: self.paused,
            ),
            Command("step", "St&ep", self._step, "Run one iteration on this slice.", ["."], "step", needs=[scan]),
            Command("stop", "S&top", self._stop, "Give up the run.", ["Esc"], "stop", needs=[scan, running]),
            Command(
                "replay",
                "&Replay",
                self._toggle_replay,
                "Play back how this slice's contour came about.",
                ["Shift+R"],
                "replay",
                needs=[scan, idle, has_run],
                checked=self._player.isActive,
            ),
        ]

    @property
    def paused(self) -> bool:
        return self._trace.pace.paused if self.watching and self._trace else self._solving.paused

    @property
    def history(self) -> Sequence[Record]:
        if self.watching and self._trace:
            return [frame.record for frame in self._trace.frames]
        return self._outcome.history if self._outcome else ()

    @property
    def caption(self) -> str:
        count = len(self.history)
        if self.watching:
            return f"{'Paused at' if self.paused else 'Running:'} iteration {count}"
        if self.position is not None:
            return f"Iteration {self.position + 1} of {count}"
        if self._outcome is None or self._outcome.stop is None:
            return "No run on this slice yet"
        return f"{self._outcome.stop.capitalize()} after {counted(count, 'iteration')}"

    def scrub(self, position: int) -> None:
        self._player.stop()
        self._seek(position)

    @property
    def _outcome(self) -> Outcome | None:
        return self._session.work.outcomes.get(self._session.index) if self._session.is_open else None

    def _watch(self, *, paused: bool) -> None:
        session = self._session
        self._drop()
        self._solving.hold(session.index)
        work = edits.segment(session.work, [session.index])
        if work.pending != session.work.pending or work.recipe is not session.work.recipe:
            session.edit("Segment Slice", work)
        self.watching = True
        self._record(Pace(slow=True, paused=paused))
        session.look(evolving=[], comparison=None, show_mask=True)

    def _record(self, pace: Pace) -> None:
        session = self._session
        trace = self._trace = Trace(session.work.recipe, session.index, pace)
        engine = session.workspace.engine
        self._lane.submit(
            Request(
                lambda job: trace.record(engine, job.deliver, job.cancelled),
                partial(self._finish, trace),
                partial(self._fail, trace),
                partial(self._add, trace),
            )
        )

    def _add(self, trace: Trace, frame: Frame) -> None:
        trace.frames.append(frame)
        if self.watching:
            self.position = len(trace.frames) - 1
        if self.position == len(trace.frames) - 1:
            self._session.look(evolving=frame.contours)

    def _finish(self, trace: Trace, outcome: Outcome) -> None:
        if self.watching:
            self.watching, self.position = False, None
            self._session.workspace.accept(trace.recipe, trace.index, outcome)
            self._solving.hold(None)
            self._session.work_changed.emit()
            self._session.look(evolving=None)

    def _fail(self, trace: Trace, error: CvelError) -> None:
        self._solving.fail(trace.recipe, error)
        self._drop()

    def _toggle_pause(self) -> None:
        if self.watching and self._trace:
            self._trace.pace.paused = not self.paused
            self._session.activity_changed.emit()
        else:
            self._solving.set_paused(not self.paused)

    def _step(self) -> None:
        if not self.watching:
            self._watch(paused=True)
        if self._trace:
            self._trace.pace.step()
        self._session.activity_changed.emit()

    def _stop(self) -> None:
        self._solving.stop()
        self._drop()

    def _toggle_replay(self) -> None:
        if self._player.isActive():
            self._player.stop()
        else:
            self._player.start()
            self._seek(self.position or 0)

    def _advance(self) -> None:
        if self._trace is None or self.position is None:
            self._player.stop()
        elif self.position < len(self._trace.frames) or not self._lane.busy:
            self._seek(self.position + 1 + len(self.history) // _MOST_REPLAY_FRAMES)

    def _seek(self, position: int) -> None:
        if self.watching:
            return
        if position >= len(self.history) - 1:
            self._player.stop()
            self.position = None
            self._session.look(evolving=None)
            return
        self.position = max(position, 0)
        if self._trace is None:
            self._record(Pace(slow=False))
        frames = self._trace.frames if self._trace else []
        shown = frames[self.position].contours if self.position < len(frames) else self._session.viewing.evolving
        self._session.look(evolving=shown or [], comparison=None, show_mask=True)

    def _follow(self) -> None:
        session, trace = self._session, self._trace
        if trace is not None and (trace.index != session.index or trace.recipe is not session.work.recipe):
            self._drop()
        elif session.viewing.evolving is None and not self.watching:
            self.position = None

    def _drop(self) -> None:
        self._lane.cancel()
        self._player.stop()
        self._trace, self.watching, self.position = None, False, None
        self._solving.hold(None)
        self._session.look(evolving=None)
