"""Choosing among the 4-connected components of a mask."""

from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.mask import Bits, area, blank
from cvel_app.segmentation.bits.morphology import frame
from cvel_app.segmentation.bits.runs import components_of, count_in, mask_of


@subkernel
def overlapping(mask: Bits, other: Bits, share: float, least: float) -> Bits:
    """The components of the mask that have `least` pixels or more, and over this share of them in the other mask."""
    if area(mask & other) <= share * least:
        return blank(mask.rows, mask.columns)
    components = components_of(mask)
    inside = count_in(components, other)
    for n, size in enumerate(components.sizes):
        inside[n] = inside[n] > share * size and size >= least
    return mask_of(components, inside)


@subkernel
def propagate(mask: Bits, seeds: Bits) -> Bits:
    """Reconstruction by dilation: the components of the mask that hold a seed."""
    return overlapping(mask, seeds, 0.0, 0.0)


@subkernel
def fill_holes(mask: Bits) -> Bits:
    """Add the background that does not reach the edge."""
    return ~propagate(~mask, frame(mask.rows, mask.columns))
