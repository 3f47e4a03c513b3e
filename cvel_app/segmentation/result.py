"""What a segmentation gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cvel_app.core.arrays import Mask, Points
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.segmentation.measure import Measurements, measure
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.history import Record, Stop


class Flag(NamedTuple):
    """A reason to look at a slice."""

    slice: int
    kind: str  # "skull gap", "artefact", "area jump", "not settled", "landmark missed" or "missing slices"
    message: str


class MissedLandmark(NamedTuple):
    """A landmark that the contour does not pass through."""

    slice: int
    number: int  # its place among that slice's landmarks, from 0
    x: float
    y: float
    reason: str


@dataclass(frozen=True, eq=False)
class SliceResult:
    slice: int
    mask: Mask  # (rows, columns): where φ > 0
    history: tuple[Record, ...]
    stop: Stop
    missed: tuple[MissedLandmark, ...]
    carried: Points  # the landmarks that this slice took over from corrected slices on both sides
    flags: tuple[Flag, ...]  # all but "area jump", which needs the neighbours


@dataclass(frozen=True, eq=False)
class Result:
    scan: Scan = field(repr=False)
    settings: Settings  # with the target that was used
    landmarks: Landmarks
    start: Mask | None = field(repr=False)
    mask: Mask = field(repr=False)  # (slices, rows, columns); slices that were not asked for are empty
    slices: dict[int, SliceResult] = field(repr=False)
    flags: tuple[Flag, ...]

    @property
    def history(self) -> dict[int, tuple[Record, ...]]:
        return {index: result.history for index, result in self.slices.items()}

    @property
    def missed(self) -> tuple[MissedLandmark, ...]:
        return tuple(landmark for result in self.slices.values() for landmark in result.missed)

    @cached_property
    def measurements(self) -> Measurements:
        return measure(self.scan, self.mask)
