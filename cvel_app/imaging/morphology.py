"""Morphology and the distance transform of 2-D arrays. Radii and distances are in pixels.

scipy.ndimage has most of these, but is several times slower, and importing it would slow every `cvel segment`.
"""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Array, Image, Indices, Mask, as_bytes
from cvel_app.kernels.morphology import measure_chessboard, measure_distance, spread_disc
from cvel_app.kernels.simd import LANES


def dilate(mask: Mask, radius: float = 1) -> Mask:
    """The pixels within this radius of the mask. The disc of radius 1 is the 4-neighbour cross."""
    return _spread(mask, radius, 0)


def erode(mask: Mask, radius: float = 1) -> Mask:
    """The pixels that lie farther than this from the background. Beyond the image's edge counts as mask."""
    return _spread(mask, radius, 1)


def close(mask: Mask, radius: float) -> Mask:
    """Fill the slits that a disc of this radius cannot enter."""
    return erode(dilate(mask, radius), radius)


def grow(mask: Mask, steps: int, within: Mask | None = None) -> Mask:
    """So many dilations by the cross. With `within` it is a geodesic dilation: each step keeps to that mask."""
    for _ in range(steps):
        mask = dilate(mask) if within is None else dilate(mask) & within
    return mask


def majority(mask: Mask) -> Mask:
    """The median of each pixel's 3 x 3 block. The image's edge is repeated."""
    votes = as_bytes(mask)
    votes = np.concatenate([votes[:1], votes, votes[-1:]])
    votes = votes[:-2] + votes[1:-1] + votes[2:]
    votes = np.concatenate([votes[:, :1], votes, votes[:, -1:]], axis=1)
    return votes[:, :-2] + votes[:, 1:-1] + votes[:, 2:] >= 5


def grey_closing(image: Image, radius: int) -> Image:
    """Raise each valley that an octagon of this radius cannot enter to the level of its banks."""
    return -_grey_dilation(-_grey_dilation(image, radius), radius)


def distance_to(mask: Mask, limit: float) -> Image:
    """The Euclidean distance to the mask's nearest pixel, up to `limit`. The time grows with the limit."""
    upright = np.full((len(mask), mask.shape[1] + 2 * int(limit) + LANES), limit, np.float32)
    distance = np.empty((1, mask.size + LANES), np.float32)
    measure_distance(as_bytes(mask), limit, upright, distance)
    return distance[0, : mask.size].reshape(mask.shape)


def signed_depth(mask: Mask) -> NDArray[np.int32]:
    """The chessboard distance across the mask's outline: 1 just inside, and -1 just outside.

    Beyond the image's edge counts as outside.
    """
    framed = np.pad(mask, 1)
    depth = np.full(framed.shape, sum(framed.shape), np.int32)
    measure_chessboard(as_bytes(framed), depth)
    return np.where(mask, depth[1:-1, 1:-1], -depth[1:-1, 1:-1])


def shifted(values: Array, shift: Indices | tuple[int, int]) -> Array:
    """The array moved by whole pixels in (x, y), with zeros coming in."""
    moved = np.zeros(values.shape, values.dtype)
    rows, columns = values.shape
    x, y = min(max(int(shift[0]), -columns), columns), min(max(int(shift[1]), -rows), rows)
    source = values[max(-y, 0) : rows - max(y, 0), max(-x, 0) : columns - max(x, 0)]
    moved[max(y, 0) : rows + min(y, 0), max(x, 0) : columns + min(x, 0)] = source
    return cast(Array, moved)


def frame(shape: tuple[int, ...]) -> Mask:
    """The pixels on an image's edge."""
    edge = np.ones(shape, bool)
    edge[1:-1, 1:-1] = False
    return edge


def _spread(mask: Mask, radius: float, flip: int) -> Mask:
    wider = np.empty(mask.shape, np.uint8)
    spread_disc(as_bytes(mask), radius, flip, wider)
    return wider.view(bool)


def _grey_dilation(image: Image, radius: int) -> Image:
    """The maximum over an octagon: steps by the square and by the cross, in turn."""
    for step in range(radius):
        tall = _row_maximum(image)
        image = np.maximum(tall, _row_maximum(image.T).T) if step % 2 else _row_maximum(tall.T).T
    return image


def _row_maximum(image: Image) -> Image:
    """The maximum of each row and the two beside it."""
    most = image.copy(order="K")
    np.maximum(most[1:], image[:-1], out=most[1:])
    np.maximum(most[:-1], image[1:], out=most[:-1])
    return most
