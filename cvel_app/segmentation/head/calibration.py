"""Any scan as slices in HU with a spacing in millimetres, estimating what the scan does not say."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cvel_app.core.arrays import Floats, Image
from cvel_app.core.scan import Scan
from cvel_app.segmentation.head.grid import WHOLE, Box, Grid
from cvel_app.segmentation.head.pictures import HEAD_MM2, Candidate, Window, candidates
from cvel_app.segmentation.head.regions import Regions, find_regions
from cvel_app.segmentation.head.rules import seeds
from cvel_app.segmentation.masks.components import label
from cvel_app.segmentation.masks.morphology import erode

# The coarse grid
_CELL_MM = 1.5  # fine enough to keep an adult's thinnest skull closed
_FINEST_CELL_MM = 1.0  # the same for an infant's
_CELLS = 140  # across a field that is small enough for finer cells

# Flattening streaks
_SOFT_HU = 30.0  # the level that streaked tissue is given: a brain's
_STREAK_HU = 250.0  # streaks stay within this of it, while bone and air lie beyond

# Scans too coarse to show a skull
_LEAST_SIDE = 16  # pixels
_COARSEST_MM = 10.0  # a pixel wider than any skull is thick

# Slices of unknown gap, and the few that are probed
_USUAL_GAP_MM = 5.0  # a routine head CT's
_HEAD_HEIGHT_MM = 170.0  # foramen magnum to vertex, with a margin: many slices must be thinner to fit
_PROBE_GAP_MM = 20.0  # several probes then cross even an infant's brain
_LEAST_PROBES = 5

# Confirming a picture's window
_CANDIDATES = 3  # tried on a slice; later ones are air, fat or a frame
_LEAST_SHARE = 0.04  # of all that a picture shows: with no scale, a spinal canal could pass for a small brain

# Estimating a missing spacing
_SILHOUETTE_CELLS = 128  # across the slice: enough for an area
_SKIN_HU = -300.0  # between air and fat
_SILHOUETTE_PERCENTILE = 60  # above the vertex's small slices, below the shoulders'


@dataclass(frozen=True, eq=False)
class CalibratedVolume:
    """A scan's slices in HU, made on demand, with `spacing` in mm between rows and between columns."""

    scan: Scan
    spacing: tuple[float, float]
    window: Window | None = None  # None for a scan in HU
    streaked: bool = False  # whether to read all but bone and air as soft tissue
    stripped: bool = False  # whether the skull and all outside it were removed before the scan was saved
    notes: tuple[str, ...] = ()  # what the user should know of the calibration, beyond the scan's own notes
    doubts: tuple[str, ...] = ()  # reasons to distrust the whole result

    @cached_property
    def grid(self) -> Grid:
        field = max(n * mm for n, mm in zip(self.scan.shape[1:], self.spacing, strict=True))
        # A small field means a child, whose bone is too thin for the usual cell.
        cell = _CELL_MM if self.window else min(max(field / _CELLS, _FINEST_CELL_MM), _CELL_MM)
        return Grid(self.scan.shape[1:], self.spacing, max(cell, min(self.spacing)))

    @property
    def axial(self) -> bool:
        """Whether the slices are nearer to axial than to coronal or sagittal, or their plane is unknown."""
        geometry = self.scan.geometry
        return geometry is None or int(np.abs(geometry.normal).argmax()) == 2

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
        image = self.scan.pixels[index][box]
        return image if self.window is None else self.window.to_hounsfield(image)

    def levelled(self, index: int) -> Image:
        """In HU, with streaks flattened if the volume is `streaked`."""
        image = self.hounsfield(index)
        return image - np.clip(image - np.float32(_SOFT_HU), -_STREAK_HU, _STREAK_HU) if self.streaked else image

    def regions(self, index: int) -> Regions:
        return find_regions(self.grid.reduce(self.levelled(index)), self.grid.cell, self.dark_csf)


def slice_heights(scan: Scan) -> Floats:
    """In mm. An unknown gap is taken from the number of slices; it serves to find the head, never to measure it."""
    if scan.geometry is not None:
        return scan.geometry.heights
    count = len(scan.pixels)
    return np.arange(count, dtype=np.float64) * float(scan.slice_gap or min(_USUAL_GAP_MM, _HEAD_HEIGHT_MM / count))


def probe_order(scan: Scan) -> list[int]:
    """Slices about 20 mm apart, from the middle outward."""
    heights = slice_heights(scan)
    count = min(len(heights), max(_LEAST_PROBES, int(np.ptp(heights) / _PROBE_GAP_MM)))
    indices = ((np.arange(count) + 0.5) * len(heights) / count).astype(int).tolist()
    return sorted(indices, key=lambda index: abs(index - len(heights) / 2))


def calibrate(scan: Scan, *, plainly: bool = False) -> CalibratedVolume | None:
    """None if no calibration can show a head. With `plainly`, a picture must show it beyond doubt."""
    if min(scan.shape[1:]) < _LEAST_SIDE:
        return None
    if scan.hounsfield:
        spacing = scan.spacing or _spacing_of_adult(scan)
        return CalibratedVolume(scan, spacing) if min(spacing) <= _COARSEST_MM else None
    aspect = 1.0 if scan.spacing is None else scan.spacing[0] / scan.spacing[1]
    found = []
    for index in probe_order(scan):
        likeliest = candidates(scan.pixels[index], aspect)[:_CANDIDATES]
        shown = (_confirmed(scan, index, candidate) for candidate in likeliest if candidate.plain or not plainly)
        if (pair := next((pair for pair in shown if pair is not None), None)) is not None:
            found.append(pair)
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _confirmed(scan: Scan, index: int, candidate: Candidate) -> tuple[float, CalibratedVolume] | None:
    """The volume, if it shows a brain on this slice, with a merit that grows with that brain's size in pixels."""
    volume = CalibratedVolume(
        scan, candidate.spacing if scan.geometry is None else scan.geometry.spacing, candidate.window
    )
    regions = volume.regions(index)
    sizes = regions.area * (seeds(regions) & (regions.area >= _LEAST_SHARE * regions.body))
    if not sizes.any():
        return None
    window = candidate.window.refined(volume.grid.reduce(scan.pixels[index]), regions.labels == sizes.argmax())
    volume = replace(volume, window=window)
    merit = candidate.score**2 * sizes.max() / np.prod(volume.spacing)
    return (merit, volume) if seeds(volume.regions(index)).any() else None


def _spacing_of_adult(scan: Scan) -> tuple[float, float]:
    """The pixel size in mm that gives the head an adult's cross-section.

    From the upper median of the slices' silhouettes, which neither the vertex nor the shoulders decide.
    """
    grid = Grid(scan.shape[1:], (1.0, 1.0), max(1.0, max(scan.shape[1:]) / _SILHOUETTE_CELLS))
    areas = []
    for index in probe_order(scan):
        components, count = label(erode(grid.reduce(scan.pixels[index]) > _SKIN_HU))
        if count:
            areas.append(np.bincount(components[components > 0]).max())
    width = float(np.sqrt(HEAD_MM2 / np.percentile(areas, _SILHOUETTE_PERCENTILE))) / grid.cell if areas else 1.0
    return width, width
