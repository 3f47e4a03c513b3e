"""Brain and CSF for the work's final masks. Slow at first, and meant for a worker thread."""

from collections import deque
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError, NoBrainError
from cvel_app.core.labels import CSF
from cvel_app.core.packed import PackedMask
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.targets import HEAD_TARGETS
from cvel_app.segmentation.volumes import Compartments, Partition, SliceLabels, Volumes, measure_volumes
from cvel_app.workspace.editing.engine import Engine
from cvel_app.workspace.editing.work import Recipe, TypedSpacing, Work

_Key = tuple[str | None, TypedSpacing, PackedMask]  # all that a slice's labels depend on


@dataclass(frozen=True, eq=False)
class Labels:
    """Those of one state of the work, as a project keeps them."""

    slices: Mapping[int, SliceLabels] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # how the scan's values were taken


@dataclass(frozen=True, eq=False)
class Tissue:
    """What the window shows of the labels."""

    work: Work
    csf: Mask
    volumes: Volumes | None
    notes: tuple[str, ...]

    @classmethod
    def of(cls, scan: Scan, work: Work, labels: Labels) -> "Tissue":
        csf = np.zeros(scan.shape, bool)

        def unpack(index: int) -> tuple[int, Compartments]:
            compartments = labels.slices[index].unpacked()
            np.equal(compartments.labels, CSF, out=csf[index])
            return index, compartments

        slices = map_in_order(unpack, labels.slices)
        volumes = measure_volumes(scan, slices) if labels.slices else None
        deque(slices, 0)  # a scan that has no volumes still has its CSF shown
        return cls(work, csf, volumes, labels.notes)


class Labeller:
    """Works out a slice's labels again only when its mask has changed. Safe to use from several threads.

    Labels that came with a project hold for as long as their masks do, so its volumes are the same in every release.
    """

    def __init__(self, engine: Engine, work: Work, saved: Labels) -> None:
        self._engine, self._notes = engine, saved.notes
        masks = {index: work.mask_on(index) for index in saved.slices}
        self._saved = {
            index: (_key(work.recipe, mask), saved.slices[index]) for index, mask in masks.items() if mask is not None
        }
        self._latest: dict[int, tuple[_Key, SliceLabels]] = {}
        self._refused: dict[TypedSpacing, Labels] = {}  # the spacings under which the scan showed no head

    def label(self, work: Work, cancel: Cancel | None = None) -> Labels:
        """Every slice that has a current mask; none for an object, or for a mask on a scan that shows no head."""
        recipe, wanted = work.recipe, sorted(work.masked - work.pending)
        if recipe.settings.target not in HEAD_TARGETS:
            return Labels()
        if recipe.spacing in self._refused:
            return self._refused[recipe.spacing] if wanted else Labels()
        try:
            with closing(map_in_order(lambda i: self._slice(recipe, i, work.mask_on(i), cancel), wanted)) as found:
                return Labels(dict(zip(wanted, found, strict=True)), self._notes)
        except (NoBrainError, InputError) as error:
            return self._refused.setdefault(recipe.spacing, Labels(notes=(f"There are no brain volumes. {error}",)))

    def known(self, work: Work) -> Labels:
        """Those that need no working out."""
        masks = ((index, work.mask_on(index)) for index in work.masked - work.pending)
        found = {index: self._kept(index, _key(work.recipe, mask)) for index, mask in masks if mask is not None}
        return Labels({index: labels for index, labels in found.items() if labels is not None}, self._notes)

    def partition(self, work: Work, labels: Labels) -> Partition | None:
        def divide(index: int, mask: Mask) -> Compartments | None:
            return self._slice(work.recipe, index, mask, None).unpacked() if index in labels.slices else None

        return divide if labels.slices else None

    def _kept(self, index: int, key: _Key) -> SliceLabels | None:
        entries = filter(None, (self._saved.get(index), self._latest.get(index)))
        return next((labels for own, labels in entries if own == key), None)

    def _slice(self, recipe: Recipe, index: int, mask: Mask | None, cancel: Cancel | None) -> SliceLabels:
        assert mask is not None
        key = _key(recipe, mask)
        if (labels := self._kept(index, key)) is None:
            check_cancel(cancel)
            segmenter = self._engine.segmenter(recipe, cancel=cancel)
            compartments = segmenter.compartments(index, mask)
            assert compartments is not None
            labels = SliceLabels.of(compartments)
            self._latest[index], self._notes = (key, labels), segmenter.notes
        return labels


def _key(recipe: Recipe, mask: Mask) -> _Key:
    return recipe.settings.target, recipe.spacing, PackedMask.of(mask)
