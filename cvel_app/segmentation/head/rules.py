"""Rules that classify the regions of one slice by their own features. Each takes one region's record.

Enclosure, wall, crop, fat, air and evenness are shares from 0 to 1, as `features` defines them. A clearance is the
radius of the largest disc that fits into a region.
"""

from typing import Any

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.head.features import Features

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


@subkernel
def judge(features: Features, dark_csf: bool) -> None:
    """Fill in each region's kinds."""
    slack = _DARK_CSF * dark_csf
    for region in features:
        region.brainlike = _is_brainlike(region, _VAULT_EVENNESS, slack)
        region.skull, region.fossa = _is_skull(region), _is_fossa(region, slack)
        region.vault = _is_vault(region, slack)
        region.seed = region.vault or _is_seed(region)
        region.continuation = _is_continuation(region)


def lobes(features: Features, brain: Mask) -> Mask:
    """A boolean a label: the fossae that hold brain, on a slice where the regions in `brain` are known to."""
    cropped, level = features["cropped"], features["level"]
    in_view = (cropped <= _IN_VIEW) | cropped[brain].any()
    as_dense = level <= level[(features["area"] * brain).argmax()] + _MUSCLE_HU
    return np.asarray(features["fossa"] & (features["radius"] >= _LOBE_MM) & in_view & as_dense)


@subkernel
def _is_vault(region: Any, slack: float) -> bool:
    """Only a brain could fill it, even with a part of the skull missing or with streaks across it."""
    in_view, filled = region.cropped <= _HALF_IN_VIEW, region.area / max(region.body, 1.0)
    shut = region.enclosure >= _RING_ENCLOSURE and (in_view or filled >= _CROPPED_BODY) and region.radius >= VAULT_MM
    opened = (
        region.enclosure >= _HALF_ENCLOSURE and in_view and filled >= _OPEN_BODY and region.radius >= _SURE_VAULT_MM
    )
    streaked = region.skull and region.cropped <= _IN_VIEW and region.fat + region.air <= _STREAKED_DARK + slack
    return bool((((shut or opened) and region.brainlike) or streaked) and region.level <= _DENSEST_HU)


@subkernel
def _is_skull(region: Any) -> bool:
    """It has the shape of a cranial vault, whatever it holds."""
    return bool(region.radius >= _SURE_VAULT_MM and region.enclosure >= _RING_ENCLOSURE and region.walled >= _WALL)


@subkernel
def _is_fossa(region: Any, slack: float) -> bool:
    """Bone shuts it in, and it lacks the fat that marks an orbit or a muscle's bed."""
    shut = region.enclosure >= _FOSSA_ENCLOSURE and region.walled >= _WALL
    return bool(shut and _is_brainlike(region, _FOSSA_EVENNESS, slack))


@subkernel
def _is_seed(region: Any) -> bool:
    """Though no vault, it shows by itself that the slice holds brain."""
    sealed = region.enclosure == 1 and region.walled >= _SEALED_WALL and region.cropped == 0
    fossa = region.fossa and region.radius >= (_SEALED_SEED_MM if sealed else _SEED_MM)
    streaked = sealed and region.radius >= _SEED_MM and region.fat + region.air <= _LEAN
    in_head = region.area >= _SEED_MM2 and region.cropped <= _IN_VIEW and region.level <= _DENSEST_HU
    return bool((fossa or streaked) and in_head)


@subkernel
def _is_continuation(region: Any) -> bool:
    """It carries the cavity on if it lies against it: the foramen magnum, or a fossa with bone missing."""
    opened = region.enclosure >= _HALF_ENCLOSURE and region.evenness >= _FOSSA_EVENNESS
    lean = region.fat + region.air <= _LEAN
    return bool((region.enclosure >= _CANAL_ENCLOSURE or opened) and lean and region.radius >= _CANAL_MM)


@subkernel
def _is_brainlike(region: Any, evenness: float, slack: float) -> bool:
    """Its tissue is as even as brain, with little fat or air."""
    return bool(region.fat <= _MOST_FAT + slack and region.air <= _MOST_AIR and region.evenness >= evenness - slack)
