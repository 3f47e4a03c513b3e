"""Each cell's share of brain: a linear mixture of CSF and the tissue that borders it."""

import math
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.masks.components import propagate
from cvel_app.segmentation.masks.morphology import dilate, dilate_disc, distance_to, erode
from cvel_app.segmentation.tissue.cells import Cells
from cvel_app.segmentation.tissue.levels import TissueLevels
from cvel_app.solver.simd import LANES, larger, load, store

# Dura and arachnoid line the skull, where the bone's blur hides them: this share at the bone, fading over this depth.
_MENINGES, _MENINGES_MM = 0.55, 0.55

# The tissue that borders on CSF is measured where it lies.
_LOCAL_MM = 2.0  # Gaussian: the two banks of a sulcus
_MOSTLY_TISSUE = 0.62  # of the way from CSF to cortex: white matter lies above this
_MEAN_EXCESS = 0.1  # of the cortex's excess over the commonest level, that the mean of all tissue has
_NO_TISSUE = 0.01  # a weight, for the usual level where there is nothing to measure

# Partial volume darkens only what is thin. A broad, dim area is tissue of low density, unless it is as dark as CSF.
_BROAD_CELLS = 3  # the closing's radius, in coarse cells: it spans a sulcus of 8 mm
_DIMMEST = 0.28  # of the way from CSF to cortex: oedema lies above this, at 14 HU or more
_CLOT = 1.5  # likewise, about 52 HU. The falx is as dense, but thinner than 4 mm
_CLOT_EDGE_CELLS = 3  # from a clot's core: the cell that was eroded, the blurred one, and its corners
_RECOVERY = 6.0  # HU of reference for each HU of the area above half-way: full cortex by white matter's level
# A sulcus has steep banks, where low-density white matter fades out. A patch must show one, or be as dark as CSF.
_VALLEY_CELLS, _VALLEY = 2, 0.4  # a closing that spans 5 mm, and the depth below it, of the way from cortex to CSF

_SURE = 1.5  # standard deviations past half-way that a patch must reach somewhere, or it is noise
# Beside visible CSF, pixels still hold some: as far as twice the blur of scanner and smoothing together, and further in
# a thick slice, which smears a slanting sulcus. That adds in quadrature, as this share of the thickness.
_MIXED_MM, _SMEAR = 1.1, 0.35
_MOST_SHARE = 1.2  # noise goes both ways, so a share may pass 1; clot, which would count double, may not
_EDGE = 0.06  # of a share: the likelihood runs from 0 to 1 over this range


@dataclass(frozen=True, eq=False)
class Mixture:
    """On the cells."""

    share: Image  # of brain; unbounded, as noise leaves it
    csf: Mask  # where that share is under a half, beyond doubt
    grid: Grid
    streaked: bool

    def likelihood(self) -> Image:
        """From 0 to 1, on the pixels. Only the border is shaded: on a grey plateau, the contour would creep."""
        excess = np.where(self.csf, np.float32(-0.5), np.float32(0.5))
        np.copyto(excess, self.share - np.float32(0.5), where=dilate(dilate(self.csf)) & dilate(dilate(~self.csf)))
        return np.clip(self.grid.enlarge(excess) * np.float32(1 / _EDGE) + np.float32(0.5), 0, 1)

    def brain(self, thickness: float) -> Image:
        """What each cell adds to the brain's volume. Far from CSF, a dim cell is white matter, and counts whole."""
        reach = math.hypot(_MIXED_MM, _SMEAR * thickness) / self.grid.cell
        mixed = np.clip(np.float32(reach + 1) - distance_to(self.csf, reach + 2), 0, 1)
        return 1 - mixed * (1 - np.clip(self.share, 0, _MOST_SHARE))


def unmix(values: Image, cells: Cells, levels: TissueLevels, noise: float, hidden: Mask | None) -> Mixture:
    """`values` are the cells' HU, free of bias, with `noise` HU left. `hidden` cells count as brain."""
    scaled = (values - np.float32(levels.csf)) / np.float32(levels.contrast)
    reference, banks = _surroundings(scaled, cells)
    meninges = np.float32(_MENINGES) * np.exp(cells.to_bone * np.float32(-1 / _MENINGES_MM))
    share = scaled / cells.coarse.enlarge(reference * _local_level(scaled, cells, levels)) - meninges
    if hidden is not None:
        share[hidden] = 1
    margin = _SURE * noise / levels.contrast
    fluid = (scaled < _DIMMEST - margin) | (cells.coarse.enlarge(banks) - scaled > _VALLEY) | ~cells.cavity
    csf = propagate(share < 0.5, (share < 0.5 - margin) & fluid)
    return Mixture(share, ~propagate(~csf, share > 0.5 + margin), cells.grid, hidden is not None)


def _local_level(scaled: Image, cells: Cells, levels: TissueLevels) -> Image:
    """A factor near 1 for the brightness of the tissue round each coarse cell: more in cortex, less by a ventricle."""
    usual = (levels.usual + _MEAN_EXCESS * (levels.cortex - levels.usual) - levels.csf) / levels.contrast
    tissue = cells.cavity & (scaled > _MOSTLY_TISSUE) & (scaled < _MOST_SHARE)
    excess = cells.widely(cells.coarse.reduce((scaled - np.float32(usual)) * tissue), _LOCAL_MM)
    weights = cells.widely(cells.coarse.reduce(tissue), _LOCAL_MM)
    return 1 + excess / (weights + np.float32(_NO_TISSUE))


def _surroundings(scaled: Image, cells: Cells) -> tuple[Image, Image]:
    """By grey-scale closings: the level of pure tissue at each coarse cell, and that of the banks of a narrow valley.

    In `scaled` and in both, CSF is 0 and cortex 1.
    """
    within, outside = cells.coarse.reduce(scaled * cells.cavity), 1 - cells.coarse.reduce(cells.cavity)
    values, clot = np.minimum(within + outside, np.float32(_MOST_SHARE)), erode(within > _CLOT)
    if clot.any():  # with its blurred edge, or the oedema round it would pass for a valley
        clot = dilate_disc(clot, _CLOT_EDGE_CELLS)
        values[clot] = np.minimum(values[clot], 0.5)
    broad, banks = (-_grey_dilation(-_grey_dilation(values, steps), steps) for steps in (_BROAD_CELLS, _VALLEY_CELLS))
    reference = np.clip(np.maximum(broad, 0.5 + _RECOVERY * (broad - 0.5)), 2 * _DIMMEST, 1)
    reference[dilate(broad < _DIMMEST)] = 1  # the banks of a ventricle or a cistern are mixed again
    return reference, banks


@kernel
def _grey_dilation(values: Image, steps: int) -> Image:
    """The maximum over an octagon: steps by the square and by the cross, in turn."""
    rows, columns = values.shape
    planes = np.full((2, rows + 2, columns + 2 + LANES), np.float32(-np.inf))
    for y in range(rows):
        for x in range(columns):
            planes[0, y + 1, x + 1] = values[y, x]
    for step in range(steps):
        source, target = planes[step % 2], planes[1 - step % 2]
        for y in range(1, rows + 1):
            for x in range(1, columns + 1, LANES):
                most = larger(larger(load(source, y, x - 1), load(source, y, x)), load(source, y, x + 1))
                for dx in range(step % 2 - 1, 2 - step % 2):
                    most = larger(most, larger(load(source, y - 1, x + dx), load(source, y + 1, x + dx)))
                store(target, y, x, most)
            target[y, columns + 1] = -np.inf
    return planes[steps % 2, 1 : rows + 1, 1 : columns + 1].copy()
