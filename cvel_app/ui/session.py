"""The open workspace and how it is viewed, with a signal for each kind of change."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from cvel_app.core.arrays import Floats, LabelMap
from cvel_app.core.scan import Scan
from cvel_app.segmentation.result import Flag, Result
from cvel_app.ui.jobs import Jobs
from cvel_app.workspace.display.viewing import Tool, Viewing, is_ct
from cvel_app.workspace.editing.brush import Brush
from cvel_app.workspace.editing.document import MAIN, Document, Structure
from cvel_app.workspace.editing.edits import abandon_pending, set_settings
from cvel_app.workspace.editing.labelling import Tissue
from cvel_app.workspace.editing.results import Summary
from cvel_app.workspace.editing.work import Work
from cvel_app.workspace.workspace import Workspace


class Session(QObject):
    scan_changed = Signal()  # a scan was opened or closed; work_changed and view_changed follow
    work_changed = Signal()
    # After a drag's first move these two stand in for work_changed until it ends, so that only the image is redrawn.
    dragged = Signal()
    followed = Signal()  # the solver has answered one of the drag's moves
    view_changed = Signal()
    summary_changed = Signal()
    tissue_changed = Signal()
    activity_changed = Signal()  # a job, a pause or the timeline has changed what can be done
    interrupted = Signal()  # whatever a drag had hold of may be gone
    revealed = Signal(float, float)  # this (x, y) on the slice should be brought into sight
    piece_clicked = Signal(object)  # with the Remove or the Fill tool: a list that holds the `Click`
    said = Signal(str)  # a passing word for the status bar
    refused = Signal(str, object)  # likewise, why something was not done; and what tells whether that still holds
    noticed = Signal(str)  # something that stays in view until it is dismissed

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._workspace: Workspace | None = None
        self.viewing = Viewing()
        self.summaries: Summary | None = None  # whole masks, measurements and flags; a moment behind the work
        self.tissue: Tissue | None = None  # the labels and the volumes; a moment behind the summary
        self.jobs = Jobs(self)
        self.labelling = self.jobs.lane()  # makes the tissue, and may have to wait for the head analysis
        self.jobs.changed.connect(self._follow_jobs)

    @property
    def is_open(self) -> bool:
        return self._workspace is not None

    @property
    def workspace(self) -> Workspace:
        if self._workspace is None:
            raise RuntimeError("No scan is open.")
        return self._workspace

    @property
    def document(self) -> Document:
        return self.workspace.document

    @property
    def structure(self) -> Structure:
        """The one that is being edited. `work`, `summary` and `flags` are its own."""
        return self.document[self.document.chosen]

    @property
    def work(self) -> Work:
        return self.workspace.work

    @property
    def summary(self) -> Result | None:
        return self.summaries.final.get(self.document.chosen) if self.summaries else None

    @property
    def scan(self) -> Scan:
        return self.workspace.scan

    @property
    def index(self) -> int:
        return self.viewing.index

    @property
    def in_gesture(self) -> bool:
        return self.is_open and self.workspace.history.in_gesture

    @property
    def flags(self) -> tuple[Flag, ...]:
        return self.summary.flags if self.summary else ()

    @property
    def brush(self) -> Brush:
        viewing = self.viewing
        size = viewing.brush_mm if self.scan.spacing else viewing.brush_pixels
        return Brush(size, viewing.brush_range if viewing.brush_keeps_range else None)

    @property
    def scan_name(self) -> str:
        return self.workspace.name.shown(self.viewing.show_text)

    @property
    def file_stem(self) -> str:
        """What the name of each file made from this scan begins with."""
        return self.workspace.name.file_stem(self.viewing.show_text)

    def set_workspace(self, workspace: Workspace | None) -> None:
        self.interrupt()
        same_units = self.is_open and workspace is not None and is_ct(self.scan) and is_ct(workspace.scan)
        self._workspace, self.summaries, self.tissue = workspace, None, None
        if workspace is None:
            self.viewing = self.viewing.of_nothing()
        else:
            self.viewing = self.viewing.of_scan(workspace.scan, head=workspace.document.in_head, keep_brush=same_units)
            self.viewing = self.viewing.on_slice(
                min(workspace.work.landmarks or workspace.work.seeds, default=self.index)
            )
        for signal in (self.scan_changed, self.work_changed, self.view_changed, self.summary_changed):
            signal.emit()

    def needs_scan(self) -> str | None:
        return None if self.is_open else "Open a scan first."

    def refuse(self, reason: str, still: Callable[[], object] | None = None) -> None:
        """By default a reason holds until the next edit, or a change of slice, structure or tool."""

        def situation() -> object:
            return self.is_open and (self.workspace.history.steps, self.index, self.document.chosen, self.viewing.tool)

        then = situation()
        self.refused.emit(reason, still or (lambda: situation() == then))

    def set_summary(self, summary: Summary) -> None:
        self.summaries = summary
        self.summary_changed.emit()

    def set_tissue(self, tissue: Tissue) -> None:
        before, self.tissue = self.tissue, tissue
        self.tissue_changed.emit()
        if set(tissue.notes).difference(self.workspace.notes, before.notes if before else ()):
            self.noticed.emit(" ".join(dict.fromkeys([*self.workspace.notes, *tissue.notes])))

    @property
    def labels(self) -> LabelMap | None:
        """The whole volume of them, unless they were made for another target."""
        tissue = self.tissue
        return tissue.labels if tissue and tissue.document.main.target == self.document.main.target else None

    def look(self, **changes: Any) -> None:
        self.viewing = replace(self.viewing, **changes)
        self.view_changed.emit()

    def set_brush_size(self, size: float) -> None:
        self.look(**{"brush_mm" if self.scan.spacing else "brush_pixels": float(size)})

    def point_at(self, index: int, point: Floats) -> None:
        """Take the crosshair to a voxel. Unlike `go_to`, this leaves a drag under way."""
        if index != self.index:
            self.viewing = self.viewing.on_slice(index)
        self.look(crosshair=tuple(point.tolist()))

    def go_to(self, index: int) -> None:
        index = min(max(index, 0), self.scan.shape[0] - 1)
        if index != self.index:
            self.interrupt()
            self.viewing = self.viewing.on_slice(index)
            self.view_changed.emit()

    def edit(self, name: str, work: Work, *, gesture: bool = False) -> None:
        """Make an undo step. The moves of one drag are each a `gesture`, and share a step until `end_gesture`."""
        if not gesture:
            self.interrupted.emit()
        before, goes_on = self.work, gesture and self.in_gesture
        if self.document.chosen in self.document.hidden:  # nothing is edited out of sight
            self.workspace.history.show(self.document.chosen, True)
        self.workspace.history.push(name, work, gesture=gesture)
        if goes_on and self.viewing.comparison is None and self.viewing.evolving is None:
            self.dragged.emit()
        else:
            self._changed_from(before, keep_selection=gesture)

    def change(self, name: str, structures: Mapping[int, Structure | None], choose: int | None = None) -> None:
        """Make one undo step of an action on any structures. A new key adds one, and None deletes one."""
        self.interrupted.emit()
        before = self.work
        self.workspace.history.change(name, structures)
        if choose is not None:
            self.workspace.choose(choose)
        self._changed_from(before)

    def choose(self, key: int) -> None:
        if key != self.document.chosen:
            self.interrupt()
            before = self.work
            self.workspace.choose(key)
            self._changed_from(before)

    def set_target(self, target: str) -> None:
        """Of the main structure, which is then chosen."""
        workspace = self.workspace
        self.choose(MAIN)
        if target != self.work.target:
            if workspace.doubt is not None:  # the user has settled it
                workspace.notes = tuple(note for note in workspace.notes if note != workspace.doubt.note)
            self.noticed.emit("")
            self.edit("Change Target", set_settings(self.work, replace(self.work.settings, target=target)))

    def show_structure(self, key: int, shown: bool) -> None:
        self.workspace.history.show(key, shown)
        self.work_changed.emit()
        self.look(show_mask=self.viewing.show_mask or shown)

    def give_up_pending(self, only: int | None = None) -> None:
        """Of one structure, or of all."""
        for key, each in self.document.structures.items():
            if each.work.pending and only in (None, key):
                self.workspace.history.amend(key, abandon_pending(each.work))
                self.workspace.history.drop_if_idle(key)
        self.work_changed.emit()

    def end_gesture(self) -> None:
        if self.in_gesture:
            self.workspace.history.in_gesture = False
            self.work_changed.emit()

    def interrupt(self) -> None:
        self.interrupted.emit()
        self.end_gesture()

    def undo(self) -> None:
        self.said.emit(f"Undone: {self.workspace.history.undo_name}")
        self._travel(self.workspace.history.undo)

    def redo(self) -> None:
        self.said.emit(f"Redone: {self.workspace.history.redo_name}")
        self._travel(self.workspace.history.redo)

    def _follow_jobs(self) -> None:
        if not self.in_gesture:  # each move starts a job and ends one
            self.activity_changed.emit()

    def _travel(self, step: Callable[[], None]) -> None:
        """Also goes to the slice concerned, so that nothing changes out of sight."""
        self.interrupted.emit()
        before, chosen = self.work, self.document.chosen
        step()
        self._changed_from(before)
        if chosen == self.document.chosen and len(edited := self.work.edited_since(before)) == 1:
            self.go_to(*edited)

    def _changed_from(self, before: Work, *, keep_selection: bool = False) -> None:
        same_points = keep_selection or before.landmarks is self.work.landmarks
        selection = self.viewing.selection if same_points else frozenset()
        tool = Tool.LOOK if self.viewing.tool is Tool.SEED and not self.structure.is_part else self.viewing.tool
        self.viewing = replace(self.viewing, selection=selection, comparison=None, evolving=None, tool=tool)
        self.work_changed.emit()
        self.view_changed.emit()
