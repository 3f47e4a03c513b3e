"""Rules that classify the regions of one slice by their own features. Each function gives a boolean a label.

Enclosure, wall, crop, fat, air and evenness are shares from 0 to 1, as `Regions` defines them. A clearance is the
radius of the largest disc that fits into a region.
"""

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.segmentation.head.regions import Regions

# Content: whether a region's tissue could be brain.
_MOST_AIR = 0.15  # air after surgery or a fracture; a sinus holds more
_DARK_CSF_FAT = 0.2  # more fat is allowed where a window shows CSF as dark as fat
_DARK_CSF_EVENNESS = 0.15  # and less evenness
_CROPPED_EVENNESS = 0.72  # a region that is partly out of view must make up for it
_NO_INSIDE_CELLS = 4  # clearance: too few cells lie away from the walls for a histogram
_DENSEST_HU = 90.0  # brain on a slice that grazes the skull
IN_VIEW = 0.25  # crop: a region with no more is judged as if whole
WHOLLY_IN_VIEW = 0.1  # crop: needed where shape alone decides

# Vaults: regions so large that only a brain could fill them.
VAULT_MM = 24.0  # clearance: of the spaces that bone shuts in, only the mouth comes near it
_SURE_VAULT_MM = 31.0  # clearance: wider than any mouth
_VAULT_FAT = 0.04  # streaks and the rims of air bubbles; a mouth or a neck has more
_BRAIN_EVENNESS = 0.65  # a brain with wide ventricles or a clot; muscles among fat have less
_SHUT_ENCLOSURE, _SHUT_WALL = 0.93, 0.6  # a skull with sutures, a fracture or a burr hole
_OPENED_ENCLOSURE, _OPENED_WALL = 0.7, 0.5  # after a craniectomy
_HALF_ENCLOSURE, _HALF_WALL = 0.4, 0.25  # after a hemicraniectomy
_HALF_BODY = 0.35  # of the patient's cross-section, which so open a region must fill
_VAULT_CROP = 0.55  # with more of it out of view, any arc of bone would pass for a skull
_TIGHT_CROP_BODY = 0.5  # of the patient's cross-section: a crop tighter than that is mostly brain
_WIDEST_VAULT_MM, _WIDEST_VAULT_CROP = 40.0, 0.4  # clearance and crop: so wide a ring tells even when cut
_STREAKED_DARK, _STREAKED_DARK_CSF = 0.45, 0.7  # fat and air that streaks may feign in a whole ring; with dark CSF
_SKULL_ENCLOSURE = 0.9  # a ring of bone, but for sutures and foramina

# Fossae: the smaller hollows of the skull base.
_FOSSA_ENCLOSURE, _FOSSA_WALL = 0.95, 0.8  # bone all round, but for a foramen or a fissure
_FOSSA_FAT, _FOSSA_EVENNESS = 0.05, 0.55  # beam hardening makes a fossa less even than a vault
_EVEN_FOSSA_FAT, _EVEN_FOSSA_EVENNESS = 0.12, 0.85  # or it grazes an orbit or an air cell, and is otherwise even

# Seeds: regions that prove a brain with no help from other slices.
_SEED_MM2 = 800.0  # larger than the spinal canal
_SEED_MM, _SEALED_SEED_MM = 15.0, 10.0  # clearance: wider than the canal; less will do if no ray escapes
_SEALED_WALL = 0.95  # the rim is bone but for a stray cell
_PETROUS_MM2 = 1400.0  # a posterior fossa, which the petrous bones cross with dark streaks
_PETROUS_FAT, _PETROUS_AIR = 0.07, 0.01  # as much as those streaks feign
_HEAD_MM2 = 45_000.0  # no head has a larger cross-section

# Canals.
_CANAL_ENCLOSURE = 0.75  # a slice that meets the foramen magnum at a slant misses a part of its rim
_CANAL_MM = 9.0  # clearance: wider than any other foramen

# Lobes: fossae beside known brain.
_LOBE_MM = 6.5  # clearance: the tip of a temporal lobe
_LOBE_EVENNESS = 0.92  # only brain is so even, if a crop hides the region's walls
_MUSCLE_HU = 15.0  # muscle is denser than brain by more


def vaults(regions: Regions) -> Mask:
    """Regions that only a brain could fill, even with a part of the skull missing or with streaks across it."""
    brainlike = _clean(regions, _VAULT_FAT) & _even(regions, _BRAIN_EVENNESS)
    in_view = regions.cropped <= _VAULT_CROP
    shut = _enclosed(regions, regions.walled, _SHUT_ENCLOSURE, _SHUT_WALL)
    shut &= in_view | (regions.area >= _TIGHT_CROP_BODY * regions.body)
    opened = _enclosed(regions, regions.walled, _OPENED_ENCLOSURE, _OPENED_WALL)
    opened |= _enclosed(regions, regions.walled, _HALF_ENCLOSURE, _HALF_WALL) & (
        regions.area >= _HALF_BODY * regions.body
    )
    most_cropped = np.where(regions.radius >= _WIDEST_VAULT_MM, _WIDEST_VAULT_CROP, WHOLLY_IN_VIEW)
    sealed = shut & (regions.walled >= _FOSSA_WALL) & (regions.cropped <= most_cropped)
    streaked = sealed & (regions.fat + regions.air <= (_STREAKED_DARK_CSF if regions.dark_csf else _STREAKED_DARK))
    wide = (regions.radius >= _SURE_VAULT_MM) & ((opened & in_view & brainlike) | streaked)
    return np.asarray((wide | ((regions.radius >= VAULT_MM) & shut & brainlike)) & (regions.level <= _DENSEST_HU))


def skulls(regions: Regions) -> Mask:
    """Regions with the shape of a cranial vault, whatever they hold."""
    return (regions.radius >= _SURE_VAULT_MM) & _enclosed(regions, regions.walled, _SKULL_ENCLOSURE, _FOSSA_WALL)


def fossae(regions: Regions, walled: Floats | None = None) -> Mask:
    """Regions that bone shuts in, without the fat that marks an orbit or a muscle's bed.

    `walled` replaces each region's share of bony rim, for a caller that counts adjoining brain as wall.
    """
    shut = _enclosed(regions, regions.walled if walled is None else walled, _FOSSA_ENCLOSURE, _FOSSA_WALL)
    brainlike = _clean(regions, _FOSSA_FAT) & _even(regions, _FOSSA_EVENNESS)
    brainlike |= _clean(regions, _EVEN_FOSSA_FAT) & (regions.evenness >= _EVEN_FOSSA_EVENNESS)
    return shut & brainlike


def seeds(regions: Regions) -> Mask:
    """Regions that show by themselves that the slice holds brain."""
    sealed = _enclosed(regions, regions.walled, 1, _SEALED_WALL) & (regions.cropped == 0)
    wide = regions.radius >= _SEED_MM
    petrous = sealed & wide & (regions.area >= _PETROUS_MM2)
    petrous &= (regions.fat <= _PETROUS_FAT) & (regions.air <= _PETROUS_AIR)
    fossa = fossae(regions) & (regions.area >= _SEED_MM2) & (wide | (sealed & (regions.radius >= _SEALED_SEED_MM)))
    in_head = (regions.cropped <= IN_VIEW) & (regions.level <= _DENSEST_HU) & (regions.body <= _HEAD_MM2)
    return vaults(regions) | ((fossa | petrous) & in_head)


def lobes(regions: Regions, brain: Mask) -> Mask:
    """Fossae that hold brain, on a slice where the regions in `brain` are known to."""
    in_view = (regions.cropped <= IN_VIEW) | regions.cropped[brain].any() | (regions.evenness >= _LOBE_EVENNESS)
    as_dense = regions.level <= regions.level[(regions.area * brain).argmax()] + _MUSCLE_HU
    return np.asarray(fossae(regions) & (regions.radius >= _LOBE_MM) & in_view & as_dense)


def canals(regions: Regions) -> Mask:
    """Regions that could be the foramen magnum, or the spinal canal."""
    return (regions.enclosure >= _CANAL_ENCLOSURE) & (regions.radius >= _CANAL_MM) & _clean(regions, _EVEN_FOSSA_FAT)


def _enclosed(regions: Regions, walled: Floats, enclosure: float, wall: float) -> Mask:
    return (regions.enclosure >= enclosure) & (walled >= wall)


def _clean(regions: Regions, fat: float) -> Mask:
    return (regions.fat <= fat + (_DARK_CSF_FAT if regions.dark_csf else 0)) & (regions.air <= _MOST_AIR)


def _even(regions: Regions, share: float) -> Mask:
    """A region too narrow to have an inside gets the benefit of the doubt. One that is half out of view gets less."""
    least = np.where(regions.cropped > IN_VIEW, max(share, _CROPPED_EVENNESS), share)
    least -= _DARK_CSF_EVENNESS if regions.dark_csf else 0
    return (regions.evenness >= least) | (regions.radius < _NO_INSIDE_CELLS * regions.cell)
