"""One slice as rooms: the spaces between bones, each with what is needed to tell whether it holds brain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points
from cvel_app.segmentation.head.basins import split_at_necks
from cvel_app.segmentation.head.morphology import distance_to, frame, grown, label
from cvel_app.segmentation.head.rays import BONE, DARK, OFF_IMAGE, OUTSIDE, Kinds, cast

BONE_HU = 110.0  # a cell's mean: above clotted blood, below all but paper-thin bone
FAT_HU = -30.0  # below CSF on any scanner, above fat
AIR_HU = -200.0
_SKIN_MM = 3.0
_WIDEST_MM = 45.0  # clearance is not measured beyond this
_WIDE_PASSAGE_MM = 9.0  # half-width; no natural opening but the foramen magnum is as wide
_SMALLEST_MM = 2.5  # clearance; less is a foramen, a vessel or marrow
_RAYS = 48


@dataclass(frozen=True, eq=False)
class Rooms:
    """Arrays of one value a room are indexed by label. Label 0 is no room."""

    cell: float  # mm
    kinds: Kinds
    labels: NDArray[np.uint8]
    centres: Points  # in cells: the point farthest from any wall
    radius: Floats  # mm from there to the wall
    area: Floats  # mm²
    enclosure: Floats  # the share of directions from the centre that end on bone
    walled: Floats  # the share of the room's own rim that touches bone
    fat: Floats  # shares of the area
    air: Floats
    body: float  # mm² of the slice that are not outside the patient
    doors: Indices  # (n, 2): rooms that open into each other

    def mask_of(self, chosen: Mask) -> Mask:
        return chosen.take(self.labels)


def find_rooms(cells: Image, cell: float) -> Rooms:
    """`cells` is a slice in HU on square cells of `cell` mm."""
    kinds = classify(cells, cell)
    clearance = distance_to(kinds >= BONE, _WIDEST_MM / cell)
    # The image breaks ties between equally clear cells, as their order would not survive mirroring.
    height = np.where(kinds < BONE, clearance + np.float32(0.02) * np.sin(cells * np.float32(0.01)), np.float32(0))
    by_bone = grown(kinds == BONE)
    basins, summits, pairs, passes = split_at_necks(height, grown(kinds == OUTSIDE), by_bone, _WIDE_PASSAGE_MM / cell)
    radius = clearance.ravel()[summits].astype(float) * cell
    radius[0] = 0
    kept = np.argsort(-radius, kind="stable")[: min(255, np.count_nonzero(radius >= _SMALLEST_MM))]
    renumbered = np.zeros(len(radius), np.uint8)
    renumbered[kept] = np.arange(1, len(kept) + 1)
    kept, labels = np.append(0, kept), renumbered.take(basins)
    centres = np.column_stack(np.divmod(summits[kept], cells.shape[1])[::-1]).astype(float)
    for room in np.flatnonzero(radius[kept] > _WIDEST_MM - cell):  # its summit is a plateau
        centres[room] = np.argwhere((labels == room) & (clearance * cell > _WIDEST_MM - cell)).mean(axis=0)[::-1]
    doors = renumbered[pairs[passes > 1.2]].astype(np.int64)

    def count(where: Mask) -> Floats:
        return np.bincount(labels[where], minlength=len(kept)).astype(float)

    area, rim, dark = np.maximum(count(labels > 0), 1), _rims(labels), kinds == DARK
    air = count(dark & (cells < AIR_HU))
    return Rooms(
        cell=cell,
        kinds=kinds,
        labels=labels,
        centres=centres,
        radius=radius[kept],
        area=area * cell**2,
        enclosure=_enclosure(kinds, centres),
        walled=count(rim & by_bone) / np.maximum(count(rim), 1),
        fat=(count(dark) - air) / area,
        air=air / area,
        body=np.count_nonzero(kinds != OUTSIDE) * cell**2,
        doors=doors[doors.all(axis=1)],
    )


def classify(cells: Image, cell: float) -> Kinds:
    """Dark cells count as outside only if they reach the skin, so streaks and dark CSF do not cut the brain up."""
    bone, dark = cells > BONE_HU, cells < FAT_HU
    parts, count = label(dark)
    outer = np.bincount(parts[frame(cells.shape)], minlength=count + 1) * cell > 25  # not a sulcus that a crop cuts
    outer[parts[[0, 0, -1, -1], [0, -1, 0, -1]]] = True
    outer[0] = False
    reached = outer.take(parts)
    for _ in range(round(_SKIN_MM / cell) + 1):
        reached = grown(reached) & ~bone
    outer[parts[reached & dark]] = True
    kinds = np.where(outer, np.uint8(OUTSIDE), np.uint8(DARK))
    kinds[0] = 0
    return np.asarray(kinds.take(parts) + bone * np.uint8(BONE))


def _rims(labels: NDArray[np.uint8]) -> Mask:
    rim = np.zeros(labels.shape, bool)
    for marks, numbers in ((rim, labels), (rim.T, labels.T)):
        differs = numbers[1:] != numbers[:-1]
        marks[1:] |= differs
        marks[:-1] |= differs
    return np.asarray(rim & (labels > 0))


def _enclosure(kinds: Kinds, centres: Points) -> Floats:
    """A ray that leaves a cropped image counts neither way, as long as enough of them stay."""
    stops, _ = cast(kinds, centres, _RAYS)
    return np.asarray((stops == BONE).sum(axis=1) / np.maximum((stops != OFF_IMAGE).sum(axis=1), 0.4 * _RAYS))
