"""Batches for the net that finds blood: real patients and simulated clear heads, with much painted in."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from cvel_app.imaging.box import Box
from cvel_app.imaging.morphology import distance_to
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.parts.inputs import AROUND_MM, blood_inputs
from cvel_app.segmentation.parts.slabs import CELL_MM, slabs_of
from training.chance import cut, happens, pick, uniform
from training.heads import load_map, simulate
from training.painting import Patches, painted
from training.patients import load_patient
from training.unet import Batch

CHANNELS, WIDTHS = 6, (16, 24, 40, 48)
_PATCHES, _SIDE = 16, 64
_FRESH_HU = 3.0  # above the brain: outlined blood that is darker is old, and is neither taught nor forbidden
_DECOY_HU = 13.0  # what is so bright, and no blood, is shown more often
_LARGE_MM2 = 150.0  # a patch with more blood counts for less, or small bleeds would hardly be learnt
_KEEN = 0.5  # a missed pixel costs so much more than a false one, since false pieces are weeded out afterwards
_AIMS = {"blood": 0.4, "decoy": 0.28, "anywhere": 0.15, "simulated": 0.17}  # of the patches


class Example(NamedTuple):
    planes: Tensor  # (slabs, 6, rows, columns), in the order of `Patches`
    places: dict[str, Tensor]  # (n, 3) slabs, rows and columns to aim a patch at


def patient_example(folder: Path) -> Example:
    scan, outlined = load_patient(folder)
    slabs = slabs_of(find_head(scan))
    soft, dense, cavity = np.stack(slabs.slabs, axis=1)
    blood = np.stack([slabs.grid.reduce(mask) for mask in outlined])
    if blood.any() and np.median(soft[blood > 0.5]) < 0:  # an old collection would teach it that CSF is blood
        blood[:] = 0
    return _example(soft, dense, cavity, blood)


def simulated_examples(path: Path) -> list[Example]:
    anatomy, examples = load_map(path), []
    for _ in range(2):
        soft, bone, cavity = (part.float().numpy() for part in simulate(anatomy, CELL_MM, ill=False)[:3])
        noise = uniform(0.5, 2.5) * torch.randn(soft.shape).numpy()
        examples.append(_example(soft + noise, (3 * bone - 0.2).clip(0, 1), cavity, 0 * cavity))
    return examples


def _example(soft: np.ndarray, dense: np.ndarray, cavity: np.ndarray, blood: np.ndarray) -> Example:
    inside, smooth = cavity > 0.5, np.stack([blurred(plane, 1.0) for plane in soft])
    depth = np.stack([distance_to(~mask, 30) - distance_to(mask, 8) for mask in inside])
    # It is kept with an offset, so that the zeros beyond the planes lie outside the head.
    depth = np.where(inside, depth - 0.5, depth + 0.5) + AROUND_MM
    weight = cavity * ((blood < 0.5) | (smooth > _FRESH_HU))
    box = Box.of(inside.max(axis=0), 2 * AROUND_MM)
    places = {
        "blood": (blood > 0.5) & (smooth > _FRESH_HU) & inside,
        "decoy": (blood == 0) & (smooth > _DECOY_HU) & (depth > AROUND_MM + 2),
        "anywhere": inside,
    }
    planes = np.stack([soft, dense, cavity, depth, blood, weight], axis=1)[:, :, *box]
    return Example(
        torch.from_numpy(planes.astype(np.float32)),
        {aim: torch.from_numpy(np.argwhere(where[:, *box]).astype(np.int16)) for aim, where in places.items()},
    )


class Batches:
    def __init__(self, patients: Sequence[Example], simulated: Sequence[Example]) -> None:
        self._patients, self._simulated, self._aims = patients, simulated, torch.tensor(list(_AIMS.values()))
        # A large bleed is shown more often than a small one, but not in proportion.
        self._chances = {
            aim: torch.tensor([len(each.places[aim]) ** 0.3 for each in patients]) for aim in patients[0].places
        }

    def __call__(self) -> Batch:
        aims = [list(_AIMS)[number] for number in torch.multinomial(self._aims, _PATCHES, replacement=True).tolist()]
        parts = Patches(*torch.stack([self._patch(aim) for aim in aims]).split([3, 3, 1, 1, 1, 1], 1))
        soft, dense, cavity, depth, blood, weight = painted(parts._replace(depth=parts.depth - AROUND_MM))
        alone = torch.rand(_PATCHES, 1, 1, 1) < 0.1  # a single picture is its own neighbour
        soft, dense = (torch.where(alone, part[:, 1:2], part).numpy() for part in (soft, dense))
        inputs = blood_inputs(soft, dense, cavity[:, 0].numpy(), (depth[:, 0] > -AROUND_MM).numpy())
        weight = weight * (1 + _KEEN * blood) / (1 + blood.sum((2, 3), keepdim=True) / _LARGE_MM2).sqrt()
        return torch.from_numpy(inputs), blood[:, 0].clamp(0, 1), weight[:, 0]

    def _patch(self, aim: str) -> Tensor:
        if aim == "simulated":
            example, aim = self._simulated[pick(len(self._simulated))], "anywhere"
        else:
            example = self._patients[int(torch.multinomial(self._chances[aim], 1))]
        at, y, x = example.places[aim][pick(len(example.places[aim]))].tolist()
        slabs = [max(at - 1, 0), at, min(at + 1, len(example.planes) - 1)][:: 1 if happens(0.5) else -1]
        planes = torch.cat([*example.planes[slabs, :2].unbind(1), example.planes[at, 2:]])
        centre, scale = (x + uniform(-18, 18), y + uniform(-18, 18)), math.exp(uniform(-0.35, 0.15))
        return cut(planes, centre, _SIDE, scale, uniform(-math.pi, math.pi))
