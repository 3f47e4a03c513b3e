"""Each cell's share of brain: a linear mixture of CSF and the tissue that borders it."""

import math
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.lazy import lazy
from cvel_app.imaging.components import propagate
from cvel_app.imaging.morphology import dilate, distance_to, erode, grey_closing, grow
from cvel_app.segmentation.hounsfield import AIR_AMONG_STREAKS_HU, AIR_BELOW_HU, CALCIUM_AMONG_STREAKS_HU, CALCIUM_HU
from cvel_app.segmentation.tissue.cells import Cells
from cvel_app.segmentation.tissue.levels import TissueLevels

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
_CLOT_EDGE_CELLS = 3.0  # from a clot's core: the cell that was eroded, the blurred one, and its corners
_RECOVERY = 6.0  # HU of reference for each HU of the area above half-way: full cortex by white matter's level
# A sulcus has steep banks, where low-density white matter fades out. A patch must show one, or be as dark as CSF.
_VALLEY_CELLS, _VALLEY = 2, 0.4  # a closing that spans 5 mm, and the depth below it, of the way from cortex to CSF

_SURE = 1.5  # standard deviations past half-way that a patch must reach somewhere, or it is noise
# Beside visible CSF, pixels still hold some: as far as twice the blur of scanner and smoothing together, and further in
# a thick slice, which smears a slanting sulcus. That adds in quadrature, as this share of the thickness.
_MIXED_MM, _SMEAR = 1.1, 0.35
_MOST_SHARE = 1.2  # noise goes both ways, so a share may pass 1; clot, which would count double, may not
_EDGE = 0.06  # of a share: the likelihood runs from 0 to 1 over this range

_CALCIUM_EDGE_HU = 40.0  # the likelihood falls over this range, round the level of calcium


@dataclass(frozen=True, eq=False)
class Mixture:
    """One slice, unmixed. Its arrays are on the cells, and what its methods give is on the pixels of their box."""

    cells: Cells
    share: Image  # of brain; unbounded, as noise leaves it
    csf: Mask  # where that share is under a half, beyond doubt
    streaked: bool

    def likelihood(self) -> Image:
        """The likelihood of brain, from 0 to 1. Only the border is shaded: on a plateau the contour would creep."""
        border = grow(self.csf, 2) & grow(~self.csf, 2)
        excess = np.where(border, self.share, ~self.csf) - np.float32(0.5)
        return np.minimum((self.cells.grid.enlarge(excess) / _EDGE + 0.5).clip(0, 1), self._softness)

    def brain(self, thickness: float) -> Image:
        """What each pixel adds to the brain's volume, on a slice so many mm thick.

        Only near visible CSF is a dim pixel a mixture. Elsewhere it is white matter, and counts whole.
        """
        reach = math.hypot(_MIXED_MM, _SMEAR * thickness) / self.cells.grid.cell
        mixed = (reach + 1 - distance_to(self.csf, reach + 2)).clip(0, 1)
        shares = 1 - mixed * (1 - self.share.clip(0, _MOST_SHARE))
        return self.cells.grid.enlarge(shares) * self._softness * self.cells.inside

    @lazy
    def _softness(self) -> Image:
        """1 in soft tissue, falling to 0 in calcium and metal, and 0 in air."""
        air, densest = (AIR_AMONG_STREAKS_HU, CALCIUM_AMONG_STREAKS_HU) if self.streaked else (AIR_BELOW_HU, CALCIUM_HU)
        softness = ((densest - self.cells.image) / _CALCIUM_EDGE_HU + 0.5).clip(0, 1)
        softness[self.cells.image < air] = 0
        return softness


def unmix(values: Image, cells: Cells, levels: TissueLevels, noise: float, hidden: Mask | None) -> Mixture:
    """Each cell's share of brain: how far it lies from the level of CSF towards that of the tissue round it.

    `values` are the cells' HU, free of bias, with `noise` HU left. `hidden` cells count as brain. A patch is CSF or
    brain only if it is so beyond the noise somewhere, as in hysteresis thresholding.
    """
    scaled, margin = (values - levels.csf) / levels.contrast, _SURE * noise / levels.contrast
    reference, banks = _surroundings(scaled, cells)
    meninges = _MENINGES * np.exp(cells.to_bone / -_MENINGES_MM)
    share = scaled / cells.coarse.enlarge(reference * _local_level(scaled, cells, levels)) - meninges
    if hidden is not None:
        share[hidden] = 1
    fluid = (scaled < _DIMMEST - margin) | (cells.coarse.enlarge(banks) - scaled > _VALLEY) | ~cells.cavity
    csf = propagate(share < 0.5, (share < 0.5 - margin) & fluid)
    return Mixture(cells, share, ~propagate(~csf, share > 0.5 + margin), hidden is not None)


def _local_level(scaled: Image, cells: Cells, levels: TissueLevels) -> Image:
    """A factor near 1 for the brightness of the tissue round each coarse cell: more in cortex, less by a ventricle."""
    usual = (levels.usual + _MEAN_EXCESS * (levels.cortex - levels.usual) - levels.csf) / levels.contrast
    tissue = cells.cavity & (scaled > _MOSTLY_TISSUE) & (scaled < _MOST_SHARE)
    excess = cells.widely(cells.coarse.reduce((scaled - usual) * tissue), _LOCAL_MM)
    weights = cells.widely(cells.coarse.reduce(tissue), _LOCAL_MM)
    return 1 + excess / (weights + _NO_TISSUE)


def _surroundings(scaled: Image, cells: Cells) -> tuple[Image, Image]:
    """By grey-scale closings: the level of pure tissue at each coarse cell, and that of the banks of a narrow valley.

    In `scaled` and in both, CSF is 0 and cortex 1.
    """
    within, outside = cells.coarse.reduce(scaled * cells.cavity), 1 - cells.coarse.reduce(cells.cavity)
    values, clot = np.minimum(within + outside, _MOST_SHARE), erode(within > _CLOT)
    if clot.any():  # with its blurred edge, or the oedema round it would pass for a valley
        clot = dilate(clot, _CLOT_EDGE_CELLS)
        values[clot] = np.minimum(values[clot], 0.5)
    broad, banks = grey_closing(values, _BROAD_CELLS), grey_closing(values, _VALLEY_CELLS)
    reference = np.clip(np.maximum(broad, 0.5 + _RECOVERY * (broad - 0.5)), 2 * _DIMMEST, 1)
    reference[dilate(broad < _DIMMEST)] = 1  # the banks of a ventricle or a cistern are mixed again
    return reference, banks
