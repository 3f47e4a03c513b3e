"""Rules that classify the regions of one slice by their own features.

Enclosure, wall, crop, fat, air and evenness are shares from 0 to 1, as `features` defines them. A clearance is the
radius of the largest disc that fits into a region.
"""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.segmentation.cavity.features import Features
from cvel_app.segmentation.hounsfield import DENSEST_BRAIN_HU

# Content: whether a region's tissue could be brain.
_MOST_FAT = 0.05  # streaks and the rims of air bubbles; a mouth or a neck has more
_MOST_AIR = 0.15  # air after surgery or a fracture; a sinus holds more
_VAULT_EVENNESS = 0.65  # a brain with wide ventricles or a clot; muscles among fat have less
_FOSSA_EVENNESS = 0.55  # beam hardening makes the skull base less even
_DARK_CSF = 0.15  # so much more fat, and less evenness, where a window shows CSF as dark as fat
_LEAN = 0.12  # fat and air that the streaks of the skull base may feign; an orbit has more

# Walls.
_RING_ENCLOSURE = 0.9  # a skull with sutures, a fracture or a burr hole
_FOSSA_ENCLOSURE = 0.95  # a smaller hollow must be better shut, but for a foramen or a fissure
_HALF_ENCLOSURE = 0.4  # after a hemicraniectomy
_CANAL_ENCLOSURE = 0.75  # a slice that meets the foramen magnum at a slant misses a part of its rim
_WALL, _SEALED_WALL = 0.8, 0.95  # the rim is bone but for its openings, or but for a stray cell
_IN_VIEW = 0.25  # crop: a region with no more is judged as if whole
_HALF_IN_VIEW = 0.55  # crop: with more, any arc of bone would pass for a skull

# Vaults: regions so large that only a brain could fill them.
VAULT_MM = 24.0  # clearance: of the spaces that bone shuts in, only the mouth comes near it
_SURE_VAULT_MM = 31.0  # clearance: wider than any mouth
_OPEN_BODY, _CROPPED_BODY = 0.35, 0.5  # of the patient's cross-section: what an opened or a tightly cut vault must fill
_STREAKED_DARK = 0.45  # fat and air that metal streaks may feign in a whole skull

# Smaller regions.
_SEED_MM2 = 800.0  # larger than the spinal canal
_SEED_MM, _SEALED_SEED_MM = 15.0, 10.0  # clearance: wider than that canal; less will do if no ray escapes
_CANAL_MM = 9.0  # clearance: wider than any foramen but the foramen magnum
_LOBE_MM = 6.5  # clearance: the tip of a temporal lobe
_MUSCLE_HU = 15.0  # muscle is denser than brain by more


class Kinds(NamedTuple):
    """What each region may be. Each array has a boolean a label."""

    brainlike: Mask  # its tissue is as even as brain, with little fat or air
    skull: Mask  # it has the shape of a cranial vault, whatever it holds
    vault: Mask  # only a brain could fill it, even with a part of the skull missing or with streaks across it
    fossa: Mask  # bone shuts it in, and it lacks the fat that marks an orbit or a muscle's bed
    seed: Mask  # it shows by itself that the slice holds brain
    continuation: Mask  # it carries the cavity on if it lies against it: the foramen magnum, or an opened fossa


def judge(region: Features, dark_csf: bool) -> Kinds:
    """Apply every rule. With `dark_csf`, a window shows CSF as dark as fat, so darkness proves less."""
    slack = _DARK_CSF * dark_csf
    clean = (region.fat <= _MOST_FAT + slack) & (region.air <= _MOST_AIR)
    brainlike = clean & (region.evenness >= _VAULT_EVENNESS - slack)
    skull = (region.radius >= _SURE_VAULT_MM) & (region.enclosure >= _RING_ENCLOSURE) & (region.walled >= _WALL)
    shut = (region.enclosure >= _FOSSA_ENCLOSURE) & (region.walled >= _WALL)
    fossa = shut & clean & (region.evenness >= _FOSSA_EVENNESS - slack)
    streaked = skull & (region.cropped <= _IN_VIEW) & (region.fat + region.air <= _STREAKED_DARK + slack)
    vault = ((_is_vast(region) & brainlike) | streaked) & (region.level <= DENSEST_BRAIN_HU)
    return Kinds(brainlike, skull, vault, fossa, vault | _is_lesser_seed(region, fossa), _is_continuation(region))


def lobes(region: Features, fossa: Mask, brain: Mask) -> Mask:
    """The fossae that hold brain, on a slice where the regions in `brain` are known to. All are a boolean a label."""
    in_view = (region.cropped <= _IN_VIEW) | region.cropped[brain].any()
    as_dense = region.level <= region.level[(region.area * brain).argmax()] + _MUSCLE_HU
    return np.asarray(fossa & (region.radius >= _LOBE_MM) & in_view & as_dense)


def _is_vast(region: Features) -> Mask:
    """Whether it is as wide as a vault within a ring of bone, or wider still within half a ring."""
    in_view, filled = region.cropped <= _HALF_IN_VIEW, region.area / np.maximum(region.body, 1)
    shut = (region.enclosure >= _RING_ENCLOSURE) & (in_view | (filled >= _CROPPED_BODY))
    opened = (region.enclosure >= _HALF_ENCLOSURE) & in_view & (filled >= _OPEN_BODY)
    return (shut & (region.radius >= VAULT_MM)) | (opened & (region.radius >= _SURE_VAULT_MM))


def _is_lesser_seed(region: Features, fossa: Mask) -> Mask:
    """Whether it is a fossa wider than the spinal canal, or as wide and sealed by bone but streaked."""
    sealed = (region.enclosure == 1) & (region.walled >= _SEALED_WALL) & (region.cropped == 0)
    wide = fossa & (region.radius >= np.where(sealed, _SEALED_SEED_MM, _SEED_MM))
    streaked = sealed & (region.radius >= _SEED_MM) & (region.fat + region.air <= _LEAN)
    in_head = (region.area >= _SEED_MM2) & (region.cropped <= _IN_VIEW) & (region.level <= DENSEST_BRAIN_HU)
    return np.asarray((wide | streaked) & in_head)


def _is_continuation(region: Features) -> Mask:
    opened = (region.enclosure >= _HALF_ENCLOSURE) & (region.evenness >= _FOSSA_EVENNESS)
    lean = region.fat + region.air <= _LEAN
    return ((region.enclosure >= _CANAL_ENCLOSURE) | opened) & lean & (region.radius >= _CANAL_MM)
