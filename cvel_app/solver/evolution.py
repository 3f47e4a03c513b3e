"""A contour's way from its start to rest, as one stream of iterations over several grids."""

from collections.abc import Generator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.imaging.box import Box
from cvel_app.solver.admm import Admm, Problem, band_radius
from cvel_app.solver.distance import signed_distance
from cvel_app.solver.history import Record, Stop
from cvel_app.solver.level_set import LevelSet
from cvel_app.solver.parameters import Parameters
from cvel_app.solver.pyramid import Pyramid

_COARSEST_SIDE = 40  # pixels; on fewer, too little of an object is left to travel through
_MARGIN = 12  # pixels kept around the object when an empty background is cut away
_EMPTY = 0.02
_TRAVEL_TOLERANCE = 0.1  # a coarse grid need only bring the contour near


class Evolution:
    """Runs the stages that it is given, and keeps their records and the latest φ."""

    def __init__(self, level: Image | LevelSet, parameters: Parameters, history: tuple[Record, ...] = ()) -> None:
        self.parameters = parameters
        self.history = list(history)
        self.stop: Stop | None = None  # of the latest stage on the full grid
        self.stride = 1  # the most iterations at a time. With more, `phi` and `history` run ahead of the stream
        self._level = LevelSet.of(level)
        self._running: tuple[Admm, Box, int] | None = None

    @property
    def level(self) -> LevelSet:
        """On the full grid, whatever the stage. While one runs, it holds only until the next iteration."""
        if self._running is None:
            return self._level
        admm, box, factor = self._running
        phi = admm.phi if factor == 1 else _interpolated(admm.phi, factor, box.shape)
        return LevelSet(phi, self._level.shape, 0.0, box, -band_radius(self.parameters))

    @property
    def phi(self) -> Image:
        """Do not write to it."""
        return self.level.phi

    def travel(self, problem: Problem) -> Generator[Record, None, None]:
        """Coarse-to-fine continuation: carry a distant contour near the object's edge on ever finer grids."""
        box = _box_in_use(problem, self._level)
        factor = 1 << max(max(box.shape) // _COARSEST_SIDE, 1).bit_length() - 1
        pyramid = Pyramid(self._level.inside()[box], problem.image[box] > 0.5)
        while factor > 1:
            if (blocks := pyramid.blocks(factor)) is not None:
                # While most of the object lies outside, the two means would be too alike to drive the contour.
                coarse = Problem(blocks[0].astype(np.float32), problem.pixel, phases=(1.0, 0.0))
                admm = _start(coarse, level_of(blocks[1]), _coarsened(self.parameters, factor))
                yield from self._run(admm, "coarse", box, factor)
                pyramid.follow(admm.phi, factor)
            factor //= 2
        self._level, self._running = LevelSet(pyramid.inside, self._level.shape, 0.5, box), None

    def settle(
        self, problem: Problem, stage: str, start: Image | LevelSet | None = None
    ) -> Generator[Record, None, None]:
        """Iterate on the full grid until the contour rests, from where it is or from the zero level of `start`."""
        level = self._level if start is None else LevelSet.of(start)
        box = _box_in_use(problem, level)
        part = replace(
            problem,
            image=problem.image[box],
            landmarks=problem.landmarks - box.origin,
            region=None if problem.region is None else problem.region[box],
        )
        admm = _start(part, level.within(box), self.parameters)
        yield from self._run(admm, stage, box, 1)
        if part.region is None:
            self._level = self.level
        else:  # the solver frees whole tiles, and would wear at fine detail beside the region
            self._level = LevelSet.of(level.phi.copy())
            np.copyto(self._level.phi[box], admm.phi, where=part.region)
        self._running, self.stop = None, admm.stop

    def _run(self, admm: Admm, stage: str, box: Box, factor: int) -> Generator[Record, None, None]:
        self._running = admm, box, factor
        while admm.stop is None:
            records = admm.advance(self.stride, len(self.history) + 1, stage, factor)
            self.history += records
            yield from records


def level_of(mask: Mask) -> Image:
    """A function whose zero level runs half-way between the mask's pixels and the others."""
    return np.subtract(mask, 0.5, dtype=np.float32)


def _start(problem: Problem, level: Image, parameters: Parameters) -> Admm:
    if problem.banded:
        return Admm(problem, level, parameters, is_distance=False)
    radius = band_radius(parameters)
    return Admm(problem, _extended(signed_distance(level, radius, *problem.pixel), radius, problem.pixel), parameters)


def _extended(near: Image, radius: float, pixel: tuple[float, float]) -> Image:
    """Continue a band's signed distance over the whole image."""
    from scipy.ndimage import distance_transform_edt

    far = abs(near) >= 0.999 * radius
    if far.all():
        return near
    beyond = distance_transform_edt(far, sampling=pixel[::-1])
    return np.where(far, np.sign(near) * (radius - 0.5 + beyond), near).astype(np.float32)


def _box_in_use(problem: Problem, level: LevelSet) -> Box:
    """The part of the image that holds anything: a head fills about a third of its slice."""
    used = problem.image > _EMPTY
    if level.values is not problem.image or level.zero < _EMPTY:  # an automatic start lies within what the image holds
        used |= level.inside()
    if len(problem.landmarks):
        x, y = np.clip(problem.landmarks, 0, np.subtract(used.shape[::-1], 1)).astype(int).T
        used[y, x] = True
    rows, columns = Box.bounding(used) if used.any() else (slice(0, 1), slice(0, 1))
    return Box(
        slice(max(rows.start - _MARGIN, 0), min(rows.stop + _MARGIN, used.shape[0])),
        slice(max(columns.start - _MARGIN, 0), min(columns.stop + _MARGIN, used.shape[1])),
    )


@lru_cache(16)  # `Parameters` takes long to check its values
def _coarsened(parameters: Parameters, factor: int) -> Parameters:
    """The same energy, per coarse pixel."""
    tolerance = max(parameters.tolerance, _TRAVEL_TOLERANCE)
    return replace(parameters, gamma=parameters.gamma / factor, b=parameters.b / factor**2, tolerance=tolerance)


def _interpolated(phi: Image, factor: int, shape: tuple[int, ...]) -> Image:
    for axis, side in enumerate(shape):
        at = np.clip((np.arange(side) + 0.5) / factor - 0.5, 0, phi.shape[axis] - 1)
        share = np.expand_dims(at % 1, 1 - axis).astype(np.float32)
        phi = (1 - share) * phi.take(at.astype(int), axis) + share * phi.take(np.ceil(at).astype(int), axis)
    return phi * factor
