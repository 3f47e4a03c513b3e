"""The ADMM on one grid: what it minimises over, its state, and why it stops."""

import math
from dataclasses import dataclass, field

import numpy as np

from cvel_app.core.arrays import Image, Mask, Points
from cvel_app.core.errors import SolverError
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.kernels.admm import fields, loop
from cvel_app.kernels.admm.distance import make_distance
from cvel_app.kernels.admm.sums import AREA, AREA_INSIDE, SUMS
from cvel_app.solver.history import Record, Stop
from cvel_app.solver.parameters import Parameters

BAND_RADIUS = 5.0  # in units of ε: holds 87% of δ
_WIDEST_BAND = 24.0


@dataclass(frozen=True, eq=False)
class Problem:
    """What to minimise over. Arrays are (rows, columns)."""

    image: Image  # its two phases near 0 and 1
    pixel: tuple[float, float] = (1.0, 1.0)  # width and height, the larger being 1
    landmarks: Points = field(default_factory=lambda: NO_POINTS)
    region: Mask | None = None  # the contour is held still away from this; None frees all of it
    banded: bool = True  # False updates every pixel in every iteration, as published
    phases: tuple[float, float] | None = None  # holds c1 and c2 at these values


def band_radius(parameters: Parameters) -> float:
    return min(BAND_RADIUS * max(parameters.epsilon, 0.6), _WIDEST_BAND)


class Admm:
    """The alternating direction method of multipliers for the CVEL functional, on a narrow band of a level set.

    Call `step` or `advance` until `stop` is set. All state is here, so a run that pauses ends as an unbroken one does.
    """

    def __init__(self, problem: Problem, level: Image, parameters: Parameters, *, is_distance: bool = True) -> None:
        """`level` is (rows, columns), and positive inside the start contour.

        If it `is_distance`, it is in pixels from that contour, and true as far as the band reaches.
        """
        self.problem, self.parameters = problem, parameters
        self.iterations = 0
        self.weights = _weights(problem, parameters)
        self.state = fields.allocate(problem.image, level)
        self.anchors = _anchors(problem)
        c1, c2 = problem.phases or (math.nan, math.nan)
        self._schedule = loop.Schedule(
            parameters.sweeps, parameters.tolerance, bool(problem.banded), float(c1), float(c2)
        )

        everywhere = np.ones([-(-side // fields.TILE) for side in problem.image.shape], bool)
        if not is_distance:
            make_distance(
                self.state.level[: self.state.rows],
                self.state.columns,
                everywhere,
                self.weights.radius,
                *map(float, problem.pixel),
            )
        free = everywhere if problem.region is None else _tiles_of(problem.region)
        self._standing = loop.Standing(free, free.copy(), np.zeros(SUMS), np.zeros(SUMS), np.zeros(1))
        loop.begin(self.state, self.weights, self._schedule, self.anchors, self._standing)
        self.stop: Stop | None = None if self._has_contour() else Stop.NO_CONTOUR

    @property
    def phi(self) -> Image:
        """The level set. It changes with the next step: do not keep it, or write to it."""
        return self.state.level[: self.state.rows, : self.state.columns]

    def step(self) -> Record:
        return self.advance(1)[0]

    def advance(self, most: int, number: int = 1, stage: str = "image", factor: int = 1) -> list[Record]:
        """Up to `most` iterations, or fewer if they take long or the run stops.

        They are recorded from this number on, under this stage, in the units of a grid `factor` times as fine.
        """
        rows = np.empty((max(min(most, self.parameters.max_iterations - self.iterations), 1), loop.RECORDED))
        arguments = self.state, self.weights, self._schedule, self.anchors, self._standing
        count, status = loop.advance(*arguments, self.iterations, rows)
        self.iterations += count
        if status == loop.NOT_FINITE:
            raise SolverError(
                f"The solver met a value that is not finite in iteration {self.iterations}. "
                "Reset the parameters, or bring the weights closer to the penalties γ1 to γ4."
            )
        if status == loop.SETTLED:
            self.stop = Stop.SETTLED if self._has_contour() else Stop.NO_CONTOUR
        elif self.iterations >= self.parameters.max_iterations:
            self.stop = Stop.ITERATION_LIMIT
        if factor != 1:
            rows[:count, loop.ENERGIES] *= factor**2
            rows[:count, loop.MOTION] *= factor
        return [Record._make((n, stage, *row)) for n, row in enumerate(rows[:count].tolist(), number)]

    def _has_contour(self) -> bool:
        return bool(0 < round(self._standing.sums.item(AREA_INSIDE)) < self._standing.sums.item(AREA))


def _weights(problem: Problem, parameters: Parameters) -> fields.Weights:
    shared = {name: getattr(parameters, name) for name in fields.Weights._fields if hasattr(parameters, name)}
    support, (width, height) = band_radius(parameters), map(float, problem.pixel)
    radius = support if problem.banded else 1e9
    return fields.Weights(**shared, per_x=1 / width, per_y=1 / height, radius=radius, support=support)


def _anchors(problem: Problem) -> loop.Anchors:
    count = len(problem.landmarks)
    pixels, shares = np.empty((count, 4, 2), np.int64), np.empty((count, 4))
    if count:
        last = np.subtract(problem.image.shape, 1)
        points = np.clip(problem.landmarks[:, ::-1], 0, last)[:, None]
        corners = np.floor(points).astype(np.int64) + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
        pixels[:], shares[:] = np.minimum(corners, last), (1 - abs(points - corners)).prod(axis=2)
    return loop.Anchors(pixels, shares, np.empty((count, 4), np.int64), np.zeros(count))


def _tiles_of(region: Mask) -> Mask:
    """The tiles that hold any pixel of `region`."""
    rows, columns = region.shape
    padded = np.pad(region, ((0, -rows % fields.TILE), (0, -columns % fields.TILE)))
    return np.asarray(padded.view(np.uint64).reshape(-1, fields.TILE, padded.shape[1] // fields.TILE).any(axis=1))
