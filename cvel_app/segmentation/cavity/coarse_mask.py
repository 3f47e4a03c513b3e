"""The cavity on one slice, cell by cell: its regions, less what leads out of the skull, plus what lies within them."""

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.imaging.components import Components, fill_holes, overlapping, propagate
from cvel_app.imaging.morphology import close, dilate, erode
from cvel_app.segmentation.cavity.gaps import Bridges
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.tissue_classes import BONE, DARK, OUTSIDE, SOFT, TissueClasses

# What is taken away.
_EXIT_MM = 4.5  # half-width of the widest suture or fissure
_FONTANELLE_MM = 10.0  # half-width of the lateral fontanelles, which no ray from the middle may find
_SCALP_RIM = 0.25  # of a protrusion's rim: with more of it off bone, it lies outside the skull
_BULK_CELLS = 3  # gives back two erosions, and their corners
_LUMP_MM2 = 450.0  # more than an eyeball

# What is added.
_POCKET_CONTACT = 0.35  # air or fat with this share of its rim on brain is inside the skull
_SLIT_MM = 3.2  # half-width of the widest line that is closed over: a catheter, a calcified falx, a streak

# Where the traced rim may lie.
_REACH_MM = 4.0  # beyond the cells that are wholly soft
_BRIDGE_CELLS = 2  # this near a bridge, the rim may run through anything but bone


def coarse_mask(regions: Regions, chosen: Mask, bridges: Bridges | None) -> Mask:
    """The cavity's cells on one slice, from the regions that are `chosen`, by a boolean a label.

    The regions are cut off at the bridges and at their narrow exits. What remains is the bulk of soft tissue, with the
    pockets of air that lie on it. Slits and holes within that are closed.
    """
    within = regions.mask_of(chosen)
    if not within.any():
        return within
    if bridges is not None:
        within = within & (bridges.inside > 0)
    within = within & ~_exits(within, regions.classes, regions.cell)
    tissue = within & (regions.classes == SOFT)
    # Partial volume lines every air cell with a film of "soft tissue". The cavity is what is thicker than that.
    bulk = tissue & dilate(_cores(erode(erode(tissue)), regions, chosen), _BULK_CELLS)
    # Air and dark streaks lie on the brain, as a sinus behind its wall does not.
    cavity = bulk | _rimmed_by(within & ~bulk, dilate(bulk), _POCKET_CONTACT)
    # What parts two smaller regions is a real wall, such as the petrous ridge.
    vault = regions.widest(within)
    return _without_holes(cavity | close(cavity & vault, _SLIT_MM / regions.cell), regions)


def reach_of(cavity: Mask, regions: Regions, bridges: Bridges | None) -> Mask:
    """The cells into which the traced cavity may extend: its own, and those that it shares with the skull."""
    classes, reach = regions.classes, _REACH_MM / regions.cell
    free = (classes == BONE) | (dilate(cavity) & (classes == SOFT))
    if bridges is not None:
        free |= (classes <= DARK) & (np.abs(bridges.inside) < _BRIDGE_CELLS)
    return cavity | (free & dilate(cavity, reach))


def _exits(within: Mask, classes: TissueClasses, cell: float) -> Mask:
    """The parts that lead out of the skull: sutures, fissures, foramina and small fontanelles, and the scalp beyond."""
    exposed = within & dilate(~within & (classes != BONE))
    if not exposed.any():
        return exposed
    exits = propagate(within & ~_wide_parts(within, _EXIT_MM / cell), exposed)
    wide = _wide_parts(within, _FONTANELLE_MM / cell)
    protrusions = propagate(within & ~wide, dilate(wide))
    return exits | _rimmed_by(protrusions, exposed, _SCALP_RIM)


def _wide_parts(mask: Mask, radius: float) -> Mask:
    """The cells within one cell of where a disc of this radius fits. A plain opening would shave every corner."""
    return mask & dilate(erode(mask, radius), radius + 1)


def _cores(thick: Mask, regions: Regions, chosen: Mask) -> Mask:
    """The lumps of thick tissue that are in a region's middle, or are large and not under the skin as an eye is.

    Where a thin wall has vanished, a region takes in an orbit or a sinus.
    """
    middles = propagate(thick, regions.discs_of(chosen))
    lumps = overlapping(thick & ~middles, thick, 0, _LUMP_MM2 / regions.cell**2)
    if lumps.any():
        lumps &= ~propagate(lumps, dilate(regions.classes == OUTSIDE, _BULK_CELLS))
    return middles | lumps


def _rimmed_by(mask: Mask, marked: Mask, share: float) -> Mask:
    """The components of the mask that have more than this share of their rim's cells marked."""
    if not mask.any():
        return mask
    components, rim = Components(mask), ~erode(mask)
    return components.mask_of(components.count_in(rim & marked) > share * components.count_in(rim))


def _without_holes(cavity: Mask, regions: Regions) -> Mask:
    """A hole that holds a sinus or an orbit is the skull base reaching into the slice, and stays."""
    holes = fill_holes(cavity) & ~cavity
    hollow = erode(erode(holes & (regions.classes == DARK)))
    return cavity | (holes & ~propagate(holes, hollow) if hollow.any() else holes)
