"""A head's expected size: the scale of a scan that has none, and the check on one that has."""

import math
from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.imaging.components import Components, fill_holes
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import erode
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.heights import probe_order, slice_heights
from cvel_app.segmentation.hounsfield import SKIN_HU

# The scale, from the silhouette
HEAD_MM2 = 24_000.0  # an adult head's cross-section
_CELLS = 128  # across the slice: enough for an area
_HEAD_PERCENTILE = 60  # of the probed slices' areas: above the vertex's small ones, below the shoulders'
_HEIGHT_MM = 160.0  # the length of a routine head scan

# The cavity's largest cross-section. An adult's is about 17,000 mm², and a newborn's about 8,000
LARGEST_MM2 = 30_000.0
_SMALLEST_MM2 = 5_500.0  # just above an adult's at half the true pixel size
_END = 0.6  # of the largest: a scan whose last slice has less has passed the widest level

# Its volume / largest cross-section^1.5, which no uniform scale changes. A sphere has 0.75, and a cavity about 0.62
_FLATTEST, _TALLEST = 0.42, 1.0  # between that and what a slice gap halved or doubled gives


def spacing_of_adult(volume: CalibratedVolume) -> tuple[float, float]:
    """The spacing in mm, in the proportions of the volume's own, that gives the head an adult's cross-section."""
    areas = cross_sections(volume)
    scale = float(np.sqrt(HEAD_MM2 / np.percentile(areas, _HEAD_PERCENTILE))) if areas else 1.0
    return volume.spacing[0] * scale, volume.spacing[1] * scale


def cross_sections(volume: CalibratedVolume) -> list[float]:
    """mm² within the skin on each probed slice that has any, without the table and the head holder."""
    shape, spacing = volume.scan.shape[1:], volume.spacing
    grid = Grid(shape, spacing, max(spacing[1], max(shape[0] * spacing[0], shape[1] * spacing[1]) / _CELLS))
    areas = []
    for index in probe_order(volume.scan):
        pieces = Components(erode(fill_holes(grid.reduce(volume.hounsfield(index)) > SKIN_HU)))
        if pieces.count:
            areas.append(float(pieces.sizes.max()) * grid.cell**2)
    return areas


def resized(volume: CalibratedVolume, spacing: tuple[float, float]) -> CalibratedVolume:
    """With another pixel size. The slice gap changes in proportion if that is nearer to a head's height."""
    scan, factor = volume.scan, spacing[1] / volume.spacing[1]
    length = max(float(np.ptp(slice_heights(scan))), np.finfo(float).eps)
    along = min(1.0, factor, key=lambda times: abs(np.log(times * length / _HEIGHT_MM)))
    geometry = scan.geometry and replace(scan.geometry, spacing=spacing, origins=scan.geometry.origins * along)
    scan = replace(scan, spacing=spacing, geometry=geometry, slice_gap=scan.slice_gap and scan.slice_gap * along)
    return replace(volume, scan=scan, spacing=spacing)


def size_doubts(volume: CalibratedVolume, areas: Floats) -> tuple[str, ...]:
    """Why no head has the size that the scan's own spacing gives it. `areas` is the cavity's mm² on each slice.

    A scan may show only a part of the head, so too small a size counts only if both of its ends are in view.
    """
    scan = volume.scan
    if scan.spacing is None:
        return ()
    areas = areas * math.prod(scan.spacing) / math.prod(volume.spacing)
    largest, whole = float(areas.max()), max(areas[0], areas[-1]) < _END * areas.max()
    if largest > LARGEST_MM2 or (whole and largest < _SMALLEST_MM2):
        fault = "larger than any head" if largest > LARGEST_MM2 else "smaller than a newborn's"
        width = 2 * np.sqrt(largest / np.pi)
        return (
            _doubt(f"the inside of the skull is {width:,.{0 if width >= 10 else 2}f} mm across, {fault}", "pixel size"),
        )
    if len(areas) > 1 and (scan.geometry is not None or scan.slice_gap is not None):
        cubic_mm = float(areas @ np.abs(np.gradient(slice_heights(scan))))
        shape = cubic_mm / largest**1.5
        if shape > _TALLEST or (whole and shape < _FLATTEST):
            fault = "long" if shape > _TALLEST else "flat"
            return (_doubt(f"the head is too {fault} for its width, and holds {cubic_mm / 1000:,.0f} mL", "slice gap"),)
    return ()


def _doubt(finding: str, suspect: str) -> str:
    return f"The spacing looks wrong: by it, {finding}. Check the {suspect} before you trust any area or volume."
