"""Venous sinuses that contrast has made as bright as thin bone. They lie within the skull.

A filled sinus is a plateau: a step above the brain, and a step below the bone behind it. A slice that grazes the skull
can show the same, but not at one place and one level slice after slice.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel
from cvel_app.segmentation.bits.components import propagate
from cvel_app.segmentation.bits.mask import Bits, above, area, below, blank, mark, packed, places, unpacked
from cvel_app.segmentation.bits.morphology import dilate, shifted
from cvel_app.segmentation.bits.runs import components_of, mask_of
from cvel_app.segmentation.head.grid import Grid
from cvel_app.segmentation.head.planes import paste
from cvel_app.segmentation.head.regions import Regions, widest
from cvel_app.segmentation.head.stack import Stack
from cvel_app.segmentation.head.tissue_classes import BONE_HU
from cvel_app.segmentation.masks import morphology

# Plateaus.
_DENSEST_HU = 460.0  # venous blood in an angiogram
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
    """`masks` holds each slice's coarse cavity. Gives None for a slice without a filled sinus."""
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


def unenhanced(image: Image, sinuses: Sinuses, grid: Grid, soft: float) -> Image:
    """A slice's HU, with the blood in the sinuses no brighter than `soft`."""
    within = grid.enlarge(morphology.dilate(sinuses.cells).astype(np.float32)) > 0.5
    blood = within & (image < (1 + _SAME_LEVEL) * sinuses.level)
    return np.where(blood, np.minimum(image, np.float32(soft)), image)


def _alike(level: float, other: float) -> bool:
    return abs(level - other) <= _SAME_LEVEL * other


def _blood_level(masks: Sequence[Mask], stack: Stack) -> float:
    """In HU, from the sagittal sinus: a small plateau in the vault that runs on through the slices. 0 if none does."""
    levels, length = [], min(_LENGTH_MM, stack.heights.max() - stack.heights.min())
    running: list[tuple[Sinuses, float]] = []  # the plateaus of the slice before, each with the height where it began
    for index, (regions, height) in enumerate(zip(stack.slices, stack.heights, strict=True)):
        before, running = running, []
        for plateau in _plateaus(masks[index], regions, _SAGITTAL_MM2) if regions.features["skull"].any() else ():
            cells = stack.onto(max(index - 1, 0), plateau.cells, index)
            starts = (at for other, at in before if _alike(plateau.level, other.level) and (cells & other.cells).any())
            running.append((plateau, next(starts, height)))
        levels += [plateau.level for plateau, start in running if abs(height - start) >= length]
    return float(np.median(levels)) if levels else 0.0


def _plateaus(cavity: Mask, regions: Regions, largest: float = np.inf) -> Iterator[Sinuses]:
    """Bright, level patches between the brain and denser bone, from 2 x 2 cells up to `largest` mm²."""
    cells, levels = _find_plateaus(cavity, regions, largest)
    return map(Sinuses, cells, levels.tolist())


@kernel
def _find_plateaus(mask: Mask, regions: Regions, largest: float) -> tuple[Mask, Floats]:
    cavity = packed(mask)
    # The great sinuses line the vault and the posterior fossa. Between the smaller lobes, it is the skull base.
    brain = cavity & widest(regions, cavity)
    patches = components_of(propagate(_flat(regions.cells) - cavity, _widened(brain, _EDGE_CELLS)))
    most, count = len(patches.sizes), 0
    found, levels = np.empty((most, cavity.rows, cavity.columns), np.bool_), np.empty(most)
    for n in range(1, most):
        picked = np.zeros_like(patches.sizes)
        picked[n] = 1
        sinus, levels[count] = _as_sinus(mask_of(patches, picked), regions.cells, cavity, brain)
        if 0 < area(sinus) * regions.cell**2 <= largest:
            paste(unpacked(sinus), found[count], 0, 0)
            count += 1
    return found[:count], levels[:count]


@subkernel
def _as_sinus(plateau: Bits, cells: NDArray[np.int16], cavity: Bits, brain: Bits) -> tuple[Bits, float]:
    """The plateau with its edges, and its level. It is empty unless what surrounds it is right for a sinus."""
    level, own = 0.0, places(plateau)
    for n in range(len(own)):
        level += cells[own[n, 0], own[n, 1]]
    level /= len(own)
    edge = below(cells, (1 + _SAME_LEVEL) * level) - cavity
    for _ in range(_EDGE_CELLS):
        plateau |= dilate(plateau) & edge
    ring = dilate(plateau) - plateau
    on_brain, on_scalp = area(ring & brain & below(cells, level / _STEP)), area((ring - cavity) & below(cells, BONE_HU))
    is_sinus = on_brain >= _ON_BRAIN * area(ring) and on_scalp <= _ON_SCALP * area(ring)
    is_sinus = is_sinus and area(_widened(ring, _BEHIND_CELLS) & above(cells, _STEP * level)) > 0
    return plateau if is_sinus else blank(plateau.rows, plateau.columns), level


@subkernel
def _flat(cells: NDArray[np.int16]) -> Bits:
    """The cells of every 2 x 2 block that is level, and as bright as blood with contrast."""
    bright = above(cells, BONE_HU) & below(cells, _DENSEST_HU)
    bright &= shifted(bright, -1, 0)
    corners, flat = places(bright & shifted(bright, 0, -1)), blank(bright.rows, bright.columns)
    for n in range(len(corners)):
        y, x = corners[n, 0], corners[n, 1]
        block = cells[y, x], cells[y, x + 1], cells[y + 1, x], cells[y + 1, x + 1]
        if min(block) >= (1 - _SAME_LEVEL) * max(block):
            mark(flat, y, x, x + 2)
            mark(flat, y + 1, x, x + 2)
    return flat


@subkernel
def _widened(mask: Bits, steps: int) -> Bits:
    for _ in range(steps):
        mask = dilate(mask)
    return mask
