"""Rectangles of a slice. A correction is small, and working within one keeps a dragged landmark quick."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points
from cvel_app.segmentation.masks.morphology import bounds_of


class Window(NamedTuple):
    """Indexes a (rows, columns) array."""

    rows: slice
    columns: slice

    @classmethod
    def around(cls, points: Points, margin: float, shape: tuple[int, ...]) -> "Window":
        """The pixels within `margin` of the bounding box of these (n, 2) points, and at least one."""
        x, y = points.T.tolist()
        return cls._between(min(y), max(y), min(x), max(x), margin, shape)

    @classmethod
    def of(cls, mask: Mask, margin: float) -> "Window":
        """Likewise around a mask that is not empty."""
        rows, columns = bounds_of(mask)
        return cls._between(rows[0], rows[-1], columns[0], columns[-1], margin, mask.shape)

    @classmethod
    def _between(
        cls, top: float, bottom: float, left: float, right: float, margin: float, shape: tuple[int, ...]
    ) -> "Window":
        def span(low: float, high: float, side: int) -> slice:
            return slice(int(min(max(low - margin, 0), side - 1)), int(min(max(high + margin + 1, 0), side - 1)) + 1)

        return cls(span(top, bottom, shape[0]), span(left, right, shape[1]))

    @property
    def origin(self) -> Floats:
        return np.array([self.columns.start, self.rows.start], float)

    def widened(self, margin: float, shape: tuple[int, ...]) -> "Window":
        rows, columns = self
        return self._between(rows.start, rows.stop - 1, columns.start, columns.stop - 1, margin, shape)

    def within(self, outer: "Window") -> "Window":
        """The same pixels, in an array cut to `outer`."""
        return Window(*(slice(a.start - b.start, a.stop - b.start) for a, b in zip(self, outer, strict=True)))
