"""Cuts across the stack, such as coronal and sagittal, sampled in the patient's frame.

Each sample is placed by the slices' own origins, so tilt and uneven gaps show true.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, LabelMap, Mask
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan

_MOST_SAMPLES = 320  # along a cut's longer side; the views are small, and are redrawn as the crosshair is dragged

# A stack of unknown depth is drawn about as a head would fill it: so deep, as a share of its height.
_LIKELY_DEPTH = 0.6
_WIDEST_LIKELY_GAP = 12  # pixels: 5 mm slices of 0.4 mm pixels


class Plane(NamedTuple):
    name: str
    right: Floats
    down: Floats

    @property
    def normal(self) -> Floats:
        return np.asarray(np.cross(self.right, self.down), float)


_X, _Y, _Z = np.eye(3)
_ANATOMICAL = (Plane("Coronal", _X, -_Z), Plane("Sagittal", _Y, -_Z), Plane("Axial", _X, _Y))
_UNKNOWN = (Plane("Along a row", _X, -_Z), Plane("Along a column", _Y, -_Z))


def frame_of(scan: Scan) -> Geometry:
    """The scan's geometry, or a plain stack in its place. That one is for drawing only, and names no side."""
    if scan.geometry is not None:
        return scan.geometry
    spacing = scan.spacing or (1.0, 1.0)
    slices, rows, _ = scan.shape
    likely = min(spacing) * min(max(_LIKELY_DEPTH * rows / slices, 1), _WIDEST_LIKELY_GAP)
    gap = scan.slice_gap if scan.spacing and scan.slice_gap else likely
    return Geometry(_X, _Y, spacing, np.outer(np.arange(len(scan.pixels)) * gap, _Z))


def true_to_scale(scan: Scan) -> bool:
    return scan.geometry is not None or bool(scan.spacing and scan.slice_gap)


def cross_planes(scan: Scan) -> list[Plane]:
    """The two planes that cut across the scan's own."""
    if scan.geometry is None:
        return list(_UNKNOWN)
    normal = scan.geometry.normal
    own = max(_ANATOMICAL, key=lambda plane: abs(plane.normal @ normal))
    return [plane for plane in _ANATOMICAL if plane is not own]


def upward_step(scan: Scan) -> int:
    """1 if the slices' numbers rise towards the top of the head, -1 if they fall, 0 if that is not known."""
    if scan.geometry is None or np.abs(scan.geometry.normal).argmax() != 2:
        return 0
    return int(np.sign(scan.geometry.normal[2]))


def voxel_in_plane(scan: Scan, plane: Plane, position: Floats) -> tuple[int, Floats]:
    """The slice nearest to a patient position, and (x, y) on it."""
    frame = frame_of(scan)
    (index,), _, (off,) = frame.to_pixels(position)
    # Reach the slice without leaving the plane: under tilt, the slice's own normal would leave it.
    within = frame.normal - (frame.normal @ plane.normal) * plane.normal
    _, (point,), _ = frame.to_pixels(position - off * within / (within @ frame.normal))
    return int(index), np.clip(point, 0, (scan.shape[2] - 1, scan.shape[1] - 1))


@dataclass(frozen=True, eq=False)
class Cut:
    plane: Plane
    origin: Floats  # the patient position of the first sample
    step: float  # between samples, in mm
    image: Image  # NaN outside the scan, and where slices are missing
    voxels: Indices  # for each sample, the flat index of its nearest voxel

    def mask_of(self, volume: Mask) -> Mask:
        return np.asarray(volume.reshape(-1)[self.voxels] & ~np.isnan(self.image))

    def labels_of(self, volume: LabelMap) -> LabelMap:
        return np.asarray(volume.reshape(-1)[self.voxels] * ~np.isnan(self.image))

    def lay_slice(self, mask: Mask, index: int, plane: Mask) -> None:
        """Write one slice's mask into this cut's."""
        first = index * plane.size
        own = (self.voxels >= first) & (self.voxels < first + plane.size) & ~np.isnan(self.image)
        mask[own] = plane.reshape(-1)[self.voxels[own] - first]

    def to_patient(self, x: float, y: float) -> Floats:
        return self.origin + self.step * (x * self.plane.right + y * self.plane.down)

    def to_sample(self, position: Floats) -> tuple[float, float]:
        x, y, _ = self.to_samples(position).tolist()
        return x, y

    def to_samples(self, positions: Floats) -> Floats:
        """For (..., 3) patient positions: x, y and the distance from the plane, all in samples."""
        axes = np.stack([self.plane.right, self.plane.down, self.plane.normal])
        return np.asarray((positions - self.origin) / self.step @ axes.T)

    def passes_through(self, position: Floats) -> bool:
        return bool(abs((position - self.origin) @ self.plane.normal) < self.step / 4)


def cut_through(scan: Scan, plane: Plane, position: Floats) -> Cut:
    """Sample a stack of two or more slices on the plane through a patient position."""
    frame = frame_of(scan)
    axes = np.stack([plane.right, plane.down])
    extent = _corners(frame, scan.shape) @ axes.T
    low, size = extent.min(axis=0), np.ptp(extent, axis=0)
    step = max(min(frame.spacing), float(size.max()) / _MOST_SAMPLES)
    origin = (low + step / 2) @ axes + (position @ plane.normal) * plane.normal
    columns, rows = np.maximum(np.rint(size / step).astype(int), 1)
    across, down = np.arange(columns) * step, np.arange(rows)[:, None] * step

    def along(direction: Floats) -> Floats:
        start = (origin - frame.origins[0]) @ direction
        return np.asarray(start + across * (plane.right @ direction) + down * (plane.down @ direction))

    x, y = along(frame.x_direction) / frame.spacing[1], along(frame.y_direction) / frame.spacing[0]
    return Cut(plane, origin, step, *_sample(scan, frame, x, y, along(frame.normal)))


def _corners(frame: Geometry, shape: tuple[int, int, int]) -> Floats:
    """Every slice's corners, and those of the two end slabs."""
    slices, rows, columns = shape
    square = [(x, y) for x in (-0.5, columns - 0.5) for y in (-0.5, rows - 0.5)]
    corners = frame.to_patient(np.repeat(np.arange(slices), 4), np.tile(square, (slices, 1)))
    first, last = np.diff(frame.heights)[[0, -1]] / 2
    return np.vstack([corners, corners[:4] - first * frame.normal, corners[-4:] + last * frame.normal])


def _sample(scan: Scan, frame: Geometry, x: Floats, y: Floats, height: Floats) -> tuple[Image, Indices]:
    """Blend the slices on both sides of each sample. x, y and height count from the first slice's origin."""
    slices, rows, columns = scan.shape
    heights = frame.heights - frame.heights[0]
    gaps = np.diff(heights)
    below = np.clip(np.searchsorted(heights, height) - 1, 0, slices - 2)
    part = (height - heights[below]) / gaps[below]
    voxels, inside = [], []
    for side in (below, below + 1):
        column, row = np.rint(x - frame.shifts[:, 0][side]), np.rint(y - frame.shifts[:, 1][side])
        inside.append((column >= 0) & (column < columns) & (row >= 0) & (row < rows))
        voxels.append(np.where(inside[-1], (side * rows + row) * columns + column, 0).astype(np.int64))
    upper = part > 0.5
    shown = np.where(upper, inside[1], inside[0]) & (part >= -0.5) & (part <= 1.5)
    blend = inside[0] & inside[1]
    for index in scan.breaks:
        in_break = below == index
        blend &= ~in_break
        shown &= ~in_break | (np.minimum(part, 1 - part) * gaps[index] <= _usual_gap(gaps, scan.breaks) / 2)
    weight = np.where(blend, np.clip(part, 0, 1), upper)
    flat = scan.pixels.reshape(-1)
    image = np.where(shown, flat[voxels[0]] * (1 - weight) + flat[voxels[1]] * weight, np.nan)
    return image.astype(np.float32), np.where(upper, voxels[1], voxels[0])


def _usual_gap(gaps: Floats, breaks: tuple[int, ...]) -> float:
    whole = np.delete(gaps, breaks)
    return float(np.median(whole) if len(whole) else gaps.min() / 2)
