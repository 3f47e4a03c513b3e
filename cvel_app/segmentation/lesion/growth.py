"""Grow a lesion from a seed through the slices, by hysteresis thresholding between its level and its surroundings'."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Mask
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components, fill_holes
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import close, dilate, distance_to, erode, grow, shifted
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.lesion.contrast import Relief, ground, over_brain
from cvel_app.segmentation.lesion.patch import Patch
from cvel_app.segmentation.lesion.stack import Stack

_CELL_MM, _SIGMA_MM = 0.9, 0.8  # coarse enough for a whole head in a moment; the solver's patches are finer
_SPOT_MM = 1.5  # round the seed: what the user has pointed at

# A threshold is the higher of a share of the lesion's contrast and so many spreads of its surroundings.
_CORE, _SKIRT, _FAINT_CORE = (0.6, 1.7), (0.4, 0.55), (0.4, 1.1)
_CAP = (0.7, 6.0)  # likewise, the most contrast that counts: a seed in the densest part must still find the rest
_DARKER = (0.6, 1.0)  # likewise, how much darker than a dark lesion its cells may be: beyond that they are CSF
_BRIGHTER = 8.0  # times as much for a bright one, since clot can be far denser than its edge
_SKIRT_MM = 2.2  # how far a lesion reaches beyond its core
_MOTTLE_MM = 3.0  # gaps of this radius are closed

_IN_A_GAP, _GAP_MM = 2.4, 5.0  # spreads: a seed with less contrast may have missed a mottled lesion by this much
_TAIL = 15  # percent of the cells there that tell its level

# A lesion with too little contrast is faint: it is smoothed more, kept near its seed, and flagged.
_CLEAR, _CLEAR_IF_SMALL, _SMALL_MM2 = 1.5, 3.0, 60.0  # spreads
_FLOOD = 0.5  # of a slice's cavity, or of a picture: what takes more has no edge
_OUTSIDE_MM2 = 1500.0  # the same outside the skull, where all soft tissue is alike
_FAINT_SIGMA_MM, _FAINT_MM = 0.8, 20.0
_LOOSE = 0.3  # of an edge: where more of it has stopped short of the surroundings' level, it is flagged

# From one slice to the next.
_TOUCHING_MM, _REACH_MM = 2.0, 12.0  # a piece must come this near to the last section, and ends this far from it
_OVERLAP = 0.25  # of the smaller of the two, that must touch
_LEAST_MM2 = 6.0  # less is noise


class Section(NamedTuple):
    """A grown lesion on one slice."""

    grid: Grid  # over the whole slice
    mask: Mask  # on its cells
    in_skull: bool
    unsure: tuple[float, float] | None  # (x, y) in pixels, if it stopped short of an edge there


@dataclass(frozen=True, eq=False)
class _Likeness:
    """What a cell must be like, to belong to the lesion."""

    relief: Callable[[int], Relief]  # by the slice's index
    contrast: float  # the lesion's excess: negative for a dark one
    spread: float
    faint: bool = False

    def masks(self, index: int) -> tuple[Mask, Mask]:
        """The cells that are surely like the lesion, and those that may be."""
        patch, excess, _ = self.relief(index)
        excess, contrast = excess * np.float32(np.sign(self.contrast) or 1), abs(self.contrast)
        if self.faint:
            excess = blurred(excess, _FAINT_SIGMA_MM / patch.cell)

        def threshold(rule: tuple[float, float], of: float) -> float:
            return max(rule[0] * of, rule[1] * self.spread)

        level = min(contrast, threshold(_CAP, contrast))
        like = patch.room & (excess < contrast + threshold(_DARKER, contrast) * (_BRIGHTER if self.contrast > 0 else 1))
        core = like & (excess > threshold(_FAINT_CORE if self.faint else _CORE, level))
        core &= dilate(erode(core | ~patch.room) & core)  # threads, such as the falx, lead nowhere
        return core, like & (excess > threshold(_SKIRT, level))

    def section(self, index: int, start: Mask, within: Mask, spot: Mask | None = None) -> Section:
        """The pieces that touch `start`. The seed's own slice gives its `spot`, which belongs whatever it is like."""
        patch, (core, skirt) = self.relief(index).patch, self.masks(index)
        pieces = Components(core & within)
        touching = pieces.count_in(start)
        if spot is None:
            enough = touching >= _OVERLAP * np.minimum(pieces.sizes, np.count_nonzero(start))
            core = pieces.mask_of((touching > 0) & enough)
            core &= np.count_nonzero(core) * patch.cell**2 >= _LEAST_MM2
        else:
            core = pieces.mask_of(touching > 0) | spot
        mask = grow(core, round(_SKIRT_MM / patch.cell), skirt | core)
        mask = fill_holes(close(mask, _MOTTLE_MM / patch.cell) & patch.room)
        edge = mask & dilate(patch.room & ~mask)
        loose = np.argwhere(edge if self.faint else edge & dilate(skirt & ~mask))
        unsure = patch.grid.to_pixels(*loose[len(loose) // 2, ::-1]) if len(loose) > _LOOSE * edge.sum() else None
        return Section(patch.grid, mask, patch.plane.cavity is not None, unsure)


def grown(stack: Stack, index: int, seed: Floats) -> dict[int, Section]:
    """The lesion round an (x, y) seed on one slice, by the slices that it reaches."""
    largest = _FLOOD * math.prod(stack.shape) * math.prod((plane := stack.plane(index)).spacing)  # mm²
    if plane.cavity is not None and plane.holds(seed[None]):
        largest *= plane.cavity.mean()
    elif plane.cavity is not None:
        stack, largest = stack.without_skull(), _OUTSIDE_MM2

    @cache
    def patch_of(number: int) -> Patch:
        return Patch(stack.plane(number), Box(*(slice(0, side) for side in stack.shape)), _CELL_MM, _SIGMA_MM)

    patch = patch_of(index)
    (x, y), (rows, columns) = patch.places(seed) / patch.cell, np.indices(patch.grid.shape, sparse=True)
    away = np.where(patch.room, np.hypot(columns - x, rows - y) * patch.cell, np.inf)
    spot = away <= max(_SPOT_MM, away.min())
    around = ground(patch.values, away, spot) if patch.plane.cavity is None else None

    @cache
    def relief(number: int) -> Relief:
        own = patch_of(number)
        return over_brain(own) if around is None else Relief(own, own.values - np.float32(around[0]), around[1])

    likeness, first = _at_seed(relief, index, away, spot, largest / patch.cell**2)
    return _through_slices(stack, likeness, index, first, away, largest / patch.cell**2)


def _at_seed(
    relief: Callable[[int], Relief], index: int, away: Floats, spot: Mask, largest: float
) -> tuple[_Likeness, Section]:
    """Measure the lesion's level at the seed, and again on what that finds. Over `largest` cells are a flood."""
    patch, excess, spread = relief(index)
    start, contrast = spot, float(np.median(excess[spot]))
    if abs(contrast) < _IN_A_GAP * spread:
        start = spot | (away <= _GAP_MM)
        low, high = np.percentile(excess[start], [_TAIL, 100 - _TAIL]).tolist()
        contrast = high if high > -low else low
    likeness = _Likeness(relief, contrast, spread)
    found = likeness.section(index, start, patch.room, spot)
    if not (small := np.count_nonzero(found.mask) * patch.cell**2 < _SMALL_MM2):
        likeness = replace(likeness, contrast=float(np.median(excess[erode(found.mask) | spot])))
        found = likeness.section(index, start, patch.room, spot)
    flooded = np.count_nonzero(found.mask) > largest
    if flooded or abs(likeness.contrast) <= (_CLEAR_IF_SMALL if small else _CLEAR) * spread:
        likeness = replace(likeness, faint=True)
        found = likeness.section(index, start, away < _FAINT_MM, spot)
    return likeness, found


def _through_slices(
    stack: Stack, likeness: _Likeness, index: int, first: Section, away: Floats, largest: float
) -> dict[int, Section]:
    """Each section starts the next. A faint lesion keeps to a ball round the seed."""
    patch, sections = likeness.relief(index).patch, {index: first}
    for onward in (range(index - 1, -1, -1), range(index + 1, len(stack.heights))):
        for number in onward:
            last = number - onward.step
            shift = np.rint((stack.shifts[last] - stack.shifts[number]) * patch.plane.spacing[::-1] / patch.cell)
            apart = (
                distance_to(shifted(sections[last].mask, shift.astype(int)), _REACH_MM / patch.cell + 1) * patch.cell
            )
            within = apart <= _REACH_MM
            if likeness.faint:
                within &= np.hypot(away, stack.heights[number] - stack.heights[index]) < _FAINT_MM
            section = likeness.section(number, apart <= _TOUCHING_MM, within)
            if np.count_nonzero(section.mask) > largest:
                x, y = np.argwhere(sections[last].mask).mean(axis=0)[::-1]
                sections[last] = sections[last]._replace(unsure=patch.grid.to_pixels(x, y))
            if not 0 < np.count_nonzero(section.mask) <= largest:
                break
            sections[number] = section
    return sections
