"""Notice slices that are out of order: in the right order, each is most like those beside it."""

from itertools import pairwise

import numpy as np

from cvel_app.core.arrays import Floats, Image
from cvel_app.core.scan import Scan

_LEAST_SLICES = 5
_MOST_SLICES = 1200  # the comparison of every pair grows with the square
_CELLS, _SAMPLES = 32, 3  # along a thumbnail's side, about 7 mm each, and along a cell's
_RANGE_PERCENTILES = (1, 99)  # metal and padding must not outweigh the anatomy
_CLOSER = 0.62  # of a join's distance, for each step of the way round. Swapping two neighbours gives a little over half
_CLOSER_ALONE = 0.45  # the same for a lone jump, which a vault that narrows alike above and below can feign
_LEAST_GAIN = 0.5  # usual steps: among nearly empty slices, any order is as good as another
_FILLED = 0.2  # of the most that any slice shows besides its background
_NAMED = 4  # places in the message


def order_doubts(scan: Scan) -> tuple[str, ...]:
    """Where the slices do not follow each other, if anywhere. Top first is as good as bottom first."""
    # Sagittal slices come in mirrored pairs, so likeness says nothing of their order.
    if not _LEAST_SLICES <= len(scan.pixels) <= _MOST_SLICES or not (scan.geometry is None or scan.geometry.axial):
        return ()
    thumbnails = _thumbnails(scan.pixels)
    first, last = _filled_span(thumbnails)
    if last - first + 1 < _LEAST_SLICES or not (seams := _seams(_distances(thumbnails[first : last + 1]))):
        return ()
    places = ", ".join(f"{first + index + 1} and {first + index + 2}" for index in seams[:_NAMED])
    more = f", and in {len(seams) - _NAMED} more places" if len(seams) > _NAMED else ""
    return (
        f"The slices seem to be out of order: the head jumps between slices {places}{more} (counting from 1). "
        "Parts of it may be left out. Check how the slices were numbered and stacked.",
    )


def _thumbnails(pixels: Image) -> Floats:
    """(slices, cells): the means of a few pixels each."""
    side = _CELLS * _SAMPLES
    rows, columns = ((np.arange(side) * count) // side for count in pixels.shape[1:])
    sample = pixels[:, rows[:, None], columns]
    low, high = np.percentile(sample[:, ::_SAMPLES, ::_SAMPLES], _RANGE_PERCENTILES).tolist()
    # The outline says most, so the background is set far below all else, even where it is padding at a brain's level.
    sample = np.where(sample == sample[0, 0, 0], np.float32(2 * low - high), sample.clip(low, high))
    cells = sample.reshape(-1, _CELLS, _SAMPLES, _CELLS, _SAMPLES).sum(axis=2).sum(axis=3)
    return np.asarray(cells.reshape(len(pixels), -1), float)


def _filled_span(thumbnails: Floats) -> tuple[int, int]:
    """The first and last slice that show much. A masked head dwindles alike at both ends, which would close a loop."""
    areas = np.count_nonzero(thumbnails != thumbnails[:, :1], axis=1)
    filled = np.flatnonzero(areas >= _FILLED * areas.max())
    return int(filled[0]), int(filled[-1])


def _distances(thumbnails: Floats) -> Floats:
    """(slices, slices): sums of squared differences, which grow about in proportion as an edge moves."""
    centred = thumbnails - thumbnails.mean(axis=0)
    products = np.einsum("ik,jk->ij", centred, centred)
    return np.asarray(np.maximum(products.diagonal()[:, None] + products.diagonal() - 2 * products, 0))


def _seams(distances: Floats) -> list[int]:
    """The slices that the next does not continue: far shorter steps, by way of other slices, lead from one to it.

    Across missing slices there is no such way round. Prim's algorithm finds the longest step on each best way: it is
    the longest that was taken between reaching the one slice and the other.
    """
    count, joins = len(distances), distances.diagonal(1)
    nearest, turns, steps = distances[0].copy(), np.zeros(count, int), np.zeros(count)
    waiting = np.arange(count) > 0
    for turn in range(1, count):
        index = int(np.where(waiting, nearest, np.inf).argmin())
        turns[index], steps[turn], waiting[index] = turn, nearest[index], False
        np.minimum(nearest, distances[index], out=nearest)
    longest = np.array([steps[min(pair) + 1 : max(pair) + 1].max() for pair in pairwise(turns.tolist())])
    usual = np.median(joins[joins > 0]) if joins.any() else 0.0  # repeated slices are no step
    seams = (longest < _CLOSER * joins) & (joins - longest > _LEAST_GAIN * usual)
    if np.count_nonzero(seams) == 1:
        seams &= longest < _CLOSER_ALONE * joins
        # An end slice that only grazes the head is loosely like the other end, and is no less in its place for that.
        for end, other in ((0, count - 1), (-1, 0)):
            seams[end] &= longest[end] < usual or distances[end].argsort()[1] != other
    return [int(index) for index in np.flatnonzero(seams)]
