"""Points that the contour must pass through."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Points
from cvel_app.core.errors import InputError
from cvel_app.core.limits import MAX_LANDMARKS

NO_POINTS: Points = np.empty((0, 2))
NO_POINTS.flags.writeable = False


class Landmarks(Mapping[int, Points]):
    """An unchanging map from slice index to an (n, 2) array of (x, y), with a label for each point.

    Slices without points are absent. Edits return a new set that shares the other slices, which keeps undo cheap.
    """

    def __init__(
        self, points: Mapping[int, ArrayLike] | None = None, labels: Mapping[int, Sequence[str]] | None = None
    ) -> None:
        if points is not None and not isinstance(points, Mapping):
            raise InputError("Landmarks must map each slice index to a list of (x, y), such as {0: [(10, 20)]}.")
        self._points: dict[int, Points] = {}
        self._labels: dict[int, tuple[str, ...]] = {}
        for index, given in (points or {}).items():
            self._put(index, given, (labels or {}).get(index))
        self._check_count()

    def __getitem__(self, index: int) -> Points:
        return self._points[index]

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._points))

    def __len__(self) -> int:
        return len(self._points)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Landmarks):
            return NotImplemented
        return self._labels == other._labels and all(np.array_equal(self[i], other[i]) for i in self)

    def __repr__(self) -> str:
        return f"Landmarks({self.count} points on {len(self)} slices)"

    @property
    def count(self) -> int:
        """Points on all slices."""
        return sum(len(points) for points in self._points.values())

    def on(self, index: int) -> Points:
        """A slice's points, empty if it has none."""
        return self._points.get(index, NO_POINTS)

    def labels_on(self, index: int) -> tuple[str, ...]:
        return self._labels.get(index, ())

    def replaced(self, index: int, points: ArrayLike, labels: Sequence[str] | None = None) -> "Landmarks":
        """This set with one slice's points exchanged."""
        edited = Landmarks()
        edited._points = {i: p for i, p in self._points.items() if i != index}
        edited._labels = {i: names for i, names in self._labels.items() if i != index}
        edited._put(index, points, labels)
        edited._check_count()
        return edited

    def joined(self, other: "Landmarks") -> "Landmarks":
        """On each slice, these points and then the other's."""
        indices = {*self, *other}
        return Landmarks(
            {index: np.vstack([self.on(index), other.on(index)]) for index in indices},
            {index: self.labels_on(index) + other.labels_on(index) for index in indices},
        )

    def check_within(self, shape: tuple[int, int, int], kind: str = "landmark") -> None:
        """Refuse points off a scan of this (slices, rows, columns) shape."""
        slices, rows, columns = shape
        for index, points in self.items():
            if index >= slices:
                raise InputError(f"There are {kind}s on slice {index + 1} (index {index}); the scan has {slices}.")
            off = ((points < -0.5) | (points > (columns - 0.5, rows - 0.5))).any(axis=1)
            if off.any():
                x, y = points[off][0]
                raise InputError(
                    f"The {kind} at ({x:g}, {y:g}) on slice {index + 1} is off the {columns} x {rows} image."
                )

    def _put(self, index: int, given: ArrayLike, labels: Sequence[str] | None) -> None:
        if not isinstance(index, Integral) or index < 0:
            raise InputError(f"A landmark's slice index must be a whole number from 0, not {index!r}.")
        not_pairs = f"The landmarks of slice index {index} must be a list of (x, y) pairs of numbers."
        try:
            points = np.array(given, float)
        except (TypeError, ValueError) as error:
            raise InputError(not_pairs) from error
        if points.size == 0:
            return
        if points.ndim != 2 or points.shape[1] != 2:
            raise InputError(not_pairs)
        if not np.isfinite(points).all():
            raise InputError(f"A landmark of slice index {index} is not finite.")
        if labels is not None and len(labels) != len(points):
            raise InputError(f"Slice index {index} has {len(points)} landmarks but {len(labels)} labels.")
        points.flags.writeable = False
        self._points[int(index)] = points
        self._labels[int(index)] = ("",) * len(points) if labels is None else tuple(labels)

    def _check_count(self) -> None:
        if self.count > MAX_LANDMARKS:
            raise InputError(f"There are {self.count:,} landmarks; the limit is {MAX_LANDMARKS:,}.")


def distinct(points: Points) -> Points:
    """Sorted, so that their order cannot matter, and each only once."""
    # As complex numbers: sorting rows is several times slower, and holds the GIL.
    ordered = np.sort(points[:, 0] + 1j * points[:, 1])
    kept = ordered[np.diff(ordered, prepend=np.nan) != 0]
    return np.column_stack([kept.real, kept.imag])
