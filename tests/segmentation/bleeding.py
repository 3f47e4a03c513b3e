"""The phantom with two bleeds, and clicks on them."""

from functools import cache

import numpy as np
from scipy import ndimage

from cvel_app.imaging.outline import outlines
from cvel_app.samples.phantom import bleeding_phantom
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings

phantom = cache(bleeding_phantom)
BLEEDS = ("deep_bleed", "extra_axial_bleed")


@cache
def _brain():
    return Segmenter(phantom().scan, Settings("brain"))


def segmenter(target, seeds=None):
    return _brain().with_settings(Settings(target), seeds=seeds)


def widest(truth):
    return int(truth.sum(axis=(1, 2)).argmax())


def deepest(plane):
    return np.array(np.unravel_index(ndimage.distance_transform_edt(plane).argmax(), plane.shape)[::-1], float)


def round_it(plane, count):
    """Evenly round the outline, from the end of its longest diameter."""
    line = max(outlines(plane), key=len)[:-1]
    first = np.linalg.norm(line[:, None] - line, axis=2).max(axis=1).argmax()
    return line[(first + np.arange(count) * len(line) // count) % len(line)]
