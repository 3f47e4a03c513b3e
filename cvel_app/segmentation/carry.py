"""A correction carries over: between two slices with landmarks at the same place, the contour follows both."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points
from cvel_app.core.landmarks import NO_POINTS, Landmarks
from cvel_app.core.scan import Scan
from cvel_app.imaging.outline import mask_at

_FURTHEST_MM = 80.0  # between the two slices
_MOST_LANDMARKS = 48  # more were picked by intensity, and follow that slice's own detail
_SAME_PLACE = 0.25  # this and the next two: in object sizes
_SPACING = 0.06
_CONTEXT = 0.5
_CORRECTS = 1.5  # pixels: a landmark nearer than this to an edge in the image corrected nothing


@dataclass(frozen=True, eq=False)
class Outline:
    """A slice's contour as a cloud of points."""

    uncorrected: Points  # what the image alone gives
    guessed: Mask  # for each of those: whether it bridges a gap in the skull
    corrected: Points  # with the slice's own landmarks
    area: int


def outline_of(uncorrected: Iterable[Points], guessed: Mask | None, corrected: Iterable[Points], area: int) -> Outline:
    points = np.vstack([NO_POINTS, *uncorrected])
    flags = np.zeros(len(points), bool) if guessed is None else mask_at(guessed, points)
    return Outline(points, flags, np.vstack([NO_POINTS, *corrected]), area)


def affected_slices(before: Landmarks, after: Landmarks) -> list[int]:
    """The slices whose result can differ between two sets of landmarks."""
    marked = {*before, *after}
    edited = [index for index in marked if not np.array_equal(before.on(index), after.on(index))]
    return list(range(min(marked), max(marked) + 1)) if edited else []


def sources(scan: Scan, landmarks: Landmarks, index: int) -> list[tuple[int, int]]:
    """The pairs of corrected slices, one on each side of this one, that may carry over to it. Closest pair first."""
    marked = [i for i in landmarks if len(landmarks[i]) <= _MOST_LANDMARKS]
    heights = _heights(scan)
    pairs = [(low, high) for low in marked if low < index for high in marked if high > index]
    near = [(low, high) for low, high in pairs if scan.geometry is None or heights[high] - heights[low] <= _FURTHEST_MM]
    return sorted(near, key=lambda pair: pair[1] - pair[0])


def carried_points(
    scan: Scan, landmarks: Landmarks, index: int, here: Outline, outline: Callable[[int], Outline]
) -> Points:
    """Landmarks for this slice. None comes near the slice's own, or near those from a closer pair of slices."""
    heights = _heights(scan)
    shifts = np.zeros((len(heights), 2)) if scan.geometry is None else scan.geometry.shifts
    carried = NO_POINTS
    for pair in sources(scan, landmarks, index):
        share = (heights[index] - heights[pair[0]]) / (heights[pair[1]] - heights[pair[0]])
        low, high = (_Source(outline(i), landmarks[i], shifts[i] - shifts[index]) for i in pair)
        if not (len(here.uncorrected) and low.usable and high.usable):
            continue
        size = np.sqrt(max(low.outline.area, high.outline.area))
        found = np.vstack([_towards(low, high, share, here, size), _towards(high, low, 1 - share, here, size)])
        # Landmarks on any slice within the pair outrank it, at their place.
        nearer = [landmarks[i] + shifts[i] - shifts[index] for i in landmarks if pair[0] < i < pair[1]]
        found = found[_nearest(found, np.vstack([carried, *nearer]))[0] > _SAME_PLACE * size]
        carried = np.vstack([carried, _spaced(found, _SPACING * size)])
    return carried[((carried >= 0) & (carried <= np.array(scan.shape[:0:-1]) - 1)).all(axis=1)]


class _Source:
    """A corrected slice, moved into the pixel grid of the slice that it carries over to."""

    def __init__(self, outline: Outline, points: Points, shift: Floats) -> None:
        self.outline = outline
        self.usable = bool(len(outline.uncorrected) and len(outline.corrected))
        if self.usable:
            distance, nearest = _nearest(points, outline.uncorrected)
            in_gap = outline.guessed[nearest]
            corrects = (in_gap | (distance > _CORRECTS)) & (_nearest(points, outline.corrected)[0] <= _CORRECTS)
            self.points, self.in_gap = points[corrects] + shift, in_gap[corrects]
            self.contour, self._shift = outline.corrected + shift, shift

    def replaces(self, points: Points) -> Mask:
        """Whether the correction replaced the part of the image's own contour that is nearest each point."""
        nearest = self.outline.uncorrected[_nearest(points - self._shift, self.outline.uncorrected)[1]]
        return _nearest(nearest, self.outline.corrected)[0] > _CORRECTS


def _towards(source: _Source, other: _Source, share: float, here: Outline, size: float) -> Points:
    """The source's landmarks, moved `share` of the way to the other slice's contour."""
    matched = _nearest(source.points, other.points)[0] <= _SAME_PLACE * size
    if not matched.any():
        return NO_POINTS
    points = source.points[matched]
    points = points + share * (other.contour[_nearest(points, other.contour)[1]] - points)
    points += _bulge(points, source, other, share, here, size)
    # A correction across a gap in the skull has no business on a slice whose skull is whole there.
    return np.asarray(points[~source.in_gap[matched] | here.guessed[_nearest(points, here.uncorrected)[1]]])


def _bulge(points: Points, source: _Source, other: _Source, share: float, here: Outline, size: float) -> Points:
    """A head is round, so a straight line between two slices cuts it short: by as much as the nearby skull shows."""
    firm = here.uncorrected[~here.guessed]
    firm = firm[~(source.replaces(firm) | other.replaces(firm))]
    if not len(firm):
        return np.zeros_like(points)
    ends = [side.contour[_nearest(firm, side.contour)[1]] for side in (source, other)]
    error = firm - (ends[0] + share * (ends[1] - ends[0]))
    # Where the error stands out, the contour here is the defect itself, and no guide.
    lengths = np.hypot(*error.T)
    small = lengths < _SPACING * size / 2 + 2 * np.median(lengths)
    apart = np.hypot(*(points[:, None] - firm[small]).T).T
    weights = (apart < _CONTEXT * size) / np.maximum(apart, _SPACING * size) ** 3
    return np.asarray(weights @ error[small] / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30))


def _spaced(points: Points, spacing: float) -> Points:
    """Both slices offer a landmark for much the same place. Merge those."""
    merged = [NO_POINTS]
    while len(points):
        together = np.hypot(*(points - points[0]).T) < spacing
        merged.append(points[together].mean(axis=0, keepdims=True))
        points = points[~together]
    return np.vstack(merged)


def _nearest(points: Points, cloud: Points) -> tuple[Floats, np.ndarray]:
    from scipy.spatial import KDTree

    distances, indices = KDTree(cloud, balanced_tree=False).query(points)
    return distances, indices


def _heights(scan: Scan) -> Floats:
    return np.arange(len(scan.pixels), dtype=float) if scan.geometry is None else scan.geometry.heights
