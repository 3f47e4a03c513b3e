"""Divide a slice into brain, CSF, lesions and outside, so that the division follows whatever was done to its masks."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import LabelMap, Mask
from cvel_app.core.labels import BRAIN, CSF, LESION
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components, propagate
from cvel_app.imaging.morphology import dilate, distance_to, erode
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.volumes import Compartments, Shares

Automatic = Callable[[str, int], Mask]  # a target's mask on a slice, before any correction

_LESION_RADIUS_MM = 1.5  # a piece cut from the brain with no room for such a disc only trims its border with CSF
_REACH_MM = 6.0  # the CSF this near to tissue that was taken out goes with it: about a sulcus and its two banks
# A piece that is cut off stays within the skull if its cut is this share of its outer rim. A collection under the skull
# has nearly 1, half a brain 0.6, and a leak through a neck far less.
_BROAD_CUT = 0.5
_BONE_BACKED = 0.5  # and if bone lies behind this share of that rim


@dataclass(frozen=True, eq=False)
class HeadPartition:
    """The `Partition` of a target in a head."""

    anatomy: Anatomy
    automatic: Automatic
    target: str
    segmented: Collection[int]

    def __call__(self, index: int, mask: Mask) -> Compartments | None:
        if index not in self.segmented and not mask.any():
            return None
        return divide(self.anatomy, self.automatic, index, {self.target: mask})


def divide(anatomy: Anatomy, automatic: Automatic, index: int, masks: Mapping[str, Mask]) -> Compartments:
    """Share out a slice's cavity, given the final masks of any of its targets. The others stay automatic.

    A lesion takes its pixels from all else. Where a mask was corrected, a pixel counts whole or not at all. Elsewhere
    it keeps its measured share of brain and CSF.
    """
    if (cavity := masks.get("intracranial")) is not None:
        tissue = anatomy.tissue.tissue(index, cavity)
        brain, shares, lesion = tissue.likelihood > 0.5, tissue.brain.copy(), np.zeros_like(cavity)
    else:
        before = automatic("brain", index)
        brain = masks.get("brain", before)
        cavity, removed = corrected_cavity(anatomy.head, index, brain, before)
        tissue = anatomy.tissue.tissue(index, cavity)
        shares, lesion = tissue.brain.copy(), _cut_out(before & ~brain & cavity, min(anatomy.head.volume.spacing))
        shares[removed], shares[brain & ~before] = 0, 1
    labels: LabelMap = cavity * np.uint8(CSF)
    labels[brain & cavity] = BRAIN
    if "lesion" in masks:
        lesion |= masks["lesion"] & cavity
    labels[lesion], shares[lesion] = LESION, 0
    whole, taken = np.count_nonzero(cavity) + tissue.beyond.cavity, float(np.count_nonzero(lesion))
    brain_pixels = min(float(shares.sum(dtype=float)) + tissue.beyond.brain(shares), whole - taken)
    return Compartments(labels, Shares(brain_pixels, whole - taken - brain_pixels, whole, taken))


def _cut_out(removed: Mask, pixel_mm: float) -> Mask:
    """The solid pieces of what was taken out of the brain. They are tissue, and so no CSF."""
    return propagate(removed, erode(removed, _LESION_RADIUS_MM / pixel_mm)) if removed.any() else removed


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
