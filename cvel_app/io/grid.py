"""Move a mask between a scan's own slices and other grids."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, LabelMap, Mask
from cvel_app.core.errors import ExportError
from cvel_app.core.geometry import Geometry
from cvel_app.core.limits import MAX_VOXELS
from cvel_app.core.progress import Cancel, check_cancel

_STRAIGHT = 0.25  # pixels that a slice may lie to the side of the first, and still count as above it
_EVEN = 0.05  # of a gap, that a slice may lie from its place in an even stack
_FINEST = 4  # grid slices to a typical source slice, at most


def irregularity(geometry: Geometry) -> str:
    """Why no orthogonal, even grid holds these slices, in words; empty if one does."""
    faults = {"tilted": np.abs(geometry.shifts).max() > _STRAIGHT, "unevenly spaced": not is_even(geometry)}
    return " and ".join(name for name, found in faults.items() if found)


def depth_of(geometry: Geometry) -> float:
    """One depth for a format that insists on it. For a lone slice of unknown depth, the pixel size."""
    widths = geometry.slab_widths
    return min(geometry.spacing) if widths is None else float(np.median(widths))


class RegularGrid:
    """Even slices that lie straight above each other, in a scan's own plane and with its pixel size.

    The grid is widened to hold what tilt moves aside. Slices move by whole pixels, so none is blurred.
    """

    def __init__(self, source: Geometry, size: tuple[int, int]) -> None:
        """`size` is the rows and columns of the source's slices."""
        self._even, shifts = is_even(source), np.round(source.shifts).astype(int)
        self.resamples = bool(irregularity(source))
        corner = shifts.min(axis=0)
        self._offsets = shifts - corner
        columns, rows = map(int, np.ptp(shifts, axis=0) + size[::-1])
        self.geometry, self.shape = source, (1, rows, columns)
        if len(source.origins) == 1:
            return
        self._edges, (self._levels, self._step) = slab_edges(source), _levels(source)
        self.shape = len(self._levels), rows, columns
        if math.prod(self.shape) > MAX_VOXELS:
            raise ExportError(f"A regular grid for these slices would have over {MAX_VOXELS:,} voxels.")
        origins = source.to_patient(0, corner) + np.outer(self._levels - source.heights[0], source.normal)
        self.geometry = replace(source, origins=origins, thickness=self._step)

    def labels(self, labels: LabelMap, cancel: Cancel | None = None) -> LabelMap:
        """A label map on this grid, with the volume of each label kept.

        Labels are blended as nested shapes (1, then 1 and 2, and so on), so the first comes out as it would alone.
        """
        if self._even and not self._offsets.any():
            return labels
        placed = lru_cache(2 * _FINEST)(lambda index: self._placed(labels, index, 0))
        result, top = np.zeros(self.shape, np.uint8), int(labels.max())
        for place, plane in enumerate(result):
            check_cancel(cancel)
            parts = [(share, placed(index)) for index, share in self._shares(place)]
            if len(parts) == 1 and parts[0][0] > 1 - 1e-3:
                plane[:] = parts[0][1]
                continue
            for value in range(1, top + 1):
                taken = plane > 0
                plane[_blend([(share, (part > 0) & (part <= value)) for share, part in parts], taken) & ~taken] = value
        return result

    def image(
        self, values: NDArray[Any], background: float, mask: LabelMap, cancel: Cancel | None = None
    ) -> NDArray[Any]:
        """A scan's values on this grid, by nearest neighbour, with `background` where the grid was widened.

        A voxel that spans two slices takes the nearer of those that `mask` puts on its own side. So the resampled
        mask holds only values that lay within the mask, and no bone.
        """
        if self._even and not self._offsets.any():
            return values
        result, inside = np.empty(self.shape, values.dtype), self.labels(mask, cancel)
        for place, plane in enumerate(result):
            check_cancel(cancel)
            spanned = [index for index, _ in sorted(self._shares(place), key=lambda part: part[1])]
            plane[:] = self._placed(values, spanned[-1], background)
            for index in spanned if len(spanned) > 1 else ():
                agrees = self._placed(mask, index, 0) == inside[place]
                np.copyto(plane, self._placed(values, index, background), where=agrees)
        return result

    def _shares(self, place: int) -> list[tuple[int, float]]:
        """The source slices that a grid slice spans, each with its share of the depth."""
        if self._even:
            return [(place, 1.0)]
        level, step = self._levels[place], self._step
        shares = np.diff(np.clip(self._edges, level - step / 2, level + step / 2)) / step
        return [(int(index), float(shares[index])) for index in np.flatnonzero(shares > 1e-4)]

    def _placed(self, values: NDArray[Any], index: int, background: float) -> NDArray[Any]:
        plane, (x, y) = np.full(self.shape[1:], background, values.dtype), self._offsets[index]
        plane[y : y + values.shape[1], x : x + values.shape[2]] = values[index]
        return plane


def sampled(mask: Mask, geometry: Geometry, reach: float | Floats, onto: Geometry, size: tuple[int, int]) -> Mask:
    """The mask at the pixel centres of other slices.

    `reach` is the mm that its own slices count for: to either side, or (slices, 2) below and above each.
    """
    below, above = np.broadcast_to(reach, (len(mask), 2)).T
    result = np.zeros((len(onto.origins), *size), bool)
    rows, columns = size
    corners = [(0, 0), (columns - 1, 0), (0, rows - 1), (columns - 1, rows - 1)]
    for index, plane in enumerate(result):
        slices, points, distances = geometry.to_pixels(onto.to_patient(index, corners))
        under, over = distances < -below[slices], distances > above[slices]
        if np.ptp(slices) == 0 and (under.all() or over.all()):
            continue
        offset = np.round(points[0]).astype(int)
        if np.ptp(slices) == 0 and not (under | over).any() and np.abs(points - offset - corners).max() <= 0.5:
            (left, top), source = np.maximum(-offset, 0), mask[slices[0], max(offset[1], 0) :, max(offset[0], 0) :]
            source = source[: max(rows - top, 0), : max(columns - left, 0)]
            plane[top : top + source.shape[0], left : left + source.shape[1]] = source
            continue
        everywhere = np.indices((columns, rows)).T.reshape(-1, 2)
        slices, points, distances = geometry.to_pixels(onto.to_patient(index, everywhere))
        x, y = np.floor(points + 0.5).astype(int).T
        inside = (x >= 0) & (y >= 0) & (x < mask.shape[2]) & (y < mask.shape[1])
        inside &= (distances >= -below[slices]) & (distances <= above[slices])
        plane.ravel()[inside] = mask[slices[inside], y[inside], x[inside]]
    return result


def is_even(geometry: Geometry) -> bool:
    heights = geometry.heights
    if len(heights) < 3:
        return True
    even, step = np.linspace(heights[0], heights[-1], len(heights), retstep=True)
    return bool(np.abs(heights - even).max() <= _EVEN * step)


def slab_edges(geometry: Geometry) -> Floats:
    """(slices + 1,): the heights in mm between which each slice stands for the patient."""
    heights = geometry.heights
    gaps = np.diff(heights) if len(heights) > 1 else np.array([depth_of(geometry)])
    return np.concatenate([heights[:1] - gaps[0] / 2, (heights[:-1] + heights[1:]) / 2, heights[-1:] + gaps[-1] / 2])


def _levels(source: Geometry) -> tuple[Floats, float]:
    """The heights of a regular grid's slices, and their step."""
    heights, gaps, edges = source.heights, np.diff(source.heights), slab_edges(source)
    if is_even(source):
        return heights[0] + gaps.mean() * np.arange(len(heights)), float(gaps.mean())
    step = float(max(gaps.min(), np.median(gaps) / _FINEST))
    count = int(np.ceil((edges[-1] - edges[0]) / step - 1e-6))
    return edges[0] + step * (np.arange(count) + 0.5), step


def _blend(parts: Sequence[tuple[float, Mask]], taken: Mask) -> Mask:
    """Shape-based interpolation of (share, slice): their mean shape, cut to their mean area, around `taken`."""
    result = np.zeros_like(parts[0][1])
    area = round(sum(share * np.count_nonzero(plane) for share, plane in parts))
    if area:
        anywhere = np.logical_or.reduce([plane for _, plane in parts])
        down, across = (np.flatnonzero(anywhere.any(axis=axis)) for axis in (1, 0))
        box = np.s_[down[0] : down[-1] + 1, across[0] : across[-1] + 1]
        depth = np.sum([share * _signed_depth(plane[box]) for share, plane in parts], axis=0)[anywhere[box]]
        depth[taken[anywhere]] = np.inf
        chosen = np.zeros(len(depth), bool)
        chosen[np.argpartition(-depth, area - 1)[:area]] = True
        result[anywhere] = chosen
    return result


def _signed_depth(plane: Mask) -> Image:
    """Pixels to the outline, positive inside. It only ranks pixels, so the quick chessboard distance will do."""
    from cvel_app.imaging.morphology import signed_depth  # only uneven slices need the kernels

    return signed_depth(plane).astype(np.float32) if plane.any() else np.zeros(plane.shape, np.float32)
