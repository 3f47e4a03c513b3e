"""Slabs of CT simulated from label maps, in any pose and with what may befall the ventricles. Lengths are in mm."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from scipy import ndimage
from scipy.spatial.transform import Rotation
from torch import Tensor
from torch.nn import functional as F

from cvel_app.segmentation.parts.slabs import SOFT_HU
from training.chance import happens, pick, uniform

_CSF, _GREY, _WHITE, _VESSEL, _BONE = 1, 2, 3, 4, 5  # the maps' labels
_FIELD_MM = 192
_LAYERS = 2  # in a slab


class Simulated(NamedTuple):
    """Each is (slabs, rows, columns)."""

    soft: Tensor  # as `Slab.soft`
    bone: Tensor  # shares, like the rest
    cavity: Tensor
    ventricles: Tensor
    other: Tensor  # all else that is dark


def load_map(path: Path) -> Tensor:
    """The shares of other CSF, grey matter and bone, and the depths in the cavity and the ventricles, at 1 mm."""
    with np.load(path) as stored:
        labels, ventricles = stored["labels"], stored["ventricles"]
    shares = [(labels == _CSF) & (ventricles == 0), (labels == _GREY) + 2.0 * (labels == _VESSEL), labels == _BONE]
    planes = [ndimage.gaussian_filter(np.asarray(share, np.float32), (0.8, 0.55, 0.55)) for share in shares]
    solids = [np.isin(labels, (_CSF, _GREY, _WHITE, _VESSEL)), np.isin(ventricles, (1, 2)), ventricles > 2]
    return torch.from_numpy(np.stack([*planes, *map(_depth, solids)]).astype(np.float32))


def _depth(solid: np.ndarray) -> np.ndarray:
    """From a blur near the surface, and from a coarse distance transform further off."""
    near = (ndimage.gaussian_filter(solid.astype(np.float32), 0.6) - 0.5) * 2
    coarse = solid[::2, ::2, ::2]
    far = ndimage.distance_transform_edt(coarse) - ndimage.distance_transform_edt(~coarse)
    far = F.interpolate(torch.from_numpy(2 * far - np.sign(far)).float()[None, None], solid.shape, mode="trilinear")[
        0, 0
    ].numpy()
    return np.where(abs(near) < 0.95, near, np.sign(near) * np.maximum(abs(far), 1))


def simulate(anatomy: Tensor, cell: float, *, ill: bool) -> Simulated:
    """`ill` adds hydrocephalus, slits, a shifted midline, infarcts, cysts, collections and clots, each by chance."""
    places = _places(cell, uniform(0.62, 0.9) if happens(0.2) else uniform(0.9, 1.2), ill)
    half = torch.tensor(anatomy.shape[:0:-1]) / 2
    sampled = F.grid_sample(anatomy[None], (places / half)[None], padding_mode="border", align_corners=False)[0]
    other, grey, bone, depth, lateral, lower = sampled
    depth = torch.where(places[..., 2].abs() < half[2], depth, -5)
    cavity, bright = _within(depth), torch.zeros_like(depth)
    if happens(0.55):  # a young or a swollen brain shows little but its cisterns
        least = uniform(0, 0.7)
        other = ((other - least) / (1 - least)).clamp(0) * (uniform(0.2, 1) + 0.25 * _field(depth, 50 / cell)).clamp(
            0, 1
        )
    growth = [uniform(-1.3, 0), 0.0, 0.0, uniform(0, 5), uniform(3, 17)][pick(5)] if ill else 0.0
    if growth:
        lateral = torch.minimum(
            lateral + growth * (1 + 0.3 * _field(depth, 50 / cell)).clamp(0.1), depth - uniform(4, 9)
        )
        lower = lower + growth * uniform(0.1, 0.4)
    surface = torch.maximum(lateral, lower)
    ventricles = _within(surface)
    other = other * (1 - _within(surface + min(max(growth, 0), 2.5)))
    if ill:
        other, bright = _lesions(places, depth, surface, other, cell)
    other = other * (1 - ventricles) * cavity
    fluid = (ventricles + other).clamp(0, 1)
    soft = (grey * uniform(4, 11) - uniform(1, 4)) * (1 - fluid) - fluid * uniform(19, 34)
    soft = soft + bright * (uniform(15, 40) - soft) + uniform(0, 14) * (-depth.clamp(0) / uniform(2, 6)).exp()
    soft = (soft + bone * 300).clamp(-SOFT_HU, SOFT_HU)
    layers = torch.stack([soft, bone, cavity, ventricles * (1 - bright), other * (1 - bright)])
    slabs = layers.unflatten(1, (-1, _LAYERS)).mean(2)
    slabs[2] = (slabs[2] * 1.6 - 0.6).clamp(0)  # a slab that grazes the skull reads as bone
    return Simulated(*slabs[:, slabs[2].sum((1, 2)) > 0].half())


def _places(cell: float, size: float, ill: bool) -> Tensor:
    """(layers, rows, columns, 3): where each voxel of the scan lies in the map, from its middle."""
    slab = 5.0 if happens(0.5) else uniform(3.5, 7.5)
    count = math.ceil(165 * size / slab)
    z = (torch.arange(count * _LAYERS) - count * _LAYERS / 2 + uniform(0, 2)) * slab / _LAYERS
    steps = (torch.arange(round(_FIELD_MM / cell)) - _FIELD_MM / cell / 2) * cell
    places = torch.stack(torch.meshgrid(z, steps, steps, indexing="ij")[::-1], -1)
    pose = Rotation.from_euler("xyz", [uniform(-24, 24), uniform(-11, 11), uniform(-10, 10)], degrees=True).as_matrix()
    places = places @ (torch.from_numpy(pose).float() * (1 + 0.06 * torch.randn(3)) / size)
    if ill:
        bends = uniform(0, 4) * torch.randn(1, 3, 5, 6, 6)
        if happens(0.3):
            bends[0, 0, 1 + pick(3), 1 + pick(4), 2:4] += uniform(-18, 18)
        places += F.interpolate(bends, places.shape[:3], mode="trilinear", align_corners=True)[0].permute(1, 2, 3, 0)
    return places


def _lesions(places: Tensor, depth: Tensor, surface: Tensor, other: Tensor, cell: float) -> tuple[Tensor, Tensor]:
    """The share of what is dark but no ventricle, and that of what is bright. `surface` is the depth in a ventricle."""
    rough, bright = _field(depth, 10 / cell), torch.zeros_like(depth)

    def blob(where: Tensor, radius: float) -> Tensor:
        centres = places[::2, ::2, ::2][where[::2, ::2, ::2]]
        if not len(centres):
            return torch.zeros_like(depth)
        away = ((places - centres[pick(len(centres))]) * (0.25 * torch.randn(3)).exp()).norm(dim=-1)
        return _within((radius * (1 + uniform(0.03, 0.25) * rough) - away) / uniform(1, 3))

    for _ in range(pick(4)):
        radius = uniform(4, 15) if happens(0.6) else uniform(12, 34)
        infarct = blob((depth > 2) & (surface < -0.5 * radius) & (surface > -radius - uniform(0, 25)), radius)
        other = torch.maximum(other, infarct * (uniform(0.4, 1.1) + uniform(0, 0.15) * rough).clamp(0, 1))
    if happens(0.3):  # small-vessel disease, or CSF that seeps from a ventricle under pressure
        halo = (surface.clamp(max=0) / uniform(3, 9)).exp() * (0.6 + 0.5 * _field(depth, 25 / cell)).clamp(0, 1)
        other = torch.maximum(other, uniform(0.2, 0.6) * halo)
    if happens(0.25):
        collection = _within(uniform(3, 14) * _field(depth, 90 / cell).clamp(0, 1.3) - depth)
        other, bright = (torch.maximum(other, collection), bright) if happens(0.5) else (other, collection)
    if happens(0.3):
        bright = torch.maximum(bright, blob(depth > 8, uniform(6, 24)))
    if happens(0.6):  # the choroid plexus, or blood
        bright = torch.maximum(bright, uniform(0.3, 1) * _within(surface) * (rough - uniform(0.9, 2)).clamp(0, 0.5) * 2)
    return other, bright


def _within(depth: Tensor) -> Tensor:
    return (depth / 2 + 0.5).clamp(0, 1)


def _field(like: Tensor, cells: float) -> Tensor:
    coarse = torch.randn(1, 1, *(math.ceil(like.shape[1] / cells) + 1,) * 3)
    return 1.8 * F.interpolate(coarse, like.shape, mode="trilinear", align_corners=True)[0, 0]
