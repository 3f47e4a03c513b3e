"""Batches for the net that divides the CSF. All its heads are simulated."""

import math
from collections.abc import Sequence
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional as F

from cvel_app.segmentation.parts.inputs import CAVITY_SLABS, TISSUE_SLABS, VENTRICLE_CELL_MM, ventricle_inputs
from training.chance import cut, each, field, happens, pick, some, streaks, uniform
from training.heads import load_map, simulate
from training.unet import Batch

CHANNELS, WIDTHS = len(TISSUE_SLABS) + len(CAVITY_SLABS), (20, 32, 48, 64)
_POSES = 20  # of each map
_PATCHES, _SIDE = 8, 96


def simulated_from(path: Path) -> list[Tensor]:
    """Each head is (slabs, 4, rows, columns): the tissue, the cavity, the target and its weight."""
    anatomy, heads = load_map(path), []
    for number in range(_POSES):
        head = simulate(anatomy, VENTRICLE_CELL_MM, ill=number > 1)
        ventricles, other = head.ventricles.float(), head.other.float()
        # The answer must hold a little beyond the ventricle's wall, where its pixels are mixed with brain.
        near, rival = (share + 0.5 * F.avg_pool2d(share, 3, 1, 1) for share in (ventricles, other))
        target = ((near / (near + rival + 0.04) - 0.5) * 2 + 0.5).clamp(0, 1)
        weight = (0.1 + ventricles + other) * head.cavity + 0.01
        heads.append(torch.stack([head.soft * head.cavity, head.cavity, target.half(), weight.half()], 1))
    return heads


class Batches:
    def __init__(self, heads: Sequence[Tensor]) -> None:
        self._heads = heads
        self._chances = [0.25 + head[:, 2].float().sum((1, 2)).clamp(max=20) / 20 for head in heads]

    def __call__(self) -> Batch:
        patches = torch.stack([self._patch() for _ in range(_PATCHES)])
        tissue, cavity, target, weight = patches.split([len(TISSUE_SLABS), len(CAVITY_SLABS), 1, 1], 1)
        noise = each(tissue, 0.3, 2.5) * (torch.randn_like(tissue) + 0.7 * field(tissue, 2.5, len(TISSUE_SLABS)))
        shading = each(tissue, -3, 3) + each(tissue, 0, 3) * field(tissue, 20, len(TISSUE_SLABS))
        bands = some(tissue, 0.25) * each(tissue, 3, 14) * streaks(tissue, 2.5)
        tissue = tissue * each(tissue, -0.3, 0.3).exp() + (noise + shading + bands) * (tissue != 0)
        return torch.from_numpy(ventricle_inputs(tissue.numpy(), cavity.numpy())), target[:, 0], weight[:, 0]

    def _patch(self) -> Tensor:
        number = pick(len(self._heads))
        head, at, way = self._heads[number], int(torch.multinomial(self._chances[number], 1)), 1 - 2 * pick(2)
        first, last = 0, len(head) - 1
        if happens(0.08):  # a single picture
            first = last = at
        elif happens(0.1):  # part of a head
            first, last = max(at - pick(4), first), min(at + pick(4), last)
        slabs = [[min(max(at + way * step, first), last) for step in steps] for steps in (TISSUE_SLABS, CAVITY_SLABS)]
        planes = torch.cat([head[slabs[0], 0], head[slabs[1], 1], head[at, 2:]])
        middle, angle = head.shape[-1] / 2, uniform(-math.pi, math.pi) if happens(0.15) else uniform(-0.4, 0.4)
        return cut(planes, (middle + uniform(-10, 10), middle + uniform(-16, 16)), _SIDE, uniform(0.92, 1.08), angle)
