"""Everything that the user has made of one structure, as one unchanging value."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Mask, Points
from cvel_app.core.errors import InputError
from cvel_app.core.landmarks import NO_POINTS, Landmarks
from cvel_app.core.packed import PackedMask
from cvel_app.core.scan import Scan
from cvel_app.segmentation.carry import affected_slices
from cvel_app.segmentation.result import Flag, MissedLandmark, SliceResult
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.history import Record, Stop


class TypedSpacing(NamedTuple):
    """Millimetres that the user gave for a scan that records none."""

    pixel: tuple[float, float] | None = None  # between rows, then columns
    slice_gap: float | None = None


@dataclass(frozen=True, eq=False)
class Recipe:
    """The solver's input. The same scan and recipe always give the same masks."""

    settings: Settings
    landmarks: Landmarks = field(default_factory=Landmarks)
    starts: Mapping[int, PackedMask] = field(default_factory=dict)
    spacing: TypedSpacing = field(default_factory=TypedSpacing)
    opened: Mapping[int, PackedMask] = field(default_factory=dict)  # masks from a file, which only landmarks change
    seeds: Landmarks = field(default_factory=Landmarks)

    def scan_from(self, source: Scan) -> Scan:
        """The scan as read, with any typed spacing."""
        if self.spacing == TypedSpacing():
            return source
        scan = replace(source, slice_gap=self.spacing.slice_gap)
        try:
            return replace(scan, spacing=source.spacing or self.spacing.pixel)
        except InputError as error:  # a project must open even if it was saved with a spacing that no scan can have
            return replace(scan, notes=(*scan.notes, str(error)))

    def start_on(self, index: int) -> Mask | None:
        return self.starts[index].unpacked() if index in self.starts else None

    def start_volume(self, shape: tuple[int, int, int]) -> Mask | None:
        if not self.starts:
            return None
        volume = np.zeros(shape, bool)
        for index, start in self.starts.items():
            volume[index] = start.unpacked()
        return volume

    def has_basis_of(self, other: "Recipe") -> bool:
        """Whether they agree in all that bears on every slice."""
        return (self.settings, self.spacing, self.seeds) == (other.settings, other.spacing, other.seeds)

    def agrees_on(self, index: int, other: "Recipe") -> bool:
        """Whether both recipes give this slice the same mask."""
        if not self.has_basis_of(other):
            return False
        if (self.starts.get(index), self.opened.get(index)) != (other.starts.get(index), other.opened.get(index)):
            return False
        return self.landmarks is other.landmarks or index not in affected_slices(self.landmarks, other.landmarks)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A slice's mask before any strokes, with the story of its run. Its labels follow from the final mask."""

    mask: PackedMask
    stop: Stop | None = None  # None: the mask was opened from a file, and no run has touched it
    history: tuple[Record, ...] = ()
    missed: tuple[MissedLandmark, ...] = ()
    carried: Points = field(default_factory=lambda: NO_POINTS)
    flags: tuple[Flag, ...] = ()

    @classmethod
    def of(cls, result: SliceResult) -> "Outcome":
        return cls(PackedMask.of(result.mask), result.stop, result.history, result.missed, result.carried, result.flags)

    @property
    def solved(self) -> bool:
        return self.stop is not None

    @cached_property
    def reasons(self) -> dict[int, str]:
        """Why each missed landmark was missed, by its number. Kept, since there can be tens of thousands."""
        return {missed.number: missed.reason for missed in self.missed}


class ModelRun(NamedTuple):
    """What one model makes of one slice, for a comparison."""

    contours: list[Points]
    pixels: int
    landmarks: int
    missed: int
    iterations: int


class Strokes(NamedTuple):
    """Pixels set by hand. They lie over whatever the solver gives, so they survive a new run."""

    painted: PackedMask
    erased: PackedMask


@dataclass(frozen=True, eq=False)
class Work:
    recipe: Recipe
    outcomes: Mapping[int, Outcome] = field(default_factory=dict)
    strokes: Mapping[int, Strokes] = field(default_factory=dict)
    pending: frozenset[int] = frozenset()  # slices that await the solver; any outcome there is out of date
    reviewed: frozenset[tuple[int, str]] = frozenset()  # the (slice, kind) of each flag that the user has looked at

    @property
    def landmarks(self) -> Landmarks:
        return self.recipe.landmarks

    @property
    def settings(self) -> Settings:
        return self.recipe.settings

    @property
    def seeds(self) -> Landmarks:
        return self.recipe.seeds

    @property
    def target(self) -> str:
        return str(self.settings.target)

    @property
    def is_begun(self) -> bool:
        return bool(self.outcomes or self.strokes or self.pending or self.landmarks or self.seeds)

    def reach(self, count: int) -> range:
        """Those of a scan's slices that need a mask. An outlined lesion ends at its first and last landmarks."""
        if self.target != "lesion" or self.seeds:
            return range(count)
        return range(min(self.landmarks, default=0), max(self.landmarks, default=-1) + 1)

    @property
    def masked(self) -> set[int]:
        """Slices that have a mask, be it an empty one."""
        return {*self.outcomes, *self.strokes}

    @property
    def solved(self) -> set[int]:
        return {index for index, outcome in self.outcomes.items() if outcome.solved}

    @property
    def corrected(self) -> set[int]:
        carried = (index for index, outcome in self.outcomes.items() if len(outcome.carried))
        return {*self.landmarks, *self.seeds, *self.strokes, *carried}

    def differs_only_in_review(self, other: "Work") -> bool:
        return all(getattr(self, name) is getattr(other, name) for name in ("recipe", "outcomes", "strokes", "pending"))

    def differs_only_in_results(self, earlier: "Work") -> bool:
        """Whether nothing has happened since but that slices were solved."""
        same = all(getattr(self, name) is getattr(earlier, name) for name in ("recipe", "strokes", "reviewed"))
        return same and self.masked | self.pending == earlier.masked | earlier.pending

    def unreviewed(self, flags: Iterable[Flag]) -> list[Flag]:
        return [flag for flag in flags if (flag.slice, flag.kind) not in self.reviewed]

    def edited_since(self, other: "Work") -> set[int]:
        """Slices whose landmarks, seeds, strokes, start contour or review differ."""

        def differs(index: int) -> bool:
            mine, theirs = ((work.strokes.get(index), work.recipe.starts.get(index)) for work in (self, other))
            return mine != theirs or not np.array_equal(self.landmarks.on(index), other.landmarks.on(index))

        touched = {index for work in (self, other) for index in (*work.landmarks, *work.strokes, *work.recipe.starts)}
        seeded = {i for i in (*self.seeds, *other.seeds) if not np.array_equal(self.seeds.on(i), other.seeds.on(i))}
        return {*filter(differs, touched), *seeded, *(index for index, _ in self.reviewed ^ other.reviewed)}

    def mask_on(self, index: int) -> Mask | None:
        """What is shown and exported: the outcome, with the strokes over it."""
        mask = self.outcomes[index].mask.unpacked() if index in self.outcomes else None
        if index not in self.strokes:
            return mask
        painted, erased = (plane.unpacked() for plane in self.strokes[index])
        return painted if mask is None else (mask | painted) & ~erased

    def missed_on(self, index: int) -> dict[int, str]:
        """The reason for each landmark that the contour misses, by its number on the slice."""
        if index not in self.outcomes or index in self.pending:
            return {}
        return self.outcomes[index].reasons
