"""Run a net over a head's slabs."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.errors import CvelError
from cvel_app.core.threads import map_in_order
from cvel_app.imaging.box import Box
from cvel_app.imaging.grid import Grid
from cvel_app.imaging.morphology import dilate
from cvel_app.imaging.unet import UNet
from cvel_app.segmentation.parts import inputs
from cvel_app.segmentation.parts.slabs import CELL_MM, Slabs, cut_from

NEVER = -8.0  # the log-odds where a net has not looked, and the least that it is believed


@cache
def load_net(path: Path) -> UNet:
    try:
        with np.load(path) as weights:
            return UNet(weights)
    except Exception as error:  # a damaged archive fails in many ways
        raise CvelError(f"The weights in {path.name} are missing or damaged. Install CVEL again.") from error


def blood_odds(slabs: Slabs, net: UNet) -> Image:
    """The log-odds of fresh blood: (slabs, rows, columns), on the slabs' cells."""
    shifts, reach = slabs.shifts, inputs.AROUND_MM / CELL_MM

    def shown(number: int, box: Box) -> Image:
        others = [slabs.beside(number, step) for step in inputs.BLOOD_SLABS]
        soft, dense = (
            np.stack([cut_from(slabs.slabs[other][part], shifts[other] - shifts[number], box) for other in others])
            for part in (0, 1)
        )
        cavity = slabs.slabs[number].cavity[box]
        return inputs.blood_inputs(soft, dense, cavity, dilate(cavity > 0.5, reach))

    return _odds(net, [slab.cavity for slab in slabs.slabs], reach, shown)


def ventricle_odds(slabs: Slabs, net: UNet) -> tuple[Grid, Image]:
    """The log-odds that any CSF there is the ventricles', on a grid over the slabs' cells."""
    grid = Grid(slabs.grid.shape, (CELL_MM, CELL_MM), inputs.VENTRICLE_CELL_MM)
    tissue = [grid.reduce(slab.soft * slab.cavity) for slab in slabs.slabs]
    cavities, shifts = [grid.reduce(slab.cavity) for slab in slabs.slabs], slabs.shifts * CELL_MM / grid.cell

    def shown(number: int, box: Box) -> Image:
        def around(planes: list[Image], steps: tuple[int, ...]) -> Image:
            others = (slabs.beside(number, step) for step in steps)
            return np.stack([cut_from(planes[other], shifts[other] - shifts[number], box) for other in others])

        return inputs.ventricle_inputs(around(tissue, inputs.TISSUE_SLABS), around(cavities, inputs.CAVITY_SLABS))

    return grid, _odds(net, cavities, 0, shown)


def _odds(net: UNet, cavities: list[Image], margin: float, shown: Callable[[int, Box], Image]) -> Image:
    odds = np.full((len(cavities), *cavities[0].shape), NEVER, np.float32)

    def judge(number: int) -> None:
        if (inside := cavities[number] > 0.5).any():
            box = Box.of(inside, margin)
            odds[number][box] = np.where(cavities[number][box] > 0, net(shown(number, box)).clip(NEVER, -NEVER), NEVER)

    list(map_in_order(judge, range(len(cavities))))
    return odds
