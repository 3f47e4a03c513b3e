"""The cranial cavity of a whole scan on the coarse grid: the steps, in their order."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.geometry import Geometry
from cvel_app.segmentation.cavity.coarse_mask import coarse_mask
from cvel_app.segmentation.cavity.connectivity import exclude_skull_base, joined_pieces, trim_bulges
from cvel_app.segmentation.cavity.foramen import cut_canal_across, cut_canal_along
from cvel_app.segmentation.cavity.gaps import Bridges, find_bridges
from cvel_app.segmentation.cavity.interpolation import interpolate_slices, raise_bridges
from cvel_app.segmentation.cavity.selection import choose_regions
from cvel_app.segmentation.cavity.sinuses import Sinuses, find_sinuses
from cvel_app.segmentation.cavity.stack import Stack

_AXIAL = 0.7  # cosine: slices within 45 degrees of the transverse plane cross the spinal canal


@dataclass(frozen=True, eq=False)
class CoarseCavity:
    """Each list has an item a slice."""

    chosen: list[Mask]  # a boolean a label: the regions inside the skull
    masks: list[Mask]  # a boolean a cell
    bridges: list[Bridges | None]
    sinuses: list[Sinuses | None]  # those that contrast has filled
    interpolated: frozenset[int]  # slices whose masks come from their neighbours


def find_coarse_cavity(stack: Stack, geometry: Geometry | None) -> CoarseCavity:
    """From each slice's regions to one cavity, whose slices are cells.

    A graph cut chooses the regions within the skull, and gaps in the skull are bridged. Ruined slices are filled in
    from their neighbours. The skull base, bulges, loose pieces and the spinal canal are then taken out, and sinuses
    that contrast has filled are added. Without a geometry, the slices are taken to be axial.
    """
    choices = choose_regions(stack)
    chosen, slices = [choice.inside for choice in choices], range(len(choices))
    bridges = [find_bridges(stack.slices[index], chosen[index]) for index in slices]

    def outline(index: int) -> Mask:
        return coarse_mask(stack.slices[index], chosen[index], bridges[index])

    masks = [outline(index) for index in slices]
    for index in slices:
        if (found := bridges[index]) is not None and (raised := raise_bridges(found, masks, stack, index)) is not None:
            bridges[index] = raised
            masks[index] = outline(index)
    interpolated = interpolate_slices(masks, stack)
    exclude_skull_base(masks, stack, interpolated)
    trim_bulges(masks, stack)
    masks = joined_pieces(masks, stack, [choice.seeded for choice in choices])
    _cut_spinal_canal(masks, stack, geometry)
    sinuses = find_sinuses(masks, stack)
    masks = [mask if found is None else mask | found.cells for mask, found in zip(masks, sinuses, strict=True)]
    bridges = [None if index in interpolated else found for index, found in enumerate(bridges)]
    return CoarseCavity(chosen, masks, bridges, sinuses, interpolated)


def _cut_spinal_canal(masks: list[Mask], stack: Stack, geometry: Geometry | None) -> None:
    if geometry is None or abs(geometry.normal[2]) > _AXIAL:
        cut_canal_across(masks, stack)
    else:
        upward = np.array([geometry.x_direction[2], geometry.y_direction[2]]) * stack.cell
        widths = np.gradient(geometry.heights) if len(masks) > 1 else np.ones(1)
        cut_canal_along(masks, geometry.origins[:, 2], upward, widths, stack.cell)
