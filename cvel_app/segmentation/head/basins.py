"""Split open space at its necks: a watershed of the distance to the nearest wall."""

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.morphology import Labels, root_of

_NECK = 0.75  # a passage narrower than this share of the smaller room parts two rooms
_MOST_EXPOSED = 0.2  # a room with more of its wall than this not of bone joins another only by a wide passage


def split_at_necks(height: Image, exposed: Mask, walled: Mask, wide: float) -> tuple[Labels, Indices, Indices, Floats]:
    """Rooms of a clearance map that is 0 on walls. `exposed` and `walled` mark the cells beside each kind of wall.

    Gives the rooms' labels from 1, each label's highest cell (flat index), and the pairs that touch with their
    passage's clearance. Nothing depends on the order of the cells, so a mirrored map gives mirrored rooms.
    """
    padded = np.pad(height, 1)
    basins, tops = np.zeros(padded.shape, np.int32), np.zeros(height.size + 1, np.int64)
    count = _climb(padded.ravel(), padded.shape[1], np.empty(padded.size, np.int32), basins.ravel(), tops)
    basins, tops = basins[1:-1, 1:-1], tops[: count + 1]
    peaks = padded.ravel()[tops].astype(float)
    pairs, passes = _passes(basins, height, count + 1)
    exposure, wall = (np.bincount(basins[beside], minlength=count + 1) for beside in (exposed, walled))
    parents = np.arange(count + 1, dtype=np.int32)
    _merge(pairs, passes, peaks, exposure, wall, wide, parents)
    roots, rooms = np.unique(parents, return_inverse=True)
    rows, columns = np.divmod(tops[roots], padded.shape[1])
    apart = rooms[pairs[:, 0]] != rooms[pairs[:, 1]]
    summits = np.maximum((rows - 1) * height.shape[1] + columns - 1, 0)
    return rooms.astype(np.int32).take(basins), summits, rooms[pairs[apart]], passes[apart]


def _passes(basins: Labels, height: Image, count: int) -> tuple[Indices, Floats]:
    """Each pair of touching basins and the highest point of their border, highest first."""
    keys, levels = [], []
    for labels, values in ((basins, height), (basins.T, height.T)):
        one, other = labels[1:], labels[:-1]
        border = (one != other) & (one > 0) & (other > 0)
        one, other = one[border].astype(np.int64), other[border]
        keys.append(np.minimum(one, other) * count + np.maximum(one, other))
        levels.append(np.minimum(values[1:][border], values[:-1][border]))
    key, level = np.concatenate(keys), np.concatenate(levels).astype(float)
    order = np.argsort(-level)
    first = order[np.sort(np.unique(key[order], return_index=True)[1])]
    return np.column_stack(np.divmod(key[first], count)), level[first]


@kernel
def _climb(height: Image, width: int, uphill: Labels, basins: Labels, tops: Indices) -> int:
    """Give each cell the number of the summit that steepest ascent leads it to. The arrays are flat."""
    count = 0
    for cell in range(len(height)):
        if height[cell] > 0:
            best, steepest = cell, 0.0
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    rise = (height[cell + dy * width + dx] - height[cell]) * (0.7071 if dx * dy != 0 else 1.0)
                    if rise > steepest and (height[cell + dx] > 0 or height[cell + dy * width] > 0):
                        best, steepest = cell + dy * width + dx, rise
            uphill[cell] = best
            if best == cell:
                count += 1
                basins[cell], tops[count] = count, cell
    for cell in range(len(height)):
        if height[cell] > 0:
            basins[cell] = basins[root_of(uphill, cell)]
    return count


@kernel
def _merge(
    pairs: Indices, passes: Floats, peaks: Floats, exposure: Indices, wall: Indices, wide: float, parents: Labels
) -> None:
    for edge in range(len(passes)):
        small, large = root_of(parents, pairs[edge, 0]), root_of(parents, pairs[edge, 1])
        if peaks[small] > peaks[large]:
            small, large = large, small
        sheltered = exposure[small] <= _MOST_EXPOSED * (exposure[small] + wall[small])
        if small != large and passes[edge] >= _NECK * peaks[small] and (sheltered or passes[edge] >= wide):
            parents[small] = large
            exposure[large] += exposure[small]
            wall[large] += wall[small]
    for basin in range(len(parents)):
        parents[basin] = root_of(parents, basin)
