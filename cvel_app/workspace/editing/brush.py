"""The pixels that a stroke of the brush covers, on a slice or across the stack."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask, Points
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.workspace.editing.planes import stroke_mask

SIZES = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 40, 50, 60, 80, 100, 120)  # what the keys step through


class Brush(NamedTuple):
    size: float  # its diameter: in mm, or in pixels on a scan with no spacing
    limits: tuple[float, float] | None = None  # it changes only pixels in this range: of HU, for any CT

    def radii(self, scan: Scan) -> tuple[float, float]:
        """In pixels along x and y: the brush is round in the patient, also where pixels are not square."""
        height, width = scan.spacing or (1.0, 1.0)
        return self.size / 2 / width, self.size / 2 / height

    def along(self, scan: Scan, index: int, ends: Points) -> dict[int, Mask]:
        """A disc, drawn between two (x, y) on one slice."""
        return self._limited(scan, {index: stroke_mask(scan.shape[1:], ends, self.radii(scan))})

    def across(self, scan: Scan, frame: Geometry, ends: Floats) -> dict[int, Mask]:
        """A ball, drawn between two patient positions, (2, 3) in mm.

        A disc in that plane would leave one line of pixels on each slice. The slice nearest to the ball's centre
        always takes its full width, so a brush that is thinner than the slices still marks them.
        """
        radius, covered = self.size / 2, dict[int, Mask]()
        step = max(radius / 3, min(frame.spacing) / 2)  # close enough for the balls to make a smooth tube
        for centre in np.linspace(ends[0], ends[1], int(np.linalg.norm(ends[1] - ends[0]) / step) + 2):
            depths = frame.heights - centre @ frame.normal
            nearest = np.abs(depths).argmin()
            if abs(depths[nearest]) <= np.gradient(frame.heights)[nearest]:  # else it is beyond the stack
                depths[nearest] = 0
            for index in np.flatnonzero(np.abs(depths) < radius).tolist():
                _, point, _ = frame.to_pixels(centre + (frame.heights[index] - centre @ frame.normal) * frame.normal)
                radii = Brush(2 * float(np.sqrt(radius**2 - depths[index] ** 2))).radii(scan)
                disc = stroke_mask(scan.shape[1:], np.vstack([point, point]), radii)
                covered[index] = covered[index] | disc if index in covered else disc
        return self._limited(scan, covered)

    def _limited(self, scan: Scan, covered: dict[int, Mask]) -> dict[int, Mask]:
        if self.limits is not None:
            low, high = self.limits
            for index, plane in covered.items():
                values = scan.rescale.to_hounsfield(scan.pixels[index]) if scan.rescale else scan.pixels[index]
                plane &= (values >= low) & (values <= high)
        return {index: plane for index, plane in covered.items() if plane.any()}


def stepped_size(size: float, step: int) -> float:
    """The next of SIZES above, or below if the step is negative."""
    if step > 0:
        return next((larger for larger in SIZES if larger > size), SIZES[-1])
    return next((smaller for smaller in reversed(SIZES) if smaller < size), SIZES[0])
