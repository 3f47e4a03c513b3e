"""The brightening that the skull causes: beam hardening beside it, and cupping within it."""

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import above, area, below
from cvel_app.segmentation.head.lattice import enlarge, reduce
from cvel_app.segmentation.head.ordering import ranked
from cvel_app.segmentation.head.planes import as_image, clip, linear, masked, plus, ratio
from cvel_app.segmentation.tissue.cells import Cells, widely
from cvel_app.segmentation.tissue.levels import TissueLevels
from cvel_app.segmentation.tissue.streaks import petrous_bar

MOST_GLARE_HU = 25.0  # near the vertex, where the slice grazes the skull, a whole slice reads up to this much higher
_BIAS_MM = 8.0  # Gaussian: wider than a gyrus, so that it does not follow the cortex
_TISSUE_HU = (-8.0, 12.0)  # about the slice's median: neither CSF nor clot
_CORTEX_SHARE = 0.3  # of the cortex's excess over the usual level, that such tissue shows with no bias at all
_NO_TISSUE = 0.01  # a weight, for the slice's median where there is nothing to measure


@kernel
def without_bias(values: Image, cells: Cells, levels: TissueLevels, axial: bool) -> Image:
    """The cells' HU, as they would read far from the skull."""
    coarse = reduce(cells.coarse, values, 0.0)
    error = _bias_field(coarse, cells, levels)
    if axial:
        error = plus(error, -1.0, petrous_bar(plus(coarse, -1.0, error), cells, levels))
    return plus(values, -1.0, enlarge(cells.coarse, error))


@subkernel
def _bias_field(values: Image, cells: Cells, levels: TissueLevels) -> Image:
    """HU by which the coarse cells, with these `values`, read higher than they would far from the skull.

    A low reading is oedema, and is no bias.
    """
    hardening, cavity = linear(cells.bone_nearby, levels.hardening, 0.0), above(cells.coarse_share, 0.5)
    excess = linear(plus(values, -1.0, hardening), 1.0, -levels.usual)
    glare = min(max(ranked(excess, cavity, area(cavity) // 2), 0.0), MOST_GLARE_HU) if area(cavity) else 0.0
    excess = linear(excess, 1.0, -glare)
    tissue = cavity & above(excess, _TISSUE_HU[0]) & below(excess, _TISSUE_HU[1])
    sums, counts = widely(cells, masked(excess, tissue), _BIAS_MM), widely(cells, as_image(tissue), _BIAS_MM)
    lift = linear(ratio(sums, counts, _NO_TISSUE), 1.0, glare - _CORTEX_SHARE * (levels.cortex - levels.usual))
    return plus(hardening, 1.0, clip(lift, 0.0, np.inf))
