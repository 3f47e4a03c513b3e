"""One slice, iteration by iteration: first what the image alone gives, then the landmarks' correction."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.flags import slice_flags
from cvel_app.segmentation.outline import enclosed_area, outlines
from cvel_app.segmentation.result import MissedLandmark, SliceResult
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.admm import Problem
from cvel_app.solver.evolution import Evolution, level_of
from cvel_app.solver.history import Record, Stop

_HONOURED = 1.5  # pixels from the contour
_SPECK_AREA = 10  # pixels


@dataclass(frozen=True, eq=False)
class Unaided:
    """The end of the first stage. Every correction starts from here, so the order of edits cannot matter."""

    evidence: Evidence
    phi: Image
    history: tuple[Record, ...]
    stop: Stop


@dataclass(frozen=True, eq=False)
class SliceTask:
    index: int
    settings: Settings
    pixel: tuple[float, float]
    points: Points  # the user's own
    carry: Callable[[Unaided], Points]  # gives the landmarks that carry over from other slices
    start: Mask | None


class SliceRun:
    """Call `step` until it gives None. To pause, don't call it."""

    def __init__(self, task: SliceTask, known: Evidence | Unaided) -> None:
        self._task = task
        self._parameters = task.settings.parameters.for_model(task.settings.model)
        self._carried = NO_POINTS
        self.stop: Stop | None = None
        self.unaided = known if isinstance(known, Unaided) else None
        if isinstance(known, Unaided):
            self._evidence = known.evidence
            self._evolution = Evolution(known.phi, self._parameters, known.history)
        else:
            self._evidence = known
            level = known.likelihood - np.float32(0.5) if task.start is None else level_of(task.start)
            self._evolution = Evolution(level, self._parameters)
        self._steps = self._stages()

    @property
    def history(self) -> tuple[Record, ...]:
        return tuple(self._evolution.history)

    def step(self) -> Record | None:
        return next(self._steps, None)

    def contours(self) -> list[Points]:
        return outlines(self._evolution.phi)

    def result(self) -> SliceResult:
        """Before the run has ended: the contour as it stands."""
        phi, stop = self._evolution.phi, self.stop or Stop.CANCELLED
        missed = self._missed(phi)
        flags = slice_flags(self._task.index, self._evidence, stop, missed)
        return SliceResult(self._task.index, phi > 0, self.history, stop, missed, self._carried, flags)

    def _stages(self) -> Iterator[Record]:
        task, evolution = self._task, self._evolution
        if self.unaided is None:
            problem = Problem(self._evidence.likelihood, task.pixel)
            if task.start is not None:
                yield from evolution.travel(problem)
            yield from evolution.settle(problem, "image")
            self.unaided = Unaided(self._evidence, evolution.phi, self.history, evolution.stop or Stop.CANCELLED)
        if self._parameters.mu > 0:
            yield from self._correct(self.unaided)
        unsettled = self.unaided.stop is Stop.ITERATION_LIMIT
        self.stop = self.unaided.stop if unsettled else evolution.stop or self.unaided.stop

    def _correct(self, unaided: Unaided) -> Iterator[Record]:
        task, image = self._task, self._evidence.likelihood
        if task.settings.guided:
            self._carried = task.carry(unaided)
        points = np.vstack([task.points, self._carried])
        if not len(points):
            return
        if not task.settings.guided:
            problem = Problem(image, task.pixel, np.unique(points, axis=0), banded=False)
            yield from self._evolution.settle(problem, "landmarks")
            return
        # Imported here: SciPy is slow to load, and a run without landmarks has no use for it.
        from cvel_app.segmentation.guidance.guide import guide

        if (found := guide(unaided.phi, self._evidence, points, task.pixel)) is not None:
            problem = Problem(image, task.pixel, found.landmarks, trusted=~found.overruled, region=found.overruled)
            yield from self._evolution.settle(problem, "landmarks", found.start)

    def _missed(self, phi: Image) -> tuple[MissedLandmark, ...]:
        points = self._task.points
        if not len(points):
            return ()
        lines = outlines(phi)
        to_any = _distances(points, lines)
        to_real = _distances(points, [line for line in lines if abs(enclosed_area(line)) >= _SPECK_AREA])
        return tuple(
            MissedLandmark(self._task.index, n, *points[n].tolist(), self._reason(to_any[n] <= _HONOURED, to_real[n]))
            for n in np.flatnonzero(to_real > _HONOURED).tolist()
        )

    def _reason(self, on_speck: bool, distance: float) -> str:
        if self._parameters.mu == 0:
            return "This model does not use landmarks."
        if on_speck:
            return "Only a speck passes through it, not the object's contour."
        if distance == np.inf:
            return "There is no contour on this slice to bring to it."
        return (
            f"The contour stays {distance:.0f} px away: no outline through it fits the other landmarks and the object."
        )


def _distances(points: Points, lines: list[Points]) -> np.ndarray:
    from scipy.spatial import KDTree

    if not lines:
        return np.full(len(points), np.inf)
    return np.asarray(KDTree(np.vstack(lines), balanced_tree=False).query(points)[0])
