"""Split open space at its necks: a watershed of the distance to the nearest wall."""

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.masks.components import count_labels
from cvel_app.segmentation.masks.runs import Labels, root_of

_NECK = 0.75  # a passage narrower than this share of the smaller region parts two regions
_MOST_EXPOSED = 0.2  # a region with more of its wall than this not of bone joins another only by a wide passage


def watershed(height: Image, exposed: Mask, walled: Mask, wide: float) -> tuple[Labels, Indices]:
    """Watershed by steepest ascent, then merging of the basins across their highest saddles first.

    `height` is a (rows, columns) distance map in cells, 0 on walls. `walled` marks cells beside bone, and `exposed`
    those beside fat or air. A saddle at least `wide` cells high joins even an exposed basin.

    Gives the regions' labels from 1, and each label's highest cell as a flat index. Nothing depends on the order of
    the cells, so a mirrored map gives mirrored regions.
    """
    padded = np.zeros((height.shape[0] + 2, height.shape[1] + 2), np.float32)
    padded[1:-1, 1:-1] = height
    flat, width = padded.ravel(), padded.shape[1]
    basins, tops = np.zeros(padded.size, np.int32), np.zeros(height.size + 1, np.int64)
    count = _climb(flat, width, np.empty(padded.size, np.int32), basins, tops)
    pairs, saddles = np.empty((2 * height.size, 2), np.int32), np.empty(2 * height.size, np.float32)
    borders = _borders(flat, width, basins, pairs, saddles)
    tops, basins = tops[: count + 1], basins.reshape(padded.shape)[1:-1, 1:-1].copy()
    exposure, wall = (count_labels(basins, count, beside) for beside in (exposed, walled))
    parents = np.arange(count + 1, dtype=np.int32)
    _merge(np.argsort(-saddles[:borders]), pairs, saddles, flat[tops].astype(float), exposure, wall, wide, parents)
    is_root = parents == np.arange(count + 1)
    rows, columns = np.divmod(tops[is_root], width)
    summits = np.maximum((rows - 1) * height.shape[1] + columns - 1, 0)
    return (np.cumsum(is_root, dtype=np.int32) - 1)[parents].take(basins), summits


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
def _borders(height: Image, width: int, basins: Labels, pairs: Labels, saddles: Image) -> int:
    """List each step from one basin into another, with its height."""
    count = 0
    for cell in range(len(height)):
        if basins[cell] > 0:
            for other in (cell + 1, cell + width):
                if basins[other] > 0 and basins[other] != basins[cell]:
                    pairs[count, 0], pairs[count, 1] = basins[cell], basins[other]
                    saddles[count] = min(height[cell], height[other])
                    count += 1
    return count


@kernel
def _merge(
    order: Indices,
    pairs: Labels,
    saddles: Image,
    peaks: Floats,
    exposure: Indices,
    wall: Indices,
    wide: float,
    parents: Labels,
) -> None:
    """Union-find over the saddles in `order`. Leaves each basin's root in `parents`."""
    for step in order:
        small, large = root_of(parents, np.int64(pairs[step, 0])), root_of(parents, np.int64(pairs[step, 1]))
        if peaks[small] > peaks[large]:
            small, large = large, small
        sheltered = exposure[small] <= _MOST_EXPOSED * (exposure[small] + wall[small])
        if small != large and saddles[step] >= _NECK * peaks[small] and (sheltered or saddles[step] >= wide):
            parents[small] = large
            exposure[large] += exposure[small]
            wall[large] += wall[small]
    for basin in range(len(parents)):
        parents[basin] = root_of(parents, basin)
