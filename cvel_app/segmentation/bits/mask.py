"""A mask as bits: its logic, and the way from arrays and back.

numba's own expressions on arrays of booleans go pixel by pixel. These go by 64, and a head's slice fits the L1 cache.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Indices, Mask
from cvel_app.core.subkernels import define, subkernel
from cvel_app.segmentation.bits.words import WORD, expand, lowest_one, ones_in, word_above, word_below, word_equal

Bytes = NDArray[np.uint8]
ALL = np.uint64(2**WORD - 1)


class Bits(NamedTuple):
    """Within a kernel: `a & b`, `a | b`, `~a`, and `a - b` for what is in `a` but not in `b`."""

    words: NDArray[np.uint64]  # row after row. Each row ends in one spare bit or more, and those are 0
    rows: int
    columns: int

    def __and__(self, other: "Bits") -> "Bits":
        words = np.empty_like(self.words)
        for i in range(len(words)):
            words[i] = self.words[i] & other.words[i]
        return Bits(words, self.rows, self.columns)

    def __or__(self, other: "Bits") -> "Bits":
        words = np.empty_like(self.words)
        for i in range(len(words)):
            words[i] = self.words[i] | other.words[i]
        return Bits(words, self.rows, self.columns)

    def __sub__(self, other: "Bits") -> "Bits":
        words = np.empty_like(self.words)
        for i in range(len(words)):
            words[i] = self.words[i] & ~other.words[i]
        return Bits(words, self.rows, self.columns)

    def __invert__(self) -> "Bits":
        words = np.empty_like(self.words)
        for i in range(len(words)):
            words[i] = ~self.words[i]
        return trimmed(Bits(words, self.rows, self.columns))


def _define(method: Callable[..., Bits], *operators: Any) -> None:
    for each in operators:
        define(each, method, lambda *kinds: all(getattr(kind, "instance_class", None) is Bits for kind in kinds))


_define(Bits.__and__, operator.and_, operator.iand)
_define(Bits.__or__, operator.or_, operator.ior)
_define(Bits.__sub__, operator.sub, operator.isub)
_define(Bits.__invert__, operator.invert)


@subkernel
def stride(mask: Bits) -> int:
    """Words a row."""
    return mask.columns // WORD + 1


@subkernel
def blank(rows: int, columns: int) -> Bits:
    return Bits(np.zeros(rows * (columns // WORD + 1), np.uint64), rows, columns)


@subkernel
def trimmed(mask: Bits) -> Bits:
    """Clears its spare bits."""
    kept = ~(ALL << np.uint64(mask.columns % WORD))
    for last in range(stride(mask) - 1, len(mask.words), stride(mask)):
        mask.words[last] &= kept
    return mask


@subkernel
def area(mask: Bits) -> int:
    count = 0
    for i in range(len(mask.words)):
        count += ones_in(mask.words[i])
    return count


@subkernel
def holds(mask: Bits, y: int, x: int) -> bool:
    return bool(mask.words[y * stride(mask) + x // WORD] >> np.uint64(x % WORD) & np.uint64(1))


@subkernel
def mark(mask: Bits, y: int, start: int, stop: int) -> None:
    """Add this stretch of a row."""
    for n in range(start // WORD, (stop + WORD - 1) // WORD):
        mask.words[y * stride(mask) + n] |= stretch(start - n * WORD, stop - n * WORD)


@subkernel
def stretch(start: int, stop: int) -> np.uint64:
    """The bits of a word from `start`, which is under 64, up to `stop`, which is over 0."""
    return ALL << np.uint64(max(start, 0)) & ALL >> np.uint64(max(WORD - stop, 0))


@subkernel
def places(mask: Bits) -> Indices:
    """(n, 2): the row and column of each pixel, in order."""
    found, count, across = np.empty((area(mask), 2), np.int64), 0, stride(mask)
    for y in range(mask.rows):
        for n in range(across):
            word = mask.words[y * across + n]
            while word:
                found[count, 0], found[count, 1] = y, n * WORD + lowest_one(word)
                count, word = count + 1, word & word - np.uint64(1)
    return found


@subkernel
def bounds(mask: Bits) -> tuple[int, int, int, int]:
    """Top, bottom, left and right, as for slicing. All 0 if it is empty."""
    top, bottom, taken = mask.rows, 0, blank(1, mask.columns)
    for y in range(mask.rows):
        for n in range(len(taken.words)):
            word = mask.words[y * len(taken.words) + n]
            if word:
                taken.words[n] |= word
                top, bottom = min(top, y), y + 1
    columns = places(taken)
    return (top, bottom, columns[0, 1], columns[-1, 1] + 1) if bottom else (0, 0, 0, 0)


def _threshold(name: str, compare: Any) -> Callable[[np.ndarray, float], Bits]:
    def threshold(values: np.ndarray, level: float) -> Bits:
        (rows, columns), last = values.shape, np.empty(WORD, values.dtype)
        mask = blank(rows, columns)
        for y in range(rows):
            for n in range((columns + WORD - 1) // WORD):
                offset = y * columns + n * WORD
                if offset + WORD <= values.size:
                    mask.words[y * stride(mask) + n] = compare(values, offset, level)
                else:  # not to read beyond the array's end
                    for i in range(values.size - offset):
                        last[i] = values.flat[offset + i]
                    mask.words[y * stride(mask) + n] = compare(last, 0, level)
        return trimmed(mask)

    threshold.__qualname__ = name
    return subkernel(threshold)


# above(values, level): of a (rows, columns) array in C order, of float32, int16 or bytes.
above, below, equal = _threshold("above", word_above), _threshold("below", word_below), _threshold("equal", word_equal)


@subkernel
def packed(mask: Mask) -> Bits:
    return above(mask.view(np.uint8), 0)


@subkernel
def to_bytes(mask: Bits) -> Bytes:
    """(rows, columns) of 0 and 1."""
    pixels = np.empty(mask.rows * mask.columns + WORD, np.uint8)  # a row's last word runs on into the next row
    for y in range(mask.rows):
        for n in range(stride(mask)):
            expand(pixels, y * mask.columns + n * WORD, mask.words[y * stride(mask) + n])
    return pixels[: mask.rows * mask.columns].reshape(mask.rows, mask.columns)


@subkernel
def unpacked(mask: Bits) -> Mask:
    return to_bytes(mask).view(np.bool_)
