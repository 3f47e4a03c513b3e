"""The work as a `Result`: the form that measurements, flags, reports and exports take."""

from dataclasses import replace

import numpy as np

from cvel_app.core.scan import Scan
from cvel_app.segmentation.flags import series_flags
from cvel_app.segmentation.result import Result, SliceResult
from cvel_app.workspace.editing.work import Work


def as_result(scan: Scan, work: Work) -> Result:
    """Its mask and flags take in brush strokes and opened masks; its `slices` are as the solver made them."""
    mask = np.zeros(scan.shape, bool)
    for index in work.masked:
        mask[index] = work.mask_on(index)
    slices = {}
    for index, made in sorted(work.outcomes.items()):
        if made.stop is not None:
            own = made.mask.unpacked() if index in work.strokes else mask[index]
            slices[index] = SliceResult(index, own, made.history, made.stop, made.missed, made.carried, made.flags)
    flags = series_flags(scan, {index: replace(result, mask=mask[index]) for index, result in slices.items()})
    return Result(scan, work.settings, work.landmarks, work.recipe.start_volume(scan.shape), mask, slices, flags)
