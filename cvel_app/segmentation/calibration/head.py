"""A head as the rest of CVEL sees it: its slices in HU and mm, and its cranial cavity."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from cvel_app.core.arrays import Floats, Mask
from cvel_app.core.threads import thread_count
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.cavity.levels import Levels
from cvel_app.segmentation.cavity.tracer import SliceCavity
from cvel_app.segmentation.evidence import Evidence


@dataclass(frozen=True, eq=False)
class Head:
    """Read-only, and so safe to share between threads. Full-size arrays are made on demand and not kept."""

    volume: CalibratedVolume
    levels: Levels
    cavities: Callable[[int], SliceCavity]  # by the slice's index
    areas: Floats  # (slices,): mm² of the cavity, roughly

    def cavity(self, index: int) -> Mask:
        """The inside of the skull on one slice."""
        found = self.cavities(index)
        return found.evidence.likelihood > 0.5 if found.mask is None else found.mask.copy()

    def evidence(self, index: int) -> Evidence:
        """The solver's input for the cavity on one slice, at full resolution."""
        return self.cavities(index).evidence


class _RecentCavities:
    """The solver, the checks and the volumes all ask for a slice and its neighbours, so the last few are kept."""

    def __init__(self, source: Callable[[int], SliceCavity]) -> None:
        self._source = source
        self._cached = lru_cache(2 * thread_count() + 3)(source)  # the slices in hand, and one to either side

    def __call__(self, index: int) -> SliceCavity:
        return self._cached(index)

    def __reduce__(self) -> tuple[Any, ...]:
        return _RecentCavities, (self._source,)


def with_recent_cavities(head: Head) -> Head:
    """The same head. Its evidence is now shared between callers, who must not write to it."""
    return (
        head if isinstance(head.cavities, _RecentCavities) else replace(head, cavities=_RecentCavities(head.cavities))
    )
