"""The head's compartments, for the document's final masks. Slow at first, and meant for a worker thread."""

from collections import deque
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from cvel_app.core.arrays import LabelMap, Mask
from cvel_app.core.errors import InputError, NoBrainError
from cvel_app.core.labels import BLOOD, BRAIN, LESION, OUTSIDE, STRUCTURES
from cvel_app.core.packed import PackedMask
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.measure import slab_widths
from cvel_app.segmentation.separate_bleeds import Bleed, separate_bleeds
from cvel_app.segmentation.volumes import Compartments, Partition, SliceLabels, Volumes, measure_volumes
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.editing.engine import Engine
from cvel_app.workspace.editing.work import TypedSpacing

_Key = tuple[TypedSpacing, dict[str, PackedMask]]  # all that a slice's labels depend on


@dataclass(frozen=True, eq=False)
class Labels:
    """Those of one state of the work, as a project keeps them."""

    slices: Mapping[int, SliceLabels] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # how the scan's values were taken

    @property
    def partition(self) -> Partition | None:
        def divide(index: int, _: Mask) -> Compartments | None:
            return self.slices[index].unpacked() if index in self.slices else None

        return divide if self.slices else None


@dataclass(frozen=True, eq=False)
class Tissue:
    """What the window shows of the labels."""

    document: Document
    # Without the document's own lesions and brain. So LESION marks what was cut out of the brain, and BRAIN what
    # another part has given back to it.
    labels: LabelMap
    volumes: Volumes | None
    notes: tuple[str, ...]
    sizes_ml: dict[int, float]  # of each label's whole voxels; 0 if the spacing is not known
    means: dict[int, float]  # of each label that is there
    bleeds: list[Bleed]

    @classmethod
    def of(cls, scan: Scan, document: Document, labels: Labels) -> "Tissue":
        stack, known = np.zeros(scan.shape, np.uint8), slab_widths(scan)
        widths = np.ones(len(stack)) if known is None else known
        counts, sums = np.zeros((2, len(stack), max(STRUCTURES.values()) + 1))

        def unpack(index: int) -> tuple[int, Compartments]:
            compartments, plane = labels.slices[index].unpacked(), stack[index]
            plane[:] = compartments.labels
            if (lesions := document.parts_on(index).get("lesion")) is not None:
                plane[lesions & (plane == LESION)] = OUTSIDE
            inside = plane != OUTSIDE
            counts[index] = np.bincount(plane[inside], minlength=counts.shape[1])
            sums[index] = np.bincount(plane[inside], scan.pixels[index][inside], counts.shape[1])
            if document.main.target == "brain":
                plane[(plane == BRAIN) & document.main.mask_on(index)] = OUTSIDE
            return index, compartments

        slices = map_in_order(unpack, labels.slices)
        volumes = measure_volumes(scan, slices) if labels.slices else None
        deque(slices, 0)  # a scan that has no volumes still has its CSF shown
        pixel_mm2 = 0 if scan.spacing is None or known is None else scan.spacing[0] * scan.spacing[1]
        depths, totals = (widths @ counts).tolist(), (widths @ sums).tolist()
        sizes = {label: depth * pixel_mm2 / 1000 for label, depth in enumerate(depths)}
        means = {label: totals[label] / depth for label, depth in enumerate(depths) if depth}
        bleeds = separate_bleeds(scan, stack == BLOOD) if BLOOD in means else []
        return cls(document, stack, volumes, labels.notes, sizes, means, bleeds)


class Labeller:
    """Works out a slice's labels again only when its masks have changed. Safe to use from several threads.

    Labels that came with a project hold for as long as their masks do, so its volumes are the same in every release.
    """

    def __init__(self, engine: Engine, document: Document, saved: Labels) -> None:
        self._engine, self._notes = engine, saved.notes
        self._saved = {index: (_key(document, index), labels) for index, labels in saved.slices.items()}
        self._latest: dict[int, tuple[_Key, SliceLabels]] = {}
        self._refused: dict[TypedSpacing, Labels] = {}  # the spacings under which the scan showed no head

    def label(self, document: Document, cancel: Cancel | None = None) -> Labels:
        """Every slice that has current masks; none for an object, or for a mask on a scan that shows no head."""
        recipe, wanted = document.main.recipe, sorted(document.main.masked - document.pending)
        if not document.in_head:
            return Labels()
        if recipe.spacing in self._refused:
            return self._refused[recipe.spacing] if wanted else Labels()
        try:
            with closing(map_in_order(lambda i: self._slice(document, i, cancel), wanted)) as found:
                return Labels(dict(zip(wanted, found, strict=True)), self._notes)
        except (NoBrainError, InputError) as error:
            return self._refused.setdefault(recipe.spacing, Labels(notes=(f"There are no brain volumes. {error}",)))

    def known(self, document: Document) -> Labels:
        """Those that need no working out."""
        found = {index: self._kept(index, _key(document, index)) for index in document.main.masked - document.pending}
        return Labels({index: labels for index, labels in found.items() if labels is not None}, self._notes)

    def _kept(self, index: int, key: _Key) -> SliceLabels | None:
        entries = filter(None, (self._saved.get(index), self._latest.get(index)))
        return next((labels for own, labels in entries if own == key), None)

    def _slice(self, document: Document, index: int, cancel: Cancel | None) -> SliceLabels:
        key = _key(document, index)
        if (labels := self._kept(index, key)) is None:
            check_cancel(cancel)
            segmenter = self._engine.segmenter(document.main.recipe, cancel=cancel)
            masks = {target: packed.unpacked() for target, packed in key[1].items()}
            compartments = segmenter.compartments(index, masks.pop(document.main.target), masks)
            assert compartments is not None
            labels = SliceLabels.of(compartments)
            self._latest[index], self._notes = (key, labels), segmenter.notes
        return labels


def _key(document: Document, index: int) -> _Key:
    masks = {document.main.target: document.main.mask_on(index), **document.parts_on(index)}
    packed = {target: PackedMask.of(mask) for target, mask in masks.items() if mask is not None}
    return document.main.recipe.spacing, packed
