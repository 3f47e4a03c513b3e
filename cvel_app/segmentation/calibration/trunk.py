"""Tell a skull from ribs or a pelvis, and find the head in a scan that shows more."""

from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.segmentation.calibration.size import cross_sections
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.tissue_classes import BONE, OFF_IMAGE, look_around
from cvel_app.segmentation.heights import probe_order, slice_heights

_TRUNK_MM2 = 45_000.0  # no head has a larger cross-section
_LEAST_FILL = 0.35  # of a cross-section that large: a brain fills more of its head, whatever the scale
_RING = 0.75  # of the directions end on bone in a skull, even between an infant's plates
_RAYS = 96  # fine enough to pass between ribs
_LEAST_ARC = 0.35  # of the directions in view, on unbroken bone: half a skull has more, a rib and a vertebra less

_LONG_MM = 280.0  # a scan this long shows more than a head
_HEAD_RADII = 2.4  # of the widest probe's cavity: the vertex and the foramen magnum lie nearer to it, the liver farther


def cranial(regions: Regions) -> Mask:
    """The seeds that lie in a skull, and not among ribs or in a pelvis. Gives a boolean a label."""
    found = regions.kinds.seed & (
        (regions.features.body <= _TRUNK_MM2) | (regions.area >= _LEAST_FILL * regions.features.body)
    )
    for region in np.flatnonzero(found & (regions.features.enclosure < _RING)):
        stops = look_around(regions.classes, regions.centre(int(region))[None], _RAYS)[0][0]
        found[region] = _longest_arc(stops[stops != OFF_IMAGE] == BONE) >= _LEAST_ARC
    return found


def whole_skulls(regions: Regions) -> Mask:
    """The regions that are a head's by their shape alone, at any scale."""
    return regions.kinds.skull & (regions.area >= _LEAST_FILL * regions.features.body)


def _longest_arc(hits: Mask) -> float:
    """The share of a circle of directions that its longest run of hits takes."""
    misses = np.flatnonzero(~hits)
    return 1.0 if not len(misses) else float(np.diff(misses, append=misses[0] + len(hits)).max() - 1) / len(hits)


def shows_trunk(volume: CalibratedVolume) -> bool:
    """Whether some slice has a larger cross-section than any head, by the scan's own spacing."""
    return volume.measured and max(cross_sections(volume), default=0) > _TRUNK_MM2


def head_slices(volume: CalibratedVolume) -> range:
    """The slices to analyse: all, unless the scan is long. A liver among its ribs must not pass for more brain."""
    heights = slice_heights(volume.scan)
    if np.ptp(heights) < _LONG_MM or not volume.measured:
        return range(len(heights))
    probes = {index: volume.regions(index) for index in probe_order(volume.scan)}
    areas = {index: (regions.area * cranial(regions)).max() for index, regions in probes.items()}
    widest = max(areas, key=lambda index: areas[index])
    # A wrong slice gap makes a head long too, so every probe that shows a whole skull stays in.
    shown = heights[[widest, *(index for index, regions in probes.items() if whole_skulls(regions).any())]]
    reach = _HEAD_RADII * np.sqrt(areas[widest] / np.pi) if areas[widest] else np.inf
    near = np.flatnonzero((heights >= shown.min() - reach) & (heights <= shown.max() + reach))
    return range(int(near[0]), int(near[-1]) + 1)


def part_of(volume: CalibratedVolume, slices: range) -> CalibratedVolume:
    scan, kept = volume.scan, slice(slices.start, slices.stop)
    geometry = scan.geometry and replace(scan.geometry, origins=scan.geometry.origins[kept])
    breaks = tuple(index - slices.start for index in scan.breaks if index in slices[:-1])
    return replace(volume, scan=replace(scan, pixels=scan.pixels[kept], geometry=geometry, breaks=breaks))
