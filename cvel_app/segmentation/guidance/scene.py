"""What the guidance knows of a slice before any landmark. Each part is worked out once, and serves every edit."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.core.lazy import lazy
from cvel_app.imaging.morphology import close, dilate
from cvel_app.imaging.outline import outlines
from cvel_app.segmentation.evidence import Evidence, Skull
from cvel_app.segmentation.guidance.contour import Contour, object_size, sample_contour
from cvel_app.segmentation.guidance.pixels import without_specks
from cvel_app.segmentation.guidance.splice import REACH
from cvel_app.solver.distance import signed_distance
from cvel_app.solver.evolution import level_of

_SPECK_AREA = 14  # pixels
_BLACK = 0.02  # of the range of grey: the ripple that JPEG leaves on black
_BLUR_MM = 1.0  # half the seam between bone and air, whose values pass through those of tissue
SULCUS_MM = 2.5  # half the width of the widest gap that a route passes over as if it were brain


@dataclass(frozen=True, eq=False)
class Scene:
    """Arrays are (rows, columns)."""

    phi: Image  # of the image stage
    evidence: Evidence
    grey: Image  # in the scan's own values
    pixel: tuple[float, float]  # width and height, the larger being 1
    skull: Skull | None = None  # for a head target

    @property
    def scale(self) -> Floats:
        return np.array(self.pixel)

    @lazy
    def distance(self) -> Image:
        """From the mask's outline, placed between pixels by the image: φ itself still creeps there, at rest.

        Specks are left out, since a landmark on one has not met the contour.
        """
        level, inside = self.evidence.likelihood - np.float32(0.5), without_specks(self.phi > 0, _SPECK_AREA)
        np.copyto(level, level_of(inside) / 2, where=(level > 0) != inside)
        return signed_distance(level, REACH, *self.pixel)

    @lazy
    def csf(self) -> Mask | None:
        """What the image left out of the brain, within the skull."""
        return self.skull.cavity & (self.phi <= 0) if self.skull and self.skull.holds_csf else None

    @lazy
    def blood(self) -> Mask | None:
        """What was found as blood, and so left out of the brain."""
        room = self.evidence.room
        return ~room if room is not None and self.evidence.yielding else None

    @lazy
    def envelope(self) -> Image:
        """`distance`, with sulci closed. Their walls would offer a route corners and short cuts everywhere."""
        if self.skull is None or self.csf is None:
            return self.distance
        closed = close(self.distance > 0, SULCUS_MM / self.skull.mm)
        filled = closed & dilate(closed & self.csf)
        return signed_distance(
            np.where(filled, np.maximum(self.distance, np.float32(0.5)), self.distance), REACH, *self.pixel
        )

    @lazy
    def envelope_lines(self) -> list[Points]:
        return [line * self.scale for line in outlines(self.envelope)]

    @lazy
    def size(self) -> float:
        return object_size(self.envelope_lines)

    @lazy
    def contour(self) -> Contour | None:
        """Of the envelope."""
        return sample_contour(self.envelope_lines, self.scale, self.size, self.evidence.guessed)

    @lazy
    def wall(self) -> Mask:
        """Bone, or (1, 1) for none."""
        return np.zeros((1, 1), bool) if self.evidence.wall is None else self.evidence.wall()

    @lazy
    def barrier(self) -> Mask:
        """Bone, and air outside the skull. A picture's window has cut air's value off, so there black stands for it."""
        if self.skull is None:
            return self.wall
        black = self.grey <= self.grey.min() + _BLACK * np.ptp(self.grey)
        return close(self.wall | self.skull.air | black, _BLUR_MM / self.skull.mm) & ~self.skull.cavity

    def pickable(self) -> Image:
        """`grey`, with NaN where no landmark can be picked."""
        return self.grey if self.skull is None else np.where(self.skull.cavity, self.grey, np.float32("nan"))
