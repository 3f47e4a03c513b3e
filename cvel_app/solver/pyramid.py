"""A contour's inside and the image's object on blocks of pixels, and the way back, for coarse-to-fine continuation.

A block counts as object only if all of it is, unless the contour already holds it. So the contour never steps over a
thin wall, and on the next grid it holds those pixels of its blocks that the image supports.
"""

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel

# What a pixel is, or what a block has any of. Beyond the image there is none of them.
_INSIDE, _OUTSIDE, _BRIGHT, _DARK = 1, 2, 4, 8
Kinds = NDArray[np.uint8]


class Pyramid:
    """Arrays are (rows, columns). A block's side, the `factor`, is a power of two up to `coarsest`."""

    def __init__(self, inside: Mask, bright: Mask, coarsest: int) -> None:
        self._shape = inside.shape
        self._kinds = _kinds_of(inside, bright, coarsest)

    @property
    def inside(self) -> Mask:
        return (self._kinds[: self._shape[0], : self._shape[1]] & _INSIDE).view(np.bool_)

    def blocks(self, factor: int) -> tuple[Image, Image] | None:
        """The object, and a level that is positive within the contour. None if no contour is left on these blocks."""
        image, level, held = _blocks(self._kinds, factor, *(-(-side // factor) for side in self._shape))
        return (image, level) if 0 < held < level.size else None

    def follow(self, phi: Image, factor: int) -> None:
        """Take in the blocks where φ is positive."""
        _follow(self._kinds, np.greater(phi, 0, order="C"), factor)


@kernel
def _kinds_of(inside: Mask, bright: Mask, coarsest: int) -> Kinds:
    rows, columns = inside.shape
    kinds = np.zeros((rows + -rows % coarsest, columns + -columns % coarsest), np.uint8)
    for y in range(rows):
        within, lit, line = inside[y].view(np.uint8), bright[y].view(np.uint8), kinds[y]
        for x in range(columns):
            line[x] = (_INSIDE if within[x] else _OUTSIDE) | (_BRIGHT if lit[x] else _DARK)
    return kinds


@kernel
def _blocks(kinds: Kinds, factor: int, rows: int, columns: int) -> tuple[Image, Image, int]:
    while factor > 1:
        kinds, factor = _halved(kinds), factor // 2
    image, level, count = np.empty((rows, columns), np.float32), np.empty((rows, columns), np.float32), 0
    for y in range(rows):
        line, objects, levels = kinds[y], image[y], level[y]
        for x in range(columns):
            held, solid = line[x] & _OUTSIDE == 0, line[x] & _DARK == 0
            start = held | (solid & (line[x] & _INSIDE > 0))
            objects[x], levels[x] = solid | (held & (line[x] & _BRIGHT > 0)), np.float32(start) - np.float32(0.5)
            count += start
    return image, level, count


@subkernel
def _halved(kinds: Kinds) -> Kinds:
    pairs = kinds.view(np.uint16)
    halved = np.empty((len(pairs) // 2, pairs.shape[1]), np.uint8)
    for y in range(len(halved)):
        upper, lower, line = pairs[2 * y], pairs[2 * y + 1], halved[y]
        for x in range(len(line)):
            line[x] = (upper[x] | lower[x]) | (upper[x] | lower[x]) >> 8
    return halved


@kernel
def _follow(kinds: Kinds, reached: Mask, factor: int) -> None:
    gained = np.zeros(kinds.shape[1], np.uint8)
    for row in range(len(reached)):
        for step in range(factor):
            for column in range(reached.shape[1]):
                gained[np.uint64(column * factor + step)] = reached[row, column]
        for y in range(row * factor, (row + 1) * factor):
            line = kinds[y]
            for x in range(len(line)):
                inside = (line[x] & _BRIGHT > 0) & ((line[x] | gained[x]) & _INSIDE > 0)
                line[x] = (line[x] & (_BRIGHT | _DARK) | (_INSIDE if inside else _OUTSIDE)) * (line[x] > 0)
