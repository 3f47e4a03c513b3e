"""The surface of a mask as a cloud of points with normals, in the patient's frame. For a worker thread."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.core.geometry import Geometry
from cvel_app.core.labels import Colour
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.imaging.solids import components

_CELLS = 140  # along the mask's longest side: about 1.25 mm for a head, and as fine as the small view can show
_BORDER = 3  # empty cells around the mask, so that its surface closes
_REACH_IN_GAPS = 4  # outlines further apart than this many slice gaps are joined by a step, not by a slope
_SMOOTHING_IN_GAPS = 0.5  # of the normals across the slices, which hides the terraces of thick ones


@dataclass(frozen=True, eq=False)
class Surface:
    points: NDArray[np.float32]  # (n, 3) in mm, from `centre`
    normals: NDArray[np.float32]  # (n, 3), of unit length
    heights: NDArray[np.float32]  # (n,) along the slices' normal, as in `Geometry.heights`
    stray: Mask  # (n,): whether the point is on a piece that is not joined to the largest
    stray_pieces: int
    stray_voxels: Indices  # (m, 3) as (slice, row, column)
    centre: Floats
    step: float  # the widest distance between neighbouring points, in mm
    parts: NDArray[np.uint8]  # (n,): 0 on the main structure, else the number of the point's part, from 1
    part_colours: tuple[Colour, ...] = ()

    def voxel_at(self, number: int, frame: Geometry) -> tuple[int, Floats]:
        """The slice and (x, y) of a point. On a stray piece, which may be tiny, that is a voxel of the piece."""
        position = self.centre + self.points[number]
        if not self.stray[number]:
            (index,), (point,), _ = frame.to_pixels(position)
            return int(index), point
        slices, points = self.stray_voxels[:, 0], self.stray_voxels[:, :0:-1].astype(float)
        nearest = np.linalg.norm(frame.to_patient(slices, points) - position, axis=1).argmin()
        return int(slices[nearest]), points[nearest]


class _Grid(NamedTuple):
    """Upright cells of whole pixels, about as deep as they are wide. All is in (height, row, column) order."""

    places: Indices  # (slices, 2): where each slice's first pixel lies among the grid's pixels. Tilt shifts it
    block: tuple[int, int]  # pixels to a cell
    shape: tuple[int, int]  # cells on a level
    levels: Floats  # each level's height
    heights: Floats  # each slice's, with an empty slice added at each end
    steps: Floats  # (3,) in mm


def surface_of(mask: Mask, frame: Geometry, cancel: Cancel | None = None) -> Surface | None:
    """For a (slices, rows, columns) mask of two or more slices. None if it is empty.

    Slices are joined by shape-based interpolation, which blends their signed distance maps. The cells on the border
    of the result are the points, and the gradient of the smoothed blend gives their normals.
    """
    if not mask.any():
        return None
    box = tuple(slice(seen[0], seen[-1] + 1) for seen in _occupied(mask))
    corner = np.array([side.start for side in box])
    numbers, sizes = components(mask[box])
    largest = numbers == sizes.argmax()
    del numbers
    strays = mask[box] & ~largest
    grid = _grid(frame, box)
    field = _field(largest, grid, 0.5, cancel)
    parts = [_border_cells(field if field.max() > 0 else _field(largest, grid, 0.0, cancel), grid)]
    if len(sizes) > 2:  # any pixel of a stray piece fills its cell, so that the smallest speck shows
        parts.append(_border_cells(_field(strays, grid, 0.0, cancel), grid))
    cells, normals = (np.concatenate(each) for each in zip(*parts, strict=True))
    axes = np.stack([frame.normal, frame.y_direction, frame.x_direction])
    first = frame.to_patient(corner[0], (corner[1:] - grid.places[0] + (np.array(grid.block) - 1) / 2)[::-1])[0]
    positions = first + (grid.levels[0] - grid.heights[1]) * frame.normal + (cells * grid.steps) @ axes
    centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
    return Surface(
        (positions - centre).astype(np.float32),
        (normals @ axes).astype(np.float32),
        grid.levels[cells[:, 0]].astype(np.float32),
        np.arange(len(cells)) >= len(parts[0][0]),
        len(sizes) - 2,
        np.column_stack(np.unravel_index(np.flatnonzero(strays), strays.shape)) + corner,
        centre,
        float(grid.steps.max()),
        np.zeros(len(cells), np.uint8),
    )


def joined(main: Surface | None, parts: Sequence[tuple[Surface, Colour]]) -> Surface | None:
    """One cloud for several structures. Only the main one has stray pieces: a bleed may well be in several."""
    if not parts:
        return main
    clouds = [] if main is None else [main]
    for number, (part, _) in enumerate(parts, 1):
        count = len(part.points)
        clouds.append(
            replace(part, stray=np.zeros(count, bool), stray_pieces=0, parts=np.full(count, number, np.uint8))
        )
    positions = np.concatenate([cloud.centre + cloud.points for cloud in clouds])
    centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
    names = "normals", "heights", "stray", "parts"
    return replace(
        clouds[0],
        points=(positions - centre).astype(np.float32),
        centre=centre,
        step=max(cloud.step for cloud in clouds),
        part_colours=tuple(colour for _, colour in parts),
        **{name: np.concatenate([getattr(cloud, name) for cloud in clouds]) for name in names},  # type: ignore[arg-type]
    )


def _occupied(mask: Mask) -> list[Indices]:
    flat = np.asarray(mask.any(axis=0))
    return [np.flatnonzero(seen) for seen in (mask.any(axis=(1, 2)), flat.any(axis=1), flat.any(axis=0))]


def _grid(frame: Geometry, box: tuple[slice, ...]) -> _Grid:
    heights, spacing = frame.heights[box[0]], np.array(frame.spacing)
    ends = np.gradient(frame.heights)[box[0]][[0, -1]]
    heights = np.concatenate([[heights[0] - ends[0]], heights, [heights[-1] + ends[1]]])
    shifts = np.rint(frame.shifts[box[0], ::-1] - frame.shifts[box[0], ::-1].min(axis=0)).astype(int)
    pixels = shifts.max(axis=0) + [side.stop - side.start for side in box[1:]]
    step = max(max(*(pixels * spacing), np.ptp(heights)) / _CELLS, spacing.max())
    block = np.rint(step / spacing).astype(int)
    levels = np.arange(heights[0] - _BORDER * step, heights[-1] + _BORDER * step, step)
    rows, columns = -(-pixels // block) + 2 * _BORDER
    steps = np.array([step, *(block * spacing)])
    return _Grid(shifts + _BORDER * block, (block[0], block[1]), (rows, columns), levels, heights, steps)


def _field(mask: Mask, grid: _Grid, share: float, cancel: Cancel | None) -> Image:
    """Positive inside, on the grid. A cell of a slice is inside if more than this share of its pixels are."""
    gap = float(np.median(np.diff(grid.heights)))
    reach = max(_REACH_IN_GAPS * gap, 2 * grid.steps.max())
    planes = np.full((len(grid.heights), *grid.shape), -np.sqrt(reach), np.float32)
    for index in np.flatnonzero(mask.any(axis=(1, 2))):
        check_cancel(cancel)
        distances = _signed_distances(_coverage(mask[index], grid.places[index], grid), share, grid.steps[1:])
        # The square root lets a thin piece keep some of its slice's depth beside an empty neighbour.
        planes[index + 1] = np.sign(distances) * np.sqrt(np.minimum(np.abs(distances), reach))
    field = np.empty((len(grid.levels), *grid.shape), np.float32)
    for level, place in enumerate(np.interp(grid.levels, grid.heights, np.arange(len(planes)))):
        below = min(int(place), len(planes) - 2)
        field[level] = planes[below] + np.float32(place - below) * (planes[below + 1] - planes[below])
    for plane, height in zip(planes, grid.heights, strict=True):  # no slice may fall between two levels
        level = field[np.abs(grid.levels - height).argmin()]
        np.copyto(level, plane, where=(plane > 0) & (level <= 0))
    return field


def _coverage(plane: Mask, place: Indices, grid: _Grid) -> Image:
    (rows, columns), (down, across) = grid.shape, grid.block
    pixels = np.zeros((rows * down, columns * across), np.float32)
    pixels[place[0] : place[0] + plane.shape[0], place[1] : place[1] + plane.shape[1]] = plane
    strips = sum(pixels[row::down] for row in range(down))
    return np.asarray(sum(np.asarray(strips)[:, column::across] for column in range(across)) / (down * across))


def _signed_distances(coverage: Image, share: float, steps: Floats) -> Floats:
    """In mm. Cells on the outline take theirs from their coverage, which places it between cell centres."""
    from scipy.ndimage import distance_transform_edt

    inside, cell = coverage > share, steps.max()
    if not inside.any():
        return np.full(inside.shape, -np.inf)
    depth, away = (distance_transform_edt(side, steps) - cell / 2 for side in (inside, ~inside))
    return np.where((coverage > 0) & (coverage < 1), (coverage - share) * cell, np.where(inside, depth, -away))


def _border_cells(field: Image, grid: _Grid) -> tuple[Indices, Floats]:
    """The cells inside that touch the outside, (n, 3), and their outward normals."""
    from scipy.ndimage import gaussian_filter

    inside = field > 0
    buried = np.logical_and.reduce([np.roll(inside, way, axis) for axis in range(3) for way in (-1, 1)])
    cells = np.argwhere(inside & ~buried)
    across = max(_SMOOTHING_IN_GAPS * np.median(np.diff(grid.heights)) / grid.steps[0], 1)
    smooth = gaussian_filter(field, (across, 1, 1), truncate=2.5, output=field)
    slopes = np.column_stack([smooth[*(cells - way).T] - smooth[*(cells + way).T] for way in np.eye(3, dtype=int)])
    slopes = slopes / grid.steps
    return cells, slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-9)
