"""Brain tissue within the cavity: all but CSF, air and what is as dense as bone."""

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.head.levels import Levels
from cvel_app.segmentation.masks.components import propagate
from cvel_app.segmentation.masks.morphology import dilate, erode

_CELL_MM = 0.9
_BLUR_MM = 0.9
_RIM_MM = 1.3  # this near the skull, bone brightens CSF to the level of tissue
_SURROUNDINGS_MM = 4.0
# The rest are shares of the way from CSF to the brain's commonest level.
_TISSUE_RANGE = (0.8, 1.3)  # low-density white matter to cortex
_CSF_BELOW = 0.46  # of the surrounding tissue's share: about half, so that a cell goes to what fills most of it
_CLEARLY = 0.1  # a patch is CSF only if it is this far below the threshold somewhere
_EDGE = 0.2  # the likelihood runs from 0 to 1 over this range


def brain_likelihood(image: Image, cavity: Image, spacing: tuple[float, float], levels: Levels, bone: float) -> Image:
    """`image` is in HU, and `cavity` is the cavity's likelihood on the same pixels."""
    grid = Grid((image.shape[0], image.shape[1]), spacing, max(_CELL_MM, min(spacing)))
    share = _tissue_share(image, cavity > 0.5, grid, levels)
    wide = Grid(grid.shape, (grid.cell, grid.cell), max(_SURROUNDINGS_MM, grid.cell))
    excess = share - np.float32(_CSF_BELOW) * wide.enlarge(
        wide.reduce(np.clip(share, *_TISSUE_RANGE), _SURROUNDINGS_MM)
    )
    csf = propagate(excess < 0, excess < -_CLEARLY)
    # Only the cells along the border keep their shade: on a grey plateau, the solver's contour would creep.
    shade = np.clip(excess / np.float32(_EDGE), -0.5, 0.5)
    likelihood = grid.enlarge(np.where(dilate(csf) & ~erode(csf), shade + np.float32(0.5), ~csf))
    dense = (np.float32(bone + 2 * levels.noise + 20) - image) * np.float32(1 / 40)
    np.minimum(likelihood, np.where(cavity < 1, cavity, dense), out=likelihood)
    return np.clip(likelihood, 0, 1, out=likelihood)


def _tissue_share(image: Image, cavity: Mask, grid: Grid, levels: Levels) -> Image:
    """On the grid: 0 in CSF and 1 in usual tissue. The cavity's rim takes after what lies inside it."""
    for _ in range(int(_RIM_MM / max(grid.spacing))):
        cavity = erode(cavity)
    contrast = levels.tissue - levels.csf
    slack = (10 + 2 * levels.noise) / contrast
    deficit = np.clip((image - np.float32(levels.tissue)) * np.float32(1 / contrast), -1 - slack, slack) * cavity
    # Averaging white noise over a wider disc divides it by that width, whatever the pixel's size.
    blur = _BLUR_MM * float(np.clip(levels.noise * max(grid.spacing) / 6, 1, 2))
    return 1 + grid.reduce(deficit, blur) / (grid.reduce(cavity.astype(np.float32), blur) + np.float32(0.002))
