"""Rectangles of a slice. A correction is small, and working within one keeps a dragged landmark quick."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points


class Window(NamedTuple):
    """Indexes a (rows, columns) array."""

    rows: slice
    columns: slice

    @classmethod
    def around(cls, points: Points, margin: float, shape: tuple[int, ...]) -> "Window":
        """The pixels within `margin` of the bounding box of these (n, 2) points, and at least one."""
        last = np.array(shape[::-1]) - 1
        low, high = (
            np.clip([points.min(axis=0) - margin, points.max(axis=0) + margin + 1], 0, last).astype(int).tolist()
        )
        return cls(slice(low[1], high[1] + 1), slice(low[0], high[0] + 1))

    @classmethod
    def of(cls, mask: Mask, margin: float) -> "Window":
        """Likewise around a mask that is not empty."""
        x, y = (np.flatnonzero(mask.any(axis=axis))[[0, -1]] for axis in (0, 1))
        return cls.around(np.column_stack([x, y]).astype(float), margin, mask.shape)

    @property
    def origin(self) -> Floats:
        return np.array([self.columns.start, self.rows.start], float)

    def widened(self, margin: float, shape: tuple[int, ...]) -> "Window":
        return self.around(np.array([self.origin, (self.columns.stop - 1, self.rows.stop - 1)]), margin, shape)

    def within(self, outer: "Window") -> "Window":
        """The same pixels, in an array cut to `outer`."""
        return Window(*(slice(a.start - b.start, a.stop - b.start) for a, b in zip(self, outer, strict=True)))
