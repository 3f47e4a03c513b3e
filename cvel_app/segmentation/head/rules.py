"""What a region's own look says about whether it holds brain. Each function gives one answer a region."""

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.segmentation.head.regions import Regions

_VAULT_MM = 24.0  # clearance: of the spaces that bone shuts in, only the mouth comes near it
_SURE_VAULT_MM = 31.0  # wider than any mouth
_FOSSA_MM2 = 800.0  # larger than the spinal canal
_HEAD_MM2 = 45_000.0  # no head has a larger cross-section
_DENSEST_HU = 90.0  # brain on a slice that grazes the skull


def vaults(regions: Regions) -> Mask:
    """Regions that only a brain could fill, even with a part of the skull missing or with streaks across it."""
    brainlike = _clean(regions, 0.04) & _even(regions, 0.65)
    shut = (regions.enclosure >= 0.93) & (regions.walled >= 0.6)
    opened = (regions.enclosure >= 0.7) & (regions.walled >= 0.5)
    opened |= (regions.enclosure >= 0.4) & (regions.walled >= 0.25) & (regions.area >= 0.35 * regions.body)
    opened &= regions.cropped <= 0.55
    shut &= (regions.cropped <= 0.55) | (regions.area >= 0.5 * regions.body)  # a crop that tight is mostly brain
    sealed = shut & (regions.walled >= 0.8) & (regions.cropped <= np.where(regions.radius >= 40, 0.4, 0.1))
    disturbed = sealed & (regions.fat + regions.air <= (0.7 if regions.dark_csf else 0.45))
    wide = (regions.radius >= _SURE_VAULT_MM) & ((opened & brainlike) | disturbed)
    return np.asarray((wide | ((regions.radius >= _VAULT_MM) & shut & brainlike)) & (regions.level <= _DENSEST_HU))


def skulls(regions: Regions) -> Mask:
    """Regions with the shape of a cranial vault, whatever they hold."""
    return np.asarray((regions.radius >= _SURE_VAULT_MM) & (regions.enclosure >= 0.9) & (regions.walled >= 0.8))


def fossae(regions: Regions, walled: Floats | None = None) -> Mask:
    """Regions that bone shuts in, without the fat that marks an orbit or a muscle's bed."""
    shut = (regions.enclosure >= 0.95) & ((regions.walled if walled is None else walled) >= 0.8)
    brainlike = (_clean(regions, 0.05) & _even(regions, 0.55)) | (_clean(regions, 0.12) & (regions.evenness >= 0.85))
    return np.asarray(shut & brainlike)


def streaked_fossae(regions: Regions, walled: Floats) -> Mask:
    """Regions that pass on their shape alone. Ask only where the brain beside them shows streaks too."""
    sealed = (regions.enclosure >= 0.97) & (walled >= 0.9) & (regions.cropped <= 0.1)
    return np.asarray(sealed & (regions.radius >= 14) & (regions.fat <= 0.35) & (regions.air <= 0.1))


def seeds(regions: Regions) -> Mask:
    """Regions that show by themselves that the slice holds brain."""
    sealed = (regions.enclosure == 1) & (regions.walled >= 0.95) & (regions.cropped == 0)
    # Between the petrous bones, the skull itself throws dark streaks across the lowest slices.
    streaked = sealed & (regions.radius >= 15) & (regions.area >= 1400) & (regions.fat <= 0.07) & (regions.air <= 0.01)
    fossa = (
        fossae(regions) & (regions.area >= _FOSSA_MM2) & ((regions.radius >= 15) | (sealed & (regions.radius >= 10)))
    )
    lone = (fossa | streaked) & (regions.cropped <= 0.25) & (regions.level <= _DENSEST_HU) & (regions.body <= _HEAD_MM2)
    return np.asarray(vaults(regions) | lone)


def plausible(regions: Regions, walled: Floats, covered: Floats) -> Mask:
    """Regions that hold brain, given the share of each that lies against brain on a neighbouring slice."""
    sealed = (regions.enclosure >= 0.95) & (walled >= 0.8) & _clean(regions, 0.2) & (regions.cropped <= 0.25)
    brainlike = _clean(regions, 0.08) & _even(regions, 0.65)
    shut = (regions.enclosure >= 0.85) & (walled >= 0.5)
    opened = (regions.enclosure >= 0.45) & (walled >= 0.35) & (regions.radius >= 10)
    return np.asarray(((sealed | (shut & brainlike)) & (covered >= 0.5)) | (opened & brainlike & (covered >= 0.7)))


def _clean(regions: Regions, fat: float) -> Mask:
    return np.asarray((regions.fat <= fat + (0.2 if regions.dark_csf else 0)) & (regions.air <= 0.15))


def _even(regions: Regions, share: float) -> Mask:
    """A region too narrow to have an inside gets the benefit of the doubt. One that is half out of view gets less."""
    least = np.where(regions.cropped > 0.25, max(share, 0.72), share) - (0.15 if regions.dark_csf else 0)
    return np.asarray((regions.evenness >= least) | (regions.radius < 4 * regions.cell))
