"""A lesion on one slice, as a signed distance, and how it is fitted to the image."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.imaging.components import fill_holes, propagate
from cvel_app.imaging.morphology import dilate, distance_to
from cvel_app.imaging.polygons import even_odd
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.lesion.patch import Patch

_BAND_MM = (0.5, 4.0)  # either side of the outline: beyond the scanner's blur, and still at the lesion
_FEWEST_CELLS = 4  # for a median
_BACKING_MM = 2.0  # further than a cell's rim can lie from the pixels'


class Phases(NamedTuple):
    """The Chan-Vese model's two levels, measured at the lesion."""

    inside: float  # c1
    outside: float  # c2
    scatter: float  # how far the values either side stray from those: the sum of their median deviations

    @property
    def clarity(self) -> float:
        """The contrast, in scatters."""
        return abs(self.inside - self.outside) / max(self.scatter, 1e-9)

    @property
    def weight(self) -> float:
        """One over the contrast, and less where the two phases overlap."""
        contrast = self.inside - self.outside
        return contrast / (contrast**2 + self.scatter**2) if contrast else 0.0

    def fit(self, values: Image | Floats) -> Floats:
        """The data term: up to 1 for the lesion's level, and down to -1 for its surroundings'."""
        return np.asarray((2 * values - self.inside - self.outside) * self.weight).clip(-1, 1)


@dataclass(frozen=True, eq=False)
class Shape:
    patch: Patch
    level: Image  # on its cells: positive within the lesion, and about the mm to its outline

    @classmethod
    def of_mask(cls, patch: Patch, mask: Mask, reach: float) -> "Shape":
        """The distance is true up to `reach` mm."""
        limit = reach / patch.cell + 1
        level = np.where(mask, distance_to(~mask, limit) - np.float32(0.5), np.float32(0.5) - distance_to(mask, limit))
        return cls(patch, level * np.float32(patch.cell))

    @classmethod
    def of_curve(cls, patch: Patch, curve: Points, reach: float) -> "Shape":
        """Likewise, from (n, 2) places that end on the first."""
        cells = curve / patch.cell
        return cls.of_mask(patch, even_odd(cells[:-1], cells[1:], patch.grid.shape), reach)

    @property
    def mask(self) -> Mask:
        return (self.level > 0) & self.patch.room

    def to_skull(self) -> "Shape":
        """Carry a lesion that lies against the skull on into it, so that the cavity's finer rim can end it."""
        cells = _BACKING_MM / self.patch.cell
        reach = float(abs(self.level).max())
        return Shape.of_mask(self.patch, self.mask | (dilate(self.mask, cells) & ~self.patch.room), reach)

    def phases(self) -> Phases:
        near, far = _BAND_MM
        sides = []
        for level in (self.level, -self.level):
            band = self.patch.room & (level > 0) & (level < far)
            clear = band & (level > near)
            sides.append(self.patch.values[clear if np.count_nonzero(clear) >= _FEWEST_CELLS else band])
        if not all(map(len, sides)):
            return Phases(0.0, 0.0, 0.0)
        inside, outside = (float(np.median(side)) for side in sides)
        return Phases(inside, outside, float(np.median(abs(sides[0] - inside)) + np.median(abs(sides[1] - outside))))

    def fitted(self, phases: Phases, reach: float, smoothing: float = 0.0) -> "Shape":
        """Let the data term move the outline by up to `reach` mm, smoothed over so many mm."""
        level = (self.level + reach * phases.fit(self.patch.values)).astype(np.float32)
        level = blurred(level, smoothing / self.patch.cell) if smoothing else level
        kept = fill_holes(propagate((level > 0) & self.patch.room, self.level > 0))
        return replace(self, level=np.where((kept == (level > 0)) | ~self.patch.room, level, -level))

    def on_pixels(self) -> Image:
        """The level on the pixels of the patch's box, in pixels, ending at the skull."""
        patch = self.patch
        level = patch.grid.enlarge(self.level) / np.float32(max(patch.plane.spacing))
        if patch.plane.cavity is None:
            return level
        return np.where(patch.plane.cavity[patch.box], level, np.minimum(level, np.float32(-0.5)))
