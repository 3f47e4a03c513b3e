"""The cavity on one slice, cell by cell: its regions, less what leads out of the skull, plus what lies within them."""

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.components import fill_holes, overlapping, propagate
from cvel_app.segmentation.bits.mask import Bits, above, area, below, equal, unpacked
from cvel_app.segmentation.bits.morphology import close, dilate, dilate_disc, erode, opening
from cvel_app.segmentation.bits.runs import components_of, count_in, mask_of
from cvel_app.segmentation.head.regions import Regions, cells_of, discs_of, widest
from cvel_app.segmentation.head.tissue_classes import BONE, DARK, OUTSIDE, SOFT, TissueClasses

# What is taken away.
_EXIT_MM = 4.5  # half-width of the widest suture or fissure
_FONTANELLE_MM = 10.0  # half-width of the lateral fontanelles, which no ray from the middle may find
_SCALP_RIM = 0.25  # of a protrusion's rim: with more of it off bone, it lies outside the skull
_BULK_CELLS = 3.0  # gives back two erosions, and their corners
_LUMP_MM2 = 450.0  # more than an eyeball

# What is added.
_POCKET_CONTACT = 0.35  # air or fat with this share of its rim on brain is inside the skull
_SLIT_MM = 3.2  # half-width of the widest line that is closed over: a catheter, a calcified falx, a streak

# Where the traced rim may lie.
_REACH_MM = 4.0  # beyond the cells that are wholly soft
_BRIDGE_CELLS = 2.0  # this near a bridge, the rim may run through anything but bone


@kernel
def coarse_mask(regions: Regions, chosen: Mask, bridged: Image) -> Mask:
    """Morphological opening, closing and hole filling of the chosen regions. `chosen` is a boolean a label.

    `bridged` is as `gaps.field_of` gives it.
    """
    within = cells_of(regions, chosen)
    if not area(within):
        return unpacked(within)
    if bridged.size:
        within &= above(bridged, 0.0)
    within -= _exits(within, regions.classes, regions.cell)
    tissue = within & equal(regions.classes, SOFT)
    # Partial volume lines every air cell with a film of "soft tissue". The cavity is what is thicker than that.
    bulk = tissue & dilate_disc(_cores(erode(erode(tissue)), regions, chosen), _BULK_CELLS)
    # Air and dark streaks lie on the brain, as a sinus behind its wall does not.
    cavity = bulk | _rimmed_by(within - bulk, dilate(bulk), _POCKET_CONTACT)
    # What parts two smaller regions is a real wall, such as the petrous ridge.
    cavity |= close(cavity & widest(regions, within), _SLIT_MM / regions.cell)
    return unpacked(_without_holes(cavity, regions.classes))


@subkernel
def reach_of(cavity: Bits, classes: TissueClasses, bridged: Image, cell: float) -> Bits:
    """The cells into which the traced cavity may extend: its own, and those that it shares with the skull."""
    free = equal(classes, BONE) | (dilate(cavity) & equal(classes, SOFT))
    if bridged.size:
        free |= below(classes, BONE) & above(bridged, -_BRIDGE_CELLS) & below(bridged, _BRIDGE_CELLS)
    return cavity | (free & dilate_disc(cavity, _REACH_MM / cell))


@subkernel
def _exits(within: Bits, classes: TissueClasses, cell: float) -> Bits:
    """The parts that lead out of the skull: sutures, fissures, foramina and small fontanelles, and the scalp beyond."""
    exposed = within & dilate(~within - equal(classes, BONE))
    if not area(exposed):
        return exposed
    exits = propagate(within - opening(within, _EXIT_MM / cell), exposed)
    wide = opening(within, _FONTANELLE_MM / cell)
    return exits | _rimmed_by(propagate(within - wide, dilate(wide)), exposed, _SCALP_RIM)


@subkernel
def _cores(thick: Bits, regions: Regions, chosen: Mask) -> Bits:
    """The lumps of thick tissue that are in a region's middle, or are large and not under the skin as an eye is.

    Where a thin wall has vanished, a region takes in an orbit or a sinus.
    """
    middles = propagate(thick, discs_of(regions, chosen))
    lumps = overlapping(thick - middles, thick, 0.0, _LUMP_MM2 / regions.cell**2)
    return middles | (lumps - propagate(lumps, dilate_disc(equal(regions.classes, OUTSIDE), _BULK_CELLS)))


@subkernel
def _rimmed_by(mask: Bits, marked: Bits, share: float) -> Bits:
    """The components of the mask that have more than this share of their rim's cells marked."""
    components, rim = components_of(mask), ~erode(mask)
    rimmed = count_in(components, rim & marked)
    for n, length in enumerate(count_in(components, rim)):
        rimmed[n] = rimmed[n] > share * length
    return mask_of(components, rimmed)


@subkernel
def _without_holes(cavity: Bits, classes: TissueClasses) -> Bits:
    """A hole that holds a sinus or an orbit is the skull base reaching into the slice, and stays."""
    holes = fill_holes(cavity) - cavity
    return cavity | (holes - propagate(holes, erode(erode(holes & equal(classes, DARK)))))
