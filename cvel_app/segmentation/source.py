"""The seam between a target and the solver: all that `Segmenter` asks of whatever it segments."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Protocol

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.evidence import Evidence, Guide, Skull
from cvel_app.segmentation.result import Flag
from cvel_app.segmentation.targets import TARGETS

Automatic = Callable[[str, int], Mask]  # a target's mask on a slice, before any correction


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a `Source` is made from."""

    scan: Scan
    anatomy: Callable[[], Anatomy]  # raises NoBrainError where there is no head
    seeds: Landmarks
    automatic: Automatic


class Outliner(Protocol):
    """For a target whose landmarks draw a new outline, where those of the others repair the image's own."""

    def involved(self, index: int, landmarks: Landmarks) -> list[int]:
        """The slices whose landmarks bear on this one."""

    def guide(self, index: int, landmarks: Landmarks, phi: Image) -> Guide | None:
        """The slice's outline, given the level set that its evidence alone led to. None leaves it to a repair."""


class Source(Protocol):
    """One target's evidence on one scan. Any thread may call it. Masks are (rows, columns)."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the scan's values were taken."""

    @property
    def anatomy(self) -> Anatomy | None:
        """The head that the target lies in, if it does."""

    @property
    def outliner(self) -> Outliner | None: ...

    def evidence(self, index: int, start: Mask | None) -> Evidence:
        """What the image and the seeds say about a slice. `start` is the user's own, if there is one."""

    def skull(self, index: int) -> Skull | None:
        """What a correction must respect. None where there is no head."""

    def picking_bound(self) -> float:
        """The value, on the scan's own scale, that parts the target from what lies beside it."""

    def check(self, index: int, mask: Mask, before: Mask) -> tuple[Flag, ...]:
        """The flags for a slice's finished mask. `before` is what it was before the landmarks corrected it."""


def open_source(target: str, inputs: Inputs) -> Source:
    source: Source = resolve_name(TARGETS[target].source)(inputs)
    return source
