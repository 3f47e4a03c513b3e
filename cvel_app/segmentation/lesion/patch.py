"""The part of a slice round a lesion, on square cells, smoothed without letting the skull bleed in."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.core.lazy import lazy
from cvel_app.imaging.box import Box
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import distance_to, erode
from cvel_app.imaging.outline import mask_at
from cvel_app.imaging.resampling import blurred

CELL_MM = 0.6  # a scanner resolves no finer detail in soft tissue
DEEPEST_MM = 15.0  # depth below the skull is not measured beyond this
IN_BONE_MM = 3.0  # a click may lie this far beyond the inner table and still mean what is under it

_SPILL_MM = 0.7  # this near to the skull, the scanner's blur mixes bone into every pixel
_FURTHER_MM, _FURTHER = 2.0, 0.01  # the rim takes after a mean this wide, which has this weight everywhere


@dataclass(frozen=True, eq=False)
class Plane:
    """One slice. Arrays are (rows, columns)."""

    values: Image
    spacing: tuple[float, float]  # mm between rows, then between columns
    cavity: Mask | None = None  # the lesion stays within it
    span: tuple[float, float] | None = None  # values are clipped to it, so that air and calcium do not spread

    def holds(self, points: Points) -> bool:
        """Whether most of these (n, 2) points, in pixels, lie within the skull or just in its bone."""
        if self.cavity is None:
            return False
        beyond = sum(self.beyond_skull(point) > IN_BONE_MM for point in points[~mask_at(self.cavity, points)])
        return 3 * beyond < len(points)

    def beyond_skull(self, point: Floats) -> float:
        """The mm from a point to the cavity's nearest pixel. It is true up to `IN_BONE_MM`."""
        assert self.cavity is not None
        box = Box.around(point[None], IN_BONE_MM / min(self.spacing), self.cavity.shape)
        away = np.argwhere(self.cavity[box])[:, ::-1] + box.origin - point
        return float(np.hypot(*(away * self.spacing[::-1]).T).min(initial=np.inf))

    def around(self, points: Points, margin: float) -> "Patch":
        """The patch that reaches `margin` mm beyond these points, in pixels."""
        return Patch(self, Box.around(points, margin / min(self.spacing), self.values.shape))


@dataclass(frozen=True, eq=False)
class Patch:
    """Its arrays are on the cells. A place is (x, y) in mm from the first cell."""

    plane: Plane
    box: Box
    least_cell: float = CELL_MM
    sigma: float = 0.6  # mm of smoothing

    @lazy
    def grid(self) -> Grid:
        return Grid(self.box.shape, self.plane.spacing, max(self.least_cell, min(self.plane.spacing)))

    @property
    def cell(self) -> float:
        return self.grid.cell

    @lazy
    def room(self) -> Mask:
        """Where a lesion may lie."""
        cavity = self.plane.cavity
        return np.ones(self.grid.shape, bool) if cavity is None else self.grid.reduce(cavity[self.box]) > 0.5

    @lazy
    def depth(self) -> Image:
        """mm below the inner table, and negative beyond it."""
        inward = distance_to(~self.room, DEEPEST_MM / self.cell)
        outward = distance_to(self.room, 2 * IN_BONE_MM / self.cell)
        return np.where(self.room, inward - np.float32(0.5), np.float32(0.5) - outward) * np.float32(self.cell)

    @lazy
    def values(self) -> Image:
        """By normalised convolution, so that just beyond the inner table they go on as they were within it."""
        plane, image = self.plane, self.plane.values[self.box]
        image = image if plane.span is None else image.clip(*plane.span)
        if plane.cavity is None:
            return self.grid.reduce(image, self.sigma)
        clear = erode(plane.cavity[self.box], _SPILL_MM / min(plane.spacing))
        sums, counts = self.grid.reduce(image * clear, self.sigma), self.grid.reduce(clear, self.sigma)
        wide = _FURTHER_MM / self.cell
        sums, counts = (each + np.float32(_FURTHER) * blurred(each, wide) for each in (sums, counts))
        return np.asarray(sums / np.maximum(counts, 1e-9), np.float32)

    def places(self, points: Points) -> Points:
        """From the slice's pixels."""
        return (points - self._origin) * self.plane.spacing[::-1]

    def pixels(self, places: Points) -> Points:
        return places / self.plane.spacing[::-1] + self._origin

    def at(self, cells: Image, places: Floats) -> Floats:
        """Bilinear interpolation at places of any shape (..., 2)."""
        coordinates = np.moveaxis(places, -1, 0)[::-1] / self.cell
        return np.asarray(ndimage.map_coordinates(cells, coordinates, order=1, mode="nearest", output=float))

    @lazy
    def _origin(self) -> Floats:
        return self.box.origin + self.grid.to_pixels(0, 0)
