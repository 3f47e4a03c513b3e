"""One open scan, and the work on it."""

from dataclasses import replace
from pathlib import Path

from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.segmentation.result import Result
from cvel_app.workspace.display.losses import Export
from cvel_app.workspace.display.naming import name_scan
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.engine import Engine
from cvel_app.workspace.editing.labelling import Labeller, Labels
from cvel_app.workspace.editing.results import as_result
from cvel_app.workspace.editing.undo import Step, UndoStack
from cvel_app.workspace.editing.work import Outcome, Recipe, TypedSpacing, Work
from cvel_app.workspace.storage.source import Source


class Workspace:
    """Change it from one thread only. Other threads are handed its `work`, which never changes."""

    def __init__(self, scan: Scan, source: Source, work: Work, labels: Labels | None = None) -> None:
        self.source = source
        self.name = name_scan(scan, source.path, source.name)
        self.exports: dict[str, Export] = {}  # the latest of each thing that has been written
        self.engine = Engine(scan)
        self.history = UndoStack(work)
        self.labeller = Labeller(self.engine, work, labels or Labels())
        self.project_path: Path | None = None
        self.place = source.path  # where it stands in its cohort: at the scan, or at a batch's result
        self.notes = tuple(dict.fromkeys([*scan.notes, *scan.value_notes]))  # for the user, on opening
        self.saved_step: Step | None = self.history.step
        self._spaced = TypedSpacing(), scan

    @property
    def work(self) -> Work:
        return self.history.step.work

    @property
    def scan(self) -> Scan:
        """The scan with any typed spacing. It stays the same object until that spacing changes."""
        recipe = self.work.recipe
        if self._spaced[0] != recipe.spacing:
            self._spaced = recipe.spacing, recipe.scan_from(self.engine.scan)
        return self._spaced[1]

    @property
    def modified(self) -> bool:
        return self.history.step is not self.saved_step

    def result(self, work: Work, progress: Progress | None = None, cancel: Cancel | None = None) -> Result:
        """For an export, on a worker thread: with no slice left waiting, and with the labels that the window shows."""
        work = self.engine.settle(work, progress, cancel)
        labels = self.labeller.label(work, cancel)
        scan = work.recipe.scan_from(self.engine.scan)
        return as_result(scan, work, self.labeller.partition(work, labels), labels.notes)

    def accept(self, recipe: Recipe, index: int, outcome: Outcome) -> bool:
        """Take a result that was solved from `recipe`, unless the work has moved on. Says whether it was taken."""
        work = self.work
        if index not in work.pending:
            return False
        if recipe.agrees_on(index, work.recipe):
            self.history.amend(edits.land(work, index, outcome))
        elif self.history.in_gesture:
            # In a drag the mouse is always a little ahead. Show the newest contour, and keep the slice waiting.
            self.history.amend(replace(work, outcomes={**work.outcomes, index: outcome}))
        else:
            return False
        return True
