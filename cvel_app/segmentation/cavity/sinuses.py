"""Venous sinuses that contrast has made as bright as thin bone. They lie within the skull.

A filled sinus is a plateau: a step above the brain, and a step below the bone behind it. A slice that grazes the skull
can show the same, but not at one place and one level slice after slice.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.box import Box
from cvel_app.imaging.components import Components
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import dilate, grow, shifted
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.stack import Stack
from cvel_app.segmentation.hounsfield import BONE_CELL_HU, DENSEST_SINUS_HU

# Plateaus.
_SAME_LEVEL = 0.2  # of a plateau's level: how much it varies, within itself and from slice to slice
_STEP = 1.6  # a plateau is at least this many times as bright as the brain, and the bone as the plateau
_EDGE_CELLS = 2  # such a step takes no more
_BEHIND_CELLS = 4  # but the bone rises slowly where the slice meets it at a slant
_ON_BRAIN = 0.3  # of the cells round a sinus: even a flat one lies on the brain with one side
_ON_SCALP = 0.05  # of them: with more soft tissue outside the cavity, the plateau is itself the skull

# The sagittal sinus, which shows that there is contrast.
_SAGITTAL_MM2 = 250.0  # its largest cross-section, with its edges
_LENGTH_MM = 9.0  # from its first slice to its last: longer than any slice is thick


class Sinuses(NamedTuple):
    """Those of one slice."""

    cells: Mask  # with their edges
    level: float  # HU of the blood


def find_sinuses(masks: Sequence[Mask], stack: Stack) -> list[Sinuses | None]:
    """The plateaus on each slice that are as bright as the blood in the sagittal sinus, or None for a slice with none.

    `masks` holds each slice's coarse cavity.
    """
    level = _blood_level(masks, stack)
    if not level:
        return [None] * len(masks)
    filled = (
        [each for each in _plateaus(*pair) if _alike(each.level, level)]
        for pair in zip(masks, stack.slices, strict=True)
    )
    return [
        Sinuses(np.any([each.cells for each in plateaus], axis=0), max(each.level for each in plateaus))
        if plateaus
        else None
        for plateaus in filled
    ]


def unenhanced(image: Image, sinuses: Sinuses, grid: Grid, box: Box, soft: float) -> Image:
    """The HU of the pixels of `box`, with the blood in the sinuses no brighter than `soft`."""
    within = grid.enlarge(dilate(sinuses.cells), box) > 0.5
    blood = within & (image < (1 + _SAME_LEVEL) * sinuses.level)
    return np.where(blood, np.minimum(image, np.float32(soft)), image)


def _alike(level: float, other: float) -> bool:
    return abs(level - other) <= _SAME_LEVEL * other


def _blood_level(masks: Sequence[Mask], stack: Stack) -> float:
    """In HU, from the sagittal sinus: a small plateau in the vault that runs on through the slices. 0 if none does."""
    levels, length = [], min(_LENGTH_MM, np.ptp(stack.heights))
    running: list[tuple[Sinuses, float]] = []  # the plateaus of the slice before, each with the height where it began
    for index, (regions, height) in enumerate(zip(stack.slices, stack.heights, strict=True)):
        before, running = running, []
        for plateau in _plateaus(masks[index], regions, _SAGITTAL_MM2) if regions.kinds.skull.any() else ():
            cells = stack.onto(max(index - 1, 0), plateau.cells, index)
            starts = (at for other, at in before if _alike(plateau.level, other.level) and (cells & other.cells).any())
            running.append((plateau, next(starts, height)))
        levels += [plateau.level for plateau, start in running if abs(height - start) >= length]
    return float(np.median(levels)) if levels else 0.0


def _plateaus(cavity: Mask, regions: Regions, largest: float = np.inf) -> Iterator[Sinuses]:
    """Bright, level patches between the brain and denser bone, from 2 x 2 cells up to `largest` mm²."""
    level = _flat(regions.cells) & ~cavity
    if not (level & grow(cavity, _EDGE_CELLS)).any():
        return
    # The great sinuses line the vault and the posterior fossa. Between the smaller lobes, it is the skull base.
    brain, patches = cavity & regions.widest(cavity), Components(level)
    for patch in np.flatnonzero(patches.count_in(grow(brain, _EDGE_CELLS))).tolist():
        plateau = patches.mask_of(np.arange(patches.count + 1) == patch)
        box = patches.box_of(patch).widened(_EDGE_CELLS + 1 + _BEHIND_CELLS, cavity.shape)
        sinus = _as_sinus(plateau[box], regions.cells[box], cavity[box], brain[box])
        if sinus is not None and np.count_nonzero(sinus.cells) * regions.cell**2 <= largest:
            plateau[box] = sinus.cells
            yield Sinuses(plateau, sinus.level)


def _as_sinus(plateau: Mask, cells: NDArray[np.int16], cavity: Mask, brain: Mask) -> Sinuses | None:
    """The plateau with its edges, if what surrounds it is right for a sinus. `cells` is in HU."""
    level = float(cells[plateau].mean())
    edge = ~cavity & (cells < (1 + _SAME_LEVEL) * level)
    for _ in range(_EDGE_CELLS):
        plateau = plateau | (dilate(plateau) & edge)
    ring = dilate(plateau) & ~plateau
    on_brain, on_scalp = brain & (_STEP * cells < level), ~cavity & (cells < BONE_CELL_HU)
    if not ring.any() or on_brain[ring].mean() < _ON_BRAIN or on_scalp[ring].mean() > _ON_SCALP:
        return None
    return Sinuses(plateau, level) if cells[grow(ring, _BEHIND_CELLS)].max() > _STEP * level else None


def _flat(cells: NDArray[np.int16]) -> Mask:
    """The cells of every 2 x 2 block that is level, and as bright as blood with contrast."""
    bright, flat = (cells > BONE_CELL_HU) & (cells < DENSEST_SINUS_HU), np.zeros(cells.shape, bool)
    bright[:-1] &= bright[1:]
    corners = np.flatnonzero(bright[:-1] & shifted(bright[:-1], (-1, 0)))
    blocks = corners + np.array([[0], [1], [cells.shape[1]], [cells.shape[1] + 1]])
    values = cells.take(blocks)
    flat.put(blocks[:, values.min(axis=0) >= (1 - _SAME_LEVEL) * values.max(axis=0)], True)
    return flat
