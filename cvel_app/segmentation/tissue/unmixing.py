"""Each cell's share of brain: a linear mixture of CSF and the tissue that borders it."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.components import propagate
from cvel_app.segmentation.bits.mask import Bits, above, area, below, packed, unpacked
from cvel_app.segmentation.bits.morphology import dilate, dilate_disc, distance_to, erode
from cvel_app.segmentation.head.elementary import decay
from cvel_app.segmentation.head.lattice import enlarge, reduce, share_of
from cvel_app.segmentation.head.planes import clip, cut, fill, linear, masked, paste, plus, ratio
from cvel_app.segmentation.tissue.cells import Cells, to_bone, widely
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

_CALCIUM_HU, _CALCIUM_EDGE_HU = 140.0, 40.0  # denser than any clot; the likelihood falls over this range
_STREAK_HU = 1500.0  # the same on a slice with streaks, which are as bright as bone near their metal


class Mixture(NamedTuple):
    """On the cells."""

    share: Image  # of brain; unbounded, as noise leaves it
    csf: Mask  # where that share is under a half, beyond doubt
    streaked: bool


@kernel
def likelihood_of(mixture: Mixture, cells: Cells, ceiling: Image) -> Image:
    """Of brain, from 0 up to `ceiling`, on the whole slice. That is 0 beyond the box.

    Only the border is shaded: on a grey plateau, the contour would creep.
    """
    csf, excess = packed(mixture.csf), linear(mixture.share, 1.0, -0.5)
    fill(excess, erode(erode(csf)), -0.5)
    fill(excess, erode(erode(~csf)), 0.5)
    part, most, whole = enlarge(cells.grid, excess), cut(ceiling, cells.bounds), np.zeros_like(ceiling)
    for i in range(part.size):
        shade = min(max(part.flat[i] * np.float32(1 / _EDGE) + np.float32(0.5), np.float32(0)), most.flat[i])
        part.flat[i] = min(shade, _softness(cells.image.flat[i], mixture.streaked))
    paste(part, whole, cells.bounds[0], cells.bounds[2])
    return whole


@kernel
def brain_shares(mixture: Mixture, cells: Cells, thickness: float) -> Image:
    """What each pixel of the box adds to the volume. Far from CSF, a dim one is white matter, and counts whole."""
    reach, zero, one = math.hypot(_MIXED_MM, _SMEAR * thickness) / cells.grid.cell, np.float32(0), np.float32(1)
    shares = distance_to(packed(mixture.csf), reach + 2)
    for i in range(shares.size):
        mixed = min(max(np.float32(reach + 1) - shares.flat[i], zero), one)
        shares.flat[i] = one - mixed * (one - min(max(mixture.share.flat[i], zero), np.float32(_MOST_SHARE)))
    shares = enlarge(cells.grid, shares)
    for i in range(shares.size):
        shares.flat[i] *= _softness(cells.image.flat[i], mixture.streaked)
    return masked(shares, packed(cells.inside))


@subkernel
def _softness(value: np.float32, streaked: bool) -> np.float32:
    """1, but 0 in calcium and metal."""
    densest = np.float32(_STREAK_HU if streaked else _CALCIUM_HU)
    return min(
        max((densest - value) * np.float32(1 / _CALCIUM_EDGE_HU) + np.float32(0.5), np.float32(0)), np.float32(1)
    )


@kernel
def unmix(values: Image, cells: Cells, levels: TissueLevels, noise: float, hidden: Mask) -> Mixture:
    """`values` are the cells' HU, free of bias, with `noise` HU left. `hidden` cells count as brain."""
    contrast, cavity = levels.cortex - levels.csf, packed(cells.cavity)
    scaled, margin = linear(values, 1 / contrast, -levels.csf / contrast), _SURE * noise / contrast
    (reference, banks), local = _surroundings(scaled, cavity, cells), _local_excess(scaled, cavity, cells, levels)
    for i in range(local.size):
        reference.flat[i] *= np.float32(1) + local.flat[i]
    share, depth = enlarge(cells.coarse, reference), to_bone(cells)
    for i in range(share.size):
        meninges = np.float32(_MENINGES) * decay(depth.flat[i] * np.float32(1 / _MENINGES_MM))
        share.flat[i] = scaled.flat[i] / share.flat[i] - meninges
    fill(share, packed(hidden), 1.0)
    fluid = (
        below(scaled, _DIMMEST - margin) | above(plus(enlarge(cells.coarse, banks), -1.0, scaled), _VALLEY) | ~cavity
    )
    csf = propagate(below(share, 0.5), below(share, 0.5 - margin) & fluid)
    return Mixture(share, unpacked(~propagate(~csf, above(share, 0.5 + margin))), area(packed(hidden)) > 0)


@subkernel
def _local_excess(scaled: Image, cavity: Bits, cells: Cells, levels: TissueLevels) -> Image:
    """By what share the tissue round each coarse cell is brighter than usual: more in cortex, less by a ventricle."""
    usual = (levels.usual + _MEAN_EXCESS * (levels.cortex - levels.usual) - levels.csf) / (levels.cortex - levels.csf)
    tissue = cavity & above(scaled, _MOSTLY_TISSUE) & below(scaled, _MOST_SHARE)
    weights = share_of(cells.coarse, tissue)
    excess = plus(reduce(cells.coarse, masked(scaled, tissue), 0.0), -usual, weights)
    return ratio(widely(cells, excess, _LOCAL_MM), widely(cells, weights, _LOCAL_MM), _NO_TISSUE)


@subkernel
def _surroundings(scaled: Image, cavity: Bits, cells: Cells) -> tuple[Image, Image]:
    """By grey-scale closings: the level of pure tissue at each coarse cell, and that of the banks of a narrow valley.

    In `scaled` and in both, CSF is 0 and cortex 1.
    """
    within = reduce(cells.coarse, masked(scaled, cavity), 0.0)
    values = clip(plus(within, 1.0, linear(share_of(cells.coarse, cavity), -1.0, 1.0)), -np.inf, _MOST_SHARE)
    # A clot goes with its blurred edge, or the oedema round it would pass for a valley.
    fill(values, dilate_disc(erode(above(within, _CLOT)), _CLOT_EDGE_CELLS) & above(values, 0.5), 0.5)
    reference, half = _grey_closing(values, _BROAD_CELLS), np.float32(0.5)
    mixed = dilate(below(reference, _DIMMEST))  # the banks of a ventricle or a cistern
    for i in range(reference.size):
        reference.flat[i] = max(reference.flat[i], half + np.float32(_RECOVERY) * (reference.flat[i] - half))
    fill(clip(reference, 2 * _DIMMEST, 1.0), mixed, 1.0)
    return reference, _grey_closing(values, _VALLEY_CELLS)


@subkernel
def _grey_closing(values: Image, steps: int) -> Image:
    return linear(_grey_dilation(linear(_grey_dilation(values, steps), -1.0, 0.0), steps), -1.0, 0.0)


@subkernel
def _grey_dilation(values: Image, steps: int) -> Image:
    """The maximum over an octagon: steps by the square and by the cross, in turn."""
    rows, columns = values.shape
    planes = np.full((2, rows + 2, columns + 2 + LANES), np.float32(-np.inf))
    paste(values, planes[0], 1, 1)
    for step in range(steps):
        source, target = planes[step % 2], planes[1 - step % 2]
        for y in range(1, rows + 1):
            for x in range(1, columns + 1, LANES):
                most = larger(larger(load(source, y, x - 1), load(source, y, x)), load(source, y, x + 1))
                for dx in range(step % 2 - 1, 2 - step % 2):
                    most = larger(most, larger(load(source, y - 1, x + dx), load(source, y + 1, x + dx)))
                store(target, y, x, most)
            target[y, columns + 1] = -np.inf
    return cut(planes[steps % 2], (1, rows + 1, 1, columns + 1))
