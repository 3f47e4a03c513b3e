"""Grow a lesion from a seed through the slices, by hysteresis thresholding between its level and its surroundings'."""

from collections import deque
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components, fill_holes
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import dilate, distance_to, erode, grow, shifted
from cvel_app.segmentation.lesion.patch import Patch
from cvel_app.segmentation.lesion.stack import Stack

P = dict(
    sigma=0.8,
    r=2.0,
    core=0.65,
    edge=0.4,
    floor=2.0,
    efloor=1.0,
    skirt=3.0,
    reach=12.0,
    flat=1.0,
    over=0.2,
    least=15.0,
    cap=6.0,
    near=2.0,
    slip=4.0,
    clear=3.0,
    faint=25.0,
    snap=2.0,
    beyond=0.6,
)
_CELL_MM = 0.9
_RING_MM, _RINGS = 1.5, 7
_FLOOD = 0.5


class Section(NamedTuple):
    """A grown lesion on one slice."""

    grid: Grid  # over the whole slice
    mask: Mask  # on its cells
    in_skull: bool
    unsure: tuple[float, float] | None  # (x, y) in pixels, if it stopped short of an edge there


class _View(NamedTuple):
    patch: Patch
    excess: Image  # over the surroundings
    spread: float


def grown(stack: Stack, index: int, seed: Floats) -> dict[int, Section]:
    if not (first := stack.plane(index)).holds(seed[None]):
        stack = stack.without_skull()
        first = stack.plane(index)
    box = Box(*(slice(0, side) for side in first.values.shape))
    patch = Patch(first, box, _CELL_MM, P["sigma"])
    cell, (x, y) = patch.cell, patch.places(seed) / patch.cell
    rows, columns = np.ogrid[: patch.grid.shape[0], : patch.grid.shape[1]]
    away = np.hypot(columns - x, rows - y) * cell
    away[~patch.room] = np.inf
    spot = away <= max(P["r"], away.min())
    ground = None if first.cavity is not None else _ground(patch.values, away, spot)

    @cache
    def view(number: int) -> _View:
        own = patch if number == index else Patch(stack.plane(number), box, _CELL_MM, P["sigma"])
        return _over_brain(own) if ground is None else _View(own, own.values - np.float32(ground[0]), ground[1])

    return _grown(stack, index, away, spot, view)


def _grown(stack: Stack, index: int, away: Floats, spot: Mask, view: Callable[[int], _View]) -> dict[int, Section]:
    patch, excess, spread = view(index)
    cell, start = patch.cell, spot
    contrast = float(np.median(excess[spot]))
    if abs(contrast) < P["snap"] * spread:
        near = excess[(away <= P["slip"]) | spot]
        low, high = np.percentile(near, [15, 85])
        contrast = float(high if high > -low else low)
        start = spot | (away <= P["slip"])
    sign, contrast = (1 if contrast > 0 else -1), abs(contrast)

    def section(number: int, start: Mask, within: Mask, joined: Mask | None) -> Section:
        own, excess, _ = view(number)
        excess, room = sign * excess, own.room
        level = min(contrast, max(P["cap"] * spread, 0.7 * contrast))
        like = room & (excess < contrast + max(P["beyond"] * contrast, spread) * (1 if sign < 0 else 8))
        core = like & (excess > max(P["core"] * level, P["floor"] * spread))
        core &= dilate(erode(core | ~room) & core)
        pieces = Components(core & within)
        touching = pieces.count_in(start)
        share = 0 if joined is not None else P["over"]
        core = pieces.mask_of((touching > 0) & (touching >= share * np.minimum(pieces.sizes, np.count_nonzero(start))))
        if joined is not None:
            core |= joined
        elif np.count_nonzero(core) * cell**2 < P["least"]:
            core[:] = False
        skirt = like & (excess > max(P["edge"] * level, P["efloor"] * spread))
        mask = fill_holes(grow(core, round(P["skirt"] / cell), skirt | core))
        edge = mask & dilate(room & ~mask)
        loose = edge if contrast < P["clear"] * spread else edge & dilate(skirt & ~mask)
        unsure = None
        if np.count_nonzero(loose) > 0.3 * np.count_nonzero(edge):
            unsure = own.grid.to_pixels(*np.argwhere(loose)[np.count_nonzero(loose) // 2, ::-1])
        return Section(own.grid, mask, own.plane.cavity is not None, unsure)

    found = section(index, start, away < np.inf, spot)
    if np.count_nonzero(found.mask) > 3 * np.count_nonzero(spot):
        contrast = float(np.median(sign * excess[erode(found.mask) | spot]))
        found = section(index, start, away < np.inf, spot)
    flooded = patch.plane.cavity is not None and np.count_nonzero(found.mask) > _FLOOD * np.count_nonzero(patch.room)
    radius = P["faint"] if contrast < P["clear"] * spread or flooded else np.inf
    sections = {index: section(index, start, away < radius, spot)}
    steps = deque([(index, -1), (index, 1)])
    while steps:
        number, way = steps.popleft()
        other = number + way
        if (
            not 0 <= other < len(stack.heights)
            or (height := abs(stack.heights[other] - stack.heights[index])) >= radius
        ):
            continue
        shift = np.rint((stack.shifts[number] - stack.shifts[other]) * patch.plane.spacing[::-1] / cell).astype(int)
        apart = distance_to(shifted(sections[number].mask, shift), P["reach"] / cell + 1) * cell
        within = apart <= P["reach"]
        if radius < np.inf:
            within &= away**2 + height**2 < radius**2
        new = section(other, apart <= P["near"], within, None)
        if new.mask.any():
            sections[other] = new
            steps.append((other, way))
    return sections


def _over_brain(patch: Patch) -> _View:
    """The brain reads brighter near the skull, so a cell is held against those that lie as deep."""
    values, room = patch.values, patch.room
    if not room.any():
        return _View(patch, np.zeros_like(values), 0.0)
    rings = (patch.depth / _RING_MM).astype(int).clip(0, _RINGS - 1)
    within, ring = values[room], rings[room]
    level = np.median(within)
    profile = np.array([np.median(own) if len(own := within[ring == n]) else level for n in range(_RINGS)], np.float32)
    profile = level + np.float32(P["flat"]) * (profile - level)
    return _View(patch, values - profile[rings], float(1.4826 * np.median(abs(within - profile[ring]))))


def _ground(values: Image, away: Floats, spot: Mask) -> tuple[float, float]:
    """With no brain to go by: the level and spread of the nearest ring round the seed that is unlike the seed."""
    level, radius = np.median(values[spot]), P["r"]
    noise = np.median(abs(values[:, 3:] - values[:, :-3])[away[:, 3:] < 20]) if values.shape[1] > 3 else 0
    rings = []
    while len(ring := values[(away > radius) & (away <= 1.4 * radius)]):
        middle = np.median(ring)
        spread = min(1.4826 * np.median(abs(ring - middle)), abs(middle - level) / 4)
        rings.append((float(middle), float(max(spread, noise))))
        radius *= 1.4
    steps = np.array([abs(middle - level) for middle, _ in rings])
    if not len(rings):
        return float(level), 0.0
    unlike = np.flatnonzero(steps > max(5 * noise, 0.05 * steps.max()))
    if not len(unlike):
        return rings[steps.argmax()]
    # The first such ring may lie on the lesion's blurred edge.
    return rings[
        unlike[0] + (unlike[0] + 1 < len(rings) and steps[unlike[0]] < steps[unlike[0] + 1] < 2 * steps[unlike[0]])
    ]
