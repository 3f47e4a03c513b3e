"""The U-Net and the pieces of a stack, against SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from cvel_app.imaging.pieces import label_stack
from cvel_app.imaging.unet import UNet


def random_weights(random, channels, widths):
    shapes = {"stem": (widths[0], 4 * channels, 3), "head": (4, widths[0], 1), "direct": (4, 4 * channels, 1)}
    for level in (1, 2, 3):
        narrow, wide = widths[level - 1 : level + 1]
        shapes |= {f"down{level}": (wide, narrow, 3), f"deep{level}": (wide, wide, 3)}
        shapes |= {f"lift{level}": (narrow, wide, 1), f"up{level}": (narrow, narrow, 3)}
    kernels = {name: random.normal(0, 0.3, (*shape, shape[-1])) for name, shape in shapes.items()}
    return kernels | {f"{name}.bias": random.normal(0, 0.3, len(kernel)) for name, kernel in kernels.items()}


def by_scipy(weights, image):
    def layer(name, planes):
        sums = [sum(map(lambda p, k: ndimage.correlate(p, k, mode="constant"), planes, own)) for own in weights[name]]
        result = np.array(sums) + weights[f"{name}.bias"][:, None, None]
        return result.clip(0) if weights[name].shape[-1] == 3 else result

    cells = np.array([plane[y::2, x::2] for plane in image for y in (0, 1) for x in (0, 1)])
    skips = [layer("stem", cells)]
    for level in (1, 2, 3):
        pooled = ndimage.maximum_filter(skips[-1], (1, 2, 2))[:, 1::2, 1::2]
        skips.append(layer(f"deep{level}", layer(f"down{level}", pooled)))
    features = skips[3]
    for level in (3, 2, 1):
        features = layer(f"up{level}", np.kron(layer(f"lift{level}", features), np.ones((2, 2))) + skips[level - 1])
    odds = np.empty(image.shape[1:])
    for number, plane in enumerate(layer("head", features) + layer("direct", cells)):
        odds[number // 2 :: 2, number % 2 :: 2] = plane
    return odds


@pytest.mark.parametrize("margins", [(0, 0), (3, 5)])
def test_the_net_is_its_convolutions(margins):
    random = np.random.default_rng(0)
    weights, (y, x) = random_weights(random, 2, (3, 4, 5, 6)), margins
    part = np.s_[y : 32 - y, x : 48 - x]
    image = np.zeros((2, 32, 48))
    image[:, *part] = random.normal(size=image[:, *part].shape)
    found = UNet(weights)(image[:, *part].astype(np.float32))
    np.testing.assert_allclose(found, by_scipy(weights, image)[part], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_pieces_join_through_a_sheared_stack(seed):
    upright = np.pad(np.random.default_rng(seed).random((5, 12, 14)) < 0.3, ((0, 0), (5, 5), (5, 5)))
    shifts = np.outer(np.arange(5), (1, -1))
    sheared = np.array([np.roll(plane, -shift[::-1], (0, 1)) for plane, shift in zip(upright, shifts, strict=True)])
    labels, count = label_stack(sheared, shifts)
    back = np.array([np.roll(plane, shift[::-1], (0, 1)) for plane, shift in zip(labels, shifts, strict=True)])
    expected, pieces = ndimage.label(upright)
    assert count == pieces == len(set(zip(back[upright], expected[upright], strict=True))) == labels.max()
