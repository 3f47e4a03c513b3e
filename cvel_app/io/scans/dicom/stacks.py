"""Sort the frames of one DICOM series into stacks: parallel, alike, and with one frame at each position."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.io.scans.dicom.files import text
from cvel_app.io.scans.dicom.frames import Frame, Plane, images_of
from cvel_app.io.scans.dicom.values import is_hounsfield
from cvel_app.io.sources import natural_order

Item = TypeVar("Item")
Levels = dict[Frame, int]  # frames at one position share a level; levels ascend along the normal

_SAME_DIRECTION = 5e-3  # of a cosine: covers rounding to three places, and is a quarter of a degree
_SAME_SPACING = 2e-3  # relative
_SAME_POSITION = 0.03  # mm; no CT has slices this close
_ACQUISITION = (
    "ConvolutionKernel",
    "ImageType",
    "FrameType",
    "StackID",
    "TemporalPositionIndex",
    "TemporalPositionIdentifier",
    "EchoNumbers",
    "AcquisitionNumber",
    "FrameAcquisitionNumber",
)


@dataclass(frozen=True)
class Stack:
    frames: list[Frame]  # ascending along the normal
    copies: int = 0  # frames left out because they are there twice
    repeated: bool = False  # the series has another acquisition over the same positions
    ambiguous: bool = False  # positions repeat, and nothing says which frames belong together


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> dict[Any, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def planes_of(frames: Sequence[Frame]) -> list[Plane]:
    return [frame.plane for frame in frames if frame.plane is not None]


def common_axes(frames: Sequence[Frame]) -> Floats:
    """The median orientation, which rounding in a few files does not move."""
    axes = np.median([plane.axes for plane in planes_of(frames)], axis=0)
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def stacks_of(frames: Sequence[Frame]) -> list[Stack]:
    stacks = []
    kinds = grouped(frames, lambda f: (f.localiser, f.file.shape[1:], f.plane is None, is_hounsfield(f.header)))
    for alike in kinds.values():
        if alike[0].plane is None:
            stacks.append(_without_positions(alike))
        else:
            stacks += [stack for parallel in _parallel_sets(alike) for stack in _by_position(parallel)]
    return sorted(stacks, key=lambda stack: -len(stack.frames))


def _without_positions(frames: list[Frame]) -> Stack:
    copies = grouped(frames, lambda frame: (text(frame.header, "SOPInstanceUID"), frame.instance, frame.index))
    single = [frame for same in copies.values() for frame in _distinct(same)]
    single.sort(key=lambda frame: frame.instance or 0)
    return Stack(single, len(frames) - len(single))


def _parallel_sets(frames: list[Frame]) -> list[list[Frame]]:
    planes = planes_of(frames)
    axes, spacings = np.array([p.axes.ravel() for p in planes]), np.log([p.spacing for p in planes])
    sets, free = [], np.ones(len(frames), bool)
    while free.any():
        first = np.argmax(free)
        same = free & (np.abs(axes - axes[first]).max(axis=1) <= _SAME_DIRECTION)
        same &= np.abs(spacings - spacings[first]).max(axis=1) <= _SAME_SPACING
        sets.append([frames[index] for index in np.flatnonzero(same)])
        free &= ~same
    return sets


def _by_position(frames: list[Frame]) -> list[Stack]:
    heights = np.array([plane.origin for plane in planes_of(frames)]) @ np.cross(*common_axes(frames))
    order = np.argsort(heights, kind="stable")
    steps = np.diff(heights[order], prepend=-np.inf) > _SAME_POSITION
    levels = {frames[index]: int(level) for index, level in zip(order, np.cumsum(steps), strict=True)}
    single = frames
    if _repeats(frames, levels):
        places = grouped(frames, lambda f: (levels[f], *(text(f.header, keyword) for keyword in _ACQUISITION)))
        single = [frame for same in places.values() for frame in _distinct(same)]
    parts = _acquisitions(single, levels)
    return [
        Stack(sorted(part, key=levels.__getitem__), len(frames) - len(single), len(parts) > 1, _repeats(part, levels))
        for part in parts
    ]


def _distinct(frames: list[Frame]) -> list[Frame]:
    """Drop frames whose pixels are another's. UIDs cannot tell: anonymisers both renew and repeat them."""
    if len(frames) == 1:
        return frames
    images = ((frame, next(images_of([frame]))) for frame in frames)
    readable = {hashlib.sha256(image.tobytes()).digest(): f for f, image in images if not isinstance(image, str)}
    return list(readable.values()) or frames[:1]


def _repeats(frames: Sequence[Frame], levels: Levels) -> bool:
    return len({levels[frame] for frame in frames}) < len(frames)


def _acquisitions(frames: list[Frame], levels: Levels) -> list[list[Frame]]:
    def attribute(keyword: str) -> Callable[[Frame], str]:
        return lambda frame: text(frame.header, keyword)

    if not _repeats(frames, levels):
        # Two passes over one region need not hit the same positions.
        return _joined(_split(frames, attribute("AcquisitionNumber")), levels)
    return _separated(
        frames,
        levels,
        [
            *map(attribute, _ACQUISITION),
            lambda frame: frame.file.source.folder,
            attribute("AcquisitionTime"),
            attribute("InstanceNumber"),
            lambda frame: str(frame.index),
        ],
    )


def _separated(frames: list[Frame], levels: Levels, keys: Sequence[Callable[[Frame], str]]) -> list[list[Frame]]:
    """Split by one mark after another until no position repeats."""
    if not keys or not _repeats(frames, levels):
        return [frames]
    parts = [piece for part in _split(frames, keys[0]) for piece in _separated(part, levels, keys[1:])]
    return _joined(parts, levels)


def _split(frames: list[Frame], key: Callable[[Frame], str]) -> list[list[Frame]]:
    groups = grouped(frames, key)
    return [groups[mark] for mark in sorted(groups, key=natural_order)]


def _joined(parts: list[list[Frame]], levels: Levels) -> list[list[Frame]]:
    """Put together parts that continue each other, as the turns of a step-and-shoot scan do."""

    def pack(only_the_last: bool) -> list[list[Frame]]:
        stacks: list[tuple[list[Frame], set[int]]] = []
        for part in parts:
            taken = {levels[frame] for frame in part}
            for frames, used in stacks[-1:] if only_the_last else stacks:
                if not _clash(taken, used):
                    frames += part
                    used |= taken
                    break
            else:
                stacks.append((list(part), taken))
        return [frames for frames, _ in stacks]

    # Passes that follow one another are tried first: there a hole in one is never filled from the next.
    return min(pack(only_the_last=True), pack(only_the_last=False), key=len)


def _clash(new: set[int], old: set[int]) -> bool:
    """Whether two sets of levels share one, or lie mostly among each other."""
    if not new.isdisjoint(old):
        return True
    if min(len(new), len(old)) < 3:
        return False
    low, high = max(min(new), min(old)), min(max(new), max(old))
    return min(sum(low <= level <= high for level in side) for side in (new, old)) > min(len(new), len(old)) / 2
