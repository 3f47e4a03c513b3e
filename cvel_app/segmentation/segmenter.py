"""Segments one scan under one set of settings, and remembers enough to answer an edit at once."""

import threading
from collections import OrderedDict
from collections.abc import Generator, Hashable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Mask, Points
from cvel_app.core.errors import NoBrainError
from cvel_app.core.inputs import checked_mask, checked_slices
from cvel_app.core.landmarks import NO_POINTS, Landmarks
from cvel_app.core.progress import Cancel, Progress, advance, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.imaging.outline import outlines
from cvel_app.segmentation import carry
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.calibration import find_head, head_verdict
from cvel_app.segmentation.compartments import HeadPartition, divide
from cvel_app.segmentation.flags import series_flags
from cvel_app.segmentation.picking import landmarks_from, picked_pixels
from cvel_app.segmentation.pointing import check_pointed_at, check_seeds
from cvel_app.segmentation.result import Result, SliceResult
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.slice_run import ImageStage, SliceRun, SliceTask, digest
from cvel_app.segmentation.source import Automatic, Inputs, open_source
from cvel_app.segmentation.targets import TARGETS
from cvel_app.segmentation.volumes import Compartments

_REMEMBERED_PIXELS = 2**22  # of first stages: 16 slices of 512 x 512, or 40 MB

Value = TypeVar("Value")


class _Recent(Generic[Value]):
    """The last few values stored, for any thread."""

    def __init__(self, most: int) -> None:
        self._values: OrderedDict[Hashable, Value] = OrderedDict()
        self._most, self._lock = most, threading.Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> None:
        with self._lock:
            self._values[key] = value
            self._values.move_to_end(key)
            if len(self._values) > self._most:
                self._values.popitem(last=False)


class Segmenter:
    """Results depend only on the arguments, never on earlier calls. Any thread may call any method."""

    def __init__(
        self,
        scan: Scan,
        settings: Settings | None = None,
        progress: Progress | None = None,
        cancel: Cancel | None = None,
        *,
        seeds: Landmarks | None = None,
        anatomy: Anatomy | NoBrainError | None = None,
    ) -> None:
        """Analyses the scan, unless `anatomy` is what came of that. Raises NoBrainError if a head target finds none."""
        settings = settings or Settings()
        target, self._target_notes = settings.target, tuple[str, ...]()
        if target is None:
            verdict = head_verdict(scan)
            target, self._target_notes = verdict.target, verdict.notes
        self.scan, self.settings, self._anatomy = scan, replace(settings, target=target), anatomy
        self.target, self.seeds = target, seeds or Landmarks()
        check_seeds(self.seeds, target, scan.shape)
        self._automatic: dict[tuple[str, int], SliceResult] = {}  # by target and slice, once it is known
        analysed = partial(self._analysed, progress, cancel)
        self._source = open_source(target, Inputs(scan, analysed, self.seeds, lambda *key: self._uncorrected()(*key)))
        self._pixel = _pixel_shape(scan)
        self._image_stage = _Recent[ImageStage](max(_REMEMBERED_PIXELS // scan.pixels[0].size, 1))
        self._outlines = _Recent[carry.Outline](64)
        self._finished: dict[int, tuple[Hashable, SliceResult]] = {}

    def with_settings(
        self,
        settings: Settings,
        progress: Progress | None = None,
        cancel: Cancel | None = None,
        *,
        seeds: Landmarks | None = None,
    ) -> "Segmenter":
        """Another target, other settings or other seeds on the same scan, whose head is not analysed again."""
        other = Segmenter(self.scan, settings, progress, cancel, seeds=seeds, anatomy=self._anatomy)
        if replace(other.settings, target=self.target) == self.settings:
            other._automatic = self._automatic
        return other

    @property
    def in_head(self) -> bool:
        """Whether the target lies in a head, so that its slices have compartments."""
        return self._source.anatomy is not None

    def cavity(self, index: int) -> Mask | None:
        """The inside of the skull, or None where there is no head."""
        return None if self._source.anatomy is None else self._source.anatomy.head.cavity(index)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the scan's values were taken."""
        return self._target_notes + self._source.notes

    def compartments(self, index: int, mask: Mask, parts: Mapping[str, Mask] | None = None) -> Compartments | None:
        """The structures on a slice with this final (rows, columns) mask. None where there is no head.

        `parts` holds the final masks of other targets, by their names. All lesions are joined under "lesion".
        """
        if (anatomy := self._source.anatomy) is None:
            return None
        return divide(anatomy, self._uncorrected(), index, {**(parts or {}), self.target: mask})

    def picking_bound(self) -> float:
        """In the scan's own values: half-way between its CSF and its brain, or between an object's two grey levels."""
        return self._source.picking_bound()

    def pick_landmarks(
        self,
        low: float | None = None,
        high: float | None = None,
        *,
        slices: Iterable[int] | None = None,
        region: ArrayLike | None = None,
        every_pixel: bool = False,
    ) -> Landmarks:
        """Pick by intensity on each of these slices; for a brain target, only within the skull."""
        within = None if region is None else checked_mask(region, self.scan.shape[1:], "region")
        low, points = self.picking_bound() if low is None else low, {}
        for index in checked_slices(slices, len(self.scan.pixels)):
            picked = picked_pixels(self.scan.pixels[index], low, high, self.cavity(index))
            points[index] = landmarks_from(picked, every_pixel, region=within)
        return Landmarks(points)

    def begin(self, index: int, landmarks: Landmarks, start: Mask | None = None) -> SliceRun:
        """A run from the first iteration, to be stepped through. An empty start is an automatic one."""
        task = self._task(index, landmarks, start)
        return SliceRun(task, self._source.evidence(task.index, task.start))

    def watch(self, index: int, landmarks: Landmarks, start: Mask | None = None) -> SliceRun:
        """Like `begin`, but the contour travels all the way on the full grid, from `start` or else from a circle.

        It ends near what `solve` gives, but not on the very same pixels: show it, and keep nothing of it.
        """
        task = self._task(index, landmarks, start)
        image_stage = self._finish(task, None)[1] if self.settings.guided or task.outline else None
        return SliceRun(task, image_stage or self._source.evidence(task.index, task.start), watched=True)

    @staticmethod
    def refine(scan: Scan, settings: Settings, index: int, landmarks: Landmarks, mask: Mask) -> SliceRun:
        """A run that corrects a given (rows, columns) mask. It stands in for the image, so changes only near landmarks.

        The scan is not analysed, and need not show a brain.
        """
        pixel = _pixel_shape(scan)
        task = SliceTask(
            index, settings, pixel, landmarks.on(index), lambda _: NO_POINTS, scan.pixels[index], lambda: None, None
        )
        return SliceRun(task, ImageStage.of_mask(mask, task))

    def solve(
        self, index: int, landmarks: Landmarks, start: Mask | None = None, cancel: Cancel | None = None
    ) -> SliceResult:
        """What `begin` ends with, without repeating work that has been done."""
        task = self._task(index, landmarks, start)
        involved = self._involved(index, landmarks)
        key = task.start_digest, tuple((i, digest(landmarks[i])) for i in involved)
        known = self._finished.get(index)
        if known is None or known[0] != key:
            known = self._finished[index] = key, self._finish(task, cancel)[0]
            if task.start is None and not involved and not self.seeds:
                self._automatic[self.target, index] = known[1]
        return known[1]

    def iterate(
        self,
        landmarks: Landmarks,
        start: Mask | None = None,
        slices: Iterable[int] | None = None,
        cancel: Cancel | None = None,
    ) -> Generator[SliceResult]:
        """Slice by slice, in order, on all cores. After a cancel, the same call resumes where it stopped."""
        landmarks.check_within(self.scan.shape)
        starts = None if start is None else checked_mask(start, self.scan.shape, "start")
        return map_in_order(
            lambda index: self.solve(index, landmarks, None if starts is None else starts[index], cancel),
            checked_slices(slices, len(self.scan.pixels)),
        )

    def run(
        self,
        landmarks: Landmarks,
        start: Mask | None = None,
        slices: Iterable[int] | None = None,
        progress: Progress | None = None,
        cancel: Cancel | None = None,
    ) -> Result:
        wanted = checked_slices(slices, len(self.scan.pixels))
        start = None if start is None else checked_mask(start, self.scan.shape, "start")
        if self._source.outliner is not None and not TARGETS[self.target].in_head and start is None:
            check_pointed_at(landmarks, self.seeds)
        mask, results = np.zeros(self.scan.shape, bool), dict[int, SliceResult]()
        with closing(self.iterate(landmarks, start, wanted, cancel)) as solved:
            for result in solved:
                mask[result.slice], results[result.slice] = result.mask, result
                advance(len(results), len(wanted), progress, cancel)
        flags, anatomy = series_flags(self.scan, results, self.target), self._source.anatomy
        partition = HeadPartition(anatomy, self._uncorrected(), self.target, frozenset(results)) if anatomy else None
        return Result(
            self.scan, self.settings, landmarks, start, mask, results, flags, partition, self.notes, self.seeds
        )

    def _analysed(self, progress: Progress | None, cancel: Cancel | None) -> Anatomy:
        if self._anatomy is None:
            try:
                self._anatomy = Anatomy(find_head(self.scan, progress, cancel))
            except NoBrainError as refusal:
                self._anatomy = refusal
        if isinstance(self._anatomy, NoBrainError):
            raise NoBrainError(*self._anatomy.args)
        return self._anatomy

    def _uncorrected(self) -> Automatic:
        """It outlives the Segmenter in a result, so it holds none of the caches, and can be pickled."""
        return partial(_automatic_mask, self.scan, self.settings, self._source.anatomy, self._automatic)

    def _involved(self, index: int, landmarks: Landmarks) -> list[int]:
        if self._source.outliner is not None:
            return self._source.outliner.involved(index, landmarks)
        pairs = carry.sources(self.scan, landmarks, index)
        return [i for i in landmarks if i == index or any(low <= i <= high for low, high in pairs)]

    def _task(self, index: int, landmarks: Landmarks, start: Mask | None) -> SliceTask:
        outliner = self._source.outliner

        def carried(image_stage: ImageStage) -> Points:
            if outliner is not None or not carry.sources(self.scan, landmarks, index):
                return NO_POINTS
            here = carry.outline_of(outlines(image_stage.phi), image_stage.evidence.guessed, (), 0)
            return carry.carried_points(self.scan, landmarks, index, here, lambda i: self._outline(i, landmarks[i]))

        start = start if start is not None and start.any() else None
        grey, skull = self.scan.pixels[index], partial(self._source.skull, index)
        points, outline = landmarks.on(index), None if outliner is None else partial(outliner.guide, index, landmarks)
        check = self._source.check
        return SliceTask(index, self.settings, self._pixel, points, carried, grey, skull, start, check, outline)

    def _finish(self, task: SliceTask, cancel: Cancel | None) -> tuple[SliceResult, ImageStage | None]:
        check_cancel(cancel)
        key = task.index, task.start_digest
        run = SliceRun(task, self._image_stage.get(key) or self._source.evidence(task.index, task.start))
        run.finish(cancel)
        if run.image_stage is not None:
            self._image_stage.put(key, run.image_stage)
        return run.result(), run.image_stage

    def _outline(self, index: int, points: Points) -> carry.Outline:
        """A corrected slice as others see it: with its own landmarks only, from the automatic start."""
        key = index, digest(points)
        outline = self._outlines.get(key)
        if outline is None:
            result, image_stage = self._finish(self._task(index, Landmarks({index: points}), None), None)
            assert image_stage is not None  # only guided runs carry over
            area = int(np.count_nonzero(result.mask))
            outline = carry.outline_of(
                outlines(image_stage.phi), image_stage.evidence.guessed, outlines(result.mask), area
            )
            self._outlines.put(key, outline)
        return outline


def _automatic_mask(
    scan: Scan,
    settings: Settings,
    anatomy: Anatomy | None,
    known: dict[tuple[str, int], SliceResult],
    target: str,
    index: int,
) -> Mask:
    if anatomy is not None and not anatomy.may_hold(target, index):
        return np.zeros(scan.shape[1:], bool)
    if (target, index) not in known:
        segmenter = Segmenter(scan, replace(settings, target=target), anatomy=anatomy)
        segmenter._automatic = known
        segmenter.solve(index, Landmarks())
    return known[target, index].mask


def _pixel_shape(scan: Scan) -> tuple[float, float]:
    """A pixel's width and height, the larger being 1."""
    height, width = scan.spacing or (1.0, 1.0)
    return width / max(width, height), height / max(width, height)
