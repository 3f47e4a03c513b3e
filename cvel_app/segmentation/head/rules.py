"""Rules that classify the regions of one slice by their own features. Each function gives a boolean a label.

Enclosure, wall, crop, fat, air and evenness are shares from 0 to 1, as `Regions` defines them. A clearance is the
radius of the largest disc that fits into a region.
"""

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.segmentation.head.regions import Regions

# Content: whether a region's tissue could be brain.
_MOST_FAT = 0.05  # streaks and the rims of air bubbles; a mouth or a neck has more
_MOST_AIR = 0.15  # air after surgery or a fracture; a sinus holds more
_VAULT_EVENNESS = 0.65  # a brain with wide ventricles or a clot; muscles among fat have less
_FOSSA_EVENNESS = 0.55  # beam hardening makes the skull base less even
_DARK_CSF = 0.15  # so much more fat, and less evenness, where a window shows CSF as dark as fat
_LEAN = 0.12  # fat and air that the streaks of the skull base may feign; an orbit has more
_DENSEST_HU = 90.0  # brain on a slice that grazes the skull; marrow is denser

# Walls.
_RING_ENCLOSURE = 0.9  # a skull with sutures, a fracture or a burr hole
_FOSSA_ENCLOSURE = 0.95  # a smaller hollow must be better shut, but for a foramen or a fissure
_HALF_ENCLOSURE = 0.4  # after a hemicraniectomy
_CANAL_ENCLOSURE = 0.75  # a slice that meets the foramen magnum at a slant misses a part of its rim
_WALL, _SEALED_WALL = 0.8, 0.95  # the rim is bone but for its openings, or but for a stray cell
_IN_VIEW = 0.25  # crop: a region with no more is judged as if whole
_HALF_IN_VIEW = 0.55  # crop: with more, any arc of bone would pass for a skull

# Vaults: regions so large that only a brain could fill them.
_VAULT_MM = 24.0  # clearance: of the spaces that bone shuts in, only the mouth comes near it
_SURE_VAULT_MM = 31.0  # clearance: wider than any mouth
_OPEN_BODY, _CROPPED_BODY = 0.35, 0.5  # of the patient's cross-section: what an opened or a tightly cut vault must fill
_STREAKED_DARK = 0.45  # fat and air that metal streaks may feign in a whole skull

# Smaller regions.
_SEED_MM2 = 800.0  # larger than the spinal canal
_SEED_MM, _SEALED_SEED_MM = 15.0, 10.0  # clearance: wider than that canal; less will do if no ray escapes
_CANAL_MM = 9.0  # clearance: wider than any foramen but the foramen magnum
_LOBE_MM = 6.5  # clearance: the tip of a temporal lobe
_MUSCLE_HU = 15.0  # muscle is denser than brain by more


def vaults(regions: Regions) -> Mask:
    """Regions that only a brain could fill, even with a part of the skull missing or with streaks across it."""
    in_view, filled = regions.cropped <= _HALF_IN_VIEW, regions.area / np.maximum(regions.body, 1)
    shut = (
        (regions.enclosure >= _RING_ENCLOSURE) & (in_view | (filled >= _CROPPED_BODY)) & (regions.radius >= _VAULT_MM)
    )
    opened = (regions.enclosure >= _HALF_ENCLOSURE) & in_view & (filled >= _OPEN_BODY)
    opened &= regions.radius >= _SURE_VAULT_MM
    streaked = skulls(regions) & (regions.cropped <= _IN_VIEW)
    streaked &= regions.fat + regions.air <= _STREAKED_DARK + _DARK_CSF * regions.dark_csf
    return (((shut | opened) & brainlike(regions)) | streaked) & (regions.level <= _DENSEST_HU)


def skulls(regions: Regions) -> Mask:
    """Regions with the shape of a cranial vault, whatever they hold."""
    return (regions.radius >= _SURE_VAULT_MM) & (regions.enclosure >= _RING_ENCLOSURE) & (regions.walled >= _WALL)


def fossae(regions: Regions) -> Mask:
    """Regions that bone shuts in, without the fat that marks an orbit or a muscle's bed."""
    return (regions.enclosure >= _FOSSA_ENCLOSURE) & (regions.walled >= _WALL) & brainlike(regions, _FOSSA_EVENNESS)


def seeds(regions: Regions) -> Mask:
    """Regions that show by themselves that the slice holds brain."""
    sealed = (regions.enclosure == 1) & (regions.walled >= _SEALED_WALL) & (regions.cropped == 0)
    fossa = fossae(regions) & (regions.radius >= np.where(sealed, _SEALED_SEED_MM, _SEED_MM))
    streaked = sealed & (regions.radius >= _SEED_MM) & _lean(regions)
    in_head = (regions.area >= _SEED_MM2) & (regions.cropped <= _IN_VIEW) & (regions.level <= _DENSEST_HU)
    return vaults(regions) | ((fossa | streaked) & in_head)


def lobes(regions: Regions, brain: Mask) -> Mask:
    """Fossae that hold brain, on a slice where the regions in `brain` are known to."""
    in_view = (regions.cropped <= _IN_VIEW) | regions.cropped[brain].any()
    as_dense = regions.level <= regions.level[(regions.area * brain).argmax()] + _MUSCLE_HU
    return np.asarray(fossae(regions) & (regions.radius >= _LOBE_MM) & in_view & as_dense)


def continuations(regions: Regions) -> Mask:
    """Regions that carry the cavity on if they lie against it: the foramen magnum, or a fossa with bone missing."""
    opened = (regions.enclosure >= _HALF_ENCLOSURE) & (regions.evenness >= _FOSSA_EVENNESS)
    return ((regions.enclosure >= _CANAL_ENCLOSURE) | opened) & _lean(regions) & (regions.radius >= _CANAL_MM)


def widest(regions: Regions, within: Mask) -> Mask:
    """Regions as wide as a vault or, on a slice without one, as the widest that has cells in `within`."""
    return np.asarray(regions.radius >= min(_VAULT_MM, regions.radius[regions.labels[within]].max(initial=0)))


def brainlike(regions: Regions, evenness: float = _VAULT_EVENNESS) -> Mask:
    """Regions whose tissue is as even as brain, with little fat or air."""
    slack = _DARK_CSF * regions.dark_csf
    return (regions.fat <= _MOST_FAT + slack) & (regions.air <= _MOST_AIR) & (regions.evenness >= evenness - slack)


def _lean(regions: Regions) -> Mask:
    return regions.fat + regions.air <= _LEAN
