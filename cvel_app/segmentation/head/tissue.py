"""Brain tissue within the cavity: all but CSF, air and what is as dense as bone."""

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.head.levels import Levels

_CELL_MM = 0.9
_BLUR_MM = 1.0
_CSF_SHARE = 0.38  # of the way from CSF to tissue: below half, so that low-density white matter stays in
_EDGE_HU = 8.0  # the likelihood runs from 0 to 1 over this range


def brain_likelihood(image: Image, cavity: Image, spacing: tuple[float, float], levels: Levels, bone: float) -> Image:
    """`image` is in HU, and `cavity` is the cavity's likelihood on the same pixels."""
    grid = Grid((image.shape[0], image.shape[1]), spacing, max(_CELL_MM, min(spacing)))
    blur = _BLUR_MM * float(np.clip(levels.noise / 15, 1, 1.6))
    slack = 2 * levels.noise
    excess = np.clip(image, np.float32(levels.csf - 10 - slack), np.float32(levels.tissue + 15 + slack))
    excess -= np.float32(levels.csf + _CSF_SHARE * (levels.tissue - levels.csf))
    # Only the sign of the mean matters, so what lies outside the cavity can simply count for nothing.
    excess *= cavity > 0.5
    likelihood = grid.enlarge(grid.reduce(excess, blur) / np.float32(_EDGE_HU) + np.float32(0.5))
    dense = (np.float32(bone + slack + 20) - image) * np.float32(1 / 40)
    np.minimum(likelihood, np.where(cavity < 1, cavity, dense), out=likelihood)
    return np.clip(likelihood, 0, 1, out=likelihood)
