"""All the structures on one scan, as one unchanging value."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.labels import MOST_LESIONS, Colour, Segment, lesion_colour, plain_name, unique_name
from cvel_app.imaging.rulers import Ruler
from cvel_app.reports.study import is_automatic, parts_on_slice, without_overlap
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.workspace.editing.work import Recipe, Work

MAIN = 0  # the key of the brain, the cavity or the object


@dataclass(frozen=True, eq=False)
class Structure:
    work: Work
    name: str = ""  # empty while it goes by its target
    own_colour: Colour | None = None
    rulers: tuple[Ruler, ...] = ()  # the main structure holds them, so that they are undone and saved like the rest

    @property
    def target(self) -> str:
        return self.work.target

    @property
    def is_part(self) -> bool:
        return TARGETS[self.target].part

    @property
    def title(self) -> str:
        return self.name or TARGETS[self.target].title

    @property
    def colour(self) -> Colour:
        return self.own_colour or Segment.named(self.target).colour

    @property
    def segment(self) -> Segment:
        return Segment(self.name or self.target, self.target, self.colour)

    def with_work(self, work: Work) -> "Structure":
        return replace(self, work=work)


@dataclass(frozen=True, eq=False)
class Document:
    """The main structure, the parts that every head has, and then the lesions.

    A part that every head has needs no work until it is chosen: until then the head's labels stand for it.
    """

    structures: dict[int, Structure]  # by key, which stays the same for as long as the scan is open
    chosen: int = MAIN  # the one that is being edited
    hidden: frozenset[int] = frozenset()

    @classmethod
    def of(cls, work: Work) -> "Document":
        if not TARGETS[work.target].part:
            return cls({MAIN: Structure(work)})
        main = Work(Recipe(Settings("brain" if TARGETS[work.target].in_head else "object")))
        return cls({MAIN: Structure(main), MAIN + 1: Structure(work)}, MAIN + 1)

    def __getitem__(self, key: int) -> Structure:
        return self.structures[key]

    def __iter__(self) -> Iterator[Structure]:
        return iter(self.structures.values())

    @property
    def main(self) -> Work:
        return self[MAIN].work

    @property
    def rulers(self) -> tuple[Ruler, ...]:
        return self[MAIN].rulers

    @property
    def in_head(self) -> bool:
        return TARGETS[self.main.target].in_head

    @property
    def pending(self) -> frozenset[int]:
        """The slices on which any structure awaits the solver."""
        return frozenset[int]().union(*(each.work.pending for each in self))

    @property
    def has_masks(self) -> bool:
        return any(each.work.masked or each.work.pending for each in self)

    def key_of(self, target: str) -> int | None:
        return next((key for key, each in self.structures.items() if each.target == target), None)

    def masks_on(self, index: int) -> dict[int, Mask | None]:
        """What is shown and exported of each structure. They do not overlap."""
        masks = without_overlap([each.target for each in self], [each.work.mask_on(index) for each in self])
        return dict(zip(self.structures, masks, strict=True))

    def parts_on(self, index: int) -> dict[str, Mask]:
        parts = [each for each in self if each.is_part]
        return parts_on_slice([each.target for each in parts], [each.work.mask_on(index) for each in parts])

    def works_beside(self, other: "Document") -> list[tuple[Work, Work]] | None:
        """Each structure's work here and in the other. None unless both have the same structures."""
        if list(self.structures) != list(other.structures):
            return None
        return [(mine.work, theirs.work) for mine, theirs in zip(self, other, strict=True)]

    def has_masks_of(self, other: "Document") -> bool:
        pairs = self.works_beside(other)
        return pairs is not None and all(mine.differs_only_in_review(theirs) for mine, theirs in pairs)

    def differs_only_in_results(self, earlier: "Document") -> bool:
        pairs = self.works_beside(earlier)
        if (
            pairs is None
            or self.rulers != earlier.rulers
            or [each.segment for each in self] != [each.segment for each in earlier]
        ):
            return False
        return all(mine.differs_only_in_results(theirs) for mine, theirs in pairs)

    def with_structures(self, changed: dict[int, Structure]) -> "Document":
        return replace(self, structures=self.structures | changed)

    def free_name(self, text: str, but: int | None = None) -> str:
        """A name that no structure has, but for the one with this key."""
        others = [each for key, each in self.structures.items() if key != but]
        return unique_name(plain_name(text), [name for each in others for name in (each.title, each.segment.name)])

    def new_lesion(self, name: str = "", colour: Colour | None = None) -> Structure:
        if sum(each.target == "lesion" for each in self) >= MOST_LESIONS:
            raise InputError(f"There are {MOST_LESIONS} lesions, which is the limit.")
        numbered = (f"Lesion {number}" for number in itertools.count(1))
        name = self.free_name(name) if plain_name(name) else next(n for n in numbered if self.free_name(n) == n)
        work = Work(Recipe(Settings("lesion"), spacing=self.main.recipe.spacing))
        return Structure(work, name, colour or lesion_colour(each.colour for each in self))


def missing_parts(structures: Iterable[Structure]) -> list[Structure]:
    """One for each part that every head has, and that is not among these."""
    present = {each.target for each in structures}
    return [Structure(Work(Recipe(Settings(name)))) for name in TARGETS if is_automatic(name) and name not in present]
