"""What lies along straight rays over an image. Points and headings are (x, y) in pixels."""

from functools import cache

import numpy as np

from cvel_app.core.arrays import Floats, Image, LabelMap, Points, plain
from cvel_app.kernels.rays import march, sample_rays

STEP = 0.5  # pixels: no ray steps over a wall one pixel thick


@cache
def directions(count: int) -> Points:
    """Unit vectors. With a count divisible by 4, mirroring or a quarter turn maps the set onto itself."""
    angles = (np.arange(count) + 0.5) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def cast_rays(classes: LabelMap, wall: int, off_image: int, centres: Points, count: int) -> tuple[LabelMap, Floats]:
    """Ray casting from (n, 2) centres in `count` directions, up to the first class of `wall` or above.

    Gives two (n, count) arrays: the class that stops each ray, or `off_image`, and how many pixels away that is.
    """
    stops, steps = np.empty((len(centres), count), np.uint8), np.empty((len(centres), count))
    march(plain(classes), wall, off_image, np.array(centres, float, order="C"), STEP * directions(count), stops, steps)
    return stops, STEP * steps


def profiles_along(image: Image, starts: Points, steps: Points, count: int) -> Image:
    """(rays, count): the image at each ray's start and after each of its steps, interpolated. NaN is off the image."""
    profiles = np.full((len(starts), count), np.nan, np.float32)
    sample_rays(plain(image), plain(starts), plain(steps), profiles)
    return profiles
