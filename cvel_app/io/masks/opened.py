"""What every reader of masks offers: the file's segments, and any choice of them on the scan's own slices."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Integral

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.io.scans.series import some_of


@dataclass(frozen=True, eq=False)
class MaskFile:
    name: str
    segments: Mapping[int, str]  # each one's name by its number; a label map may give no names
    joined: Callable[[Collection[int]], Mask]  # the segments with these numbers, shaped like the scan
    notes: tuple[str, ...] = ()
    only: tuple[int, ...] = ()  # the slice of a single picture, which says nothing of the others

    @property
    def titles(self) -> dict[int, str]:
        return {number: f"{number} ({name})" if name else str(number) for number, name in self.segments.items()}

    def mask(self, segment: int | str | None = None) -> Mask:
        """One segment, by its number or its name; or all."""
        if segment is None:
            return self.joined(self.segments.keys())
        numbers = [segment] if isinstance(segment, Integral) and segment in self.segments else []
        if isinstance(segment, str):
            numbers = [number for number, name in self.segments.items() if name.casefold() == segment.casefold()]
        if not numbers:
            held = some_of(list(self.titles.values())) or "none"
            raise InputError(f"{self.name} has no segment {segment!r}. It has {held}.")
        return self.joined(numbers)
