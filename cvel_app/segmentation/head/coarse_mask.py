"""The cavity on one slice, cell by cell: its regions, less what leads out of the skull, plus what lies within them."""

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.segmentation.head.gaps import Bridges
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rules import VAULT_MM
from cvel_app.segmentation.head.tissue_classes import BONE, DARK, OUTSIDE, SOFT
from cvel_app.segmentation.masks.components import count_labels, fill_holes, label, overlapping, propagate
from cvel_app.segmentation.masks.morphology import close, dilate, distance_to, erode

# What is taken away.
_EXIT_MM = 4.5  # half-width of the widest suture or fissure
_BULK_CELLS = 3  # gives back two erosions, and their corners
_LUMP_MM2 = 450.0  # more than an eyeball

# What is added.
_POCKET_CONTACT = 0.35  # air or fat with this share of its rim on brain is inside the skull
_SLIT_MM = 3.2  # half-width of the widest line that is closed over: a catheter, a calcified falx, a streak

# Where the traced rim may lie.
_REACH_MM = 4.0  # beyond the cells that are wholly soft
_BRIDGE_CELLS = 2  # this near a bridge, the rim may run through anything but bone


def coarse_mask(regions: Regions, chosen: Mask, bridges: Bridges | None) -> Mask:
    """Morphological opening, closing and hole filling of the chosen regions. `chosen` is a boolean a label."""
    within = regions.mask_of(chosen)
    if not within.any():
        return within
    if bridges is not None:
        within = within & (bridges.inside > 0)
    within = within & ~_exits(within, regions)
    tissue = within & (regions.classes == SOFT)
    # Partial volume lines every air cell with a film of "soft tissue". The cavity is what is thicker than that.
    bulk = tissue & (distance_to(_cores(erode(erode(tissue)), regions, chosen), _BULK_CELLS + 1) <= _BULK_CELLS)
    cavity = bulk | _pockets(within & ~bulk, bulk)
    # What parts two smaller regions is a real wall, such as the petrous ridge.
    vault = regions.mask_of(regions.radius >= min(VAULT_MM, regions.radius[regions.labels[within]].max(initial=0)))
    return _without_holes(cavity | close(cavity & vault, _SLIT_MM / regions.cell), regions)


def reach_of(cavity: Mask, regions: Regions, bridges: Bridges | None) -> Mask:
    """The cells into which the traced cavity may extend: its own, and those that it shares with the skull."""
    classes, reach = regions.classes, _REACH_MM / regions.cell
    free = (classes == BONE) | (dilate(cavity) & (classes == SOFT))
    if bridges is not None:
        free |= (classes <= DARK) & (np.abs(bridges.inside) < _BRIDGE_CELLS)
    return cavity | (free & (distance_to(cavity, reach + 1) <= reach))


def _exits(within: Mask, regions: Regions) -> Mask:
    """The narrow parts that lead to the air or to the fat outside the skull, with the scalp beyond them."""
    exposed, radius = within & dilate(regions.classes == OUTSIDE), _EXIT_MM / regions.cell
    if not exposed.any():
        return exposed
    narrow = within & (distance_to(distance_to(~within, radius + 1) > radius, radius + 2) > radius + 1)
    return propagate(narrow, exposed)


def _cores(thick: Mask, regions: Regions, chosen: Mask) -> Mask:
    """Where a thin wall has vanished, a region takes in an orbit or a sinus. Small lumps far from its middle go."""
    return propagate(thick, regions.discs_of(chosen)) | overlapping(thick, thick, 0, _LUMP_MM2 / regions.cell**2)


def _pockets(rest: Mask, cavity: Mask) -> Mask:
    """The pieces of `rest` that lie on the brain, as air and dark streaks do and a sinus behind its wall does not."""
    components, count = label(rest)
    rim = rest & ~erode(rest)
    on_brain = count_labels(components, count, rim & dilate(cavity))
    return (on_brain > _POCKET_CONTACT * count_labels(components, count, rim)).take(components)


def _without_holes(cavity: Mask, regions: Regions) -> Mask:
    """A hole that holds a sinus or an orbit is the skull base reaching into the slice, and stays."""
    holes = fill_holes(cavity) & ~cavity
    hollow = erode(erode(holes & (regions.classes == DARK)))
    return cavity | (holes & ~propagate(holes, hollow) if hollow.any() else holes)
