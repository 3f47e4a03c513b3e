"""The work as a `Result`: the form that measurements, flags, reports and exports take."""

from dataclasses import dataclass, replace

import numpy as np

from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.reports.study import without_overlap
from cvel_app.segmentation.flags import series_flags
from cvel_app.segmentation.result import Result, SliceResult
from cvel_app.segmentation.targets import TARGETS
from cvel_app.segmentation.volumes import Partition
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.editing.work import Work


def as_result(
    scan: Scan,
    work: Work,
    partition: Partition | None = None,
    notes: tuple[str, ...] = (),
    cancel: Cancel | None = None,
) -> Result:
    """Its mask and flags take in brush strokes and opened masks; its `slices` are as the solver made them."""
    mask, slices, final = np.zeros(scan.shape, bool), {}, {}

    def unpack(index: int) -> int:
        check_cancel(cancel)
        if (plane := work.mask_on(index)) is not None and plane.any():  # an untouched slice takes no memory
            mask[index] = plane
        return index

    for index in map_in_order(unpack, sorted(work.masked)):
        if (made := work.outcomes.get(index)) is not None and made.stop is not None:
            result = SliceResult(index, mask[index], made.history, made.stop, made.missed, made.carried, made.flags)
            final[index] = result
            slices[index] = replace(result, mask=made.mask.unpacked()) if index in work.strokes else result
    cleared = {index for index in work.strokes if not mask[index].any()}  # nothing is left there to doubt
    # A batch's result brings the flags of the series along, and they are found again here.
    flags = dict.fromkeys(flag for flag in series_flags(scan, final, work.target) if flag.slice not in cleared)
    if TARGETS[work.target].part:  # a break in the series is no matter where the part is not
        flags = {flag: None for flag in flags if flag.kind != "missing slices" or mask[flag.slice].any()}
    start = work.recipe.start_volume(scan.shape)
    return Result(scan, work.settings, work.landmarks, start, mask, slices, tuple(flags), partition, notes, work.seeds)


@dataclass(frozen=True, eq=False)
class Summary:
    """Each structure's whole mask, measurements and flags, by its key."""

    document: Document
    own: dict[int, Result]
    final: dict[int, Result]  # with the voxels that the others leave to it

    @classmethod
    def of(cls, scan: Scan, document: Document, before: "Summary | None", cancel: Cancel | None = None) -> "Summary":
        """A result that has not changed since `before` is the very same object."""
        own, final = {}, {}
        for key, each in document.structures.items():
            if before and key in before.own and each.work.differs_only_in_review(before.document[key].work):
                own[key] = before.own[key]
            else:
                own[key] = as_result(scan, each.work, cancel=cancel)
        masks = without_overlap([each.target for each in document], [result.mask for result in own.values()])
        for (key, result), mask in zip(own.items(), masks, strict=True):
            check_cancel(cancel)
            if before and before.own.get(key) is result and np.array_equal(before.final[key].mask, mask):
                final[key] = before.final[key]
            else:
                final[key] = result if mask is result.mask else replace(result, mask=mask)
            _measured = final[key].measurements  # here, and not later on the GUI thread
        return cls(document, own, final)
