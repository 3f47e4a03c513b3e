"""Binary morphology and the distance transform. Radii and distances are in pixels of the mask."""

import math

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, blank, mark, stride, to_bytes, trimmed
from cvel_app.segmentation.bits.words import WORD
from cvel_app.solver.simd import LANES, largest, load, smaller, sqrt, store

_ROUNDING = 1e-7  # of a squared radius: a pixel that lies on the circle is within it
_ONE, _LAST = np.uint64(1), np.uint64(WORD - 1)


@subkernel
def dilate(mask: Bits) -> Bits:
    """By the 4-neighbour cross."""
    return dilate_disc(mask, 1.0)


@subkernel
def erode(mask: Bits) -> Bits:
    """By the same cross; beyond the edge counts as mask."""
    return ~dilate(~mask)


@subkernel
def dilate_disc(mask: Bits, radius: float) -> Bits:
    """A disc is a union of columns. From its side to its middle they grow taller, so each builds on the last."""
    square, size, across = radius * radius * (1 + _ROUNDING), len(mask.words), stride(mask)
    tall, grown, height = np.zeros(size, np.uint64), blank(mask.rows, mask.columns), 0
    framed = np.zeros(size + 2, np.uint64)
    before, after = framed[1:], framed[2:]
    for aside in range(min(int(math.sqrt(square)), mask.columns), -1, -1):
        while height < mask.rows and height * height + aside * aside <= square:
            _unite(mask.words[height * across :], tall)
            _unite(mask.words[: size - height * across], tall[height * across :])
            height += 1
        for i in range(size):
            before[i] = grown.words[i]
        for i in range(size):
            grown.words[i] |= tall[i] | before[i] << _ONE | framed[i] >> _LAST | before[i] >> _ONE | after[i] << _LAST
        trimmed(grown)
    return grown


@subkernel
def _unite(words: NDArray[np.uint64], union: NDArray[np.uint64]) -> None:
    for i in range(len(words)):
        union[i] |= words[i]


@subkernel
def erode_disc(mask: Bits, radius: float) -> Bits:
    """The pixels that lie farther than this from the background; beyond the edge counts as mask."""
    return ~dilate_disc(~mask, radius)


@subkernel
def close(mask: Bits, radius: float) -> Bits:
    """Fill the slits that a disc of this radius cannot enter."""
    return erode_disc(dilate_disc(mask, radius), radius)


@subkernel
def opening(mask: Bits, radius: float) -> Bits:
    """The pixels of the mask within one pixel of where a disc of this radius fits into it."""
    return mask & dilate_disc(erode_disc(mask, radius), radius + 1)


@subkernel
def frame(rows: int, columns: int) -> Bits:
    inner = blank(rows, columns)
    for y in range(1, rows - 1 if columns > 2 else 1):
        mark(inner, y, 1, columns - 1)
    return ~inner


@subkernel
def shifted(mask: Bits, right: int, down: int) -> Bits:
    """Moved by whole pixels, with nothing coming in."""
    moved, across, words, bits = blank(mask.rows, mask.columns), stride(mask), right // WORD, np.uint64(right % WORD)
    for y in range(max(down, 0), min(mask.rows + down, mask.rows)):
        for n in range(across):
            word = mask.words[(y - down) * across + n]
            if 0 <= n + words < across:
                moved.words[y * across + n + words] |= word << bits
            if 0 <= n + words + 1 < across:
                moved.words[y * across + n + words + 1] |= word >> _ONE >> _LAST - bits
    return trimmed(moved)


@subkernel
def distance_to(mask: Bits, limit: float) -> Image:
    """Euclidean, to the mask's nearest pixel, up to `limit`: first down the columns, then along the rows."""
    rows, columns, reach, pixels = mask.rows, mask.columns, int(limit), to_bytes(mask)
    upright = np.full((rows, columns + 2 * reach + LANES), np.float32(limit))
    distance = np.empty((1, rows * columns + LANES), np.float32)  # one long row, with room for a store to run over
    for y in range(rows):
        for x in range(0, columns, LANES):
            store(upright, y, reach + x, (load(pixels, y, x) < 0.5) * limit)
        for x in range(LANES):
            upright[y, reach + columns + x] = limit
    for y in range(1, rows):
        for x in range(reach, reach + columns, LANES):
            store(upright, y, x, smaller(load(upright, y, x), load(upright, y - 1, x) + 1.0))
    for y in range(rows - 2, -1, -1):
        for x in range(reach, reach + columns, LANES):
            store(upright, y, x, smaller(load(upright, y, x), load(upright, y + 1, x) + 1.0))
    for y in range(rows):
        for x in range(reach, reach + columns, LANES):
            here = load(upright, y, x)
            best = here * here
            for away in range(1, min(int(largest(here)), reach) + 1):
                beside = smaller(load(upright, y, x - away), load(upright, y, x + away))
                best = smaller(best, beside * beside + float(away * away))
            store(distance, 0, y * columns + x - reach, sqrt(best))
    return distance.ravel()[: rows * columns].reshape(rows, columns)
