"""Whether a mask continues the cavity on the slices beside it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.imaging.components import Components, fill_holes, overlapping, propagate
from cvel_app.imaging.morphology import dilate, erode
from cvel_app.segmentation.checks.survey import Finding, Survey
from cvel_app.segmentation.hounsfield import INTRACRANIAL_HU

_ALONE_MM2 = 20.0  # a smaller piece changes no volume
_BULGE_MM = 4.5  # a skull bulges beyond both of its neighbours by no more than this and half their gap
_BULGE_MM2 = 80.0

_LOST_MM2 = 150.0  # a fingertip of brain; foramina and marrow have less
_COVERED = 0.8  # of an enclosed space must lie against the cavity next door
_CANAL_MM2 = 1300.0  # a cavity this narrow is the foramen magnum, and what follows it is the spinal canal
_CANAL_SHARE = 0.1  # the same for an infant, of its widest slice
_FUNNEL_MM = 22.0  # from that width, the foramen lies no further than this


class Neighbour(NamedTuple):
    cavity: Mask  # on the cells, straight above the slice
    gap: float  # mm


def check_surplus(survey: Survey, neighbours: Sequence[Neighbour]) -> Iterator[Finding]:
    """Pieces and bulges that neither neighbour has. At the end of a scan, they may continue beyond it."""
    if len(neighbours) < 2 or not survey.inside.any():
        return
    beside = neighbours[0].cavity | neighbours[1].cavity
    alone = survey.largest(survey.inside & ~propagate(survey.inside, dilate(beside)))
    reach = (_BULGE_MM + max(neighbour.gap for neighbour in neighbours) / 2) / survey.grid.cell
    if alone.area > _ALONE_MM2:
        yield Finding("lone piece", "This piece is joined to nothing on the slices beside it.", alone.at)
    elif (bulge := survey.largest(survey.inside & ~dilate(beside, reach))).area > _BULGE_MM2:
        yield Finding("bulge", "The outline reaches far beyond those on the slices beside it.", bulge.at)


def check_shortfall(survey: Survey, neighbours: Sequence[Neighbour]) -> Iterator[Finding]:
    """Soft tissue that was left out, though the cavity lies on both sides of it, or on one with bone all round it."""
    if survey.volume.stripped or not neighbours:
        return
    tissue = (survey.values > INTRACRANIAL_HU[0]) & (survey.values < INTRACRANIAL_HU[1])
    soft = tissue & ~survey.bone & ~dilate(survey.inside)
    lost = neighbours[0].cavity & neighbours[1].cavity if len(neighbours) == 2 else np.zeros_like(soft)
    for neighbour in neighbours:
        if (soft & erode(neighbour.cavity)).any():
            lost = lost | _enclosed_against(survey, neighbour.cavity)
    if (piece := survey.largest(soft & lost)).area > _LOST_MM2:
        yield Finding("left out", "Soft tissue within the skull seems to be left out here.", piece.at)


def check_canal(survey: Survey, index: int, areas: Floats, heights: Floats) -> Iterator[Finding]:
    """A funnel or a dome closes within a few mm once it is narrow. Only the spinal canal runs on."""
    wide = np.flatnonzero(areas > min(_CANAL_MM2, _CANAL_SHARE * areas.max()))
    if len(wide) and survey.inside.any() and np.abs(heights[wide] - heights[index]).min() > _FUNNEL_MM:
        yield Finding("spinal canal", "The outline runs on, narrow, as the spinal canal does.", survey.middle())


def _enclosed_against(survey: Survey, cavity: Mask) -> Mask:
    """The spaces that bone shuts in on this slice, and that lie against a wide piece of a neighbour's cavity."""
    pieces = Components(cavity)
    wide = pieces.mask_of(pieces.sizes * survey.grid.cell**2 > _CANAL_MM2)
    return overlapping(fill_holes(survey.bone) & ~survey.bone, wide, _COVERED)
