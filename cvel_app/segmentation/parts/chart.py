"""The way back from the slabs to the scan's own slices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image
from cvel_app.core.lazy import once
from cvel_app.imaging.box import WHOLE, Box
from cvel_app.imaging.grid import Grid
from cvel_app.segmentation.calibration.head import AxialSlices
from cvel_app.segmentation.parts.slabs import Slabs

_BYTE = 255


@dataclass(frozen=True, eq=False)
class Chart:
    """Values for every slab, which lie between `-span` and `span`. Any thread may read it."""

    slabs: Slabs
    cells: Image  # (slabs, rows, columns)
    span: float
    axial: AxialSlices | None  # if the slabs are not made from the scan's own slices
    coarser: Grid | None = None  # over the slabs' cells, if the values are not on those

    def reaches(self, index: int, level: float) -> bool:
        """Whether a slice may have a value above this level. It is quicker than to look."""
        near = slice(None) if self.axial else list(self.slabs.weights(index))
        return bool(self.cells[near].max() > level)

    def on_pixels(self, index: int, box: Box = WHOLE) -> Image:
        if self.axial is None:
            return self._on_pixels(index, box)
        return (2 * self.axial.back(self._bytes, index)[box] - 1) * np.float32(self.span)

    def place(self, number: int, x: float, y: float) -> tuple[int, tuple[float, float]]:
        """The slice and the (x, y) in its pixels, of a cell of a slab."""
        x, y = self.slabs.grid.to_pixels(*((x, y) if self.coarser is None else self.coarser.to_pixels(x, y)))
        index = self.slabs.middles[number]
        return (index, (x, y)) if self.axial is None else self.axial.own_place(index, x, y)

    def _on_pixels(self, index: int, box: Box) -> Image:
        scale = 1.0 if self.coarser is None else self.coarser.cell / self.slabs.grid.cell
        # Counted from the lowest value, which is then what a shift brings in.
        cells = self.slabs.on_slice(lambda number: self.cells[number] + np.float32(self.span), index, scale)
        cells = cells if self.coarser is None else self.coarser.enlarge(cells)
        return self.slabs.grid.enlarge(cells, box) - np.float32(self.span)

    @once
    def _bytes(self) -> NDArray[np.uint8]:
        planes = (self._on_pixels(index, WHOLE) for index in range(len(self.slabs.slice_heights)))
        return np.stack(
            [np.rint((plane / self.span + 1) * _BYTE / 2).clip(0, _BYTE).astype(np.uint8) for plane in planes]
        )
