"""Random numbers, fields and shapes. A batch is (patches, slabs, rows, columns), and its lengths are in cells."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F


def uniform(low: float, high: float) -> float:
    return low + (high - low) * float(torch.rand(()))


def happens(chance: float) -> bool:
    return uniform(0, 1) < chance


def pick(count: int) -> int:
    return int(torch.randint(count, ()))


def each(batch: Tensor, low: float, high: float) -> Tensor:
    """A number for each patch."""
    return low + (high - low) * torch.rand(len(batch), 1, 1, 1)


def some(batch: Tensor, chance: float) -> Tensor:
    """1 for some patches, and 0 for the rest."""
    return (each(batch, 0, 1) < chance).float()


def field(batch: Tensor, scale: float, slabs: int = 1) -> Tensor:
    """Smooth noise with a standard deviation of about 1."""
    coarse = torch.randn(len(batch), slabs, *(math.ceil(side / scale) + 1 for side in batch.shape[2:]))
    return 1.5 * F.interpolate(coarse, batch.shape[2:], mode="bilinear", align_corners=True)


def axes(batch: Tensor, reach: float) -> tuple[Tensor, Tensor]:
    """Each cell's place along and across a random direction, from a point within `reach` of the patch's middle."""
    y, x = (torch.arange(side) - side / 2 for side in batch.shape[2:])
    x, y, angle = x - each(batch, -reach, reach), y[:, None] - each(batch, -reach, reach), each(batch, 0, 2 * math.pi)
    return x * angle.cos() + y * angle.sin(), y * angle.cos() - x * angle.sin()


def streaks(batch: Tensor, width: float) -> Tensor:
    """Bright and dark bands, on some of the slabs."""
    along, across = axes(batch, 20)
    waves = sum((across * each(batch, 0.3, 3) / width + each(batch, 0, 7)).sin() for _ in range(3))
    shown = torch.rand(*batch.shape[:2], 1, 1) < 0.6
    return waves * (-((across / (6 * width)) ** 2) - (along / (25 * width)) ** 2).exp() * shown / 1.5


def cut(planes: Tensor, centre: tuple[float, float], side: int, scale: float, angle: float) -> Tensor:
    """A turned, scaled and perhaps mirrored patch of (channels, rows, columns), round an (x, y)."""
    steps = (torch.arange(side) - (side - 1) / 2) * scale
    x, y = steps * (-1 if happens(0.5) else 1), steps[:, None]
    cos, sin, (rows, columns) = math.cos(angle), math.sin(angle), planes.shape[1:]
    grid = torch.stack(
        [(centre[0] + x * cos - y * sin) / (columns - 1), (centre[1] + x * sin + y * cos) / (rows - 1)], -1
    )
    return F.grid_sample(planes[None].float(), 2 * grid[None] - 1, align_corners=True)[0]
