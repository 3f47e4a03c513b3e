"""φ between the stages of a run. A head fills about a third of its slice, so the whole plane is made only on demand."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.lazy import lazy
from cvel_app.imaging.box import Box


@dataclass(frozen=True, eq=False)
class LevelSet:
    """φ is `values` less `zero` within the box, and `beyond` elsewhere. Write to none of its arrays."""

    values: Image | Mask  # (rows, columns) of the box
    shape: tuple[int, ...]
    zero: float = 0.0
    box: Box | None = None  # None for the whole plane
    beyond: float = -0.5

    @classmethod
    def of(cls, level: "Image | LevelSet") -> "LevelSet":
        return level if isinstance(level, LevelSet) else cls(level, level.shape)

    @classmethod
    def halfway(cls, values: Image | Mask) -> "LevelSet":
        """Its contour runs where a likelihood or a mask crosses a half."""
        return cls(values, values.shape, 0.5)

    @lazy
    def phi(self) -> Image:
        if self.box is None:
            return self._less_zero(self.values)
        phi = np.full(self.shape, self.beyond, np.float32)
        phi[self.box] = self._less_zero(self.values)
        return phi

    def inside(self) -> Mask:
        """Where φ is positive."""
        part = cast(Mask, self.values) if self.values.dtype == bool else self.values > self.zero
        if self.box is None:
            return part
        inside = np.zeros(self.shape, bool)
        inside[self.box] = part
        return inside

    def within(self, box: Box) -> Image:
        return self._less_zero(self.values[box]) if self.box is None else self.phi[box]

    def _less_zero(self, values: Image | Mask) -> Image:
        return np.subtract(values, self.zero, dtype=np.float32) if self.zero else cast(Image, values)
