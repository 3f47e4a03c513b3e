"""The cavity on one slice, cell by cell: its regions, less what lies beyond a bridge, plus what lies within them."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.segmentation.head.gaps import Bridges
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rules import VAULT_MM
from cvel_app.segmentation.head.tissue_classes import BONE, DARK, SOFT
from cvel_app.segmentation.masks.components import count_labels, fill_holes, label, propagate
from cvel_app.segmentation.masks.morphology import close, dilate, distance_to, erode

_SLIT_MM = 3.2  # half-width of the widest line that is closed over: a catheter, a calcified falx, a streak
_LUMP_MM2 = 450.0  # more than an eyeball
_BULK_CELLS = 3  # gives back two erosions, and their corners
_BRIDGE_CELLS = 2  # this near a bridge, the rim may run through anything but bone
_REACH_MM = 4.0  # how far the true rim can lie beyond the cells that are wholly soft
_POCKET_CONTACT = 0.35  # air or fat with this share of its rim on brain is inside the skull


@dataclass(frozen=True, eq=False)
class CoarseMask:
    """On the coarse grid."""

    cavity: Mask
    reach: Mask  # where the traced cavity may extend
    bridges: Bridges | None


def coarse_mask(regions: Regions, within: Mask, bridges: Bridges | None) -> CoarseMask:
    """Morphological opening, closing and hole filling of `within`, the cells of the chosen regions."""
    classes, cell = regions.classes, regions.cell
    if bridges is not None:
        within = within & (bridges.inside > 0)
    tissue = within & regions.tissue
    # Partial volume lines every air cell with a film of "soft tissue". The cavity is what is thicker than that.
    bulk = tissue & (distance_to(_cores(erode(erode(tissue)), regions), _BULK_CELLS + 1) <= _BULK_CELLS)
    # What parts two smaller regions is a real wall, such as the petrous ridge.
    vault = regions.mask_of(regions.radius >= min(VAULT_MM, regions.radius[regions.labels[within]].max(initial=0)))
    cavity = bulk | _pockets(classes == DARK, bulk)
    cavity = _without_holes(cavity | close(cavity & vault, _SLIT_MM / cell), regions)
    free = (classes == BONE) | tissue | ((classes == SOFT) & (regions.labels == 0))
    if bridges is not None:
        free |= (classes <= DARK) & (np.abs(bridges.inside) < _BRIDGE_CELLS)
    reach = cavity | (free & (distance_to(cavity, _REACH_MM / cell + 1) <= _REACH_MM / cell))
    return CoarseMask(cavity, reach, bridges)


def interpolated_mask(within: Mask) -> CoarseMask:
    """For a slice whose own cells mislead: `within` comes from its neighbours."""
    cavity = fill_holes(within)
    return CoarseMask(cavity, dilate(cavity), None)


def _cores(thick: Mask, regions: Regions) -> Mask:
    """Where a thin wall has vanished, a region takes in an orbit or a sinus. Their small lumps are dropped."""
    components, count = label(thick)
    kept = count_labels(components, count, thick) * regions.cell**2 >= _LUMP_MM2
    kept[components[tuple(np.rint(regions.centres).astype(int).T[::-1])]] = True
    kept[0] = False
    return kept.take(components)


def _pockets(dark: Mask, cavity: Mask) -> Mask:
    """Air or dark streaks that lie on the brain, as a sinus behind its wall does not."""
    components, count = label(dark)
    rim = dark & ~erode(dark)
    return (
        count_labels(components, count, rim & dilate(cavity)) > _POCKET_CONTACT * count_labels(components, count, rim)
    ).take(components)


def _without_holes(cavity: Mask, regions: Regions) -> Mask:
    """A hole that holds a sinus or an orbit is the skull base reaching into the slice, and stays."""
    holes = fill_holes(cavity) & ~cavity
    hollow = erode(erode(holes & (regions.classes == DARK)))
    return cavity | (holes & ~propagate(holes, hollow) if hollow.any() else holes)
