"""A contour's way from its start to rest, as one stream of iterations over several grids."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.jit import kernel
from cvel_app.solver.admm import Admm, Problem, band_radius
from cvel_app.solver.distance import signed_distance
from cvel_app.solver.history import Record, Stop
from cvel_app.solver.parameters import Parameters

_COARSEST_SIDE = 40  # pixels; on fewer, too little of an object is left to travel through
_MARGIN = 12  # pixels kept around the object when an empty background is cut away
_EMPTY = 0.02
_TRAVEL_TOLERANCE = 0.1  # a coarse grid need only bring the contour near

Window = tuple[slice, slice]


class Evolution:
    """Runs the stages that it is given, and keeps their records and the latest φ."""

    def __init__(self, level: Image, parameters: Parameters, history: tuple[Record, ...] = ()) -> None:
        self.parameters = parameters
        self.history = list(history)
        self.stop: Stop | None = None  # of the latest stage on the full grid
        self.stride = 1  # the most iterations at a time. With more, `phi` and `history` run ahead of the stream
        self._level = level
        self._running: tuple[Admm, Window, int] | None = None

    @property
    def phi(self) -> Image:
        """On the full grid, whatever the stage. Do not write to it."""
        if self._running is None:
            return self._level
        admm, window, factor = self._running
        level = np.full(self._level.shape, -band_radius(self.parameters), np.float32)
        level[window] = admm.phi if factor == 1 else _interpolated(admm.phi, factor, level[window].shape)
        return level

    def travel(self, problem: Problem) -> Generator[Record, None, None]:
        """Coarse-to-fine continuation: carry a distant contour near the object's edge on ever finer grids.

        A block counts as object only if all of it is, unless the contour already holds it. So the contour never
        steps over a thin wall, and on the next grid it holds those pixels of its blocks that the image supports.
        """
        window = _window(problem, self._level)
        inside, bright = (
            np.greater(self._level[window], 0, order="C"),
            np.greater(problem.image[window], 0.5, order="C"),
        )
        factor = 2 ** int(np.log2(max(max(inside.shape) / _COARSEST_SIDE, 1)))
        while factor > 1:
            (held, touched), (solid, lit) = _blocks(inside, factor), _blocks(bright, factor)
            start = held | (solid & touched)
            if start.any() and not start.all():
                image = solid | (held & lit)
                # While most of the object lies outside, the two means would be too alike to drive the contour.
                coarse = Problem(image.astype(np.float32), problem.pixel, phases=(1.0, 0.0))
                admm = _start(coarse, level_of(start), _coarsened(self.parameters, factor))
                yield from self._run(admm, "coarse", window, factor)
                reached = (admm.phi > 0).repeat(factor, 1).repeat(factor, 0)[: inside.shape[0], : inside.shape[1]]
                inside = bright & (inside | reached)
            factor //= 2
        self._level = np.full(self._level.shape, -0.5, np.float32)
        self._level[window] = level_of(inside)
        self._running = None

    def settle(self, problem: Problem, stage: str, start: Image | None = None) -> Generator[Record, None, None]:
        """Iterate on the full grid until the contour rests, from where it is or from the zero level of `start`."""
        level = self._level if start is None else start
        window = _window(problem, level)
        part = replace(
            problem,
            image=problem.image[window],
            landmarks=problem.landmarks - (window[1].start, window[0].start),
            region=None if problem.region is None else problem.region[window],
        )
        admm = _start(part, level[window], self.parameters)
        yield from self._run(admm, stage, window, 1)
        if part.region is None:
            self._level = self.phi
        else:  # the solver frees whole tiles, and would wear at fine detail beside the region
            self._level = level.copy()
            np.copyto(self._level[window], admm.phi, where=part.region)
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


def _window(problem: Problem, level: Image) -> Window:
    """The part of the image that holds anything: a head fills about a third of its slice."""
    used = (level > 0) | (problem.image > _EMPTY)
    spans = []
    for axis in (0, 1):
        taken = np.concatenate([np.flatnonzero(used.any(axis=1 - axis)), problem.landmarks[:, 1 - axis]])
        first, last = (int(taken.min()), int(taken.max())) if len(taken) else (0, 0)
        spans.append(slice(max(first - _MARGIN, 0), min(last + _MARGIN + 1, used.shape[axis])))
    return spans[0], spans[1]


@kernel
def _blocks(mask: Mask, factor: int) -> tuple[Mask, Mask]:
    """For each square of `factor` pixels a side: whether the mask fills it, and whether it touches it."""
    rows, columns = mask.shape
    shape, counts = (-(-rows // factor), -(-columns // factor)), np.empty(columns, np.int32)
    full, touched, pixels = np.empty(shape, np.bool_), np.empty(shape, np.bool_), mask.view(np.uint8)
    for row in range(shape[0]):
        lines = pixels[row * factor : (row + 1) * factor]
        counts[:] = 0
        for line in lines:
            for x in range(columns):
                counts[x] += line[x]
        for column in range(shape[1]):
            first, end, count = column * factor, min((column + 1) * factor, columns), 0
            for x in range(first, end):
                count += counts[x]
            full[row, column], touched[row, column] = count == len(lines) * (end - first), count > 0
    return full, touched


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
