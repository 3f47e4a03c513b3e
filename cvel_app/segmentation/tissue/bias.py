"""The brightening that the skull causes: beam hardening beside it, and cupping within it."""

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.segmentation.tissue.cells import Cells
from cvel_app.segmentation.tissue.levels import TissueLevels

MOST_GLARE_HU = 25.0  # near the vertex, where the slice grazes the skull, a whole slice reads up to this much higher
_BIAS_MM = 8.0  # Gaussian: wider than a gyrus, so that it does not follow the cortex
_TISSUE_HU = (-8.0, 12.0)  # about the slice's median: neither CSF nor clot
_CORTEX_SHARE = 0.3  # of the cortex's excess over the usual level, that such tissue shows with no bias at all
_NO_TISSUE = 0.01  # a weight, for the slice's median where there is nothing to measure


def bias_field(values: Image, cells: Cells, levels: TissueLevels) -> Image:
    """HU by which the coarse cells, with these `values`, read higher than they would far from the skull.

    A low reading is oedema, and is no bias.
    """
    hardening, cavity = np.float32(levels.hardening) * cells.bone_nearby, cells.coarse_share > 0.5
    excess = values - hardening - np.float32(levels.usual)
    inside = np.sort(excess[cavity])
    glare = min(max(float(inside[len(inside) // 2]), 0.0), MOST_GLARE_HU) if len(inside) else 0.0
    excess -= np.float32(glare)
    tissue = cavity & (excess > _TISSUE_HU[0]) & (excess < _TISSUE_HU[1])
    mean = cells.widely(excess * tissue, _BIAS_MM) / (cells.widely(tissue, _BIAS_MM) + np.float32(_NO_TISSUE))
    return hardening + np.maximum(mean + np.float32(glare - _CORTEX_SHARE * (levels.cortex - levels.usual)), 0)
