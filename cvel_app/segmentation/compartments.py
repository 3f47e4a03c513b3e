"""Divide a slice into brain, CSF and outside, so that the division follows whatever was done to its mask."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, LabelMap, Mask
from cvel_app.core.labels import BRAIN, CSF
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components
from cvel_app.imaging.morphology import dilate, distance_to
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.tissue import BrainModel
from cvel_app.segmentation.tissue.inner_table import Beyond
from cvel_app.segmentation.volumes import Compartments, Shares

_REACH_MM = 6.0  # the CSF this near to tissue that was taken out goes with it: about a sulcus and its two banks
# A piece that is cut off stays within the skull if its cut is this share of its outer rim. A collection under the skull
# has nearly 1, half a brain 0.6, and a leak through a neck far less.
_BROAD_CUT = 0.5
_BONE_BACKED = 0.5  # and if bone lies behind this share of that rim


@dataclass(frozen=True, eq=False)
class HeadPartition:
    """A `Partition` for a head target."""

    divide: Callable[[int, Mask], Compartments]
    segmented: Collection[int]

    def __call__(self, index: int, mask: Mask) -> Compartments | None:
        return self.divide(index, mask) if index in self.segmented or mask.any() else None


def within_cavity(model: BrainModel, index: int, cavity: Mask) -> Compartments:
    """Divide a slice whose mask is of the cavity."""
    tissue = model.tissue(index, cavity)
    return _compartments(tissue.likelihood > 0.5, cavity, tissue.brain, tissue.beyond)


def around_brain(model: BrainModel, uncorrected: Callable[[int], Mask], index: int, brain: Mask) -> Compartments:
    """Divide a slice whose mask is of the brain.

    Where the mask was corrected, a pixel counts whole or not at all. Elsewhere it keeps its measured share.
    """
    automatic = uncorrected(index)
    cavity, removed = corrected_cavity(model.head, index, brain, automatic)
    tissue = model.tissue(index, cavity)
    shares = tissue.brain.copy()
    shares[removed], shares[brain & ~automatic] = 0, 1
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
    near = Box.of(removed, 2 * reach)  # all within reach of what was taken out, and the brain within reach of that
    nearer = distance_to(removed[near], reach) < distance_to(brain[near], reach)
    removed[near] = nearer & (cavity[near] | removed[near])
    cavity[near] &= ~_leaks(removed[near], cavity[near], None if evidence.guessed is None else evidence.guessed[near])
    return cavity | brain, removed


def _leaks(removed: Mask, cavity: Mask, unbacked: Mask | None) -> Mask:
    """The pieces taken out of the brain that were never within the skull, as a haematoma is."""
    pieces = Components(removed)
    rim = removed & dilate(~cavity)
    outer, cut = (pieces.count_in(edge) for edge in (rim, removed & dilate(cavity & ~removed)))
    leaks = cut < _BROAD_CUT * outer
    if unbacked is not None:
        leaks |= pieces.count_in(rim & unbacked) > (1 - _BONE_BACKED) * outer
    return pieces.mask_of(leaks)


def _compartments(brain: Mask, cavity: Mask, shares: Image, beyond: Beyond) -> Compartments:
    cavity_pixels = np.count_nonzero(cavity) + beyond.cavity
    brain_pixels = float(shares.sum(dtype=float)) + beyond.brain(shares)
    labels: LabelMap = cavity * np.uint8(CSF)
    labels[brain & cavity] = BRAIN
    return Compartments(labels, Shares(brain_pixels, max(cavity_pixels - brain_pixels, 0.0), cavity_pixels))
