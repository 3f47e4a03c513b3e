"""The twin of `cvel_app.imaging.unet` that can be trained, and the loop that trains it."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

Batch = tuple[Tensor, Tensor, Tensor]  # the inputs; and for each pixel its target from 0 to 1, and its weight

_RATE, _DECAY, _MOMENTUM = 8e-3, 0.05, 0.92
_WARM_UP, _COOLING = 100, 0.8  # steps, and the share of all steps, over which the rate rises and falls


class UNet(nn.Module):
    def __init__(self, channels: int, widths: Sequence[int]) -> None:
        super().__init__()
        layers = {"stem": _block(4 * channels, widths[0])}
        for level, (narrow, wide) in enumerate(pairwise(widths), 1):
            layers[f"down{level}"], layers[f"deep{level}"] = _block(narrow, wide), _block(wide, wide)
            layers[f"lift{level}"], layers[f"up{level}"] = nn.Conv2d(wide, narrow, 1), _block(narrow, narrow)
        layers["head"], layers["direct"] = nn.Conv2d(widths[0], 4, 1), nn.Conv2d(4 * channels, 4, 1)
        self.layers, self.levels = nn.ModuleDict(layers), len(widths)
        nn.init.constant_(layers["head"].bias, -3)  # most pixels are neither blood nor ventricle

    def forward(self, channels: Tensor) -> Tensor:
        layers, cells = self.layers, F.pixel_unshuffle(channels, 2).contiguous(memory_format=torch.channels_last)
        skips = [layers["stem"](cells)]
        for level in range(1, self.levels):
            skips.append(layers[f"deep{level}"](layers[f"down{level}"](F.max_pool2d(skips[-1], 2))))
        features = skips.pop()
        for level in range(self.levels - 1, 0, -1):
            wider = F.interpolate(layers[f"lift{level}"](features), scale_factor=2)
            features = layers[f"up{level}"](wider + skips.pop())
        return F.pixel_shuffle(layers["head"](features) + layers["direct"](cells), 2)[:, 0]

    def weights(self) -> dict[str, np.ndarray]:
        """As `cvel_app.imaging.unet` takes them, with each batch normalisation folded into its convolution."""
        self.eval()
        weights = {}
        for name, layer in self.layers.items():
            plain = nn.utils.fuse_conv_bn_eval(layer[0], layer[1]) if isinstance(layer, nn.Sequential) else layer
            weights[name], weights[f"{name}.bias"] = plain.weight.detach().half().numpy(), plain.bias.detach().numpy()
        return weights


def _block(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Conv2d(inputs, outputs, 3, padding=1, bias=False), nn.BatchNorm2d(outputs), nn.ReLU(True))


def fit(net: UNet, batches: Callable[[], Batch], steps: int) -> dict[str, np.ndarray]:
    """Cross-entropy and Dice loss. Muon trains the 3 x 3 kernels, and AdamW the rest."""
    net.to(memory_format=torch.channels_last)
    kernels = {each: torch.zeros_like(each) for each in net.parameters() if each.shape[2:] == (3, 3)}
    adam = torch.optim.AdamW([each for each in net.parameters() if each not in kernels], weight_decay=0, fused=True)
    losses = []
    for step in range(1, steps + 1):
        inputs, target, weight = batches()
        odds = net(inputs)
        found, truth = odds.sigmoid() * weight, target * weight
        dice = (2 * (found * target).sum() + 10) / (found.sum() + truth.sum() + 10)
        loss = 4 * F.binary_cross_entropy_with_logits(odds, target, weight, reduction="sum") / weight.sum() + 1 - dice
        net.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(net.parameters(), 2.0, foreach=True)
        rate = adam.param_groups[0]["lr"] = _RATE * min(step / _WARM_UP, (steps + 1 - step) / (_COOLING * steps), 1)
        adam.step()
        for kernel, momentum in kernels.items():
            _muon_step(kernel, momentum, rate)
        losses.append(loss.item())
        if step % 500 == 0:
            print(f"step {step} of {steps}: loss {np.mean(losses[-500:]):.3f}", flush=True)
    return net.weights()


@torch.no_grad()
def _muon_step(kernel: Tensor, momentum: Tensor, rate: float) -> None:
    """Momentum, made orthogonal by Newton-Schulz iterations. Method and constants are Keller Jordan's (2024)."""
    assert kernel.grad is not None
    update = kernel.grad.lerp(momentum.lerp_(kernel.grad, 1 - _MOMENTUM), _MOMENTUM).flatten(1)
    update = update / (update.norm() + 1e-12)
    for _ in range(5):
        gram = update @ update.T
        update = torch.addmm(update, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), update, beta=3.4445)
    kernel.mul_(1 - rate * _DECAY).sub_(update.reshape(kernel.shape), alpha=0.2 * rate * update.shape[1] ** 0.5)
