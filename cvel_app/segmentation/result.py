"""What a segmentation gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import LabelMap, Mask, Points
from cvel_app.core.labels import CSF, LESION, STRUCTURES
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.packed import keeps_mask_packed
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.measure import Measurements, measure, slab_widths
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.volumes import Partition, SliceLabels, Volumes, measure_volumes
from cvel_app.solver.history import Record, Stop


class _Flag(NamedTuple):
    slice: int
    kind: str  # docs/checks.md lists them
    message: str


class Flag(_Flag):
    """A reason to look at a slice. The place is no member of the tuple, which scripts unpack into three."""

    at: tuple[float, float] | None = None  # (x, y): where on the slice to look

    def __new__(cls, slice: int, kind: str, message: str, at: tuple[float, float] | None = None) -> "Flag":
        flag = super().__new__(cls, slice, kind, message)
        flag.at = None if at is None else (float(at[0]), float(at[1]))
        return flag


class MissedLandmark(NamedTuple):
    """A landmark that the contour does not pass through."""

    slice: int
    number: int  # its place among that slice's landmarks, from 0
    x: float
    y: float
    reason: str


@keeps_mask_packed
@dataclass(frozen=True, eq=False)
class SliceResult:
    slice: int
    mask: Mask  # (rows, columns): where φ > 0
    history: tuple[Record, ...]
    stop: Stop
    missed: tuple[MissedLandmark, ...]
    carried: Points  # the landmarks that this slice took over from corrected slices on both sides
    flags: tuple[Flag, ...]  # all but "area jump", which needs the neighbours


@dataclass(frozen=True, eq=False)
class Result:
    scan: Scan = field(repr=False)
    settings: Settings  # with the target that was used
    landmarks: Landmarks
    start: Mask | None = field(repr=False)
    mask: Mask = field(repr=False)  # (slices, rows, columns); slices that were not asked for are empty
    slices: dict[int, SliceResult] = field(repr=False)
    flags: tuple[Flag, ...]
    partition: Partition | None = field(default=None, repr=False)  # None for the `object` target
    notes: tuple[str, ...] = ()  # what the user should know about how the scan's values were taken
    seeds: Landmarks = field(default_factory=Landmarks)

    @property
    def history(self) -> dict[int, tuple[Record, ...]]:
        return {index: result.history for index, result in self.slices.items()}

    @property
    def missed(self) -> tuple[MissedLandmark, ...]:
        return tuple(landmark for result in self.slices.values() for landmark in result.missed)

    @cached_property
    def measurements(self) -> Measurements:
        return measure(self.scan, self.mask)

    @cached_property
    def labels(self) -> LabelMap:
        """Shaped like the mask. For a head: 0 outside, 1 brain, 2 the rest of the cavity. For an object: 0 and 1."""
        return self.mask.astype(np.uint8) if self.partition is None else np.minimum(self._all_labels(), CSF)

    @cached_property
    def structures(self) -> dict[str, Mask]:
        """Masks by name. Those of a head do not overlap, and fill the cavity. Any other scan has only its target."""
        if self.partition is None:
            return {str(self.settings.target): self.mask}
        labels = self._all_labels()
        if self.settings.target == "lesion":  # it may have been outlined outside the skull
            labels[self.mask] = LESION
        masks = {name: labels == value for name, value in STRUCTURES.items()}
        return {name: mask for name, mask in masks.items() if name != "lesion" or mask.any()}

    @cached_property
    def volumes(self) -> Volumes | None:
        """The structures and the cavity, from each voxel's share. None for an object, or without a spacing."""
        if self.partition is None or self.scan.spacing is None or slab_widths(self.scan) is None:
            return None
        return measure_volumes(self.scan, ((index, found.unpacked()) for index, found in self.divided.items()))

    def _all_labels(self) -> LabelMap:
        labels = np.zeros(self.mask.shape, np.uint8)
        for index, found in self.divided.items():
            labels[index] = found.labels.unpacked()
        return labels

    @cached_property
    def divided(self) -> dict[int, SliceLabels]:
        """Each slice's compartments, as a project keeps them."""
        if (partition := self.partition) is None:
            return {}

        def divide(index: int) -> SliceLabels | None:
            found = partition(index, self.mask[index])
            return None if found is None else SliceLabels.of(found)

        slices = enumerate(map_in_order(divide, range(len(self.mask))))
        return {index: found for index, found in slices if found is not None}
