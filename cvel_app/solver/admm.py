"""The ADMM on one grid: its state, one step, and when to stop."""

import math
from dataclasses import dataclass, field

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points
from cvel_app.core.errors import SolverError
from cvel_app.core.landmarks import NO_POINTS
from cvel_app.solver import band, fields, kernels
from cvel_app.solver.eikonal import redistance
from cvel_app.solver.history import Record, Stop
from cvel_app.solver.parameters import Parameters
from cvel_app.solver.simd import LANES
from cvel_app.solver.sums import Sums, accumulate, energy_terms, means, squares_at

BAND_RADIUS = 5.0  # in units of ε: holds 87% of δ
_WIDEST_BAND = 24.0
_CHECK_EVERY = 4  # iterations; over several, a contour that only trembles shows no net motion
_CHECK_WHOLE_GRID = 200  # iterations; there all of φ must follow the contour, which then moves that much more slowly
_SETTLING = 12  # iterations; after them only new ground counts as motion, since detail finer than a pixel can flutter
_DRIFT = 0.3  # of the band's radius: how far the contour may move before the band is rebuilt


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

    Call `step` until `stop` is set. All state is here, so a run that pauses ends as an unbroken one does.
    """

    def __init__(self, problem: Problem, distance: Image, parameters: Parameters) -> None:
        """`distance` is (rows, columns): pixels from the start contour, positive inside, true as far as the band."""
        self.problem, self.parameters = problem, parameters
        self.stop: Stop | None = None
        self.iterations = 0
        self._rows, self._columns = problem.image.shape
        self.weights = _weights(problem, parameters)
        self.state, framed = fields.allocate(self._rows, self._columns)
        self.stride = framed.shape[2]
        self.planes = framed[:, 1:-1, LANES : LANES + self._columns]  # (field, row, column)
        self.planes[fields.F] = problem.image
        self.planes[fields.W] = 1
        self.planes[fields.LEVEL] = distance

        everywhere = np.ones((-(-self._rows // fields.TILE), -(-self._columns // fields.TILE)), bool)
        self._free = everywhere if problem.region is None else band.tiles_of(problem.region)
        self._cells, self._shares, self._homes = _interpolation(problem, self.stride)
        self._pulls = np.zeros(len(self._cells))
        all_chunks = self._chunks_in(everywhere, band_only=False)
        band.build(self.state, all_chunks, self.stride, self._columns, self.weights)
        redistance(self.state, all_chunks, self.stride, self.weights)
        self._totals = self._accumulate(all_chunks)
        self._activate(self._free)
        self._energy = sum(self._energy_terms())
        if not self._has_contour():
            self.stop = Stop.NO_CONTOUR

    @property
    def phi(self) -> Image:
        """A copy of the level set."""
        return np.array(self.planes[fields.LEVEL])

    @property
    def sums(self) -> Sums:
        return Sums(*self._totals.tolist())

    def step(self, number: int = 1, stage: str = "image", factor: int = 1) -> Record:
        """One iteration, recorded under this number and stage, in the units of a grid `factor` times as fine."""
        before, energy_before = self.sums, self._energy
        c1, c2 = self.problem.phases or means(before)
        grid = self.state, self.chunks, self.stride, self.weights
        landmarks = self._acting, self._cells, self._shares, self._pulls
        changes, active = kernels.iterate(*grid, c1, c2, self.parameters.sweeps, *landmarks)
        phi_change, l2_change, motion, l1_change, l3_change, l4_change = changes

        self.iterations += 1
        self._totals = self._inactive_sums + active
        terms = self._energy_terms()
        self._energy = sum(terms)
        if not math.isfinite(self._energy + phi_change + self._totals.sum()):
            raise SolverError(
                f"The solver met a value that is not finite in iteration {self.iterations}. "
                "Reset the parameters, or bring the weights closer to the penalties γ1 to γ4."
            )
        self._follow_contour()
        data, length, elastica, landmark = (term * factor**2 for term in terms)
        return Record(
            iteration=number,
            stage=stage,
            energy=self._energy * factor**2,
            data=data,
            length=length,
            elastica=elastica,
            landmark=landmark,
            t1=_relative(l1_change, before.l1),
            t2=_relative(l2_change, before.l2),
            t3=_relative(l3_change, before.l3),
            t4=_relative(l4_change, before.l4),
            phi_change=_relative(phi_change, before.phi),
            energy_change=_relative(abs(self._energy - energy_before), abs(energy_before)),
            motion=motion * factor,
            c1=c1,
            c2=c2,
        )

    def _accumulate(self, chunks: Indices) -> Floats:
        return accumulate(self.state, chunks, self.weights)

    def _energy_terms(self) -> tuple[float, float, float, float]:
        sums = self.sums
        area = self.problem.pixel[0] * self.problem.pixel[1]
        squares = squares_at(self.state, self._cells, self._shares) if len(self._cells) else 0.0
        c1, c2 = self.problem.phases or means(sums)
        return *energy_terms(sums, self.weights, c1, c2), area * self.weights.mu / 2 * squares

    def _follow_contour(self) -> None:
        """Keep the band around the contour, deactivate the tiles where it has come to rest, and stop once all have."""
        checking = self.iterations % (_CHECK_EVERY if self.problem.banded else _CHECK_WHOLE_GRID) == 0
        active = self._active
        if checking:
            moving = self._moved_beyond(fields.LOWEST, fields.HIGHEST, self.parameters.tolerance * _CHECK_EVERY)
            if not moving.any():
                self.stop = Stop.SETTLED
            elif self.problem.banded:
                active = band.dilate_tiles(moving) & self._free
            band.track_range(self.state, self.chunks, self.iterations < _SETTLING)
        if self.problem.banded and self.stop is None and self.iterations % 2 == 0:
            drifted = self._moved_beyond(fields.PHI_BUILT, fields.PHI_BUILT, _DRIFT * self.weights.radius)
            if drifted.any():
                around = band.dilate_tiles(drifted) & self._free
                self._rebuild_band(around)
                active = active | around
        if active is not self._active:
            self._activate(active)
        if self.stop is not None and not self._has_contour():
            self.stop = Stop.NO_CONTOUR
        elif self.stop is None and self.iterations >= self.parameters.max_iterations:
            self.stop = Stop.ITERATION_LIMIT

    def _has_contour(self) -> bool:
        inside = self.planes[fields.LEVEL] > 0
        return 0 < int(np.count_nonzero(inside)) < inside.size

    def _moved_beyond(self, low: int, high: int, distance: float) -> Mask:
        tiles = np.zeros(self._free.shape, bool)
        band.moved_beyond(self.state, self.chunks, self.stride, low, high, distance, tiles)
        return tiles

    def _rebuild_band(self, tiles: Mask) -> None:
        chunks = self._chunks_in(tiles, band_only=False)
        self._totals = self._totals - self._accumulate(chunks)
        band.reinitialise(self.state, self.planes[fields.LEVEL], tiles, self.stride, self.weights)
        band.build(self.state, chunks, self.stride, self._columns, self.weights)
        redistance(self.state, chunks, self.stride, self.weights)
        self._totals += self._accumulate(chunks)

    def _activate(self, tiles: Mask) -> None:
        self._active = tiles
        self.chunks = self._chunks_in(tiles, band_only=True)
        self._inactive_sums = self._totals - self._accumulate(self.chunks)
        in_band = self.state[fields.BAND][self._cells].all(axis=1)
        self._acting = np.flatnonzero(in_band & tiles.ravel()[self._homes].all(axis=1))

    def _chunks_in(self, tiles: Mask, band_only: bool) -> Indices:
        return band.chunks_in(self.state, tiles, self._rows, self.stride, band_only)


def _weights(problem: Problem, parameters: Parameters) -> fields.Weights:
    shared = {name: getattr(parameters, name) for name in fields.Weights._fields if hasattr(parameters, name)}
    support, (width, height) = band_radius(parameters), problem.pixel
    radius = support if problem.banded else 1e9
    return fields.Weights(**shared, per_x=1 / width, per_y=1 / height, radius=radius, support=support)


def _interpolation(problem: Problem, stride: int) -> tuple[Indices, Floats, Indices]:
    """For each landmark's four pixels: their offsets in the state, their bilinear shares, and their tiles."""
    if not len(problem.landmarks):
        return np.empty((0, 4), np.int64), np.empty((0, 4)), np.empty((0, 4), np.int64)
    rows, columns = problem.image.shape
    last = np.array([columns - 1, rows - 1])
    points = np.clip(problem.landmarks, 0, last)[:, None]
    corners = np.floor(points).astype(np.int64) + np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
    shares = (1 - abs(points - corners)).prod(axis=2)
    x, y = np.minimum(corners, last).transpose(2, 0, 1)
    return (y + 1) * stride + x + LANES, shares, y // fields.TILE * -(-columns // fields.TILE) + x // fields.TILE


def _relative(change: float, size: float) -> float:
    """A change from nothing, as every multiplier's first, counts as 1."""
    return change / size if size > 0.01 * change else float(change > 0)
