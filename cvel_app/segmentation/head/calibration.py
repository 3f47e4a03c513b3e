"""Any scan as slices in HU with a spacing in millimetres, estimating what the scan does not say."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cvel_app.core.arrays import Floats, Image, plain
from cvel_app.core.rescale import AIR_HU, Rescale
from cvel_app.core.scan import Scan
from cvel_app.segmentation.head.grid import WHOLE, Box, Grid, anchor_of
from cvel_app.segmentation.head.regions import Regions, slice_regions
from cvel_app.segmentation.head.tissue_classes import BONE_HU
from cvel_app.segmentation.head.window import Window
from cvel_app.segmentation.masks.components import fill_holes

# The coarse grid
_CELL_MM = 1.5  # fine enough to keep an adult's thinnest skull closed
_FINEST_CELL_MM = 1.0  # the same for an infant's
_CELLS = 140  # across a field that is small enough for finer cells

_CSF_HU = 5.0  # for the holes in a stripped brain

# Flattening streaks
_SOFT_HU = 30.0  # the level that streaked tissue is given: a brain's
_STREAK_HU = 250.0  # streaks stay within this of it, while bone and air lie beyond

# Slices of unknown gap, and the few that are probed
_USUAL_GAP_MM = 5.0  # a routine head CT's
_HEAD_HEIGHT_MM = 170.0  # foramen magnum to vertex, with a margin: many slices must be thinner to fit
_PROBE_GAP_MM = 20.0  # several probes then cross even an infant's brain
_LEAST_PROBES = 5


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
    notes: tuple[str, ...] = ()  # what the user should know of the calibration, beyond the scan's own notes
    doubts: tuple[str, ...] = ()  # reasons to distrust the whole result

    @cached_property
    def grid(self) -> Grid:
        extent = max(n * mm for n, mm in zip(self.scan.shape[1:], self.spacing, strict=True))
        # A small field means a child, whose bone is too thin for the usual cell.
        cell = _CELL_MM if self.window else min(max(extent / _CELLS, _FINEST_CELL_MM), _CELL_MM)
        anchor = anchor_of(plain(self.hounsfield(len(self.scan.pixels) // 2)), BONE_HU)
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
        if self.background is None:
            return (self.window or self.rescale).to_hounsfield(self.scan.pixels[index][box])
        kept, image = self.scan.pixels[index] != self.background, self.rescale.to_hounsfield(self.scan.pixels[index])
        return np.where(kept, image, np.where(fill_holes(kept), np.float32(_CSF_HU), np.float32(AIR_HU)))[box]

    def levelled(self, index: int) -> Image:
        """In HU, with streaks flattened if the volume is `streaked`."""
        image = self.hounsfield(index)
        return image - np.clip(image - np.float32(_SOFT_HU), -_STREAK_HU, _STREAK_HU) if self.streaked else image

    def regions(self, index: int) -> Regions:
        """Kept once made, since the probes, the analysis and the checks on it all ask."""
        if index not in self._regions:
            self._regions[index] = slice_regions(self.levelled(index), self.grid, self.dark_csf)
        return self._regions[index]

    @cached_property
    def _regions(self) -> dict[int, Regions]:
        return {}


def slice_heights(scan: Scan) -> Floats:
    """In mm. An unknown gap is taken from the number of slices; it serves to find the head, never to measure it."""
    if scan.geometry is not None:
        return scan.geometry.heights
    count = len(scan.pixels)
    return np.arange(count, dtype=np.float64) * float(scan.slice_gap or min(_USUAL_GAP_MM, _HEAD_HEIGHT_MM / count))


def probe_order(scan: Scan) -> list[int]:
    """Slices about 20 mm apart, from the middle outward."""
    heights = slice_heights(scan).tolist()
    count = min(len(heights), max(_LEAST_PROBES, int((max(heights) - min(heights)) / _PROBE_GAP_MM)))
    indices = [int((n + 0.5) * len(heights) / count) for n in range(count)]
    return sorted(indices, key=lambda index: abs(index - len(heights) / 2))
