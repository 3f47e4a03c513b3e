"""Distances between two points of a scan."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.core.errors import InputError
from cvel_app.core.scan import Scan
from cvel_app.imaging.reformat import frame_of

Place = tuple[float, float, float]  # x and y in pixels, and the slice's index, which has a fraction between two slices


class Ruler(NamedTuple):
    """Its ends are kept among the voxels, so that it stays on the anatomy when a spacing is typed."""

    start: Place
    end: Place

    @classmethod
    def between(cls, scan: Scan, positions: Floats) -> "Ruler":
        """From (2, 3) patient positions."""
        frame = frame_of(scan)
        slices = np.interp(positions @ frame.normal, frame.heights, np.arange(len(frame.heights)))
        axes = np.stack([frame.x_direction, frame.y_direction])
        points = (positions - _origins(scan, slices)) @ np.linalg.pinv(axes) / frame.spacing[::-1]
        return cls(*map(tuple, np.column_stack([points, slices]).tolist()))

    @classmethod
    def checked(cls, saved: Any, shape: Sequence[int]) -> "Ruler":
        """From two lists, as `json` leaves them."""
        ends = np.array(saved, float)
        if ends.shape != (2, 3) or not (np.isfinite(ends).all() and (abs(ends[:, 2] - shape[0] / 2) <= shape[0]).all()):
            raise InputError("A ruler in it lies nowhere.")
        return cls(*map(tuple, ends.tolist()))

    @property
    def slice(self) -> int | None:
        """The one that it lies on, if it does."""
        return int(self.start[2]) if self.start[2] == self.end[2] == int(self.start[2]) else None

    def positions(self, scan: Scan) -> Floats:
        """(2, 3): its ends in the patient."""
        frame, ends = frame_of(scan), np.array(self)
        axes = np.stack([frame.x_direction, frame.y_direction])
        return np.asarray(_origins(scan, ends[:, 2]) + (ends[:, :2] * frame.spacing[::-1]) @ axes)

    def length(self, scan: Scan) -> float:
        """In mm, or in pixels if the scan has no spacing."""
        start, end = self.positions(scan)
        return float(np.linalg.norm(end - start))

    def length_text(self, scan: Scan) -> str:
        return f"{self.length(scan):.1f} {'px' if scan.spacing is None else 'mm'}"


def ratios(scan: Scan, rulers: Sequence[Ruler]) -> dict[int, str]:
    """Where a slice has just two rulers, the shorter over the longer, as an Evans index is. By the slice's index."""
    found = {}
    for index in sorted({ruler.slice for ruler in rulers if ruler.slice is not None}):
        own = sorted((ruler.length(scan), number) for number, ruler in enumerate(rulers, 1) if ruler.slice == index)
        if len(own) == 2 and own[1][0] > 0:
            found[index] = f"Ruler {own[0][1]} / ruler {own[1][1]} = {own[0][0] / own[1][0]:.2f}"
    return found


def _origins(scan: Scan, slices: Floats) -> Floats:
    origins = frame_of(scan).origins
    return np.column_stack([np.interp(slices, np.arange(len(origins)), along) for along in origins.T])
