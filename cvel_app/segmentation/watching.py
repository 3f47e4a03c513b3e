"""An evolution to watch. The automatic start is all but the answer, so this one starts from circles instead."""

from collections.abc import Iterator

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.components import label
from cvel_app.solver.admm import Problem
from cvel_app.solver.evolution import Evolution, level_of
from cvel_app.solver.history import Record

_ROUNDS = 4  # of travel; later ones start in the pieces and holes that the contour could not reach
_CIRCLE = 0.7  # of the radius of the largest circle that fits
_THINNEST = 2.0  # pixels of radius; a smaller circle would shrink away


def travel_in_full(evolution: Evolution, problem: Problem, start: Mask | None, goal: Mask) -> Iterator[Record]:
    """Evolve on the full grid from `start`, or from one circle, until all pieces of the (rows, columns) `goal` are met.

    `goal` only places the circles. The image alone moves the contour.
    """
    level = level_of(_circles(goal, problem.pixel, most=1) if start is None else start)
    for _ in range(_ROUNDS):
        # While most of the object lies outside, the two means would be too alike to drive the contour.
        yield from evolution.settle(Problem(problem.image, problem.pixel, phases=(1.0, 0.0)), "image", level)
        inside = evolution.phi > 0
        seeds = _circles(goal & ~inside, problem.pixel) | _circles(inside & ~goal, problem.pixel)
        if not seeds.any():
            break
        level = _flipped(evolution.phi, seeds)


def _flipped(level: Image, where: Mask) -> Image:
    return np.where(where, -np.sign(level), level)


def _circles(mask: Mask, pixel: tuple[float, float], most: int | None = None) -> Mask:
    """A circle within each component of the mask, or within the `most` widest."""
    from scipy import ndimage

    labels, _ = label(mask)
    depth = ndimage.distance_transform_edt(mask, sampling=pixel[::-1])
    boxes = enumerate(ndimage.find_objects(labels), 1)
    depths = sorted(((depth[box] * (labels[box] == n), box) for n, box in boxes), key=lambda part: -part[0].max())
    circles = np.zeros_like(mask)
    for own, box in depths[:most]:
        if own.max() >= _THINNEST or most:
            (y, x), (row, column) = np.indices(own.shape), np.unravel_index(own.argmax(), own.shape)
            radius = max(_CIRCLE * own.max(), _THINNEST)
            circles[box] |= (np.hypot((x - column) * pixel[0], (y - row) * pixel[1]) < radius) & (own > 0)
    return circles
