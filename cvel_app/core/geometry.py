"""Where a scan's pixels lie in the patient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Floats, Indices, Points

TOWARDS = ("RL", "AP", "IS")  # each patient axis: its negative end, then its positive one
_OBLIQUE = 0.25  # an axis is named too once it holds this much of a unit direction


@dataclass(frozen=True, eq=False)
class Geometry:
    """Parallel slices in DICOM's patient frame (LPS, millimetres).

    Each slice has its own origin, so gantry tilt and uneven gaps need no special case.
    """

    x_direction: Floats  # unit vector along a row, towards higher columns
    y_direction: Floats  # unit vector down a column, towards higher rows
    spacing: tuple[float, float]  # between rows (y), then between columns (x), as in PixelSpacing
    origins: Floats  # (slices, 3): the centre of each slice's first pixel, ascending along the normal
    thickness: float | None = None  # nominal; only a lone slice is measured by it

    @cached_property
    def normal(self) -> Floats:
        normal = np.cross(self.x_direction, self.y_direction)
        return np.asarray(normal / np.linalg.norm(normal))

    @property
    def axial(self) -> bool:
        """Whether the slices are nearer to axial than to coronal or sagittal."""
        return int(np.abs(self.normal).argmax()) == 2

    @cached_property
    def heights(self) -> Floats:
        """Each slice's position along the normal."""
        return self.origins @ self.normal

    @property
    def shifts(self) -> Floats:
        """(slices, 2): each origin's in-plane (x, y) offset from the first, in pixels. Tilt makes it non-zero."""
        offsets = self.origins - self.origins[0]
        return np.column_stack([offsets @ self.x_direction, offsets @ self.y_direction]) / self.spacing[::-1]

    @property
    def slab_widths(self) -> Floats | None:
        """The depth that each slice stands for: half-way to each neighbour. None for a lone slice of unknown depth."""
        if len(self.origins) > 1:
            return np.asarray(np.gradient(self.heights))
        return None if self.thickness is None else np.array([self.thickness])

    def to_patient(self, slices: ArrayLike, points: ArrayLike) -> Floats:
        """(n, 3) patient positions of (n, 2) pixel positions on the given slice or slices."""
        xy = np.asarray(points, float).reshape(-1, 2) * self.spacing[::-1]
        return np.asarray(self.origins[np.asarray(slices)] + xy @ np.stack([self.x_direction, self.y_direction]))

    def to_pixels(self, positions: ArrayLike) -> tuple[Indices, Points, Floats]:
        """For (n, 3) patient positions: the nearest slice, (x, y) on it, and the signed distance from it in mm."""
        xyz = np.asarray(positions, float).reshape(-1, 3)
        heights, along = self.heights, xyz @ self.normal
        slices = np.searchsorted((heights[1:] + heights[:-1]) / 2, along)
        axes = np.stack([self.x_direction, self.y_direction])
        points = (xyz - self.origins[slices]) @ np.linalg.pinv(axes) / self.spacing[::-1]
        return slices, points, along - heights[slices]


def side_letters(direction: Floats) -> str:
    """The side of the patient that a direction points to, the strongest part first: "L", or "PI" if oblique."""
    axes = [axis for axis in np.argsort(-np.abs(direction), kind="stable") if abs(direction[axis]) > _OBLIQUE]
    return "".join(TOWARDS[axis][int(direction[axis] > 0)] for axis in axes)


def edge_letters(right: Floats, down: Floats) -> tuple[str, str, str, str]:
    """For the left, top, right and bottom edges of a view with these patient directions."""
    return side_letters(-right), side_letters(-down), side_letters(right), side_letters(down)
