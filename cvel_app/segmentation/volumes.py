"""Brain, CSF and intracranial volumes, from each voxel's share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, LabelMap, Mask
from cvel_app.core.packed import PackedLabels
from cvel_app.core.scan import Scan
from cvel_app.segmentation.measure import slab_widths

BLOOD_NOTE = "Small or old bleeds are missed. They count as brain, as tumour does."

# Of the widest slice's area. The foramen magnum has 5%, and a cap of the vault this wide holds under 1% of the cavity.
_OPEN_END = 0.15
_CROPPED_MM = 20.0  # of the image's edge that the cavity may touch on a slice: a chord this long cuts off nothing


class Shares(NamedTuple):
    """How much of a slice each compartment fills, in pixels. A pixel that it half fills counts a half."""

    brain: float
    csf: float  # all of the cavity that is no brain, blood or lesion
    cavity: float
    lesion: float = 0.0
    blood: float | None = None  # None where it was not looked for
    ventricles: float | None = None  # likewise; a part of `csf`


@dataclass(frozen=True, eq=False)
class Compartments:
    """One slice, divided into the structures of the cavity and what lies outside."""

    labels: LabelMap  # (rows, columns), with the values of `core.labels`
    shares: Shares


class SliceLabels(NamedTuple):
    """`Compartments`, packed for keeping."""

    labels: PackedLabels
    shares: Shares

    @classmethod
    def of(cls, compartments: Compartments) -> "SliceLabels":
        return cls(PackedLabels.of(compartments.labels), compartments.shares)

    def unpacked(self) -> Compartments:
        return Compartments(self.labels.unpacked(), self.shares)


Partition = Callable[[int, Mask], Compartments | None]  # from a slice's index and mask; None if it is not segmented


@dataclass(frozen=True)
class Volumes:
    brain_ml: float
    csf_ml: float
    intracranial_ml: float
    brain_fraction: float  # 0 for an empty cavity
    partial: str  # why these are not the volumes of a whole head; empty if they are
    slices_ml: Floats = field(repr=False, compare=False)  # (slices, 3): brain, CSF and cavity
    blood_ml: float | None = None  # None where blood was not looked for
    lesion_ml: float = 0.0  # within the skull
    ventricles_ml: float | None = None  # a part of `csf_ml`; None where they were not looked for
    # (slices, 3): lesions, blood and ventricles, with NaN for what was not looked for
    parts_ml: Floats = field(default_factory=lambda: np.empty((0, 3)), repr=False, compare=False)


def blood_note(volumes: Volumes | None) -> str:
    """What must be said wherever a head's figures stand."""
    if volumes is not None and volumes.blood_ml is None:
        return "Blood was not looked for. It counts as brain, as tumour does."
    return BLOOD_NOTE


def measure_volumes(scan: Scan, slices: Iterable[tuple[int, Compartments]]) -> Volumes | None:
    """Sum the shares of these slices, one at a time. None if the scan lacks a pixel spacing or a slice depth."""
    from cvel_app.segmentation.coverage import cut_by_padding, sampling  # imports numba

    widths = slab_widths(scan)
    if scan.spacing is None or widths is None:
        return None
    shares, edges = np.zeros((len(widths), len(Shares._fields))), []  # the latter in mm of the image's edge
    cavities = {}
    for index, compartments in slices:
        shares[index], labels = np.array(compartments.shares, float), compartments.labels
        cavities[index] = labels[sampling(scan.spacing)] > 0
        sides, ends = np.count_nonzero(labels[:, [0, -1]]), np.count_nonzero(labels[[0, -1]])
        edges.append(float(sides * scan.spacing[0] + ends * scan.spacing[1]))
    each = shares * widths[:, None] * (scan.spacing[0] * scan.spacing[1] / 1000)
    brain, csf, cavity, lesion, *sought = each.sum(axis=0).tolist()
    blood, ventricles = (None if np.isnan(total) else total for total in sought)
    fraction, partial = brain / cavity if cavity else 0.0, _why_partial(edges, shares[:, 2])
    if not partial and cut_by_padding(scan, scan.spacing, cavities):
        partial = "Padding, where nothing was scanned, cuts through the skull, so this is not the whole head."
    return Volumes(brain, csf, cavity, fraction, partial, each[:, :3], blood, lesion, ventricles, each[:, 3:])


def _why_partial(edges: list[float], areas: Floats) -> str:
    if len(edges) < len(areas):
        return f"Only {len(edges):,} of {len(areas):,} slices are segmented, so this is not the whole head."
    if max(areas[0], areas[-1]) > _OPEN_END * areas.max():
        return "The scan ends within the skull, so this is not the whole head."
    if max(edges) > _CROPPED_MM:
        return "The edge of the image cuts through the skull, so this is not the whole head."
    return ""
