"""Small steps on (rows, columns) arrays in C order, within a kernel. numba's own are slow to run or to compile."""

import numpy as np

from cvel_app.core.arrays import Array, Image
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, to_bytes

Bounds = tuple[int, int, int, int]  # top, bottom, left and right, as for slicing


@subkernel
def cut(plane: Array, bounds: Bounds) -> Array:
    """A copy of that part."""
    top, bottom, left, right = bounds
    part = np.empty((bottom - top, right - left), plane.dtype)
    for y in range(len(part)):
        _copy(plane[top + y, left:right], part[y])
    return part  # type: ignore[return-value]


@subkernel
def paste(part: np.ndarray, plane: np.ndarray, top: int, left: int) -> None:
    for y in range(len(part)):
        _copy(part[y], plane[top + y, left:])


@subkernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for x in range(len(source)):
        target[x] = source[x]


@subkernel
def as_image(mask: Bits) -> Image:
    image = np.empty((mask.rows, mask.columns), np.float32)
    _copy(to_bytes(mask).ravel(), image.ravel())
    return image


@subkernel
def masked(plane: Image, mask: Bits) -> Image:
    """0 outside the mask."""
    kept, taken = np.empty_like(plane), to_bytes(mask)
    for i in range(plane.size):
        kept.flat[i] = plane.flat[i] * np.float32(taken.flat[i])
    return kept


@subkernel
def fill(plane: Image, mask: Bits, value: float) -> None:
    taken = to_bytes(mask)
    for i in range(plane.size):
        plane.flat[i] = np.float32(value) if taken.flat[i] else plane.flat[i]


@subkernel
def linear(plane: Image, slope: float, offset: float) -> Image:
    mapped = np.empty_like(plane)
    for i in range(plane.size):
        mapped.flat[i] = np.float32(slope) * plane.flat[i] + np.float32(offset)
    return mapped


@subkernel
def plus(plane: Image, factor: float, other: Image) -> Image:
    """`plane + factor * other`."""
    total = np.empty_like(plane)
    for i in range(plane.size):
        total.flat[i] = plane.flat[i] + np.float32(factor) * other.flat[i]
    return total


@subkernel
def ratio(plane: Image, other: Image, offset: float) -> Image:
    """`plane / (other + offset)`."""
    shares = np.empty_like(plane)
    for i in range(plane.size):
        shares.flat[i] = plane.flat[i] / (other.flat[i] + np.float32(offset))
    return shares


@subkernel
def clip(plane: Image, low: float, high: float) -> Image:
    """In place."""
    for i in range(plane.size):
        plane.flat[i] = min(max(plane.flat[i], np.float32(low)), np.float32(high))
    return plane
