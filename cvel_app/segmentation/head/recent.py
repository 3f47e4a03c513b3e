"""The last few slices' cavities. The solver, the checks and the volumes all ask for a slice and its neighbours."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from cvel_app.core.threads import thread_count
from cvel_app.segmentation.head.analysis import Head
from cvel_app.segmentation.head.cavity import SliceCavity


class _RecentCavities:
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
