"""A small 2-D U-Net (Ronneberger and others, 2015), for inference only. `packaging/training/unet.py` is its twin.

Each 2 x 2 block of pixels becomes one cell on the way in, and is unfolded on the way out, which quarters the work.
"""

from collections.abc import Mapping

import numpy as np

from cvel_app.core.arrays import Image

LEVELS = 4
STRIDE = 2**LEVELS  # pixels in a cell of the deepest level


class UNet:
    """Read-only, and so safe to share between threads."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        """Each layer has a kernel of (out, in, rows, columns) under its name, and a bias under "name.bias"."""
        self._layers: dict[str, tuple[Image, Image]] = {}
        for name in (name for name in weights if not name.endswith(".bias")):
            kernel, bias = (np.asarray(weights[key], np.float32) for key in (name, f"{name}.bias"))
            outputs, inputs, side, _ = kernel.shape
            self._layers[name] = kernel.transpose(3, 0, 2, 1).reshape(side * outputs, side * inputs), bias[:, None]

    def __call__(self, channels: Image) -> Image:
        """The (rows, columns) log-odds, from (channels, rows, columns) of any size."""
        count, rows, columns = channels.shape
        down, across = -rows % STRIDE, -columns % STRIDE
        padded = np.zeros((count, rows + down, columns + across), np.float32)
        part = slice(down // 2, down // 2 + rows), slice(across // 2, across // 2 + columns)
        padded[:, *part] = channels
        height, width = (rows + down) // 2, (columns + across) // 2
        cells = padded.reshape(count, height, 2, width, 2).transpose(0, 2, 4, 1, 3).reshape(-1, height, width)
        skips = [self._convolved("stem", cells)]
        for level in range(1, LEVELS):
            skips.append(self._convolved(f"deep{level}", self._convolved(f"down{level}", _pooled(skips[-1]))))
        features = skips.pop()
        for level in range(LEVELS - 1, 0, -1):
            wider = self._mixed(f"lift{level}", features).repeat(2, axis=2).repeat(2, axis=1)
            features = self._convolved(f"up{level}", wider + skips.pop())
        blocks = self._mixed("head", features) + self._mixed("direct", cells)
        return blocks.reshape(2, 2, height, width).transpose(2, 0, 3, 1).reshape(2 * height, 2 * width)[part]

    def _mixed(self, name: str, cells: Image) -> Image:
        """A 1 x 1 convolution."""
        kernel, bias = self._layers[name]
        return (kernel @ cells.reshape(len(cells), -1) + bias).reshape(-1, *cells.shape[1:])

    def _convolved(self, name: str, cells: Image) -> Image:
        """A 3 x 3 convolution and a rectifier, as one matrix product.

        The product sums over the three rows of the kernel, and its three columns are then added with a shift each.
        """
        (kernel, bias), (count, rows, columns) = self._layers[name], cells.shape
        stacked = np.zeros((3, count, rows, columns + 2), np.float32)
        stacked[0, :, 1:, 1:-1], stacked[1, ..., 1:-1], stacked[2, :, :-1, 1:-1] = cells[:, :-1], cells, cells[:, 1:]
        left, middle, right = (kernel @ stacked.reshape(3 * count, -1)).reshape(3, len(bias), -1)
        middle[:, 1:] += left[:, :-1]
        middle[:, :-1] += right[:, 1:]
        middle += bias
        return np.maximum(middle, 0, out=middle).reshape(-1, rows, columns + 2)[..., 1:-1]


def _pooled(cells: Image) -> Image:
    rows = np.maximum(cells[:, ::2], cells[:, 1::2])
    return np.maximum(rows[..., ::2], rows[..., 1::2])
