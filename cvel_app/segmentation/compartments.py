"""Divide a slice into brain, CSF and outside, so that the division follows whatever was done to its mask."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, LabelMap, Mask
from cvel_app.core.labels import BRAIN, CSF
from cvel_app.segmentation.head import Head
from cvel_app.segmentation.masks.components import count_labels, label
from cvel_app.segmentation.masks.morphology import dilate, distance_to
from cvel_app.segmentation.tissue import BrainModel
from cvel_app.segmentation.tissue.inner_table import Beyond
from cvel_app.segmentation.volumes import Compartments, Shares
from cvel_app.segmentation.window import Window

_REACH_MM = 6.0  # the CSF this near to tissue that was taken out goes with it: about a sulcus and its two banks
# A piece that is cut off stays within the skull if its cut is this share of its outer rim. A collection under the skull
# has nearly 1, half a brain 0.6, and a leak through a neck far less.
_BROAD_CUT = 0.5
_BONE_BACKED = 0.5  # and if bone lies behind this share of that rim


@dataclass(frozen=True, eq=False)
class HeadPartition:
    """A `Partition` for a head target."""

    model: BrainModel
    target: str
    automatic: Callable[[int], Mask]  # a slice's mask before any correction
    segmented: Collection[int]

    def __call__(self, index: int, mask: Mask) -> Compartments | None:
        if index not in self.segmented and not mask.any():
            return None
        if self.target == "intracranial":
            return _within_cavity(self.model, index, mask)
        return _around_brain(self.model, index, mask, self.automatic(index))


def _within_cavity(model: BrainModel, index: int, cavity: Mask) -> Compartments:
    tissue = model.tissue(index, cavity)
    return _compartments(tissue.likelihood > 0.5, cavity, tissue.brain, tissue.beyond)


def _around_brain(model: BrainModel, index: int, brain: Mask, automatic: Mask) -> Compartments:
    """Where the mask was corrected, a pixel counts whole or not at all. Elsewhere it keeps its measured share."""
    cavity, removed = corrected_cavity(model.head, index, brain, automatic)
    tissue = model.tissue(index, cavity)
    shares = np.where(brain & ~automatic, np.float32(1), tissue.brain * ~removed)
    return _compartments(brain, cavity, shares, tissue.beyond)


def corrected_cavity(head: Head, index: int, brain: Mask, automatic: Mask) -> tuple[Mask, Mask]:
    """The cavity that goes with a brain mask which was corrected from `automatic`, and the pixels taken out of it."""
    evidence = head.evidence(index)
    cavity, removed = head.cavity(index), automatic & ~brain
    if not removed.any():
        return cavity | brain, removed
    if not brain.any():
        return brain, cavity | automatic
    reach = _REACH_MM / min(head.volume.spacing)
    near = Window.of(removed, 2 * reach)  # all within reach of what was taken out, and the brain within reach of that
    nearer = distance_to(removed[near], reach) < distance_to(brain[near], reach)
    removed[near] = nearer & (cavity[near] | removed[near])
    cavity[near] &= ~_leaks(removed[near], cavity[near], None if evidence.guessed is None else evidence.guessed[near])
    return cavity | brain, removed


def _leaks(removed: Mask, cavity: Mask, unbacked: Mask | None) -> Mask:
    """The pieces taken out of the brain that were never within the skull, as a haematoma is."""
    pieces, count = label(removed)
    rim = removed & dilate(~cavity)
    outer, cut = (count_labels(pieces, count, edge) for edge in (rim, removed & dilate(cavity & ~removed)))
    leaks = cut < _BROAD_CUT * outer
    if unbacked is not None:
        leaks |= count_labels(pieces, count, rim & unbacked) > (1 - _BONE_BACKED) * outer
    return np.asarray(leaks[pieces])


def _compartments(brain: Mask, cavity: Mask, shares: Image, beyond: Beyond) -> Compartments:
    cavity_pixels = np.count_nonzero(cavity) + beyond.cavity
    brain_pixels = float(shares.sum(dtype=float)) + beyond.brain(shares)
    labels: LabelMap = cavity * np.uint8(CSF)
    labels[brain & cavity] = BRAIN
    return Compartments(labels, Shares(brain_pixels, max(cavity_pixels - brain_pixels, 0.0), cavity_pixels))
