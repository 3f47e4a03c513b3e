"""A contour's inside and the image's object on blocks of pixels, and the way back, for coarse-to-fine continuation.

A block counts as object only if all of it is, unless the contour already holds it. So the contour never steps over a
thin wall, and on the next grid it holds those pixels of its blocks that the image supports.
"""

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.resampling import Axis, resample


class Pyramid:
    """Arrays are (rows, columns). A block's side, the `factor`, is a power of two."""

    def __init__(self, inside: Mask, bright: Mask) -> None:
        self.inside, self._bright = inside, bright

    def blocks(self, factor: int) -> tuple[Mask, Mask] | None:
        """The blocks of the object, and those within the contour. None if no contour is left on these blocks."""
        (held, touched), (solid, lit) = _on_blocks(self.inside, factor), _on_blocks(self._bright, factor)
        start = held | (solid & touched)
        return (solid | (held & lit), start) if 0 < np.count_nonzero(start) < start.size else None

    def follow(self, phi: Image, factor: int) -> None:
        """Take in the blocks where φ is positive."""
        rows, columns = self.inside.shape
        reached = (phi > 0).repeat(factor, axis=1)[:, :columns].repeat(factor, axis=0)[:rows]
        self.inside = self._bright & (self.inside | reached)


def _on_blocks(mask: Mask, factor: int) -> tuple[Mask, Mask]:
    """Whether the mask fills each block, and whether it touches it."""
    axes = (Axis(-(-side // factor), (factor - 1) / 2, factor) for side in mask.shape)
    shares, half_a_pixel = resample(mask, *axes), 0.5 / factor**2
    return shares > 1 - half_a_pixel, shares > half_a_pixel
