"""The 4-connected components of a 2-D mask."""

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Indices, Mask, as_bytes
from cvel_app.core.lazy import lazy
from cvel_app.imaging.box import Box
from cvel_app.kernels.components import count_runs, find_runs, paint_runs


class Components:
    """They are numbered from 1. An array of one value a component has one for 0 too, which is no component."""

    def __init__(self, mask: Mask) -> None:
        self._shape = rows, columns = mask.shape
        room = np.empty((rows * (columns + 1) // 2, 4), np.int32)
        found, self.count = find_runs(as_bytes(mask), room)
        self._runs = room[:found].copy()

    @lazy
    def sizes(self) -> Indices:
        """The number of pixels in each."""
        return np.bincount(self._runs[:, 3], self._runs[:, 2] - self._runs[:, 1], self.count + 1).astype(np.int64)

    def count_in(self, mask: Mask) -> Indices:
        """The number of each one's pixels that lie in another mask."""
        counts = np.zeros(self.count + 1, np.int64)
        count_runs(self._runs, as_bytes(mask), counts)
        return counts

    def mask_of(self, picked: Mask) -> Mask:
        """The pixels of those that are picked, by a boolean a component."""
        mask = np.zeros(self._shape, np.uint8)
        paint_runs(self._runs, as_bytes(picked), mask)
        return mask.view(bool)

    def largest(self) -> Mask:
        """The pixels of the largest, or none if there is no component."""
        return self.mask_of(np.arange(self.count + 1) == self.sizes.argmax())

    def on_edge(self) -> Mask:
        """Whether each touches the image's edge."""
        (rows, columns), (row, start, stop, component) = self._shape, self._runs.T
        touching = (row == 0) | (row == rows - 1) | (start == 0) | (stop == columns)
        return np.bincount(component[touching], minlength=self.count + 1) > 0

    def box_of(self, component: int) -> Box:
        row, start, stop, _ = self._runs[self._runs[:, 3] == component].T
        return Box(slice(int(row[0]), int(row[-1]) + 1), slice(int(start.min()), int(stop.max())))

    def at(self, rows: Indices, columns: Indices) -> Indices:
        """The component that each of a few pixels lies in, or 0."""
        (row, start, stop, component), y, x = self._runs.T, rows[..., None], columns[..., None]
        return np.asarray(((row == y) & (start <= x) & (x < stop)) @ component, np.int64)

    def labels(self) -> NDArray[np.int32]:
        """An image of the components' numbers."""
        (rows, columns), values = self._shape, np.zeros(2 * len(self._runs) + 1, np.int32)
        values[1::2] = self._runs[:, 3]
        ends = (self._runs[:, :1] * columns + self._runs[:, 1:3]).ravel()
        return values.repeat(np.diff(ends, prepend=0, append=rows * columns)).reshape(rows, columns)


def label(mask: Mask) -> tuple[NDArray[np.int32], int]:
    """Number the components from 1, and count them."""
    components = Components(mask)
    return components.labels(), components.count


def propagate(mask: Mask, seeds: Mask) -> Mask:
    """Reconstruction by dilation: the components of the mask that hold a seed."""
    components = Components(mask)
    return components.mask_of(components.count_in(seeds) > 0)


def overlapping(mask: Mask, other: Mask, share: float, least: float = 0) -> Mask:
    """The components of the mask that have `least` pixels or more, and over this share of them in the other mask."""
    if np.count_nonzero(mask & other) <= share * least:
        return np.zeros(mask.shape, bool)
    components = Components(mask)
    return components.mask_of((components.count_in(other) > share * components.sizes) & (components.sizes >= least))


def fill_holes(mask: Mask) -> Mask:
    """Add the background that does not reach the image's edge."""
    background = Components(~mask)
    return mask | background.mask_of(~background.on_edge())
