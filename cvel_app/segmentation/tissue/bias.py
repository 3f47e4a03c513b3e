"""The brightening that the skull causes: beam hardening beside it, and cupping within it."""

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.segmentation.tissue.cells import Cells
from cvel_app.segmentation.tissue.levels import TissueLevels
from cvel_app.segmentation.tissue.streaks import petrous_bar

MOST_GLARE_HU = 25.0  # near the vertex, where the slice grazes the skull, a whole slice reads up to this much higher
_BIAS_MM = 8.0  # Gaussian: wider than a gyrus, so that it does not follow the cortex
_TISSUE_HU = (-8.0, 12.0)  # about the slice's median: neither CSF nor clot
_CORTEX_SHARE = 0.3  # of the cortex's excess over the usual level, that such tissue shows with no bias at all
_NO_TISSUE = 0.01  # a weight, for the slice's median where there is nothing to measure


def without_bias(values: Image, cells: Cells, levels: TissueLevels, axial: bool) -> Image:
    """The cells' HU as they would read far from the skull: less its brightening, plus the petrous bar's darkening."""
    coarse = cells.coarse.reduce(values)
    error = _bias_field(coarse, cells, levels)
    if axial:
        error -= petrous_bar(coarse - error, cells, levels)
    return values - cells.coarse.enlarge(error)


def _bias_field(values: Image, cells: Cells, levels: TissueLevels) -> Image:
    """The HU by which the coarse cells, with these `values`, read higher than they would far from the skull.

    Hardening follows the bone nearby. The rest is the smooth excess of plain tissue over the usual level. A low reading
    is oedema, and is no bias.
    """
    hardening, cavity = levels.hardening * cells.bone_nearby, cells.coarse_share > 0.5
    excess = values - hardening - levels.usual
    inside = np.sort(excess[cavity])
    glare = min(max(float(inside[len(inside) // 2]), 0.0), MOST_GLARE_HU) if len(inside) else 0.0
    excess -= glare
    tissue = cavity & (excess > _TISSUE_HU[0]) & (excess < _TISSUE_HU[1])
    mean = cells.widely(np.where(tissue, excess, 0), _BIAS_MM) / (cells.widely(tissue, _BIAS_MM) + _NO_TISSUE)
    return hardening + np.maximum(mean + (glare - _CORTEX_SHARE * (levels.cortex - levels.usual)), 0)
