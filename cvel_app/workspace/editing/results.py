"""The work as a `Result`: the form that measurements, flags, reports and exports take."""

from dataclasses import replace

import numpy as np

from cvel_app.core.scan import Scan
from cvel_app.segmentation.flags import series_flags
from cvel_app.segmentation.result import Result, SliceResult
from cvel_app.segmentation.volumes import Partition
from cvel_app.workspace.editing.work import Work


def as_result(scan: Scan, work: Work, partition: Partition | None = None, notes: tuple[str, ...] = ()) -> Result:
    """Its mask and flags take in brush strokes and opened masks; its `slices` are as the solver made them."""
    mask = np.zeros(scan.shape, bool)
    for index in work.masked:
        mask[index] = work.mask_on(index)
    slices = {}
    for index, made in sorted(work.outcomes.items()):
        if made.stop is not None:
            own = made.mask.unpacked() if index in work.strokes else mask[index]
            slices[index] = SliceResult(index, own, made.history, made.stop, made.missed, made.carried, made.flags)
    cleared = {index for index in work.strokes if not mask[index].any()}  # nothing is left there to doubt
    final = {index: replace(result, mask=mask[index]) for index, result in slices.items()}
    # A batch's result brings the flags of the series along, and they are found again here.
    flags = tuple(dict.fromkeys(flag for flag in series_flags(scan, final) if flag.slice not in cleared))
    start = work.recipe.start_volume(scan.shape)
    return Result(scan, work.settings, work.landmarks, start, mask, slices, flags, partition, notes)
