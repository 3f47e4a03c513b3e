"""Solves whatever slices the structures are waiting for, the one in view first."""

import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from PySide6.QtCore import QObject

from cvel_app.core.errors import CvelError
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.jobs import Job, Lane, Request
from cvel_app.ui.session import Session
from cvel_app.workspace.display.captions import pointing_advice
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.document import MAIN
from cvel_app.workspace.editing.work import Outcome, Recipe

Solved = tuple[int, Outcome]
_BATCH_SECONDS = 0.2  # slices can come faster than the window can redraw for each


class Solving(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        # Two lanes, so that a dragged landmark never waits behind a series.
        self._live, self._series, self._comparing = (session.jobs.lane() for _ in range(3))
        self._asked: tuple[Recipe, int] | None = None  # of the live lane, most recently
        self._latest: dict[int, Recipe] = {}  # by the structure's key
        self._serving = MAIN  # the structure that the series lane was last given
        self.paused = False
        session.scan_changed.connect(self._cancel)
        changes = session.work_changed, session.dragged, session.view_changed
        for signal in (*changes, self._live.changed, self._series.changed):
            signal.connect(self._schedule)

    def commands(self) -> list[Command]:
        session = self._session
        scan = session.needs_scan
        return [
            Command(
                "segment_all",
                "Segment &All Slices",
                lambda: self._segment("Segment", range(session.scan.shape[0])),
                "Find the target on every slice.",
                ["S", "F5"],
                "segment",
                "Segment",
                [scan],
            ),
            Command(
                "segment_slice",
                "Segment This &Slice",
                lambda: self._segment("Segment Slice", [session.index]),
                "Find the target on the slice in view only.",
                ["Shift+S"],
                needs=[scan],
            ),
            Command(
                "compare",
                "&Compare the Four Models",
                self._compare,
                "Lay the contours of CV, CVL, CVE and CVEL over this slice.",
                ["C"],
                "compare",
                "Compare",
                [scan, unless(lambda: not self._comparing.busy, "The models are being compared.")],
                checked=lambda: session.viewing.comparison is not None,
            ),
        ]

    @property
    def running(self) -> bool:
        return self._session.is_open and bool(self._session.document.pending)

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        if paused:
            self._series.cancel()
        self._schedule()
        self._session.activity_changed.emit()

    def stop(self) -> None:
        self._cancel()
        if self.running:
            self._session.give_up_pending()
            self._session.said.emit("Stopped. Segment again to do the remaining slices.")

    def fail(self, recipe: Recipe, error: CvelError) -> None:
        structures = self._session.document.structures
        for key in [key for key, each in structures.items() if each.work.recipe is recipe]:  # a newer one may do
            self._cancel()
            self._session.give_up_pending(key)
            self._session.noticed.emit(str(error).replace('"object"', "“Any object”"))  # its name in the window

    def _cancel(self) -> None:
        self.paused, self._asked = False, None
        for lane in (self._live, self._series, self._comparing):
            lane.cancel()

    def _segment(self, name: str, slices: Sequence[int]) -> None:
        """The chosen structure and, while that is a part, whatever of the main one has no mask yet."""
        session, document, self.paused = self._session, self._session.document, False
        within = {*session.work.reach(session.scan.shape[0]), *session.work.recipe.opened}.intersection(slices)
        changed = {}
        for key, own in ({MAIN: set(slices) - document.main.outcomes.keys()} | {document.chosen: within}).items():
            before, work = document[key].work, edits.segment(document[key].work, own)
            if work.pending != before.pending or work.recipe is not before.recipe:
                changed[key] = document[key].with_work(work)
        if changed:
            session.change(name, changed)
        elif not document.pending:
            done = "Already segmented. The mask follows each change by itself."
            session.refuse(pointing_advice(session.work, session.index) or done)
        session.look(show_mask=True)

    def _schedule(self) -> None:
        session = self._session
        if not session.is_open:
            return
        document, index = session.document, session.index
        works = {key: each.work for key, each in document.structures.items()}
        before, self._latest = self._latest, {key: work.recipe for key, work in works.items()}
        if any(key in before and not work.recipe.has_basis_of(before[key]) for key, work in works.items()):
            self._cancel()
        self.paused &= bool(document.pending)
        if self._serving not in works or not works[self._serving].pending:
            self._series.cancel()
        recipe = session.work.recipe
        if index in session.work.pending and (self._asked != (recipe, index) or not self._live.busy):
            self._asked = recipe, index
            self._submit(self._live, document.chosen, [index])
        waiting = {document.chosen: session.work.pending - {index}}
        waiting |= {key: work.pending for key, work in works.items() if key != document.chosen}
        key = next((key for key, slices in waiting.items() if slices), None)
        if key is not None and not (self._series.busy or self.paused or session.in_gesture):
            self._serving = key
            self._submit(self._series, key, _outwards(waiting[key], index))

    def _submit(self, lane: Lane, key: int, slices: Sequence[int]) -> None:
        engine, recipe = self._session.workspace.engine, self._session.document[key].work.recipe

        def work(job: Job) -> None:
            for batch in _in_batches(engine.solve(recipe, slices, job.progress, job.cancelled)):
                job.deliver(batch)

        land, fail = partial(self._land, key, recipe), partial(self.fail, recipe)
        lane.submit(Request(work, lambda _: None, fail, land, "Segmenting", self.stop))

    def _land(self, key: int, recipe: Recipe, batch: list[Solved]) -> None:
        session = self._session
        if sum(session.workspace.accept(key, recipe, *solved) for solved in batch):
            (session.followed if session.in_gesture else session.work_changed).emit()

    def _compare(self) -> None:
        session = self._session
        if session.viewing.comparison is not None:
            session.look(comparison=None)
            return
        engine, recipe, index = session.workspace.engine, session.work.recipe, session.index

        def show(runs: dict) -> None:
            if session.work.recipe is recipe and session.index == index:
                session.look(comparison=runs, show_mask=True)

        def work(job: Job) -> dict:
            return engine.compare_models(recipe, index, job.progress, job.cancelled)

        self._comparing.submit(Request(work, show, partial(self.fail, recipe), title="Comparing the models"))


def _outwards(slices: Iterable[int], index: int) -> list[int]:
    """On from the slice in view, then back from it. Neighbours share their analysis, which taking turns would redo."""
    return sorted(slices, key=lambda other: (other < index, abs(other - index)))


def _in_batches(results: Iterator[Solved]) -> Iterator[list[Solved]]:
    batch, due = [], 0.0
    for solved in results:
        batch.append(solved)
        if time.monotonic() >= due:
            yield batch
            batch, due = [], time.monotonic() + _BATCH_SECONDS
    if batch:
        yield batch
