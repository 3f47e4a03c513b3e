"""Venous sinuses that contrast has made as bright as thin bone. They lie within the skull.

A filled sinus is a plateau: a step above the brain, and a step below the bone behind it. A slice that grazes the skull
can show the same, but not at one place and one level slice after slice.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Image, Mask
from cvel_app.segmentation.head.grid import Box, Grid
from cvel_app.segmentation.head.regions import Regions
from cvel_app.segmentation.head.rules import skulls, widest
from cvel_app.segmentation.head.stack import Stack
from cvel_app.segmentation.head.tissue_classes import BONE_HU
from cvel_app.segmentation.masks.components import label, propagate
from cvel_app.segmentation.masks.morphology import dilate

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
    found = [list(_plateaus(mask, regions)) for mask, regions in zip(masks, stack.slices, strict=True)]
    level = _blood_level(found, stack)
    filled = [[each for each in plateaus if _alike(each.level, level)] for plateaus in found]
    return [
        Sinuses(np.any([each.cells for each in plateaus], axis=0), max(each.level for each in plateaus))
        if plateaus
        else None
        for plateaus in filled
    ]


def unenhanced(image: Image, sinuses: Sinuses, grid: Grid, box: Box, soft: float) -> Image:
    """The HU of the pixels of `box`, with the blood in the sinuses no brighter than `soft`."""
    within = grid.enlarge(dilate(sinuses.cells).astype(np.float32), box) > 0.5
    blood = within & (image < (1 + _SAME_LEVEL) * sinuses.level)
    return np.where(blood, np.minimum(image, np.float32(soft)), image)


def _alike(level: float, other: float) -> bool:
    return abs(level - other) <= _SAME_LEVEL * other


def _blood_level(found: Sequence[Sequence[Sinuses]], stack: Stack) -> float:
    """In HU, from the sagittal sinus: a small plateau in the vault that runs on through the slices. 0 if none does."""
    levels: list[float] = []
    running: list[tuple[Sinuses, float]] = []  # the plateaus of the slice before, each with the height where it began
    for index, (plateaus, height) in enumerate(zip(found, stack.heights, strict=True)):
        before, running = running, []
        in_skull = skulls(stack.slices[index]).any()
        for plateau in (each for each in plateaus if in_skull and each.cells.sum() * stack.cell**2 <= _SAGITTAL_MM2):
            starts = (
                start
                for other, start in before
                if _alike(plateau.level, other.level)
                and (plateau.cells & stack.onto(index, other.cells, index - 1)).any()
            )
            running.append((plateau, next(starts, height)))
        length = min(_LENGTH_MM, np.ptp(stack.heights))
        levels += [plateau.level for plateau, start in running if abs(height - start) >= length]
    return float(np.median(levels)) if levels else 0.0


def _plateaus(cavity: Mask, regions: Regions) -> Iterator[Sinuses]:
    """Bright, level patches of at least 2 x 2 cells between the brain and denser bone."""
    cells = regions.cells
    components, count = label(propagate(_flat(cells) & ~cavity, _widened(cavity, _EDGE_CELLS)))
    # The great sinuses line the vault and the posterior fossa. Between the smaller lobes, it is the skull base.
    brain = cavity & regions.mask_of(widest(regions, cavity)) if count else cavity
    for component in range(1, count + 1):
        plateau = components == component
        level = float(np.median(cells[plateau]))
        patch = plateau
        for _ in range(_EDGE_CELLS):
            patch = patch | (dilate(patch) & ~cavity & (cells < (1 + _SAME_LEVEL) * level))
        ring = dilate(patch) & ~patch
        on_brain, on_scalp = (
            (brain[ring] & (_STEP * cells[ring] < level)).mean(),
            (~cavity[ring] & (cells[ring] < BONE_HU)).mean(),
        )
        backed = cells[_widened(ring, _BEHIND_CELLS)].max() > _STEP * level
        if on_brain >= _ON_BRAIN and on_scalp <= _ON_SCALP and backed:
            yield Sinuses(patch, level)


def _flat(cells: NDArray[np.int16]) -> Mask:
    """The cells of every 2 x 2 block that is level, and as bright as blood with contrast."""
    blocks = np.stack([cells[:-1, :-1], cells[:-1, 1:], cells[1:, :-1], cells[1:, 1:]])
    low, high = blocks.min(axis=0), blocks.max(axis=0)
    level = (low > BONE_HU) & (high < _DENSEST_HU) & (low >= np.float32(1 - _SAME_LEVEL) * high)
    flat = np.zeros(cells.shape, bool)
    for row, column in np.ndindex(2, 2):
        flat[row : row + level.shape[0], column : column + level.shape[1]] |= level
    return flat


def _widened(mask: Mask, steps: int) -> Mask:
    for _ in range(steps):
        mask = dilate(mask)
    return mask
