"""Whether a mask continues the cavity on the slices beside it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.components import fill_holes, overlapping, propagate
from cvel_app.segmentation.bits.mask import Bits, above, area, below, blank, packed
from cvel_app.segmentation.bits.morphology import dilate, dilate_disc, erode, shifted
from cvel_app.segmentation.checks.survey import Finding, Piece, Sight, Survey, largest

_ALONE_MM2 = 20.0  # a smaller piece changes no volume
_BULGE_MM = 4.5  # a skull bulges beyond both of its neighbours by no more than this and half their gap
_BULGE_MM2 = 80.0

_BRAIN_HU = (0.0, 85.0)  # CSF to brain that grazes the skull
_LOST_MM2 = 150.0  # a fingertip of brain; foramina and marrow have less
_COVERED = 0.8  # of an enclosed space must lie against the cavity next door
_CANAL_MM2 = 1300.0  # a cavity this narrow is the foramen magnum, and what follows it is the spinal canal
_CANAL_SHARE = 0.1  # the same for an infant, of its widest slice
_FUNNEL_MM = 22.0  # from that width, the foramen lies no further than this


class Neighbour(NamedTuple):
    cavity: Mask  # on its cells
    shift: tuple[int, int]  # (x, y) in cells: moves it straight above the slice
    gap: float  # mm


def check_surplus(survey: Survey, neighbours: Sequence[Neighbour]) -> Iterator[Finding]:
    """Pieces and bulges that neither neighbour has. At the end of a scan, they may continue beyond it."""
    if len(neighbours) < 2 or not survey.area:
        return
    alone, bulge = _surplus(survey.sight, *neighbours)
    if alone.area > _ALONE_MM2:
        yield Finding("lone piece", "This piece is joined to nothing on the slices beside it.", alone.at)
    elif bulge.area > _BULGE_MM2:
        yield Finding("bulge", "The outline reaches far beyond those on the slices beside it.", bulge.at)


def check_shortfall(survey: Survey, neighbours: Sequence[Neighbour]) -> Iterator[Finding]:
    """Soft tissue that was left out, though the cavity lies on both sides of it, or on one with bone all round it."""
    if survey.volume.stripped or not neighbours:
        return
    piece = _shortfall(survey.sight, neighbours[0], neighbours[-1], len(neighbours))
    if piece.area > _LOST_MM2:
        yield Finding("left out", "Soft tissue within the skull seems to be left out here.", piece.at)


def check_canal(survey: Survey, index: int, areas: Floats, heights: Floats) -> Iterator[Finding]:
    """A funnel or a dome closes within a few mm once it is narrow. Only the spinal canal runs on."""
    if len(areas) < 2:
        return
    wide = areas > min(_CANAL_MM2, _CANAL_SHARE * areas.max())
    if not wide[index] and wide.any() and survey.area and np.abs(heights[wide] - heights[index]).min() > _FUNNEL_MM:
        yield Finding("spinal canal", "The outline runs on, narrow, as the spinal canal does.", survey.middle())


@kernel
def _surplus(sight: Sight, one: Neighbour, other: Neighbour) -> tuple[Piece, Piece]:
    """The largest lone piece, and the largest bulge."""
    inside, beside = packed(sight.inside), _straight(one) | _straight(other)
    reach = (_BULGE_MM + max(one.gap, other.gap) / 2) / sight.lattice.cell
    alone, bulges = inside - propagate(inside, dilate(beside)), inside - dilate_disc(beside, reach)
    return largest(sight.lattice, alone), largest(sight.lattice, bulges)


@kernel
def _shortfall(sight: Sight, first: Neighbour, last: Neighbour, count: int) -> Piece:
    bone, cavities = packed(sight.bone), (_straight(first), _straight(last))
    soft = (above(sight.values, _BRAIN_HU[0]) & below(sight.values, _BRAIN_HU[1])) - bone - dilate(packed(sight.inside))
    lost = cavities[0] & cavities[1] if count == 2 else blank(bone.rows, bone.columns)
    for n in range(count):
        if area(soft & erode(cavities[n])):
            wide = overlapping(cavities[n], cavities[n], 0.0, math.floor(_CANAL_MM2 / sight.lattice.cell**2) + 1.0)
            lost |= overlapping(fill_holes(bone) - bone, wide, _COVERED, 0.0)
    return largest(sight.lattice, soft & lost)


@subkernel
def _straight(neighbour: Neighbour) -> Bits:
    return shifted(packed(neighbour.cavity), *neighbour.shift)
