"""The scan's own tissue levels, measured inside the skull."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.head.grid import Grid, blurred
from cvel_app.segmentation.head.morphology import distance_to

_BONE_ABOVE_TISSUE = 70.0
_LOWEST_BONE = 100.0  # clotted blood reaches 90 HU
_CSF_BELOW_TISSUE = (20.0, 32.0)  # the range that is believed, whatever the darkest part of the cavity reads
_DEPTH_MM = 5.0  # nearer to the skull, partial volume and beam hardening raise the values


@dataclass(frozen=True)
class Levels:
    """In HU."""

    tissue: float  # the commonest level of the brain
    csf: float
    noise: float  # standard deviation of a pixel
    dark_csf: bool  # a picture's window shows CSF as black, like fat and air

    @property
    def bone(self) -> float:
        return max(_LOWEST_BONE, self.tissue + _BONE_ABOVE_TISSUE)


def interior(cavity: Mask, cell: float) -> Mask:
    deep = distance_to(~cavity, _DEPTH_MM / cell + 1) > _DEPTH_MM / cell
    return deep if deep.any() else cavity


def commonest(values: Image) -> float:
    """The middle of the narrowest range that holds half of the values: blood and CSF do not pull at it."""
    ordered, half = np.sort(values), len(values) // 2
    start = int((ordered[half:] - ordered[: len(ordered) - half]).argmin())
    return float(ordered[start : start + half + 1].mean())


def measure_levels(samples: Sequence[tuple[Image, Mask]], grid: Grid, dark_csf: bool) -> Levels:
    """Each sample is a slice in HU with its cavity on the grid."""
    values, steps = [], []
    for image, cavity in samples:
        deep = interior(cavity, grid.cell)
        cells = np.clip(grid.reduce(image), -20, 100)
        values.append(blurred(cells, 0.7)[deep])
        columns, rows = np.rint(grid.to_pixels(np.argwhere(deep)[:, ::-1])).astype(int).T
        rows, columns = np.clip(rows, 0, len(image) - 1), np.clip(columns, 0, image.shape[1] - 1)
        steps.append(np.abs(image[rows, columns] - cells[deep]))
    pooled = np.concatenate(values)
    tissue = commonest(pooled)
    darkest = float(np.percentile(pooled, 0.5)) + 2
    csf = tissue - float(np.clip(tissue - darkest, *_CSF_BELOW_TISSUE))
    return Levels(tissue, csf, 1.48 * float(np.median(np.concatenate(steps))), dark_csf)
