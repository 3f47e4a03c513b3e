"""Sorting and selection within a kernel. numba's own takes seconds to compile, and is several times slower."""

import numpy as np

from cvel_app.core.arrays import Image, Indices
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, area
from cvel_app.segmentation.bits.runs import runs_of


@subkernel
def descending(values: Image) -> Indices:
    """The indices from the greatest value to the least, equal ones in their order. A radix sort, a byte at a time."""
    keys, order, other = np.empty(len(values), np.uint32), np.arange(len(values)), np.empty(len(values), np.int64)
    for i, word in enumerate(values.view(np.int32)):
        keys[i] = word if word < 0 else word ^ 0x7FFFFFFF
    for shift in range(0, 32, 8):
        starts = np.zeros(257, np.int64)
        for key in keys:
            starts[(key >> shift & 255) + 1] += 1
        for byte in range(256):
            starts[byte + 1] += starts[byte]
        for index in order:
            byte = keys[index] >> shift & 255
            other[starts[byte]] = index
            starts[byte] += 1
        order, other = other, order
    return order


@subkernel
def ranked(plane: Image, mask: Bits, rank: int) -> float:
    """The value within the mask that has so many before it, in rising order."""
    values, count = np.empty(area(mask), np.float32), 0
    for run in runs_of(mask):
        for value in plane[run.row, run.start : run.stop]:
            values[count], count = value, count + 1
    return nth_least(values, rank)


@subkernel
def nth_least(values: Image, rank: int) -> float:
    """Counted from 0. Quickselect, with no branch to mispredict. It overwrites the values."""
    other = np.empty_like(values)
    while True:
        pivot, less, more = values[len(values) // 2], 0, 0
        for value in values:
            values[less] = other[more] = value
            less, more = less + (value < pivot), more + (value > pivot)
        if rank < less:
            values = values[:less]
        elif rank >= len(values) - more:
            rank, values, other = rank - (len(values) - more), other[:more], values
        else:
            return float(pivot)
