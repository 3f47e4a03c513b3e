"""The evolution of the slice in view: watched as it runs, or replayed and scrubbed afterwards.

A run is repeatable, so a replay runs the slice again rather than keeping the contours of every slice.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, QTimer

from cvel_app.core.errors import CvelError
from cvel_app.core.words import counted
from cvel_app.solver.history import Record, Stop
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.controllers.solving import Solving
from cvel_app.ui.jobs import Request
from cvel_app.ui.session import Session
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.trace import Frame, Pace, Trace
from cvel_app.workspace.editing.undo import Step
from cvel_app.workspace.editing.work import Outcome

_FRAME_MS = 50
_MOST_REPLAY_FRAMES = 100


class _Watched(NamedTuple):
    """A watched run that has ended. It stays in the plots, to be scrubbed through, until the next edit."""

    history: tuple[Record, ...]
    stop: Stop
    step: Step


class Timeline(QObject):
    def __init__(self, session: Session, solving: Solving) -> None:
        super().__init__(session)
        self._session, self._solving, self._lane = session, solving, session.jobs.lane()
        self._trace: Trace | None = None
        self._watched: _Watched | None = None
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
        here = unless(self._can_watch, "This structure is not on this slice. Click inside it, or outline it, first.")
        has_run = unless(lambda: self.history, "The solver has not run on this slice.")
        return [
            Command(
                "watch",
                "&Watch This Slice Run",
                partial(self._watch, paused=False),
                "See the contour travel from a circle, or from your start contour. The mask stays as it is.",
                ["R"],
                "play",
                needs=[scan, idle, here],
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
            Command("step", "St&ep", self._step, "Run one iteration on this slice.", ["."], "step", needs=[scan, here]),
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
        if self._watched:
            return self._watched.history
        return self._outcome.history if self._outcome else ()

    @property
    def caption(self) -> str:
        count = len(self.history)
        if self.watching:
            return f"{'Paused at' if self.paused else 'Running:'} iteration {count}"
        if self.position is not None:
            return f"Iteration {self.position + 1} of {count}"
        stop = self._watched.stop if self._watched else self._outcome and self._outcome.stop
        if not stop:
            return "No run on this slice yet"
        if not count:
            return "No iterations to show"
        return f"{stop.capitalize()} after {counted(count, 'iteration')}"

    @property
    def why_no_history(self) -> str:
        """What stands in the plots' place."""
        if self._outcome is None:
            return "The energy falls here as the contour is found. Press S, or R to watch it."
        if not self._outcome.mask.any():
            return "This slice has no contour."
        return "This contour's run is not on record. Press R to watch one."

    def scrub(self, position: int) -> None:
        self._player.stop()
        self._seek(position)

    @property
    def _outcome(self) -> Outcome | None:
        return self._session.work.outcomes.get(self._session.index) if self._session.is_open else None

    def _can_watch(self) -> bool:
        """A part has no contour to find where it is absent."""
        return self.watching or not self._session.structure.is_part or bool(self._outcome and self._outcome.mask.any())

    def _watch(self, *, paused: bool) -> None:
        self._drop()
        self.watching = True
        self._record(Pace(slow=True, paused=paused))
        self._session.look(evolving=[], comparison=None, show_mask=True)

    def _record(self, pace: Pace) -> None:
        session = self._session
        trace = self._trace = Trace(session.work.recipe, session.index, pace, self.watching)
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

    def _finish(self, trace: Trace, stop: Stop) -> None:
        """Nothing of a watched run is kept. A slice that has no mask yet gets the one that Segment gives."""
        if not self.watching:
            return
        session = self._session
        self.watching, self.position = False, None
        if trace.index not in session.work.masked | session.work.pending:
            session.edit("Segment Slice", edits.segment(session.work, [trace.index]))
        self._watched = _Watched(tuple(frame.record for frame in trace.frames), stop, session.workspace.history.step)
        session.look(evolving=None)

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
        edited = self._watched is not None and self._watched.step is not session.workspace.history.step
        if trace is not None and (edited or trace.index != session.index or trace.recipe is not session.work.recipe):
            self._drop()
        elif session.viewing.evolving is None and not self.watching:
            self.position = None

    def _drop(self) -> None:
        self._lane.cancel()
        self._player.stop()
        self._trace, self._watched, self.watching, self.position = None, None, False, None
        self._session.look(evolving=None)
