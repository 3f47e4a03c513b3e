"""The slices of a scan on the coarse grid, and how they lie against each other."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from cvel_app.core.arrays import Array, Floats, Indices
from cvel_app.imaging.morphology import shifted
from cvel_app.segmentation.cavity.regions import Regions

_NEIGHBOUR_MM = 15.0  # slices farther apart than this say little about each other


@dataclass(frozen=True, eq=False)
class Stack:
    slices: Sequence[Regions]
    heights: Floats  # (slices,): mm along the normal
    shifts: Indices  # (slices, 2): each slice's (x, y) offset in cells, from a tilted gantry
    breaks: Collection[int] = ()  # slices are missing after these

    @property
    def cell(self) -> float:
        return self.slices[0].cell

    def runs(self) -> list["Stack"]:
        """The stretches of slices that follow each other closely."""
        parts = (slice(run.start, run.stop) for run in self._ranges)
        return [Stack(self.slices[part], self.heights[part], self.shifts[part]) for part in parts]

    def sweeps(self) -> list[tuple[int, int]]:
        """Each slice with the close one before it, from first to last; then with the one after it, back again."""
        orders = (order for run in self._ranges for order in (run, run[::-1]))
        return [(index, other) for order in orders for other, index in pairwise(order)]

    def neighbours(self, index: int) -> list[int]:
        """The slices just before and after this one, if they are close."""
        run = next(run for run in self._ranges if index in run)
        return [other for other in (index - 1, index + 1) if other in run]

    def onto(self, index: int, values: Array, other: int) -> Array:
        """The cells of slice `other`, moved to where they lie against slice `index`. It may be the same array."""
        shift = self.shift(index, other)
        return shifted(values, shift) if any(shift) else values

    def shift(self, index: int, other: int) -> tuple[int, int]:
        """The (x, y) by which `onto` moves them."""
        x, y = (self.shifts[other] - self.shifts[index]).tolist()
        return x, y

    @cached_property
    def _ranges(self) -> list[range]:
        gaps = (abs(after - before) for before, after in pairwise(self.heights.tolist()))
        cuts = [index + 1 for index, gap in enumerate(gaps) if gap > _NEIGHBOUR_MM or index in self.breaks]
        return [range(*ends) for ends in pairwise([0, *cuts, len(self.heights)])]
