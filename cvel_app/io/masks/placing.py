"""Put a mask that was read on a grid of its own onto a scan's slices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.io.grid import depth_of, sampled
from cvel_app.io.masks.matching import doubt_of, is_identity, match_by_index
from cvel_app.io.masks.slabs import reach_of
from cvel_app.io.scans.volumes import file_grid


class Placement(NamedTuple):
    place: Callable[[Mask], Mask]  # from the slices of the mask's file to the scan's
    notes: tuple[str, ...] = ()
    only: tuple[int, ...] = ()  # the slice of a single picture


def placement_of(name: str, found: Scan, scan: Scan, index: int | None, *, exported: bool) -> Placement:
    """`found` is the mask's file, read as a scan. `index` is the scan's slice for a single picture."""
    grid, geometry = file_grid(found), found.geometry
    has_position = geometry is not None and scan.geometry is not None and not (grid and is_identity(grid))
    only = (index,) if index is not None and not has_position and found.shape == (1, *scan.shape[1:]) else ()
    if grid is not None and (match := match_by_index(grid, scan, exported=exported)):
        order, flips = grid.order, match.flips
        return Placement(lambda mask: mask[order][flips].copy(), _index_notes(name, match.reason), only)
    if only:
        return Placement(lambda mask: mask & (np.arange(len(scan.pixels)) == index)[:, None, None], (), only)
    if geometry is not None and scan.geometry is not None:
        steps = np.where(_missing_after(found, exported), np.nan, 1)
        reach = reach_of(geometry.heights, steps, depth_of(geometry))
        doubt = "" if grid is None or exported else doubt_of(grid, scan)
        notes = (f"{name} {doubt}. It was placed by position: check that it fits.",) * bool(doubt)
        notes += tuple(f"{name}: {note}" for note in (grid.notes if grid else ()))
        return Placement(lambda mask: by_position(name, mask, geometry, reach, scan), notes)
    if found.shape != scan.shape:
        raise InputError(f"{name} has {_size(found)}, but the scan has {_size(scan)}.")
    unsure = scan.geometry is not None and not exported
    return Placement(np.copy, _index_notes(name, "has no orientation" if unsure else ""))


def by_position(name: str, mask: Mask, geometry: Geometry, reach: Floats, scan: Scan) -> Mask:
    """`reach` is (slices, 2): the mm that each slice of the mask counts for below and above itself."""
    result = sampled(mask, geometry, reach, geometry_for(name, scan), scan.shape[1:])
    if mask.any() and not result.any() and not _covers(geometry, mask.shape, 2 * reach.max(), scan):
        raise InputError(f"{name} lies outside the scan: it belongs to another.")
    return result


def geometry_for(name: str, scan: Scan) -> Geometry:
    if scan.geometry is None:
        raise InputError(f"{name} is placed by patient position, and the scan has no patient geometry.")
    return scan.geometry


def _missing_after(found: Scan, exported: bool) -> Mask:
    """For each gap of a mask's slices. CVEL numbers all of its images in turn, however uneven they are."""
    if exported and found.headers:
        return np.diff([int(header.get("InstanceNumber") or 0) for header in found.headers]) > 1
    return np.isin(np.arange(len(found.pixels) - 1), found.breaks)


def _index_notes(name: str, reason: str) -> tuple[str, ...]:
    return (f"{name} {reason}, so it was laid on the scan by index. Check its sides and order.",) if reason else ()


def _covers(geometry: Geometry, shape: tuple[int, ...], depth: float, scan: Scan) -> bool:
    """Whether the mask's grid holds the scan's centre, as it does for a slice on which the mask is empty."""
    assert scan.geometry is not None
    slices, rows, columns = scan.shape
    _, ((x, y),), (distance,) = geometry.to_pixels(scan.geometry.to_patient(slices // 2, (columns / 2, rows / 2)))
    return bool(abs(distance) <= depth and 0 <= x <= shape[2] and 0 <= y <= shape[1])


def _size(scan: Scan) -> str:
    slices, rows, columns = scan.shape
    return f"{slices} slice{'s' * (slices != 1)} of {columns} x {rows} pixels"
