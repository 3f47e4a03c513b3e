"""What the image alone says about one slice."""

from collections.abc import Callable
from dataclasses import dataclass, field

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.landmarks import NO_POINTS


@dataclass(frozen=True, eq=False)
class Evidence:
    """The solver's input. Every array is (rows, columns)."""

    likelihood: Image  # near 1 in the target, near 0 outside; its 0.5 level is the automatic start
    wall: Callable[[], Mask] | None = None  # gives the bone, which a correction should not cross
    guessed: Mask | None = None  # within a few pixels of where the cavity's rim has no bone behind it
    has_gap: bool = False  # the skull is open here by more than its natural openings
    interpolated: bool = False  # the slice does not show its cavity, which comes from its neighbours
    gap_at: tuple[float, float] | None = None  # (x, y) in pixels: the middle of the widest gap in the skull
    room: Mask | None = None  # the mask keeps within it
    yielding: bool = False  # whether landmarks may take the mask beyond that


@dataclass(frozen=True, eq=False)
class Skull:
    """What a correction must respect on a slice of a head. Masks are (rows, columns)."""

    cavity: Mask
    air: Mask
    holds_csf: bool  # whether the target leaves the CSF out
    hounsfield: Image
    spacing: tuple[float, float]  # mm between rows, then between columns

    @property
    def mm(self) -> float:
        """A pixel's longer side."""
        return max(self.spacing)


@dataclass(frozen=True, eq=False)
class Guide:
    """What landmarks make of a slice: the problem that the solver then settles. Arrays are (rows, columns)."""

    start: Image  # its zero level passes through the landmarks
    image: Image  # the likelihood, inpainted up to that contour wherever it was corrected
    region: Mask | None  # all that has changed, with a margin; None for the whole slice
    landmarks: Points  # those that the start reaches, for the landmark term
    # Landmarks that have done their work though the contour misses them, as a click does that slipped into the bone.
    served: Points = field(default_factory=lambda: NO_POINTS)
    provisional: bool = False  # whether it came from other slices, so that this one's landmarks are still to act
