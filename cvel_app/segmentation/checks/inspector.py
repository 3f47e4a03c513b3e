"""Runs every check on one slice of a head."""

from dataclasses import dataclass, field

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.lazy import lazy
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import shifted
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.checks.contents import check_contents
from cvel_app.segmentation.checks.neighbours import Neighbour, check_canal, check_shortfall, check_surplus
from cvel_app.segmentation.checks.outline import check_backing, check_size
from cvel_app.segmentation.checks.survey import Finding, Survey, grid_for, on_cells
from cvel_app.segmentation.heights import slice_heights
from cvel_app.segmentation.result import Flag

_NEIGHBOUR_MM = 11.0  # slices farther apart say little about each other
_VANISHED_MM2 = 300.0  # a smaller cavity may be a cap of CSF, or too little for a contour to last


@dataclass(frozen=True, eq=False)
class Inspector:
    """Any thread may call it."""

    head: Head
    _coarse: dict[int, Mask] = field(default_factory=dict)  # each slice's automatic cavity, on the cells

    def inspect(self, index: int, cavity: Mask, *, corrected: bool = False, has_gap: bool = False) -> tuple[Flag, ...]:
        """`cavity` is all that the result puts within the skull, as (rows, columns).

        A `corrected` slice is meant to differ from what its neighbours show by themselves. One that `has_gap` is
        flagged for its open rim already.
        """
        volume = self.head.volume
        survey = Survey(volume, self._grid, volume.hounsfield(index), cavity)
        findings = [*check_contents(survey), *check_size(survey)]
        if not has_gap:
            findings += check_backing(survey)
        if volume.axial and not corrected:
            neighbours = self._neighbours(index)
            findings += [*check_surplus(survey, neighbours), *check_shortfall(survey, neighbours)]
            findings += check_canal(survey, index, self.head.areas, slice_heights(volume.scan))
        if volume.doubts and index == np.argmax(self.head.areas):  # they concern the whole scan, so one slice will do
            findings += [Finding("doubtful scan", doubt, survey.middle()) for doubt in volume.doubts]
        return tuple(Flag(index, *finding) for finding in findings)

    def vanished(self, index: int) -> tuple[Flag, ...]:
        """The flag for an empty mask, if the slice has a cavity or lies between two that have."""
        areas, (_, rows, columns) = self.head.areas, self.head.volume.scan.shape
        between = min(areas[:index].max(initial=0), areas[index + 1 :].max(initial=0))
        if max(areas[index], between) <= _VANISHED_MM2:
            return ()
        message = "This slice lies within the skull, but nothing is outlined on it."
        return (Flag(index, "no contour", message, ((columns - 1) / 2, (rows - 1) / 2)),)

    @lazy
    def _grid(self) -> Grid:
        return grid_for(self.head.volume)

    def _neighbours(self, index: int) -> list[Neighbour]:
        volume, found = self.head.volume, []
        scan, grid, heights = volume.scan, self._grid, slice_heights(volume.scan)
        shifts = np.zeros((len(heights), 2)) if scan.geometry is None else scan.geometry.shifts
        for other in (index - 1, index + 1):
            if not 0 <= other < len(heights) or min(index, other) in scan.breaks:
                continue
            if (gap := abs(float(heights[other] - heights[index]))) <= _NEIGHBOUR_MM:
                if other not in self._coarse:
                    self._coarse[other] = on_cells(grid, self.head.cavity(other))
                shift = (shifts[other] - shifts[index]) * volume.spacing[::-1] / grid.cell
                found.append(Neighbour(shifted(self._coarse[other], np.rint(shift).astype(int)), gap))
        return found
