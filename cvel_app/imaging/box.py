"""Rectangles of a slice. Most steps concern a part of it, and working within that keeps them quick."""

from typing import NamedTuple, cast

import numpy as np

from cvel_app.core.arrays import Array, Floats, Mask, Points


class Box(NamedTuple):
    """Indexes a (rows, columns) array."""

    rows: slice
    columns: slice

    @classmethod
    def around(cls, points: Points, margin: float, shape: tuple[int, ...]) -> "Box":
        """The pixels within `margin` of the bounding box of these (n, 2) points, and at least one."""
        x, y = points.T.tolist()
        return cls._between(min(y), max(y), min(x), max(x), margin, shape)

    @classmethod
    def of(cls, mask: Mask, margin: float) -> "Box":
        """Likewise around a mask that is not empty."""
        rows, columns = cls.bounding(mask)
        return cls._between(rows.start, rows.stop - 1, columns.start, columns.stop - 1, margin, mask.shape)

    @classmethod
    def bounding(cls, mask: Mask) -> "Box":
        """The least box that holds a mask that is not empty."""
        rows = np.flatnonzero(mask.any(axis=1))
        columns = np.flatnonzero(mask[rows[0] : rows[-1] + 1].any(axis=0))
        return cls(slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    @classmethod
    def _between(
        cls, top: float, bottom: float, left: float, right: float, margin: float, shape: tuple[int, ...]
    ) -> "Box":
        def span(low: float, high: float, side: int) -> slice:
            return slice(int(min(max(low - margin, 0), side - 1)), int(min(max(high + margin + 1, 0), side - 1)) + 1)

        return cls(span(top, bottom, shape[0]), span(left, right, shape[1]))

    @property
    def origin(self) -> Floats:
        return np.array([self.columns.start, self.rows.start], float)

    def widened(self, margin: float, shape: tuple[int, ...]) -> "Box":
        rows, columns = self
        return self._between(rows.start, rows.stop - 1, columns.start, columns.stop - 1, margin, shape)

    def within(self, outer: "Box") -> "Box":
        """The same pixels, in an array cut to `outer`."""
        return Box(*(slice(a.start - b.start, a.stop - b.start) for a, b in zip(self, outer, strict=True)))

    def pasted(self, part: Array, shape: tuple[int, ...]) -> Array:
        """An array of this shape that holds `part` within the box, and zeros elsewhere."""
        whole = np.zeros(shape, part.dtype)
        whole[self] = part
        return cast(Array, whole)


WHOLE = Box(slice(None), slice(None))
