"""The workspace's way to the solver. Everything here is slow, and meant for a worker thread."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from cvel_app.core.progress import Cancel, Progress, advance, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.imaging.outline import outlines
from cvel_app.solver.parameters import MODELS
from cvel_app.workspace.editing import edits, kernels
from cvel_app.workspace.editing.work import ModelRun, Outcome, Recipe, TypedSpacing, Work

if TYPE_CHECKING:
    from cvel_app.segmentation.segmenter import Segmenter
    from cvel_app.segmentation.slice_run import SliceRun

_MOST_KEPT = 5  # segmenters: each holds what its seeds grew into, and up to 40 MB of first stages


class Engine:
    """Keeps one scan's head analysis between runs. Safe to use from several threads."""

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self._lock = threading.Lock()
        self._segmenters: list[Segmenter] = []  # the one that was last used comes last
        self._spacing = TypedSpacing()

    def segmenter(self, recipe: Recipe, progress: Progress | None = None, cancel: Cancel | None = None) -> "Segmenter":
        kernels.wait_until_compiled(cancel)
        while not self._lock.acquire(timeout=0.02):
            check_cancel(cancel)
        try:
            if self._spacing != recipe.spacing:
                self._segmenters, self._spacing = [], recipe.spacing
            found = self._kept(recipe) or self._made(recipe, progress, cancel)
            self._segmenters = [*(each for each in self._segmenters if each is not found), found][-_MOST_KEPT:]
            return found
        finally:
            self._lock.release()

    def begin(self, recipe: Recipe, index: int, cancel: Cancel | None = None) -> "SliceRun":
        if index not in recipe.opened:
            return self.segmenter(recipe, cancel=cancel).begin(index, recipe.landmarks, recipe.start_on(index))
        kernels.wait_until_compiled(cancel)
        from cvel_app.segmentation.segmenter import Segmenter  # imports numba

        mask = recipe.opened[index].unpacked()
        return Segmenter.refine(recipe.scan_from(self.scan), recipe.settings, index, recipe.landmarks, mask)

    def watch(self, recipe: Recipe, index: int, cancel: Cancel | None = None) -> "SliceRun":
        """From a circle, or the user's start. An opened mask has only its landmarks' correction to show."""
        if index in recipe.opened:
            return self.begin(recipe, index, cancel)
        return self.segmenter(recipe, cancel=cancel).watch(index, recipe.landmarks, recipe.start_on(index))

    def solve(
        self, recipe: Recipe, slices: Sequence[int], progress: Progress | None = None, cancel: Cancel | None = None
    ) -> Iterator[tuple[int, Outcome]]:
        """In the order given, on all cores."""
        segmenter = self.segmenter(recipe, progress, cancel) if set(slices) - recipe.opened.keys() else None
        outcomes = map_in_order(lambda index: self._outcome(segmenter, recipe, index, cancel), slices)
        with closing(outcomes):
            for done, solved in enumerate(zip(slices, outcomes, strict=True), 1):
                yield solved
                advance(done, len(slices), progress, cancel)

    def settle(self, work: Work, progress: Progress | None = None, cancel: Cancel | None = None) -> Work:
        """This work with nothing left waiting, so that an export never holds an out-of-date mask."""
        for index, outcome in self.solve(work.recipe, sorted(work.pending), progress, cancel):
            work = edits.land(work, index, outcome)
        return work

    def compare_models(
        self, recipe: Recipe, index: int, progress: Progress | None = None, cancel: Cancel | None = None
    ) -> dict[str, ModelRun]:
        segmenter = None if index in recipe.opened else self.segmenter(recipe, progress, cancel)
        runs, landmarks = {}, len(recipe.landmarks.on(index))
        for done, model in enumerate(MODELS):
            advance(done, len(MODELS), progress, cancel)
            variant = replace(recipe, settings=replace(recipe.settings, model=model))
            own = segmenter.with_settings(variant.settings, None, cancel, seeds=recipe.seeds) if segmenter else None
            outcome = self._outcome(own, variant, index, cancel)
            mask = outcome.mask.unpacked()
            runs[model] = ModelRun(
                outlines(mask), int(mask.sum()), landmarks, len(outcome.missed), len(outcome.history)
            )
        return runs

    def _kept(self, recipe: Recipe) -> "Segmenter | None":
        return next(
            (each for each in self._segmenters if (each.settings, each.seeds) == (recipe.settings, recipe.seeds)), None
        )

    def _made(self, recipe: Recipe, progress: Progress | None, cancel: Cancel | None) -> "Segmenter":
        from cvel_app.segmentation.segmenter import Segmenter  # imports numba

        if not self._segmenters:
            return Segmenter(recipe.scan_from(self.scan), recipe.settings, progress, cancel, seeds=recipe.seeds)
        # One that lies in a head hands on its analysis, and with the same settings its automatic masks too.
        parent = max(
            reversed(self._segmenters),
            key=lambda each: (each.in_head, replace(each.settings, target=recipe.settings.target) == recipe.settings),
        )
        made = parent.with_settings(recipe.settings, progress, cancel, seeds=recipe.seeds)
        # Those of other settings for the same structure will not be asked for again.
        self._segmenters = [each for each in self._segmenters if (each.target, each.seeds) != (made.target, made.seeds)]
        return made

    def _outcome(self, segmenter: "Segmenter | None", recipe: Recipe, index: int, cancel: Cancel | None) -> Outcome:
        if segmenter is not None and index not in recipe.opened:
            return Outcome.of(segmenter.solve(index, recipe.landmarks, recipe.start_on(index), cancel))
        if index not in recipe.landmarks:
            return Outcome(recipe.opened[index])
        run = self.begin(recipe, index, cancel)
        run.finish(cancel)
        return Outcome.of(run.result())
