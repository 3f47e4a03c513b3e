"""One slice, iteration by iteration: first what the image alone gives, then the landmarks' correction."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.landmarks import NO_POINTS, distinct
from cvel_app.core.lazy import lazy
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.imaging.components import propagate
from cvel_app.imaging.outline import outlines
from cvel_app.segmentation.evidence import Evidence, Guide, Skull
from cvel_app.segmentation.flags import slice_flags
from cvel_app.segmentation.missed import Inspection
from cvel_app.segmentation.result import Flag, SliceResult
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.watching import travel_in_full
from cvel_app.solver.admm import Problem, band_radius
from cvel_app.solver.distance import signed_distance
from cvel_app.solver.evolution import Evolution, level_of
from cvel_app.solver.history import Record, Stop
from cvel_app.solver.level_set import LevelSet

if TYPE_CHECKING:
    from cvel_app.segmentation.guidance.scene import Scene

_TRIES = 3
_STRIDE = 64  # iterations: more than most runs take


@dataclass(frozen=True, eq=False)
class ImageStage:
    """The end of the first stage. Every correction starts from here, so the order of edits cannot matter."""

    evidence: Evidence
    level: LevelSet
    history: tuple[Record, ...]
    stop: Stop
    _scene: list["Scene"] = field(default_factory=list)

    @classmethod
    def of_mask(cls, mask: Mask, task: "SliceTask") -> "ImageStage":
        """As if the image had given this very mask."""
        phi = signed_distance(level_of(mask), band_radius(task.settings.parameters), *task.pixel)
        return cls(Evidence(mask.astype(np.float32)), LevelSet.of(phi), (), Stop.SETTLED)

    @property
    def phi(self) -> Image:
        return self.level.phi

    def scene(self, task: "SliceTask") -> "Scene":
        """Made for the first correction, and kept for the next."""
        from cvel_app.segmentation.guidance.scene import Scene

        if not self._scene:
            self._scene.append(Scene(self.phi, self.evidence, task.grey, task.pixel, task.skull()))
        return self._scene[0]


@dataclass(frozen=True, eq=False)
class SliceTask:
    index: int
    settings: Settings
    pixel: tuple[float, float]
    points: Points  # the user's own
    carry: Callable[[ImageStage], Points]  # gives the landmarks that carry over from other slices
    grey: Image  # the slice, in the scan's own values
    skull: Callable[[], Skull | None]  # gives None but for a head target
    start: Mask | None
    check: Callable[[int, Mask, Mask], tuple[Flag, ...]] | None = None  # of the mask, and of it before the landmarks
    outline: Callable[[Image], Guide | None] | None = None  # for a target whose landmarks draw a new one, from φ

    @lazy
    def start_digest(self) -> bytes | None:
        return None if self.start is None else digest(self.start)


def digest(array: np.ndarray) -> bytes:
    """Stands for a mask or for points in a cache's key."""
    return hashlib.sha256((np.packbits(array) if array.dtype == bool else array).tobytes()).digest()


class SliceRun:
    """Call `step` until it gives None. To pause, don't call it."""

    def __init__(self, task: SliceTask, known: Evidence | ImageStage, *, watched: bool = False) -> None:
        """`watched` finds the known image stage's contour once more, from a simple start."""
        self._task, self._watched = task, watched
        self._parameters = task.settings.parameters.for_model(task.settings.model)
        self._carried = self._served = NO_POINTS
        self._inspection: Inspection | None = None
        self.stop: Stop | None = None
        self.image_stage = known if isinstance(known, ImageStage) else None
        if isinstance(known, ImageStage):
            self._evidence = known.evidence
            self._evolution = Evolution(known.level, self._parameters, () if watched else known.history)
        else:
            self._evidence = known
            start = LevelSet.halfway(known.likelihood if task.start is None else task.start)
            self._evolution = Evolution(start, self._parameters)
        self._room, self._steps = self._evidence.room, self._stages()

    @property
    def history(self) -> tuple[Record, ...]:
        return tuple(self._evolution.history)

    def step(self) -> Record | None:
        return next(self._steps, None)

    def finish(self, cancel: Cancel | None = None) -> None:
        """All the steps that are left, many at a time."""
        self._evolution.stride = _STRIDE
        for _ in self._steps:
            check_cancel(cancel)

    def contours(self) -> list[Points]:
        return outlines(self._evolution.phi)

    def result(self) -> SliceResult:
        """Before the run has ended: the contour as it stands."""
        level, stop = self._evolution.level, self.stop or Stop.CANCELLED
        points, used = self._task.points, self._parameters.mu > 0
        missed = self._inspect(level.phi).missed(self._task.index, points, used, self._blocked) if len(points) else ()
        served, mask = self._served.tolist(), self._inside(level)
        missed = tuple(each for each in missed if [each.x, each.y] not in served)
        flags = slice_flags(self._task.index, mask, self._evidence, stop, missed)
        if self._task.check is not None:
            stage = self.image_stage
            before = mask if stage is None or stage.level is level else self._inside(stage.level)
            checked = self._task.check(self._task.index, mask, before)
            flags = (*(flag for flag in flags if flag.kind not in {each.kind for each in checked}), *checked)
        return SliceResult(self._task.index, mask, self.history, stop, missed, self._carried, flags)

    def _inside(self, level: LevelSet) -> Mask:
        return level.inside() if self._room is None else level.inside() & self._room

    def _blocked(self, points: Points) -> Mask:
        if self.image_stage is None or not len(points):
            return np.zeros(len(points), bool)
        from cvel_app.segmentation.guidance.barriers import blocked

        return blocked(self.image_stage.scene(self._task), points)

    def _inspect(self, phi: Image) -> Inspection:
        if self._inspection is None or self._inspection.phi is not phi:
            self._inspection = Inspection(phi, np.vstack([self._task.points, self._carried]))
        return self._inspection

    def _stages(self) -> Iterator[Record]:
        task, evolution = self._task, self._evolution
        if self.image_stage is None and not task.settings.guided and task.outline is None:
            yield from self._as_published()
            self.stop = evolution.stop
            return
        if self.image_stage is None:
            problem = Problem(self._evidence.likelihood, task.pixel)
            if task.start is not None:
                yield from evolution.travel(problem)
            yield from evolution.settle(problem, "image", self._with_cut_off_tissue())
            self.image_stage = ImageStage(
                self._evidence, evolution.level, self.history, evolution.stop or Stop.CANCELLED
            )
        drawn = task.outline(self.image_stage.phi) if task.outline else None
        if self._watched:
            image = self._evidence.likelihood if drawn is None else drawn.image
            goal = self.image_stage.level.inside() if drawn is None else drawn.start > 0
            yield from travel_in_full(evolution, Problem(image, task.pixel), task.start, goal)
        if drawn is not None:
            yield from self._follow(drawn)
            if drawn.provisional and self._parameters.mu > 0:
                yield from self._correct(ImageStage(Evidence(drawn.image), evolution.level, (), Stop.SETTLED))
        elif self._parameters.mu > 0:
            yield from self._correct(self.image_stage)
        unsettled = self.image_stage.stop is Stop.ITERATION_LIMIT
        self.stop = self.image_stage.stop if unsettled else evolution.stop or self.image_stage.stop

    def _with_cut_off_tissue(self) -> LevelSet | None:
        """A start finds all tissue in the part of the skull that it touches, even where CSF lies between."""
        if self._task.start is None or (skull := self._task.skull()) is None:
            return None
        reached = self._evolution.level.inside()
        return LevelSet.halfway(self._evidence.likelihood * propagate(skull.cavity | reached, reached))

    def _as_published(self) -> Iterator[Record]:
        """One stage on the whole grid, from the start as it is, with the landmarks in force throughout."""
        points = distinct(self._task.points) if self._parameters.mu > 0 else NO_POINTS
        problem = Problem(self._evidence.likelihood, self._task.pixel, points, banded=False)
        return self._evolution.settle(problem, "landmarks" if len(points) else "image")

    def _correct(self, image_stage: ImageStage) -> Iterator[Record]:
        task = self._task
        if not task.settings.guided:
            yield from self._as_published() if len(task.points) else ()
            return
        self._carried = task.carry(image_stage)
        if not len(task.points) + len(self._carried):
            return
        points = np.vstack([task.points, self._carried])
        # Imported here: SciPy is slow to load, and a run without landmarks has no use for it.
        from cvel_app.segmentation.guidance.guide import guide

        if (found := guide(image_stage.scene(task), points, self._parameters.b)) is not None:
            yield from self._follow(found)

    def _follow(self, found: Guide) -> Iterator[Record]:
        task, held = self._task, found.landmarks if self._parameters.mu > 0 else NO_POINTS
        self._served = found.served
        if self._room is not None and self._evidence.yielding:
            claimed = found.start > 0
            self._room = self._room | (claimed if found.region is None else claimed & found.region)
        for _ in range(_TRIES):
            problem = Problem(found.image, task.pixel, held, region=found.region)
            yield from self._evolution.settle(problem, "landmarks", found.start)
            if not len(held):
                break
            # A landmark that only raised a speck lets go. It is reported if the contour then misses it.
            specks = self._inspect(self._evolution.phi).on_specks(held)
            if not specks.any():
                break
            held = held[~specks]
