"""What every reader of masks offers: the file's segments, and any choice of them on the scan's own slices."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.labels import REST, Colour
from cvel_app.io.scans.series import some_of


class Look(NamedTuple):
    """What a file says of a segment, beside its name."""

    kind: str = ""
    colour: Colour | None = None


def colour_from(channels: Any, full: float) -> Colour | None:
    """From three numbers that run up to `full`. A colour that makes no sense is no reason to refuse a mask."""
    try:
        red, green, blue = (round(255 * share) for share in (np.array(channels, float) / full).clip(0, 1).tolist())
    except (TypeError, ValueError):
        return None
    return red, green, blue


@dataclass(frozen=True, eq=False)
class MaskFile:
    name: str
    segments: Mapping[int, str]  # each one's name by its number; a label map may give no names
    joined: Callable[[Collection[int]], Mask]  # the segments with these numbers, shaped like the scan
    notes: tuple[str, ...] = ()
    only: tuple[int, ...] = ()  # the slice of a single picture, which says nothing of the others
    looks: Mapping[int, Look] = field(default_factory=dict)

    @property
    def titles(self) -> dict[int, str]:
        return {number: f"{number} ({name})" if name else str(number) for number, name in self.segments.items()}

    def mask(self, segment: int | str | None = None) -> Mask:
        """One segment, by its number or its name; or all."""
        if segment is None:
            return self.joined(self.segments.keys())
        numbers = [segment] if isinstance(segment, Integral) and segment in self.segments else []
        if isinstance(segment, str):
            # Scripts know the second of `result.labels` by the name that it was first released with.
            numbers = self._named(segment) or (self._named(REST) if segment.casefold() == "csf" else [])
        if not numbers:
            held = some_of(list(self.titles.values())) or "none"
            raise InputError(f"{self.name} has no segment {segment!r}. It has {held}.")
        return self.joined(numbers)

    def _named(self, wanted: str) -> list[int]:
        return [number for number, name in self.segments.items() if name.casefold() == wanted.casefold()]
