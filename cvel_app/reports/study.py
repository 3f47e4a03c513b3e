"""All the structures that were made on one scan, and how they share its voxels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, TypeVar

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.labels import STRUCTURES, Segment, lesion_colour, unique_name
from cvel_app.imaging.rulers import Ruler
from cvel_app.segmentation.result import Result
from cvel_app.segmentation.separate_bleeds import Bleed, separate_bleeds
from cvel_app.segmentation.targets import TARGETS

Masked = TypeVar("Masked", Mask, Mask | None)


def is_automatic(target: str) -> bool:
    """Whether it is a part that every head has unasked, as the ventricles are. A lesion must be pointed at."""
    return TARGETS[target].part and TARGETS[target].in_head


def holds_the_others(target: str) -> bool:
    """Whether it is the whole cavity, which is divided into structures and is none itself."""
    return TARGETS[target].in_head and target not in STRUCTURES


def without_overlap(targets: Sequence[str], masks: Sequence[Masked]) -> list[Masked]:
    """Lesions keep their voxels, the earlier before the later. Then come the other parts, and last the brain.

    A mask that loses nothing comes back as the same object.
    """
    order = sorted(range(len(masks)), key=lambda i: (targets[i] != "lesion", not TARGETS[targets[i]].part))
    final, taken = list(masks), None
    for place in order:
        if (mask := masks[place]) is None or holds_the_others(targets[place]):
            continue
        if taken is not None and (mask & taken).any():
            final[place] = mask & ~taken
        if place != order[-1]:
            taken = mask if taken is None else taken | mask
    return final


def parts_on_slice(targets: Sequence[str], planes: Sequence[Mask | None]) -> dict[str, Mask]:
    """What `Segmenter.compartments` is told of these parts. One that has no mask here stays automatic."""
    parts: dict[str, Mask] = {}
    for target, plane in zip(targets, without_overlap(targets, planes), strict=True):
        if plane is not None and (is_automatic(target) or plane.any()):
            parts[target] = parts[target] | plane if target in parts else plane
    return parts


class Member(NamedTuple):
    segment: Segment
    result: Result  # with its own mask, before the others take their voxels
    opened: Collection[int] = ()  # slices whose masks came from a file, with or without corrections
    reviewed: Collection[tuple[int, str]] = ()  # the slice index and kind of each flag that has been looked at


@dataclass(frozen=True, eq=False)
class Study:
    """The first member is the main one. Its partition has taken in the others, and so gives the volumes."""

    members: tuple[Member, ...]
    rulers: tuple[Ruler, ...] = ()

    @classmethod
    def of(cls, result: Result) -> "Study":
        return cls((Member(Segment.named(result.settings.target or "object"), result),))

    @property
    def main(self) -> Result:
        return self.results[0]

    @cached_property
    def results(self) -> tuple[Result, ...]:
        """Each member's, with the voxels that are left to it."""
        targets, own = [each.segment.kind for each in self.members], [each.result for each in self.members]
        main, *others = map(_with_mask, own, without_overlap(targets, [result.mask for result in own]))
        if main.partition is None or not any(map(is_automatic, targets[1:])):
            return main, *others
        for place, target in enumerate(targets[1:]):
            if is_automatic(target):
                others[place] = replace(others[place], mask=others[place].mask | main.structures[target])
        if targets[0] == "brain" and (returned := main.structures["brain"] & ~main.mask).any():
            main = _with_mask(main, main.mask | returned)  # such as false blood, once that is erased
        return main, *others

    @cached_property
    def bleeds(self) -> list[Bleed]:
        main = self.main
        if not any(own.shares.blood for own in main.divided.values()):
            return []
        return separate_bleeds(main.scan, main.structures["blood"])

    @cached_property
    def structures(self) -> list[tuple[Segment, Mask]]:
        """The members, and whatever else fills the cavity: the CSF, and pieces that were cut out of the brain."""
        found = [
            (member.segment, result.mask)
            for member, result in zip(self.members, self.results, strict=True)
            if self.main.partition is None or not holds_the_others(member.segment.kind)
        ]
        if self.main.partition is None:  # a cavity that was not divided must still make way for its lesions
            (segment, mask), others = found[0], found[1:]
            return [(segment, reduce(lambda left, other: left & ~other[1], others, mask)), *others]
        free = ~reduce(np.logical_or, (mask for _, mask in found), np.zeros_like(self.main.mask))
        for kind, mask in self.main.structures.items():
            segments = [segment for segment, _ in found]
            same = [place for place, segment in enumerate(segments) if segment.kind == kind != "lesion"]
            if same:
                found[same[0]] = segments[same[0]], found[same[0]][1] | mask & free
            elif kind != "lesion" or (mask & free).any():
                found.append((_beside(kind, segments), mask & free))
        return found


def _beside(kind: str, others: Sequence[Segment]) -> Segment:
    colour = lesion_colour(each.colour for each in others) if kind == "lesion" else Segment.named(kind).colour
    return Segment(unique_name(kind, (each.name for each in others)), kind, colour)


def _with_mask(result: Result, mask: Mask) -> Result:
    """The cavity is still divided by the structure's own mask: what a lesion took is no correction of the brain."""
    if mask is result.mask:
        return result
    divide = result.partition
    return replace(result, mask=mask, partition=divide and (lambda index, _: divide(index, result.mask[index])))
