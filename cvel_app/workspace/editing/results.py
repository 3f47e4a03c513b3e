"""The work as a `Result`: the form that measurements, flags, reports and exports take."""

from dataclasses import replace

import numpy as np

from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.segmentation.flags import series_flags
from cvel_app.segmentation.result import Result, SliceResult
from cvel_app.segmentation.volumes import Partition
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
        mask[index] = work.mask_on(index)
        return index

    for index in map_in_order(unpack, sorted(work.masked)):
        if (made := work.outcomes.get(index)) is not None and made.stop is not None:
            result = SliceResult(index, mask[index], made.history, made.stop, made.missed, made.carried, made.flags)
            final[index] = result
            slices[index] = replace(result, mask=made.mask.unpacked()) if index in work.strokes else result
    cleared = {index for index in work.strokes if not mask[index].any()}  # nothing is left there to doubt
    # A batch's result brings the flags of the series along, and they are found again here.
    flags = tuple(dict.fromkeys(flag for flag in series_flags(scan, final) if flag.slice not in cleared))
    start = work.recipe.start_volume(scan.shape)
    return Result(scan, work.settings, work.landmarks, start, mask, slices, flags, partition, notes)
