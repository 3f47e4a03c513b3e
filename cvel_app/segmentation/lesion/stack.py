"""A scan's slices as a lesion sees them, and how they lie against each other."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.core.scan import Scan
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.heights import slice_heights
from cvel_app.segmentation.hounsfield import LESION_HU
from cvel_app.segmentation.lesion.patch import CELL_MM, Plane

_WIDEST_MM = 300.0  # a picture of anything but a head is given the size of a head's field, at most


@dataclass(frozen=True, eq=False)
class Stack:
    plane: Callable[[int], Plane]  # by the slice's index
    shape: tuple[int, int]  # of a slice
    heights: Floats  # (slices,): mm along the normal
    shifts: Floats  # (slices, 2): each slice's (x, y) offset in pixels, from a tilted gantry

    def without_skull(self) -> "Stack":
        """For a lesion that lies outside it."""
        return replace(self, plane=lambda index: replace(self.plane(index), cavity=None))


def stack_of(scan: Scan, head: Head | None) -> Stack:
    """In HU and mm for a head. Any other scan keeps its values, and its lengths only set the method's scale."""
    heights, shape = slice_heights(scan), scan.shape[1:]
    shifts = np.zeros((len(heights), 2)) if scan.geometry is None else scan.geometry.shifts
    if head is not None:
        volume = head.volume
        return Stack(
            lambda index: Plane(volume.hounsfield(index), volume.spacing, head.cavity(index), LESION_HU),
            shape,
            heights,
            shifts,
        )
    height, width = scan.spacing or (1.0, 1.0)
    scale = min(CELL_MM / max(height, width), _WIDEST_MM / max(shape[0] * height, shape[1] * width))
    spacing, heights = (height * scale, width * scale), heights * (scale if scan.spacing else 1)
    return Stack(lambda index: Plane(scan.pixels[index], spacing), shape, heights, shifts)
