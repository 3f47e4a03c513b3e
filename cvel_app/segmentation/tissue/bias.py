"""Take out the brightening that the skull causes: beam hardening beside it, and cupping within it."""

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.segmentation.tissue.cells import Cells, wide_mean
from cvel_app.segmentation.tissue.levels import TissueLevels

MOST_GLARE_HU = 25.0  # near the vertex, where the slice grazes the skull, a whole slice reads up to this much higher
_BIAS_MM = 8.0  # Gaussian: wider than a gyrus, so that it does not follow the cortex
_TISSUE_HU = (-8.0, 12.0)  # about the slice's median: neither CSF nor clot
_CORTEX_SHARE = 0.3  # of the cortex's excess over the usual level, that such tissue shows with no bias at all
_NO_TISSUE = 0.01  # a weight, for the slice's median where there is nothing to measure


def without_bias(values: Image, cells: Cells, levels: TissueLevels) -> Image:
    """The cells' HU as they would read far from the skull. A low reading is oedema, and is left as it is."""
    values = values - np.float32(levels.hardening) * cells.bone_nearby
    inside = values[cells.cavity][::7]
    glare = float(np.clip(np.median(inside) - levels.usual, 0, MOST_GLARE_HU)) if len(inside) else 0.0
    excess = values - np.float32(levels.usual + glare)
    tissue = (cells.cavity & (excess > _TISSUE_HU[0]) & (excess < _TISSUE_HU[1])).astype(np.float32)
    sums, weights = (wide_mean(each, cells.grid.cell, _BIAS_MM) for each in (excess * tissue, tissue))
    bias = sums / (weights + np.float32(_NO_TISSUE)) + np.float32(
        glare - _CORTEX_SHARE * (levels.cortex - levels.usual)
    )
    return values - np.maximum(bias, 0)
