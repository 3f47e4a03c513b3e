"""Picking landmarks by intensity: a live preview, then one edit."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from cvel_app.core.errors import CvelError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.words import counted
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.jobs import Job, Request
from cvel_app.ui.session import Session
from cvel_app.workspace.display.viewing import Tool
from cvel_app.workspace.editing import edits, intensity
from cvel_app.workspace.editing.intensity import Bounds, PickPreview


class Picking(QObject):
    changed = Signal()
    wanted = Signal()  # the user has asked for the panel

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._previewing, self._picking = session.jobs.lane(), session.jobs.lane()
        self._asked: tuple | None = None
        self._region: object = None
        self.active = False
        self.bounds, self.span = Bounds(0.0), (0.0, 1.0)
        self._chosen = False  # until the user sets the lower bound, it is the one measured on the scan
        self.problem = ""
        session.scan_changed.connect(self._reset)
        session.view_changed.connect(self._preview)

    def commands(self) -> list[Command]:
        session = self._session
        ready = [
            session.needs_scan,
            unless(lambda: self.active, "Open Pick by Intensity first, and set the bounds."),
            unless(lambda: self._chosen or session.viewing.preview, "The bound is being measured."),
            unless(lambda: not self._picking.busy, "Landmarks are being picked."),
        ]
        some = unless(
            lambda: session.viewing.preview and len(session.viewing.preview.points), "These bounds pick nothing here."
        )
        several = unless(lambda: session.scan.shape[0] > 1, "The scan has only this slice.")
        return [
            Command(
                "pick",
                "&Pick by Intensity",
                self.wanted.emit,
                "Place many landmarks at once, on the rim of a range of values.",
                ["I"],
                "pick",
                needs=[session.needs_scan],
                checked=lambda: self.active,
            ),
            Command(
                "pick_slice",
                "Add Picked Landmarks to This Slice",
                lambda: self._pick([session.index]),
                "They replace those picked before. Landmarks that you placed stay.",
                short="Add to this slice",
                needs=[*ready, some],
            ),
            Command(
                "pick_all",
                "Add Picked Landmarks to All Slices",
                lambda: self._pick(None),
                "Pick with the same bounds and region on every slice.",
                short="Add to all slices",
                needs=[*ready, several],
            ),
            Command(
                "clear_region",
                "Clear Region",
                lambda: session.look(region=None),
                "Pick on the whole slice again.",
                short="Clear",
                needs=[unless(lambda: session.viewing.region is not None, "No region has been drawn.")],
            ),
        ]

    def set_active(self, active: bool) -> None:
        self.active, self._asked = active, None
        self._previewing.cancel()
        tool = self._session.viewing.tool
        self._session.look(preview=None, tool=Tool.LOOK if tool is Tool.REGION and not active else tool)

    def set_bounds(self, bounds: Bounds) -> None:
        self._chosen |= bounds.low != self.bounds.low
        self.bounds = bounds
        self.changed.emit()
        self._preview()

    def _reset(self) -> None:
        session = self._session
        self._previewing.cancel()
        self._picking.cancel()
        self._asked, self.problem = None, ""
        if session.is_open:
            scale = session.scan.rescale if session.document.in_head else None
            self.span = intensity.value_range(session.scan.pixels[session.index], scale)
            self.bounds, self._chosen = Bounds(intensity.rounded(sum(self.span) / 2, self.span)), False
            self.changed.emit()

    def _preview(self) -> None:
        session = self._session
        if not (self.active and session.is_open):
            return
        engine, recipe, index, region = (
            session.workspace.engine,
            session.work.recipe,
            session.index,
            session.viewing.region,
        )
        asked = index, self.bounds, recipe.settings.target
        if asked == self._asked and region is self._region:
            return
        self._asked, self._region = asked, region
        bounds, span, chosen = self.bounds, self.span, self._chosen

        def work(job: Job) -> tuple[Bounds, PickPreview]:
            segmenter = engine.segmenter(recipe, job.progress, job.cancelled)
            used = bounds if chosen else bounds._replace(low=intensity.rounded(segmenter.picking_bound(), span))
            return used, intensity.preview(engine.scan.pixels[index], used, span, segmenter.cavity(index), region)

        def show(used: Bounds, preview: PickPreview | None, problem: object = "") -> None:
            if index != session.index:
                return
            if not self._chosen and self.bounds == bounds != used:
                self.bounds, self._asked = used, (index, used, recipe.settings.target)
                self.changed.emit()
            self.problem = str(problem)
            session.look(preview=preview)

        self._previewing.submit(
            Request(work, lambda found: show(*found), partial(show, bounds, None), title="Finding the skull")
        )

    def _pick(self, slices: list[int] | None) -> None:
        session, bounds = self._session, self.bounds
        engine, recipe, region = session.workspace.engine, session.work.recipe, session.viewing.region
        wanted = slices or range(session.scan.shape[0])

        def work(job: Job) -> Landmarks:
            segmenter = engine.segmenter(recipe, job.progress, job.cancelled)
            return intensity.pick(segmenter, wanted, bounds, region, job.progress, job.cancelled)

        self._picking.submit(Request(work, self._add, self._refuse, title="Picking landmarks"))

    def _add(self, picked: Landmarks) -> None:
        try:
            if picked:
                self._session.edit("Pick Landmarks", edits.add_picked(self._session.work, picked))
            self._session.said.emit(f"Picked {counted(picked.count, 'landmark')}.")
        except CvelError as error:
            self._refuse(error)

    def _refuse(self, error: CvelError) -> None:
        self._session.noticed.emit(str(error))
