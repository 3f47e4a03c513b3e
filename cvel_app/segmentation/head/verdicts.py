"""What a room's own look says about whether it holds brain. Each function gives one answer a room."""

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.segmentation.head.rooms import Rooms

_VAULT_MM = 24.0  # clearance: of the spaces that bone shuts in, only the mouth comes near it
_SURE_VAULT_MM = 31.0  # wider than any mouth
_FOSSA_MM2 = 800.0  # larger than the spinal canal
_HEAD_MM2 = 45_000.0  # no head has a larger cross-section
_DENSEST_HU = 90.0  # brain on a slice that grazes the skull


def vaults(rooms: Rooms) -> Mask:
    """Rooms that only a brain could fill, even with a part of the skull missing or with streaks across it."""
    brainlike = _clean(rooms, 0.04) & _even(rooms, 0.65)
    shut = (rooms.enclosure >= 0.93) & (rooms.walled >= 0.6)
    opened = (rooms.enclosure >= 0.7) & (rooms.walled >= 0.5)
    opened |= (rooms.enclosure >= 0.4) & (rooms.walled >= 0.25) & (rooms.area >= 0.35 * rooms.body)
    opened &= rooms.cropped <= 0.55
    shut &= (rooms.cropped <= 0.55) | (rooms.area >= 0.5 * rooms.body)  # a crop that tight is mostly brain
    sealed = shut & (rooms.walled >= 0.8) & (rooms.cropped <= np.where(rooms.radius >= 40, 0.4, 0.1))
    disturbed = sealed & (rooms.fat + rooms.air <= (0.7 if rooms.dark_csf else 0.45))
    wide = (rooms.radius >= _SURE_VAULT_MM) & ((opened & brainlike) | disturbed)
    return np.asarray((wide | ((rooms.radius >= _VAULT_MM) & shut & brainlike)) & (rooms.level <= _DENSEST_HU))


def skulls(rooms: Rooms) -> Mask:
    """Rooms with the shape of a cranial vault, whatever they hold."""
    return np.asarray((rooms.radius >= _SURE_VAULT_MM) & (rooms.enclosure >= 0.9) & (rooms.walled >= 0.8))


def fossae(rooms: Rooms, walled: Floats | None = None) -> Mask:
    """Rooms that bone shuts in, without the fat that marks an orbit or a muscle's bed."""
    shut = (rooms.enclosure >= 0.95) & ((rooms.walled if walled is None else walled) >= 0.8)
    brainlike = (_clean(rooms, 0.05) & _even(rooms, 0.55)) | (_clean(rooms, 0.12) & (rooms.evenness >= 0.85))
    return np.asarray(shut & brainlike)


def streaked_fossae(rooms: Rooms, walled: Floats) -> Mask:
    """Rooms that pass on their shape alone. Ask only where the brain beside them shows streaks too."""
    sealed = (rooms.enclosure >= 0.97) & (walled >= 0.9) & (rooms.cropped <= 0.1)
    return np.asarray(sealed & (rooms.radius >= 14) & (rooms.fat <= 0.35) & (rooms.air <= 0.1))


def anchors(rooms: Rooms) -> Mask:
    """Rooms that show by themselves that the slice holds brain."""
    sealed = (rooms.enclosure == 1) & (rooms.walled >= 0.95) & (rooms.cropped == 0)
    # Between the petrous bones, the skull itself throws dark streaks across the lowest slices.
    streaked = sealed & (rooms.radius >= 15) & (rooms.area >= 1400) & (rooms.fat <= 0.07) & (rooms.air <= 0.01)
    fossa = fossae(rooms) & (rooms.area >= _FOSSA_MM2) & ((rooms.radius >= 15) | (sealed & (rooms.radius >= 10)))
    lone = (fossa | streaked) & (rooms.cropped <= 0.25) & (rooms.level <= _DENSEST_HU) & (rooms.body <= _HEAD_MM2)
    return np.asarray(vaults(rooms) | lone)


def plausible(rooms: Rooms, walled: Floats, covered: Floats) -> Mask:
    """Rooms that hold brain, given the share of each that lies against brain on a neighbouring slice."""
    sealed = (rooms.enclosure >= 0.95) & (walled >= 0.8) & _clean(rooms, 0.2) & (rooms.cropped <= 0.25)
    brainlike = _clean(rooms, 0.08) & _even(rooms, 0.65)
    shut = (rooms.enclosure >= 0.85) & (walled >= 0.5)
    opened = (rooms.enclosure >= 0.45) & (walled >= 0.35) & (rooms.radius >= 10)
    return np.asarray(((sealed | (shut & brainlike)) & (covered >= 0.5)) | (opened & brainlike & (covered >= 0.7)))


def _clean(rooms: Rooms, fat: float) -> Mask:
    return np.asarray((rooms.fat <= fat + (0.2 if rooms.dark_csf else 0)) & (rooms.air <= 0.15))


def _even(rooms: Rooms, share: float) -> Mask:
    """A room too narrow to have an inside gets the benefit of the doubt. One that is half out of view gets less."""
    least = np.where(rooms.cropped > 0.25, max(share, 0.72), share) - (0.15 if rooms.dark_csf else 0)
    return np.asarray((rooms.evenness >= least) | (rooms.radius < 4 * rooms.cell))
