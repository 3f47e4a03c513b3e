"""Move a mask between a scan's own slices and other grids."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.core.errors import ExportError
from cvel_app.core.geometry import Geometry
from cvel_app.core.limits import MAX_VOXELS
from cvel_app.core.progress import Cancel, check_cancel

_STRAIGHT = 0.25  # pixels that a slice may lie to the side of the first, and still count as above it
_EVEN = 0.05  # of a gap, that a slice may lie from its place in an even stack
_FINEST = 4  # grid slices to a typical source slice, at most


def irregularity(geometry: Geometry) -> str:
    """Why no orthogonal, even grid holds these slices, in words; empty if one does."""
    faults = {"tilted": np.abs(geometry.shifts).max() > _STRAIGHT, "unevenly spaced": not _is_even(geometry.heights)}
    return " and ".join(name for name, found in faults.items() if found)


def depth_of(geometry: Geometry) -> float:
    """One depth for a format that insists on it. For a lone slice of unknown depth, the pixel size."""
    widths = geometry.slab_widths
    return min(geometry.spacing) if widths is None else float(np.median(widths))


def on_regular_grid(mask: Mask, geometry: Geometry, cancel: Cancel | None = None) -> tuple[Mask, Geometry]:
    """The mask on even slices that lie straight above each other, with the same pixels and the same volume.

    The grid keeps the source's plane, and is widened to hold what tilt moves aside.
    """
    if len(mask) == 1:
        return mask, geometry
    heights, gaps = geometry.heights, np.diff(geometry.heights)
    edges = np.concatenate([heights[:1] - gaps[0] / 2, heights[:-1] + gaps / 2, heights[-1:] + gaps[-1] / 2])
    if even := _is_even(heights):
        step, count = float(gaps.mean()), len(mask)
        levels = heights[0] + step * np.arange(count)
    else:
        step = float(max(gaps.min(), np.median(gaps) / _FINEST))
        count = int(np.ceil((edges[-1] - edges[0]) / step - 1e-6))
        levels = edges[0] + step * (np.arange(count) + 0.5)
    shifts = np.round(geometry.shifts).astype(int)
    corner = shifts.min(axis=0)
    columns, rows = np.ptp(shifts, axis=0) + mask.shape[:0:-1]
    if count * int(rows) * int(columns) > MAX_VOXELS:
        raise ExportError(f"A regular grid for these slices would have over {MAX_VOXELS:,} voxels.")
    origins = geometry.to_patient(0, corner) + np.outer(levels - heights[0], geometry.normal)
    grid = replace(geometry, origins=origins, thickness=step)
    if even and not shifts.any():
        return mask, grid

    @lru_cache(maxsize=2 * _FINEST)
    def placed(index: int) -> Mask:
        plane, (x, y) = np.zeros((rows, columns), bool), shifts[index] - corner
        plane[y : y + mask.shape[1], x : x + mask.shape[2]] = mask[index]
        return plane

    result = np.zeros((count, rows, columns), bool)
    for place, level in enumerate(levels):
        check_cancel(cancel)
        shares = np.diff(np.clip(edges, level - step / 2, level + step / 2)) / step
        result[place] = placed(place) if even else _blend(shares, placed)
    return result, grid


def sampled(mask: Mask, geometry: Geometry, reach: float, onto: Geometry, size: tuple[int, int]) -> Mask:
    """The mask at the pixel centres of other slices. Each of its own slices counts for `reach` mm to either side."""
    result = np.zeros((len(onto.origins), *size), bool)
    rows, columns = size
    corners = [(0, 0), (columns - 1, 0), (0, rows - 1), (columns - 1, rows - 1)]
    for index, plane in enumerate(result):
        slices, points, distances = geometry.to_pixels(onto.to_patient(index, corners))
        if np.ptp(slices) == 0 and (distances > reach).all() | (distances < -reach).all():
            continue
        offset = np.round(points[0]).astype(int)
        if np.ptp(slices) == 0 and np.abs(distances).max() <= reach and np.abs(points - offset - corners).max() <= 0.5:
            (left, top), source = np.maximum(-offset, 0), mask[slices[0], max(offset[1], 0) :, max(offset[0], 0) :]
            source = source[: max(rows - top, 0), : max(columns - left, 0)]
            plane[top : top + source.shape[0], left : left + source.shape[1]] = source
            continue
        everywhere = np.indices((columns, rows)).T.reshape(-1, 2)
        slices, points, distances = geometry.to_pixels(onto.to_patient(index, everywhere))
        x, y = np.floor(points + 0.5).astype(int).T
        inside = (np.abs(distances) <= reach) & (x >= 0) & (y >= 0) & (x < mask.shape[2]) & (y < mask.shape[1])
        plane.ravel()[inside] = mask[slices[inside], y[inside], x[inside]]
    return result


def _is_even(heights: Floats) -> bool:
    if len(heights) < 3:
        return True
    even, step = np.linspace(heights[0], heights[-1], len(heights), retstep=True)
    return bool(np.abs(heights - even).max() <= _EVEN * step)


def _blend(shares: Floats, placed: Callable[[int], Mask]) -> Mask:
    """A grid slice that spans several source slices: their mean shape, cut to exactly their mean area."""
    parts = [(float(shares[index]), placed(int(index))) for index in np.flatnonzero(shares > 1e-4)]
    result = np.zeros_like(placed(int(np.argmax(shares))))
    if len(parts) == 1 and parts[0][0] > 1 - 1e-3:
        return parts[0][1]
    area = round(sum(share * np.count_nonzero(plane) for share, plane in parts))
    if area:
        anywhere = np.logical_or.reduce([plane for _, plane in parts])
        down, across = (np.flatnonzero(anywhere.any(axis=axis)) for axis in (1, 0))
        box = np.s_[down[0] : down[-1] + 1, across[0] : across[-1] + 1]
        depth = np.sum([share * _signed_depth(plane[box]) for share, plane in parts], axis=0)[anywhere[box]]
        chosen = np.zeros(len(depth), bool)
        chosen[np.argpartition(-depth, area - 1)[:area]] = True
        result[anywhere] = chosen
    return result


def _signed_depth(plane: Mask) -> Image:
    """Pixels to the outline, positive inside. It only ranks pixels, so the quick chessboard distance will do."""
    from scipy.ndimage import distance_transform_cdt

    if not plane.any():
        return np.zeros(plane.shape, np.float32)
    framed = np.pad(plane, 1)
    return np.asarray(distance_transform_cdt(framed) - distance_transform_cdt(~framed), np.float32)[1:-1, 1:-1]
