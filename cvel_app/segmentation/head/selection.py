"""Which rooms hold brain: those that cannot be anything else, and those that continue them."""

from collections.abc import Collection, Sequence

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Mask
from cvel_app.segmentation.head.rooms import Rooms

_VAULT_MM = 24.0  # clearance: no other space that bone encloses in a head is as wide
_FOSSA_MM = 13.0  # wider than the spinal canal
_HEAD_MM2 = 45_000  # no head has a larger cross-section
_NEIGHBOUR_MM = 15.0  # slices farther apart than this say little about each other


def vaults(rooms: Rooms, dark_csf: bool) -> Mask:
    """Rooms that only a brain could fill, even with a part of the skull missing or with streaks across it."""
    clean = (rooms.fat <= (0.3 if dark_csf else 0.05)) & (rooms.air <= 0.15)
    opened = (rooms.enclosure >= 0.4) & (rooms.walled >= 0.25) & (rooms.area >= 0.35 * rooms.body)
    nearly_shut = (rooms.enclosure >= 0.7) & (rooms.walled >= 0.55)
    shut = (rooms.enclosure >= 0.85) & (rooms.walled >= 0.7) & (rooms.fat + rooms.air <= (0.6 if dark_csf else 0.4))
    return np.asarray((rooms.radius >= _VAULT_MM) & ((clean & (opened | nearly_shut)) | shut))


def fossae(rooms: Rooms, dark_csf: bool, radius: float) -> Mask:
    """Rooms of at least this radius that bone shuts in, without the fat that marks an orbit or a muscle's bed."""
    clean = (rooms.fat <= (0.2 if dark_csf else 0.03)) & (rooms.air <= 0.12)
    return np.asarray((rooms.radius >= radius) & (rooms.enclosure >= 0.95) & (rooms.walled >= 0.7) & clean)


def anchors(rooms: Rooms, dark_csf: bool) -> Mask:
    """Rooms that show by themselves that the slice holds brain."""
    return vaults(rooms, dark_csf) | (fossae(rooms, dark_csf, _FOSSA_MM) & (rooms.body <= _HEAD_MM2))


def choose_rooms(
    slices: Sequence[Rooms], heights: Floats, shifts: Indices, breaks: Collection[int], dark_csf: bool
) -> list[Mask]:
    """For each slice, which labels are inside the skull. `shifts` holds each slice's (x, y) offset in cells."""
    chosen = [np.zeros(len(rooms.area), bool) for rooms in slices]
    cuts = [i + 1 for i, gap in enumerate(np.abs(np.diff(heights))) if gap > _NEIGHBOUR_MM or i in breaks]
    for run in np.split(np.arange(len(slices)), cuts):
        part = slice(run[0], run[-1] + 1)
        chosen[part] = _choose_in_run(slices[part], shifts[part], dark_csf)
    return chosen


def _choose_in_run(slices: Sequence[Rooms], shifts: Indices, dark_csf: bool) -> list[Mask]:
    chosen = [vaults(rooms, dark_csf) for rooms in slices]
    if not any(picked.any() for picked in chosen):
        sizes = [rooms.area * anchors(rooms, dark_csf) for rooms in slices]
        largest = max(size.max() for size in sizes)
        chosen = [(size == largest) & (size > 0) for size in sizes]
    overlaps = [_overlap(slices[i], slices[i + 1], shifts[i + 1] - shifts[i]) for i in range(len(slices) - 1)]
    _spread(slices, overlaps, chosen, dark_csf)
    # Where the scan ends within the brain, its lobes may join only beyond that end.
    areas = [rooms.area[picked].sum() for rooms, picked in zip(slices, chosen, strict=True)]
    for end in {0, len(slices) - 1}:
        if areas[end] > 0.6 * max(areas):
            chosen[end] |= fossae(slices[end], dark_csf, 7.0)
    _spread(slices, overlaps, chosen, dark_csf)
    return chosen


def _overlap(lower: Rooms, upper: Rooms, shift: Indices) -> Floats:
    """mm² that each room of one slice shares with each room of the next."""
    moved = np.roll(upper.labels, (shift[1], shift[0]), (0, 1))
    both = (lower.labels > 0) & (moved > 0)
    shape = len(lower.area), len(upper.area)
    counts = np.bincount(lower.labels[both].astype(np.int64) * shape[1] + moved[both], minlength=shape[0] * shape[1])
    return counts.reshape(shape) * lower.cell**2


def _spread(slices: Sequence[Rooms], overlaps: list[Floats], chosen: list[Mask], dark_csf: bool) -> None:
    waiting = set(range(len(slices)))
    while waiting:
        index = waiting.pop()
        rooms, beside = slices[index], []
        if index > 0:
            beside.append((overlaps[index - 1][chosen[index - 1]], slices[index - 1].area[chosen[index - 1]]))
        if index + 1 < len(slices):
            beside.append((overlaps[index].T[chosen[index + 1]], slices[index + 1].area[chosen[index + 1]]))
        found = _through_doors(rooms, chosen[index], dark_csf) | _continuing(rooms, beside, dark_csf)
        if (found & ~chosen[index]).any():
            chosen[index] |= found
            waiting |= {i for i in (index - 1, index, index + 1) if 0 <= i < len(slices)}


def _through_doors(rooms: Rooms, chosen: Mask, dark_csf: bool) -> Mask:
    next_door = np.zeros(len(chosen), bool)
    next_door[rooms.doors[chosen[rooms.doors[:, ::-1]]]] = True
    return next_door & fossae(rooms, dark_csf, 4.0)


def _continuing(rooms: Rooms, beside: list[tuple[Floats, Floats]], dark_csf: bool) -> Mask:
    """`beside` gives, for each neighbouring slice, its chosen rooms' overlaps with these rooms and their areas."""
    found = np.zeros(len(rooms.area), bool)
    covered = [overlap.sum(axis=0) / rooms.area for overlap, _ in beside]
    clean = (rooms.fat <= (0.3 if dark_csf else 0.08)) & (rooms.air <= 0.2)
    shut = (rooms.enclosure >= 0.85) & (rooms.walled >= 0.5)
    opened = (rooms.enclosure >= 0.45) & (rooms.walled >= 0.35) & (rooms.radius >= 12)
    for share, (overlap, areas) in zip(covered, beside, strict=True):
        found |= clean & ((shut & (share >= 0.5)) | (opened & (share >= 0.7)))
        found |= fossae(rooms, dark_csf, 7.0) & (overlap >= 0.6 * areas[:, None]).any(axis=0)
    if len(covered) == 2:  # brain above and below outweighs whatever a streak has done to it
        found |= np.minimum(*covered) >= 0.8
    return found
