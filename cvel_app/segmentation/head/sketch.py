"""The cavity on one slice, cell by cell: its rooms, less what lies beyond a bridge, plus what lies within them."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.segmentation.head.gaps import Bridges
from cvel_app.segmentation.head.kinds import BONE, DARK, SOFT
from cvel_app.segmentation.head.rooms import Rooms
from cvel_app.segmentation.masks.morphology import closed, distance_to, grown, shrunk
from cvel_app.segmentation.masks.parts import connected, filled, label, painted, tally

_SLIT_MM = 3.2  # half-width of the widest line that is closed over: a catheter, a calcified falx, a streak
_LUMP_MM2 = 450.0  # more than an eyeball
_VAULT_MM = 24.0
_REACH_MM = 4.0  # how far the true rim can lie beyond the cells that are wholly soft
_POCKET_CONTACT = 0.35  # air or fat with this share of its rim on brain is inside the skull


@dataclass(frozen=True, eq=False)
class Sketch:
    """On the coarse grid."""

    cavity: Mask
    reach: Mask  # where the traced cavity may extend
    bridges: Bridges | None


def sketch(rooms: Rooms, within: Mask, bridges: Bridges | None) -> Sketch:
    """`within` holds the cells of the chosen rooms."""
    kinds, cell = rooms.kinds, rooms.cell
    if bridges is not None:
        within = within & (bridges.inside > 0)
    tissue = within & rooms.tissue
    # Partial volume lines every air cell with a film of "soft tissue". The cavity is what is thicker than that.
    bulk = tissue & (distance_to(_cores(shrunk(shrunk(tissue)), rooms), 4) <= 3)
    # What parts two smaller rooms is a real wall, such as the petrous ridge.
    vault = rooms.mask_of(rooms.radius >= min(_VAULT_MM, rooms.radius[rooms.labels[within]].max(initial=0)))
    cavity = bulk | _pockets(kinds == DARK, bulk)
    cavity = _without_holes(cavity | closed(cavity & vault, _SLIT_MM / cell), rooms)
    free = (kinds == BONE) | tissue | ((kinds == SOFT) & (rooms.labels == 0))
    if bridges is not None:
        free |= (kinds <= DARK) & (np.abs(bridges.inside) < 2)
    reach = cavity | (free & (distance_to(cavity, _REACH_MM / cell + 1) <= _REACH_MM / cell))
    return Sketch(cavity, reach, bridges)


def borrowed_sketch(within: Mask) -> Sketch:
    """For a slice whose own cells mislead: `within` comes from its neighbours."""
    cavity = filled(within)
    return Sketch(cavity, grown(cavity), None)


def _cores(thick: Mask, rooms: Rooms) -> Mask:
    """Where a thin wall has vanished, a room takes in an orbit or a sinus. Their small lumps of tissue are dropped."""
    parts, count = label(thick)
    kept = tally(parts, count, thick) * rooms.cell**2 >= _LUMP_MM2
    kept[parts[tuple(np.rint(rooms.centres).astype(int).T[::-1])]] = True
    kept[0] = False
    return painted(kept, parts)


def _pockets(dark: Mask, cavity: Mask) -> Mask:
    """Air or dark streaks that lie on the brain, as a sinus behind its wall does not."""
    parts, count = label(dark)
    rim = dark & ~shrunk(dark)
    return painted(tally(parts, count, rim & grown(cavity)) > _POCKET_CONTACT * tally(parts, count, rim), parts)


def _without_holes(cavity: Mask, rooms: Rooms) -> Mask:
    """A hole that holds a sinus or an orbit is the skull base reaching into the slice, and stays."""
    holes = filled(cavity) & ~cavity
    hollow = shrunk(shrunk(holes & (rooms.kinds == DARK)))
    return cavity | (holes & ~connected(holes, hollow) if hollow.any() else holes)
