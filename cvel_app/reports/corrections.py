"""What the user did to a study's masks, and which of its flags nobody has looked at."""

import numpy as np

from cvel_app.core.words import counted, named_slices
from cvel_app.reports.study import Member, Study
from cvel_app.segmentation.result import Flag


def corrections(study: Study) -> list[str]:
    """A sentence for each structure that is not simply the automatic one."""
    return [f"{member.segment.name}: {'; '.join(done)}." for member in study.members if (done := _done_to(member))]


def flags_left(study: Study) -> list[Flag]:
    """Several structures may carry the same flag, and a review of it in any of them counts."""
    reviewed = {mark for member in study.members for mark in member.reviewed}
    flags = {(flag.slice, flag.kind): flag for result in study.results for flag in result.flags}
    return [flag for mark, flag in sorted(flags.items()) if mark not in reviewed]


def _done_to(member: Member) -> list[str]:
    result, opened = member.result, set(member.opened)
    touched = [
        index
        for index, plane in enumerate(result.mask)
        if index not in opened and (plane != (index in result.slices and result.slices[index].mask)).any()
    ]
    started = [] if result.start is None else np.flatnonzero(result.start.any(axis=(1, 2))).tolist()
    done = (
        (counted(result.seeds.count, "seed"), list(result.seeds)),
        (counted(result.landmarks.count, "landmark"), list(result.landmarks)),
        ("a given start contour", started),
        ("touched up", touched),
        ("a mask from a file", opened),
    )
    return [f"{what} on {named_slices(slices)}" for what, slices in done if slices]
