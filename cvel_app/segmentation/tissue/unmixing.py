"""Each cell's share of brain: a linear mixture of CSF and the tissue that borders it."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.masks.components import propagate
from cvel_app.segmentation.masks.morphology import dilate, distance_to, erode
from cvel_app.segmentation.tissue.cells import Cells, wide_mean
from cvel_app.segmentation.tissue.levels import TissueLevels

# The bias field: cupping, and the brightness of the slices near the vertex.
_BIAS_MM = 8.0  # Gaussian: wider than a gyrus, so that it does not follow the cortex
_TISSUE_HU = (-8.0, 12.0)  # about the usual level: what is measured for it
_CORTEX_SHARE = 0.3  # of the cortex's excess that the mean of that tissue shows with no bias at all

# Dura and arachnoid line the skull, where the bone's blur hides them: this share at the bone, fading over this depth.
_MENINGES, _MENINGES_MM = 0.6, 1.0

# Partial volume darkens only what is thin. A broad, dim area is tissue of low density, unless it is as dark as CSF.
_BROAD_CELL_MM, _BROAD_CELLS = 1.4, 2  # the closing's grid, and its radius there: it spans a sulcus of 6 mm
_DIMMEST = 0.25  # of the way from CSF to cortex: oedema lies above this, at 13 HU or more
_RECOVERY = 3.0  # HU of reference for each HU of the area above half-way: full cortex by white matter's level

_SURE = 1.0  # standard deviations past half-way that a patch must reach somewhere, or it is noise
_MIXED_MM = 1.5  # from visible CSF, pixels still hold some: twice the blur of scanner and smoothing together
_MOST_SHARE = 1.2  # noise goes both ways, so a share may pass 1; clot, which would count double, may not
_EDGE = 0.2  # of a share: the likelihood runs from 0 to 1 over this range


@dataclass(frozen=True, eq=False)
class Mixture:
    """On the cells."""

    share: Image  # of brain; unbounded, as noise leaves it
    csf: Mask  # where that share is under a half, beyond doubt
    cell: float  # mm

    def likelihood(self) -> Image:
        """From 0 to 1. Only the border keeps its shade: on a grey plateau, the solver's contour would creep."""
        shade = np.clip((self.share - np.float32(0.5)) / np.float32(_EDGE), -0.5, 0.5) + np.float32(0.5)
        return np.where(dilate(self.csf) & ~erode(self.csf), shade, ~self.csf)

    def brain(self) -> Image:
        """What each cell adds to the brain's volume. Far from CSF, a dim cell is white matter, and counts whole."""
        mixed = np.clip(np.float32(_MIXED_MM / self.cell + 1) - distance_to(self.csf, _MIXED_MM / self.cell + 2), 0, 1)
        return 1 - mixed * (1 - np.clip(self.share, 0, _MOST_SHARE))


def unmix(smooth: Image, cells: Cells, levels: TissueLevels, noise: float, hidden: Mask | None = None) -> Mixture:
    """`smooth` holds the cells' HU, with `noise` HU left in it. `hidden` cells show nothing, and count as brain."""
    flat = smooth - np.float32(levels.hardening) * cells.bone_nearby
    flat -= _bias(flat, cells, levels)
    scaled = (flat - np.float32(levels.csf)) / np.float32(levels.contrast)
    share = scaled / _reference(scaled, cells)
    share -= np.float32(_MENINGES) * np.exp(cells.to_bone * np.float32(-1 / _MENINGES_MM))
    if hidden is not None:
        share[hidden] = 1
    margin = _SURE * noise / levels.contrast
    csf = propagate(share < 0.5, share < 0.5 - margin)
    return Mixture(share, ~propagate(~csf, share > 0.5 + margin), cells.grid.cell)


def _bias(values: Image, cells: Cells, levels: TissueLevels) -> Image:
    """HU by which the tissue round each cell reads high. A low reading is oedema, which leaves CSF's level alone."""
    excess = values - np.float32(levels.usual)
    tissue = (cells.cavity & (excess > _TISSUE_HU[0]) & (excess < _TISSUE_HU[1])).astype(np.float32)
    sums, weights = (wide_mean(each, cells.grid.cell, _BIAS_MM) for each in (excess * tissue, tissue))
    return np.maximum(
        sums / (weights + np.float32(0.01)) - np.float32(_CORTEX_SHARE * (levels.cortex - levels.usual)), 0
    )


def _reference(scaled: Image, cells: Cells) -> Image:
    """The level of pure tissue at each cell, with CSF at 0 and cortex at 1, from a grey-scale closing."""
    cell = cells.grid.cell
    coarse = Grid(cells.grid.shape, (cell, cell), max(_BROAD_CELL_MM, cell))
    broad = coarse.reduce(np.where(cells.cavity, scaled, np.float32(1)))
    broad = -_grey_dilation(-_grey_dilation(broad))
    reference = np.clip(np.maximum(broad, 0.5 + _RECOVERY * (broad - 0.5)), 2 * _DIMMEST, 1)
    reference[dilate(broad < _DIMMEST)] = 1  # the banks of a ventricle or a cistern are mixed again
    return coarse.enlarge(reference)


def _grey_dilation(values: Image) -> Image:
    """The maximum over an octagon: steps by the square and by the cross, in turn."""
    for step in range(_BROAD_CELLS):
        wider = values.copy()
        for target, source in ((wider, values), (wider.T, values.T)):
            source = target.copy() if step % 2 == 0 else source
            np.maximum(target[1:], source[:-1], out=target[1:])
            np.maximum(target[:-1], source[1:], out=target[:-1])
        values = wider
    return values
