"""A mask as runs: the stretches of its rows, each with the 4-connected component that it belongs to."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from cvel_app.core.jit import kernel
from cvel_app.segmentation.masks.morphology import Bytes

Labels = NDArray[np.int32]
Runs = NDArray[Any]

_RUN = np.dtype([(name, np.int32) for name in ("row", "start", "stop", "component")])
_WORD = 32  # pixels that are looked at together, so that an even stretch is passed over quickly


@intrinsic
def _bits(_: Any, mask: Any, offset: Any) -> Any:
    """A bit for each of the 32 bytes from this offset on, the first the lowest. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.VectorType(ir.IntType(8), _WORD)
        address = builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])
        filled = builder.icmp_unsigned(
            "!=", builder.load(builder.bitcast(address, word.as_pointer()), align=1), word(None)
        )
        return builder.zext(builder.bitcast(filled, ir.IntType(_WORD)), ir.IntType(64))

    return types.int64(mask, types.intp), generate


@intrinsic
def _lowest_bit(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(1))


bits: Any = _bits
lowest_bit: Any = _lowest_bit


@kernel
def find_runs(mask: Bytes, background: bool | np.bool_) -> tuple[Runs, int]:
    """Run-length labelling with union-find: the runs of the mask or of its background, and how many components."""
    (rows, columns), flat = mask.shape, mask.ravel()
    runs, count = np.empty(rows * (columns // 2 + 1), _RUN), 0
    for y in range(rows):
        inside = 0
        for first in range(0, columns + 1, _WORD):
            offset, width, word = y * columns + first, min(columns - first, _WORD), 0
            if offset + _WORD <= len(flat):
                word = bits(flat, offset)
            else:
                for x in range(width):
                    word |= (flat[offset + x] != 0) << x
            word = (~word if background else word) & ((1 << width) - 1)
            changes = (word ^ (word << 1 | inside)) & ((1 << _WORD) - 1)
            while changes:
                if inside:
                    runs[count].stop = first + lowest_bit(changes)
                else:
                    runs[count].row, runs[count].start = y, first + lowest_bit(changes)
                count, inside, changes = count + inside, 1 - inside, changes & (changes - 1)
    return runs[:count], _join(runs[:count])


@kernel
def root_of(parents: Labels, node: int | np.int64) -> int:
    """Union-find's look-up, halving the path as it goes."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = np.int64(parents[node])
    return int(node)


@kernel
def _join(runs: Runs) -> int:
    """Numbers the components from 1, in the order of their first runs."""
    parents, first = np.empty(len(runs), np.int32), 0
    for run in range(len(runs)):
        row, start, stop, parents[run] = runs[run].row - 1, runs[run].start, runs[run].stop, run
        while runs[first].row < row or (runs[first].row == row and runs[first].stop <= start):
            first += 1
        above = first
        while runs[above].row == row and runs[above].start < stop:
            one, other = root_of(parents, np.int64(above)), root_of(parents, np.int64(run))
            parents[max(one, other)] = min(one, other)
            above += 1
    count = 0
    for run in range(len(runs)):  # a parent precedes its children, so it has its number already
        count += parents[run] == run
        runs[run].component = count if parents[run] == run else runs[parents[run]].component
    return count


@kernel
def count_in(mask: Bytes, runs: Runs, count: int) -> NDArray[np.int64]:
    """(2, count + 1): each component's pixels, and those of them in the mask."""
    counts = np.zeros((2, count + 1), np.int64)
    for run in runs:
        stretch, inside = mask[run.row, run.start : run.stop], np.int32(0)
        for x in range(len(stretch)):
            inside = np.int32(inside + (stretch[x] != 0))
        counts[0, run.component] += len(stretch)
        counts[1, run.component] += inside
    return counts


@kernel
def paint(runs: Runs, values: np.ndarray, canvas: np.ndarray) -> None:
    """Give each run its component's value, unless that is 0."""
    for run in runs:
        value = values[run.component]
        if value:
            stretch = canvas[run.row, run.start : run.stop]
            for x in range(len(stretch)):
                stretch[x] = value
