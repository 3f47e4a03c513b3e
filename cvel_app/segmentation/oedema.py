"""Tell wide oedema from CSF by where it lies. In a swollen brain it is the darkest thing, and would pass for CSF."""

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.components import Components
from cvel_app.imaging.morphology import dilate, erode

# Lengths are shares of the cavity's radius, about 70 mm, so that no scale is needed.
_BROAD = 0.08  # half-width: more than a sulcus has
_OFF_CENTRE = 0.3  # the ventricles are paired, and so balance nearer to the middle
_OUTER = 0.25  # ventricles that lie apart from each other keep farther from the skull
_DARK_AND_PLAIN = (3, 70)  # percentiles: the darkest tissue, and one that a third of a slice of oedema leaves alone
_LEAST_AREA = 0.03  # of the cavity: less could not set that dark percentile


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
