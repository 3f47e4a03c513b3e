"""The part of the cavity that lies on the bone's blurred edge, beyond the `intracranial` mask."""

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.grid import blurred
from cvel_app.segmentation.tissue.cells import BONE_HU

_NORMAL_PIXELS = 1.5  # Gaussian: the rim's direction is taken over this much of it
_STEP_MM = 0.25
_FARTHEST_MM = 12.0  # a thick slice near the vertex smears the inner table this far
_LEVEL_MM = 1.5  # the edge has ended once the profile rises by less than the next share of its height over this length
_RISING = 0.03


def beyond_rim(image: Image, cavity: Mask, spacing: tuple[float, float], soft: float) -> tuple[Points, Floats]:
    """Points along the mask's rim, and the area in pixels that the cavity has beyond each.

    A ray runs outward from each. Between the soft tissue's HU, `soft`, and the top of the bone's edge, a pixel is
    cavity by the share that it falls short of that top: in all, the rim lies half-way up the edge.
    """
    slopes = np.array(np.gradient(blurred(cavity.astype(np.float32), _NORMAL_PIXELS), *spacing))
    points, areas = [], []
    for axis in (0, 1):
        rows, columns = np.nonzero(np.diff(cavity, axis=axis))
        there = (rows + (axis == 0), columns + (axis == 1))
        outward = -np.column_stack([slope[rows, columns] + slope[there] for slope in slopes]).astype(float)
        outward /= np.maximum(np.hypot(*outward.T), 1e-9)[:, None]
        at, widths = np.column_stack([rows + there[0], columns + there[1]]) / 2, np.zeros(len(rows))
        _edge_widths(np.require(image, np.float32, ["C", "W"]), cavity, at, outward / spacing, soft, widths)
        # A pixel's side stands for the length of rim that it projects onto.
        points.append(at[:, ::-1])
        areas.append(widths * np.abs(outward[:, axis]) / spacing[axis])
    return np.vstack(points), np.concatenate(areas)


@kernel
def _edge_widths(image: Image, cavity: Mask, starts: Points, headings: Points, soft: float, widths: Floats) -> None:
    """The integral of the cavity's share along each ray, in mm. Positions are (row, column); headings, pixels a mm."""
    rows, columns = image.shape
    profile, back = np.empty(int(_FARTHEST_MM / _STEP_MM)), int(_LEVEL_MM / _STEP_MM)
    for n in range(len(starts)):
        top, count = -np.inf, 0
        for step in range(len(profile)):
            y = starts[n, 0] + (step + 0.5) * _STEP_MM * headings[n, 0]
            x = starts[n, 1] + (step + 0.5) * _STEP_MM * headings[n, 1]
            if not (0 <= y < rows - 1 and 0 <= x < columns - 1):
                break
            row, column = int(y), int(x)
            upper = image[row, column] + (x - column) * (image[row, column + 1] - image[row, column])
            lower = image[row + 1, column] + (x - column) * (image[row + 1, column + 1] - image[row + 1, column])
            profile[step] = upper + (y - row) * (lower - upper)
            if profile[step] > top:
                top, count = profile[step], step + 1
            if step >= back and (
                profile[step] - profile[step - back] < _RISING * (top - soft) or cavity[int(y + 0.5), int(x + 0.5)]
            ):
                break
        if top >= BONE_HU:
            for step in range(count):
                widths[n] += _STEP_MM * min((top - profile[step]) / (top - soft), 1.0)
