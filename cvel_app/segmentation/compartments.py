"""Divide a slice into its structures, so that the division follows whatever was done to its masks."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, LabelMap, Mask
from cvel_app.core.labels import BLOOD, BRAIN, CSF, LESION, VENTRICLES
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components, propagate
from cvel_app.imaging.morphology import dilate, distance_to, erode
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.source import Automatic
from cvel_app.segmentation.tissue.inner_table import Beyond
from cvel_app.segmentation.volumes import Compartments, Shares

_LESION_RADIUS_MM = 1.5  # a piece cut from the brain with no room for such a disc only trims its border with CSF
_MIXED_MM = 3.5  # from a ventricle, as far as a pixel of brain may hold some of its CSF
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

    A lesion takes its pixels from all else, blood from brain and CSF, and the ventricles only from CSF. Where a mask
    was corrected, a pixel counts whole or not at all. Elsewhere it keeps its measured share of brain and CSF.
    """
    found = automatic("blood", index)
    blood = masks.get("blood", found)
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
        # A correction of either one gives a false bleed back to the brain.
        blood = blood & ~(found & brain & ~before if "blood" in masks else brain)
        if (released := found & ~blood).any() and "blood" in masks:
            brain = brain | (dilate(released) & (tissue.likelihood > 0.5) & ~removed)
    lesion = (lesion & ~blood) | (masks["lesion"] & cavity if "lesion" in masks else False)
    labels: LabelMap = cavity * np.uint8(CSF)
    labels[brain & cavity], labels[blood & cavity], labels[lesion] = BRAIN, BLOOD, LESION
    ventricles = masks["ventricles"] if "ventricles" in masks else automatic("ventricles", index)
    labels[ventricles & (labels == CSF)] = VENTRICLES
    smooth = labels
    if "intracranial" in masks and ventricles.any():
        # Its brain is not smoothed, and specks of CSF beside a ventricle would take the shares of its wall.
        smooth = np.where((labels == CSF) & automatic("brain", index), np.uint8(BRAIN), labels)
    measured = _measured(smooth, shares, tissue.beyond, min(anatomy.head.volume.spacing))
    return Compartments(
        labels,
        measured._replace(
            blood=None if anatomy.blood is None and not blood.any() else measured.blood,
            ventricles=None if anatomy.ventricles is None and not ventricles.any() else measured.ventricles,
        ),
    )


def _measured(labels: LabelMap, shares: Image, beyond: Beyond, pixel_mm: float) -> Shares:
    """`shares` is each pixel's share of brain, as if there were no blood and no lesion."""
    lesion, blood, whole = labels == LESION, labels == BLOOD, np.count_nonzero(labels) + beyond.cavity
    taken = [float(np.count_nonzero(mask)) for mask in (lesion, blood)]
    # What the skull's blur hides beyond the rim stays with the brain, or a collection would seem to add CSF.
    hidden = beyond.brain(shares)
    shares[lesion | blood] = 0
    brain = min(float(shares.sum(dtype=float)) + hidden, whole - sum(taken))
    csf = whole - sum(taken) - brain
    return Shares(brain, csf, whole, taken[0], taken[1], min(_in_ventricles(labels, shares, pixel_mm), csf))


def _in_ventricles(labels: LabelMap, shares: Image, pixel_mm: float) -> float:
    """Their own pixels' share of CSF, and that of the brain which lies nearer to them than to other CSF."""
    if not (ventricles := labels == VENTRICLES).any():
        return 0.0
    reach = _MIXED_MM / pixel_mm
    box = Box.of(ventricles, 2 * reach)
    near = distance_to(ventricles[box], reach) < distance_to(labels[box] == CSF, reach)
    return max(float((1 - shares[box][ventricles[box] | (near & (labels[box] == BRAIN))]).sum(dtype=float)), 0.0)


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
