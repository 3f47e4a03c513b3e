"""Tell wide oedema from CSF by where it lies. In a swollen brain it is the darkest thing, and would pass for CSF."""

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.histogram import shorth
from cvel_app.imaging.components import Components
from cvel_app.imaging.morphology import dilate, erode

# Lengths are shares of the cavity's radius, about 70 mm, so that no scale is needed.
_BROAD = 0.08  # half-width: more than a sulcus has
_OFF_CENTRE = 0.3  # the ventricles are paired, and so balance nearer to the middle
_OUTER = 0.25  # ventricles that lie apart from each other keep farther from the skull
_DARK_AND_PLAIN = (3, 70)  # percentiles: the darkest tissue, and one that a third of a slice of oedema leaves alone
_LEAST_AREA = 0.03  # of the cavity: less could not set that dark percentile

# Fluid, where the values have no known scale
SLIT_PERCENTILE = 0.5  # narrow ventricles and sulci hold this much CSF, even in many a swollen brain
_LIKE_SLITS = 0.55  # of a cyst's depth below the tissue: they reach this, for all their partial volume
_FLUID_SPREADS = 3.0  # shorths of the brain's values: CSF lies at least so far below it


def find_oedema(values: Image, cavity: Mask) -> Mask:
    """The broad dark patches that lie to one side and reach outward, as no ventricle does, with their blurred edges.

    `values` are smooth, on square cells, and in any unit in which CSF is darker than brain. A cyst or an old infarct
    lies so too, and only its level can tell it apart.
    """
    places = np.argwhere(cavity)
    if not len(places):
        return cavity
    radius = float(np.sqrt(len(places) / np.pi))
    dark = cavity & (values < np.percentile(values[cavity], _DARK_AND_PLAIN).mean())
    reach = max(_BROAD * radius, 1)
    patches = Components(dilate(erode(dark, reach), reach + 1) & dark)
    found = (patches.sizes > _LEAST_AREA * len(places)) & (patches.count_in(~erode(cavity, _OUTER * radius)) > 0)
    for patch in np.flatnonzero(found):
        middle = np.argwhere(patches.mask_of(np.arange(len(found)) == patch)).mean(axis=0)
        found[patch] = np.hypot(*(middle - places.mean(axis=0))) > _OFF_CENTRE * radius
    return dilate(patches.mask_of(found), 2) & cavity


def is_fluid(level: float, rest: Image) -> bool:
    """Whether a patch at this level is as dark as CSF, both by the contrast of the brain's `rest` and by its CSF."""
    tissue, spread = shorth(rest)
    depth, slits = tissue - level, tissue - float(np.percentile(rest, SLIT_PERCENTILE))
    return depth > _FLUID_SPREADS * spread and slits > _LIKE_SLITS * depth
