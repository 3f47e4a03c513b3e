"""A contour's way from its start to rest, as one stream of iterations over several grids."""

from collections.abc import Generator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cvel_app.core.arrays import Image, Mask, plain
from cvel_app.core.jit import kernel
from cvel_app.solver.admm import Admm, Problem, band_radius
from cvel_app.solver.distance import signed_distance
from cvel_app.solver.history import Record, Stop
from cvel_app.solver.level_set import LevelSet, Window
from cvel_app.solver.parameters import Parameters
from cvel_app.solver.pyramid import Pyramid
from cvel_app.solver.simd import LANES, any_of, load

_COARSEST_SIDE = 40  # pixels; on fewer, too little of an object is left to travel through
_MARGIN = 12  # pixels kept around the object when an empty background is cut away
_EMPTY = 0.02
_TRAVEL_TOLERANCE = 0.1  # a coarse grid need only bring the contour near

_NOWHERE = np.empty((0, 0), bool)


class Evolution:
    """Runs the stages that it is given, and keeps their records and the latest φ."""

    def __init__(self, level: Image | LevelSet, parameters: Parameters, history: tuple[Record, ...] = ()) -> None:
        self.parameters = parameters
        self.history = list(history)
        self.stop: Stop | None = None  # of the latest stage on the full grid
        self.stride = 1  # the most iterations at a time. With more, `phi` and `history` run ahead of the stream
        self._level = LevelSet.of(level)
        self._running: tuple[Admm, Window, int] | None = None

    @property
    def level(self) -> LevelSet:
        """On the full grid, whatever the stage. While one runs, it holds only until the next iteration."""
        if self._running is None:
            return self._level
        admm, window, factor = self._running
        shape = tuple(side.stop - side.start for side in window)
        phi = admm.phi if factor == 1 else _interpolated(admm.phi, factor, shape)
        return LevelSet(phi, self._level.shape, 0.0, window, -band_radius(self.parameters))

    @property
    def phi(self) -> Image:
        """Do not write to it."""
        return self.level.phi

    def travel(self, problem: Problem) -> Generator[Record, None, None]:
        """Coarse-to-fine continuation: carry a distant contour near the object's edge on ever finer grids."""
        window = _window(problem, self._level)
        part, bright = (
            np.array(self._level.inside()[window], order="C"),
            np.greater(problem.image[window], 0.5, order="C"),
        )
        factor = 1 << max(max(part.shape) // _COARSEST_SIDE, 1).bit_length() - 1
        pyramid = Pyramid(part, bright, factor)
        while factor > 1:
            if (blocks := pyramid.blocks(factor)) is not None:
                # While most of the object lies outside, the two means would be too alike to drive the contour.
                coarse = Problem(blocks[0], problem.pixel, phases=(1.0, 0.0))
                admm = _start(coarse, blocks[1], _coarsened(self.parameters, factor))
                yield from self._run(admm, "coarse", window, factor)
                pyramid.follow(admm.phi, factor)
            factor //= 2
        self._level, self._running = LevelSet(pyramid.inside, self._level.shape, 0.5, window), None

    def settle(
        self, problem: Problem, stage: str, start: Image | LevelSet | None = None
    ) -> Generator[Record, None, None]:
        """Iterate on the full grid until the contour rests, from where it is or from the zero level of `start`."""
        level = self._level if start is None else LevelSet.of(start)
        window = _window(problem, level)
        part = replace(
            problem,
            image=problem.image[window],
            landmarks=problem.landmarks - (window[1].start, window[0].start),
            region=None if problem.region is None else problem.region[window],
        )
        admm = _start(part, level.within(window), self.parameters)
        yield from self._run(admm, stage, window, 1)
        if part.region is None:
            self._level = self.level
        else:  # the solver frees whole tiles, and would wear at fine detail beside the region
            self._level = LevelSet.of(level.phi.copy())
            np.copyto(self._level.phi[window], admm.phi, where=part.region)
        self._running, self.stop = None, admm.stop

    def _run(self, admm: Admm, stage: str, window: Window, factor: int) -> Generator[Record, None, None]:
        self._running = admm, window, factor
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


def _window(problem: Problem, level: LevelSet) -> Window:
    """The part of the image that holds anything: a head fills about a third of its slice."""
    image = plain(np.asarray(problem.image, np.float32))
    within_image = level.values is problem.image and level.zero >= _EMPTY
    ends = _used(image, _NOWHERE if within_image else plain(level.inside()))
    spans = []
    for axis, side in enumerate(image.shape):
        taken = problem.landmarks[:, 1 - axis].tolist() + list(ends[axis] if ends[0][1] >= 0 else ())
        first, last = int(min(taken, default=0)), int(max(taken, default=0))
        spans.append(slice(max(first - _MARGIN, 0), min(last + _MARGIN + 1, side)))
    return spans[0], spans[1]


@kernel
def _used(image: Image, inside: Mask) -> tuple[tuple[int, int], tuple[int, int]]:
    """The first and last row, and column, of what is not empty or is inside. The last are -1 if there is none."""
    (rows, columns), flags = image.shape, inside.view(np.uint8)
    top, bottom, left, right = rows, -1, columns, -1
    for y in range(rows):
        first = 0
        while first < columns:
            found = first + LANES > columns or any_of(load(image, y, first) > _EMPTY)
            if found or (flags.size > 0 and any_of(load(flags, y, first))):
                for x in range(first, min(first + LANES, columns)):
                    if image[y, x] > np.float32(_EMPTY) or (flags.size > 0 and flags[y, x] > 0):
                        top, bottom, left, right = min(top, y), y, min(left, x), max(right, x)
            first = max(first + LANES, right + 1 if bottom == y else 0)  # what lies between cannot widen it
    return (top, bottom), (left, right)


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
