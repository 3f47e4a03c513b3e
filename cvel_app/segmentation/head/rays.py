"""What lies in each direction from a point: the way to ask whether bone surrounds it."""

from functools import cache

import numpy as np

from cvel_app.core.arrays import Floats, Points
from cvel_app.core.jit import kernel
from cvel_app.segmentation.head.tissue_classes import BONE, OFF_IMAGE, SOFT, TissueClasses

STEP = 0.5  # cells: no ray steps over a wall one cell thick


@cache
def directions(count: int) -> Points:
    """Unit vectors. With a count divisible by 4, mirroring or a quarter turn maps the set onto itself."""
    angles = (np.arange(count) + 0.5) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def cast(classes: TissueClasses, centres: Points, count: int) -> tuple[TissueClasses, Floats]:
    """Ray casting from (n, 2) centres, which are (x, y) in cells, in `count` directions.

    Gives two (n, count) arrays: the class that stops each ray, and how many cells away.
    """
    return cast_along(classes, np.array(centres, float, order="C"), directions(count))


@kernel
def cast_along(classes: TissueClasses, centres: Points, headings: Points) -> tuple[TissueClasses, Floats]:
    (rows, columns), shape = classes.shape, (len(centres), len(headings))
    stops, lengths = np.empty(shape, np.uint8), np.empty(shape)
    for centre in range(len(centres)):
        for ray in range(len(headings)):
            length, tissue_class = 0.0, SOFT
            last_x, last_y = int(centres[centre, 0] + 0.5), int(centres[centre, 1] + 0.5)
            while tissue_class < BONE:
                length += STEP
                x = int(centres[centre, 0] + length * headings[ray, 0] + 1.5) - 1
                y = int(centres[centre, 1] + length * headings[ray, 1] + 1.5) - 1
                if x < 0 or y < 0 or x >= columns or y >= rows:
                    tissue_class = OFF_IMAGE
                elif classes[last_y, x] == BONE and classes[y, last_x] == BONE:  # no slipping through a diagonal wall
                    tissue_class = BONE
                else:
                    tissue_class = classes[y, x]
                last_x, last_y = x, y
            stops[centre, ray], lengths[centre, ray] = tissue_class, length
    return stops, lengths
