"""One open scan, and the structures on it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.reports.study import Member, Study, is_automatic
from cvel_app.workspace.display.losses import Export
from cvel_app.workspace.display.naming import name_scan
from cvel_app.workspace.editing import edits
from cvel_app.workspace.editing.document import MAIN, Document
from cvel_app.workspace.editing.engine import Engine
from cvel_app.workspace.editing.labelling import Labeller, Labels
from cvel_app.workspace.editing.parts import begun
from cvel_app.workspace.editing.results import as_result
from cvel_app.workspace.editing.undo import History, Step
from cvel_app.workspace.editing.work import Outcome, Recipe, TypedSpacing, Work
from cvel_app.workspace.storage.source import Source


class Doubt(NamedTuple):
    """The scan may or may not be a head."""

    note: str
    other: str  # the target to offer in place of the one that was taken


class Workspace:
    """Change it from one thread only. Other threads are handed its `document`, which never changes."""

    def __init__(self, scan: Scan, source: Source, document: Document, labels: Labels | None = None) -> None:
        self.source = source
        self.name = name_scan(scan, source.path, source.name)
        self.exports: dict[str, Export] = {}  # the latest of each thing that has been written
        self.engine = Engine(scan)
        self.history = History(document)
        self.labeller = Labeller(self.engine, self.document, labels or Labels())
        self.project_path: Path | None = None
        self.result: Path | None = None  # the folder, if it is a batch's result under review
        self.notes = tuple(dict.fromkeys([*scan.notes, *scan.value_notes]))  # for the user, on opening
        self.doubt: Doubt | None = None
        self.saved_steps: tuple[Step, ...] | None = self.history.steps
        self._spaced = TypedSpacing(), scan

    @property
    def document(self) -> Document:
        return self.history.document

    @property
    def work(self) -> Work:
        """That of the chosen structure."""
        return self.document[self.document.chosen].work

    @property
    def scan(self) -> Scan:
        """The scan with any typed spacing. It stays the same object until that spacing changes."""
        recipe = self.work.recipe
        if self._spaced[0] != recipe.spacing:
            self._spaced = recipe.spacing, recipe.scan_from(self.engine.scan)
        return self._spaced[1]

    @property
    def place(self) -> Path | None:
        """Where it stands in its cohort."""
        return self.result or self.source.path

    @property
    def modified(self) -> bool:
        return self.history.steps != self.saved_steps

    def choose(self, key: int) -> None:
        """A part that the labels have stood for gets masks of its own, which can be edited."""
        self.history.choose(key)
        if is_automatic(self.work.target):
            self.history.amend(key, begun(self.document, key, len(self.scan.pixels)))

    def settled(self, document: Document, progress: Progress | None = None, cancel: Cancel | None = None) -> Document:
        """With no slice left waiting. For a worker thread."""
        structures = document.structures.items()
        return document.with_structures(
            {key: each.with_work(self.engine.settle(each.work, progress, cancel)) for key, each in structures}
        )

    def study(self, document: Document, progress: Progress | None = None, cancel: Cancel | None = None) -> Study:
        """For an export, on a worker thread: settled, and with the labels that the window shows."""
        document = self.settled(document, progress, cancel)
        labels, scan = self.labeller.label(document, cancel), document.main.recipe.scan_from(self.engine.scan)
        members = []
        for key, each in document.structures.items():
            result = as_result(scan, each.work, labels.partition if key == MAIN else None, labels.notes)
            members.append(Member(each.segment, result, each.work.recipe.opened, each.work.reviewed))
        return Study(tuple(members), document.rulers)

    def accept(self, key: int, recipe: Recipe, index: int, outcome: Outcome) -> bool:
        """Take a result that was solved from `recipe`, unless the work has moved on. Says whether it was taken."""
        if key not in self.document.structures:
            return False
        work = self.document[key].work
        if index not in work.pending:
            return False
        if recipe.agrees_on(index, work.recipe):
            self.history.amend(key, edits.land(work, index, outcome))
        elif self.history.in_gesture and key == self.document.chosen:
            # In a drag the mouse is always a little ahead. Show the newest contour, and keep the slice waiting.
            self.history.amend(key, replace(work, outcomes={**work.outcomes, index: outcome}))
        else:
            return False
        return True
