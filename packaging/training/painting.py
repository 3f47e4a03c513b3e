"""What other scanners and other patients would show, painted into a batch, in mm and HU above the brain."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from cvel_app.segmentation.parts.slabs import DENSE_HU, SOFT_HU
from training.chance import axes, each, field, some, streaks


class Patches(NamedTuple):
    """The first two are (patches, 3, rows, columns). The rest are of the middle slab, with a 1 for that 3."""

    soft: Tensor
    dense: Tensor
    cavity: Tensor
    depth: Tensor  # below the skull
    blood: Tensor
    weight: Tensor


def painted(patches: Patches) -> Patches:
    """Each thing is painted into a few of the patches, which come in a random order."""
    soft, dense, cavity, depth, blood, weight = (part.clone() for part in patches)
    bone = (8 * dense).clamp(max=1)
    soft = soft * torch.lerp(each(soft, -0.25, 0.25).exp().expand_as(bone), torch.ones(()), bone)
    soft += some(soft, 0.15) * each(soft, 0, 0.6) * (soft - 10).clamp(0)  # an infant's dense vessels, and contrast
    soft += some(soft, 0.4) * each(soft, 0, 0.8) * (soft + each(soft, 0, 6)).clamp(0, 7)  # brighter cortex
    bleeds = (
        (slice(0, 2), _deep_bleed),
        (slice(2, 4), _collection),
        (slice(12, 15), _in_csf),
        (slice(15, 16), _contusion),
    )
    for part, paint in bleeds:
        share, level, oedema = paint(soft[part], depth[part])
        share, soft[part] = share * (1 - bone[part]), soft[part] - oedema * (1 - bone[part]) * (soft[part] > -10)
        soft[part] += share * (level - soft[part]).clamp(0)
        outlined = share[:, 1:2]
        if paint in (_in_csf, _contusion):  # an outline goes round a mottled bleed, and not into each of its gaps
            outlined = (F.avg_pool2d(outlined, 3, 1, 1) * 3 - 0.6).clamp(0, 1)
        blood[part] = torch.maximum(blood[part], outlined * cavity[part])
    soft[4:6] += _falx(soft[4:6])
    soft[7:9] += each(soft[7:9], 5, 24) * streaks(soft[7:9], 3)
    calcium = _calcification(soft[9:12]) * (1 - blood[9:12])
    dense[9:12] += (calcium - SOFT_HU).clamp(0) / DENSE_HU
    soft[9:12] += calcium
    return Patches(*_as_scanned(soft, dense, cavity, depth), cavity, depth, blood, weight)


def _deep_bleed(like: Tensor, depth: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Its share of each cell, its level, and how much darker the oedema makes what lies round it."""
    along, across = axes(like, 22)
    radius, long = each(like, 1.3, 3.5).exp(), each(like, 1, 1.4)
    heights = each(like, -0.8, 0.8) * radius + torch.tensor([-5.0, 0, 5])[:, None, None]
    away = ((along / long) ** 2 + (across * long) ** 2 + heights**2).sqrt()
    inside = radius - away + each(like, 0.03, 0.2) * radius * field(like, 14) + each(like, 0, 1.2) * field(like, 5, 3)
    level = each(like, 17, 46) + each(like, 0, 5) * field(like, 7, 3)
    oedema = each(like, -3, 16).clamp(0) * (inside / each(like, 2, 8) + 1.3).clamp(0, 1)
    return (inside / each(like, 1.5, 4) + 0.5).clamp(0, 1) * (depth > 0), level, oedema * (depth > 0)


def _collection(like: Tensor, depth: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Likewise, for a lens or a crescent under the skull."""
    along, across = axes(like, 20)
    profile = 1 - (along**2 + across**2) / each(like, 35, 95) ** 2
    inside = (
        each(like, 1.3, 3.2).exp() * (profile + 0.1 * field(like, 25) + 0.1 * torch.randn(len(like), 3, 1, 1)) - depth
    )
    level = each(like, 22, 46) + each(like, 0, 4) * field(like, 7, 3)
    return (inside / each(like, 1, 2.5) + 0.5).clamp(0, 1) * (depth > -1) * (profile > 0), level, torch.zeros(())


def _in_csf(like: Tensor, depth: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Likewise, for blood that fills a part of a ventricle, a cistern or the sulci."""
    along, across = axes(like, 20)
    reached = (each(like, 12, 45) * (1 + 0.25 * field(like, 16, 3)) - (along**2 + across**2).sqrt()) / 3
    dark = -F.avg_pool2d(like, 3, 1, 1, count_include_pad=False)
    fluid = ((dark - each(like, 4, 9)) / 7).clamp(0, 1) * (dark < 40)
    return fluid * reached.clamp(0, 1) * (depth > 2), each(like, 14, 36) + 4 * field(like, 6, 3), torch.zeros(())


def _contusion(like: Tensor, depth: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Likewise, for flecks of blood in swollen brain."""
    share, _, oedema = _deep_bleed(like, depth)
    flecks = (each(like, 0.6, 1.6) + 0.7 * field(like, 4, 3)).clamp(0, 1)
    return share * flecks, each(like, 12, 28) + 5 * field(like, 5, 3), oedema


def _falx(like: Tensor) -> Tensor:
    along, across = axes(like, 25)
    off = across + each(like, -0.004, 0.004) * along**2 + 0.5 * torch.randn(len(like), 3, 1, 1)
    return (
        each(like, 12, 38) * (-((off / each(like, 0.6, 1.3)) ** 2)).exp() * (0.8 + 0.3 * field(like, 20)).clamp(0, 1.2)
    )


def _calcification(like: Tensor) -> Tensor:
    along, across = axes(like, 25)
    spot = (-((along / each(like, 1.2, 6)) ** 2) - (across / each(like, 1.2, 4)) ** 2).exp()
    slabs = torch.rand(len(like), 3, 1, 1) ** 2
    return each(like, 120, 600) * spot * (1 + 0.4 * field(like, 2.5)).clamp(0) * slabs / slabs.amax(1, keepdim=True)


def _as_scanned(soft: Tensor, dense: Tensor, cavity: Tensor, depth: Tensor) -> tuple[Tensor, Tensor]:
    """Another scanner's beam hardening, level, kernel and noise; a picture's window; a skull that was stripped."""
    rim = (-depth.clamp(0) / each(soft, 2, 8)).exp() * (1 + 0.3 * field(soft, 35))
    soft = soft + some(soft, 0.45) * each(soft, -6, 17) * rim + each(soft, -3, 3) + each(soft, 0, 2) * field(soft, 30)
    soft = torch.lerp(soft, F.avg_pool2d(soft, 3, 1, 1, count_include_pad=False), each(soft, -1, 0.5))
    soft += some(soft, 0.4) * each(soft, 0, 4) * torch.randn_like(soft)
    white = some(soft, 0.15) * ((soft - each(soft, 34, 42)) / 6).clamp(0, 1)
    soft, dense = (soft + 15 * white).clamp(-SOFT_HU, SOFT_HU), torch.maximum(dense, white).clamp(max=1)
    removed = some(soft, 0.04) * (1 - cavity)
    return torch.lerp(soft, torch.full((), -SOFT_HU), removed), dense * (1 - removed)
