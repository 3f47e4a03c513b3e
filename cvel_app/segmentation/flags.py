"""Which slices deserve a look."""

from collections.abc import Mapping

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.scan import Scan
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.result import Flag, MissedLandmark, SliceResult
from cvel_app.segmentation.targets import TARGETS
from cvel_app.solver.history import Stop

_JUMP = 0.15  # of the largest area in the series


def slice_flags(
    index: int, mask: Mask, evidence: Evidence, stop: Stop, missed: tuple[MissedLandmark, ...]
) -> tuple[Flag, ...]:
    flags = []
    if evidence.has_gap:
        flags.append(
            Flag(index, "skull gap", "The skull has a gap here. Check the contour across it.", evidence.gap_at)
        )
    if evidence.interpolated:
        flags.append(
            Flag(
                index,
                "artefact",
                "The skull is unclear here, so the contour follows the slices beside it.",
                _centre(mask),
            )
        )
    if stop in (Stop.ITERATION_LIMIT, Stop.CANCELLED):
        flags.append(Flag(index, "not settled", f"The contour had not come to rest ({stop}).", _centre(mask)))
    if missed:
        count = "1 landmark" if len(missed) == 1 else f"{len(missed):,} landmarks"
        flags.append(
            Flag(index, "landmark missed", f"The contour does not pass through {count}.", (missed[0].x, missed[0].y))
        )
    return tuple(flags)


def series_flags(scan: Scan, results: Mapping[int, SliceResult], target: str = "brain") -> tuple[Flag, ...]:
    """Each slice's own flags, and those that show only beside its neighbours, in slice order."""
    flags = [flag for result in results.values() for flag in result.flags]
    flags += [
        Flag(
            index,
            "missing slices",
            "Slices are missing after this one. The volume is estimated across them.",
            _centre(results[index].mask),
        )
        for index in scan.breaks
        if index in results
    ]
    # A jump takes three slices.
    areas = {index: int(np.count_nonzero(result.mask)) for index, result in results.items() if len(results) > 2}
    largest = max(areas.values(), default=0)
    # Coronal and sagittal slices meet a whole wall of the skull at once, where the area jumps by nature.
    axial = scan.geometry is None or int(np.abs(scan.geometry.normal).argmax()) == 2
    for index, area in areas.items():
        if axial and not TARGETS[target].part and index - 1 in areas and index + 1 in areas:
            # A head's area rises and falls steeply at its ends, but a slice should lie between its neighbours.
            low, high = sorted((areas[index - 1], areas[index + 1]))
            if max(low - area, area - high) > _JUMP * largest or _is_step(areas, index, largest):
                at = _centre(results[index].mask ^ results[index - 1].mask)
                flags.append(Flag(index, "area jump", "The area jumps between this slice and its neighbours.", at))
    return tuple(sorted(flags))


def _is_step(areas: Mapping[int, int], index: int, largest: int) -> bool:
    """Whether the change from the slice before is far larger than the changes on either side of it."""
    change = abs(areas[index] - areas[index - 1])
    before = abs(areas[index - 1] - areas.get(index - 2, areas[index]))
    return change > 2 * _JUMP * largest and change > 3 * max(before, abs(areas[index + 1] - areas[index]))


def _centre(mask: Mask) -> tuple[float, float]:
    """(x, y) of the centroid; of an empty mask, the middle of the slice."""
    weights = mask if mask.any() else ~mask
    x, y = (float(np.average(np.arange(len(counts)), weights=counts)) for counts in (weights.sum(0), weights.sum(1)))
    return x, y
