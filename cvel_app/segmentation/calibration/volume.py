"""Any scan as slices in HU with a spacing in millimetres, estimating what the scan does not say."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.rescale import AIR_HU, Rescale
from cvel_app.core.scan import Scan
from cvel_app.imaging.box import WHOLE, Box
from cvel_app.imaging.components import Components, fill_holes
from cvel_app.imaging.grid import Grid
from cvel_app.segmentation.calibration.padding import unscanned
from cvel_app.segmentation.calibration.window import Window
from cvel_app.segmentation.cavity.regions import Regions, slice_regions
from cvel_app.segmentation.hounsfield import BONE_CELL_HU, USUAL_BRAIN_HU, USUAL_CSF_HU

# The coarse grid
_CELL_MM = 1.5  # fine enough to keep an adult's thinnest skull closed
_FINEST_CELL_MM = 1.0  # the same for an infant's
_CELLS = 140  # across a field that is small enough for finer cells

# Flattening streaks
_STREAK_HU = 250.0  # streaks stay within this of a brain's level, while bone and air lie beyond


@dataclass(frozen=True, eq=False)
class CalibratedVolume:
    """A scan's slices in HU, made on demand, with `spacing` in mm between rows and between columns."""

    scan: Scan
    spacing: tuple[float, float]
    window: Window | None = None  # None for a scan with a CT's whole range of values
    streaked: bool = False  # whether to read all but bone and air as soft tissue
    retouched: Image | None = field(default=None, repr=False)  # (slices, rows, columns) in HU, in place of the scan's
    rescale: Rescale = field(default_factory=Rescale)  # the way to HU where there is no window
    background: float | None = None  # the value of all that was removed, in a skull-stripped scan
    padding: float | None = None  # the value of all that was not scanned, if that is no air already
    notes: tuple[str, ...] = ()  # what the user should know of the calibration, beyond the scan's own notes
    doubts: tuple[str, ...] = ()  # reasons to distrust the whole result

    @cached_property
    def grid(self) -> Grid:
        extent = max(n * mm for n, mm in zip(self.scan.shape[1:], self.spacing, strict=True))
        # A small field means a child, whose bone is too thin for the usual cell.
        cell = _CELL_MM if self.window else min(max(extent / _CELLS, _FINEST_CELL_MM), _CELL_MM)
        anchor = _anchor(self.hounsfield(len(self.scan.pixels) // 2) > BONE_CELL_HU)
        return Grid(self.scan.shape[1:], self.spacing, max(cell, min(self.spacing)), anchor)

    @property
    def axial(self) -> bool:
        """Whether the slices are nearer to axial than to coronal or sagittal, or their plane is unknown."""
        return self.scan.geometry is None or self.scan.geometry.axial

    @property
    def stripped(self) -> bool:
        """Whether the skull and all outside it were removed before the scan was saved."""
        return self.background is not None

    @property
    def measured(self) -> bool:
        """Whether the spacing is the scan's own, and not an estimate from the head's size."""
        return self.spacing == self.scan.spacing

    @property
    def clipped(self) -> tuple[float, float] | None:
        """The HU at which a display window cut the values off. Beyond them, `hounsfield` holds stand-ins."""
        return None if self.window is None else self.window.range

    @property
    def dark_csf(self) -> bool:
        return self.window is not None and self.window.dark_csf

    def hounsfield(self, index: int, box: Box = WHOLE) -> Image:
        if self.retouched is not None:
            return np.asarray(self.retouched[index][box])
        if self.padding is not None:
            stored = self.scan.pixels[index]
            padded = unscanned(stored, self.padding)[box]
            return np.where(padded, np.float32(AIR_HU), self.rescale.to_hounsfield(stored[box]))
        if self.background is None:
            return (self.window or self.rescale).to_hounsfield(self.scan.pixels[index][box])
        kept, image = self.scan.pixels[index] != self.background, self.rescale.to_hounsfield(self.scan.pixels[index])
        return np.where(kept, image, np.where(fill_holes(kept), np.float32(USUAL_CSF_HU), np.float32(AIR_HU)))[box]

    def levelled(self, index: int) -> Image:
        """In HU, with streaks flattened if the volume is `streaked`."""
        image = self.hounsfield(index)
        return image - np.clip(image - np.float32(USUAL_BRAIN_HU), -_STREAK_HU, _STREAK_HU) if self.streaked else image

    def regions(self, index: int) -> Regions:
        """Kept once made, since the probes, the analysis and the checks on it all ask."""
        if index not in self._regions:
            self._regions[index] = slice_regions(self.levelled(index), self.grid, self.dark_csf)
        return self._regions[index]

    @cached_property
    def _regions(self) -> dict[int, Regions]:
        return {}


def _anchor(bone: Mask) -> tuple[float, float] | None:
    """The middle (row, column) of the largest piece of bone on a slice. It moves with the head, pixel for pixel.

    What touches the image's edge may be a head holder that the edge cuts, and does not count.
    """
    pieces = Components(bone)
    if not (largest := int((pieces.sizes * ~pieces.on_edge()).argmax())):
        return None
    rows, columns = pieces.box_of(largest)
    return (rows.start + rows.stop - 1) / 2, (columns.start + columns.stop - 1) / 2
