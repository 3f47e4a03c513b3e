"""A head as the rest of CVEL sees it: its slices in HU and mm, and its cranial cavity."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.core.threads import thread_count
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.cavity.levels import Levels
from cvel_app.segmentation.cavity.tracer import SliceCavity
from cvel_app.segmentation.evidence import Evidence

_REMEMBERED_PIXELS = 40 * 512**2  # a routine scan, in 60 MB


class AxialSlices(Protocol):
    """The way back from axial slices that were cut from a scan's own."""

    def back(self, stack: NDArray[np.uint8], index: int) -> Image:
        """One of the scan's own slices from (axial slices, rows, columns) of bytes, from 0 to 1."""

    def own_place(self, index: int, x: float, y: float) -> tuple[int, tuple[float, float]]:
        """The scan's slice that lies nearest to a point of an axial slice, and the (x, y) on it."""


@dataclass(frozen=True, eq=False)
class Head:
    """Read-only, and so safe to share between threads. Full-size arrays are made on demand and not kept."""

    volume: CalibratedVolume
    levels: Levels
    cavities: Callable[[int], SliceCavity]  # by the slice's index
    areas: Floats  # (slices,): mm² of the cavity, roughly
    enhanced: bool = False  # whether contrast has filled its sinuses
    resliced: "tuple[Head, AxialSlices] | None" = None  # the head on axial slices, if it was analysed on those

    def cavity(self, index: int) -> Mask:
        """The inside of the skull on one slice."""
        found = self.cavities(index)
        return found.evidence.likelihood > 0.5 if found.mask is None else found.mask.copy()

    def evidence(self, index: int) -> Evidence:
        """The solver's input for the cavity on one slice, at full resolution."""
        return self.cavities(index).evidence


class _RecentCavities:
    """The nets, the solver, the checks and the volumes all ask for each slice, so the last ones are kept."""

    def __init__(self, source: Callable[[int], SliceCavity], pixels: int) -> None:
        self._source, self._pixels = source, pixels
        in_hand = 2 * thread_count() + 3  # with one to either side
        self._cached = lru_cache(max(in_hand, _REMEMBERED_PIXELS // pixels))(source)

    def __call__(self, index: int) -> SliceCavity:
        return self._cached(index)

    def __reduce__(self) -> tuple[Any, ...]:
        return _RecentCavities, (self._source, self._pixels)


def with_recent_cavities(head: Head) -> Head:
    """The same head. Its evidence is now shared between callers, who must not write to it."""
    if isinstance(head.cavities, _RecentCavities):
        return head
    return replace(head, cavities=_RecentCavities(head.cavities, head.volume.scan.pixels[0].size))
