"""The ADMM's loop as one kernel: iterate, record, keep the band round the contour, and stop at rest."""

import math
from typing import NamedTuple

import numpy as np

from cvel_app.kernels.admm import band
from cvel_app.kernels.admm.distance import reinitialise
from cvel_app.kernels.admm.eikonal import redistance
from cvel_app.kernels.admm.fields import BAND, HIGHEST, LOWEST, PHI_BUILT, TILE, Chunks, State, Weights
from cvel_app.kernels.admm.sums import (
    L1_NORM,
    L2_NORM,
    L3_NORM,
    L4_NORM,
    PHI_NORM,
    SUMS,
    accumulate,
    add,
    energy_terms,
    means,
    sharp_sums,
    squares_at,
)
from cvel_app.kernels.admm.updates import NORMAL_SWEEPS, set_up_phi, solve_n, solve_phi, update_m_q, update_p
from cvel_app.kernels.arrays import BoolPlane, IndexCube, IndexMatrix, IndexVector, Matrix, Vector
from cvel_app.kernels.jit import inner, kernel

RUNNING, SETTLED, NOT_FINITE = range(3)
# The columns of a row of records: the numbers of a `Record`, from its energy on.
_ENERGY, _DATA, _LENGTH, _ELASTICA, _LANDMARK, _T1, _T2, _T3, _T4, _PHI, _SIGMA, MOTION, _C1, _C2, RECORDED = range(15)
ENERGIES = slice(_ENERGY, _T1)

_CHECK_EVERY = 4  # iterations; over several, a contour that only trembles shows no net motion
_CHECK_WHOLE_GRID = 200  # iterations; there all of φ must follow the contour, which then moves that much more slowly
_SETTLING = 12  # iterations; after them only new ground counts as motion, since detail finer than a pixel can flutter
_DRIFT = 0.3  # of the band's radius: how far the contour may move before the band is rebuilt
_MOST_WORK = 50_000  # chunks iterated in one call, about 10 ms: then the caller can cancel or draw


class Schedule(NamedTuple):
    sweeps: int
    tolerance: float  # pixels an iteration
    banded: bool
    c1: float  # these two are held, unless they are NaN
    c2: float


class Anchors(NamedTuple):
    """The landmarks. Each lies between four pixels."""

    pixels: IndexCube  # (n, 4, 2): row and column
    shares: Matrix  # (n, 4): bilinear
    cells: IndexMatrix  # (n, 4): offsets in the slots
    pulls: Vector  # (n,): μ φ(x), kept between iterations


class Standing(NamedTuple):
    """All that lasts between calls, besides the state."""

    free: BoolPlane  # the tiles that may move
    active: BoolPlane  # those that still do
    sums: Vector
    resting: Vector  # the sums over all but the active chunks
    energy: Vector  # one number


@kernel
def begin(state: State, k: Weights, schedule: Schedule, anchors: Anchors, standing: Standing) -> None:
    """Lay the band round the zero level of the grid's plane, which is a signed distance."""
    add(standing.sums, sharp_sums(state), 1.0)
    band.admit(state, anchors.pixels.reshape(-1, 2))
    for n in range(len(anchors.cells)):
        for j in range(4):
            anchors.cells[n, j] = band.offset_of(state, anchors.pixels[n, j, 0], anchors.pixels[n, j, 1])
    band.rebuild(state, np.ones_like(standing.free), k, standing.sums)
    _set_resting(state, band.chunks_in(state, standing.active, True), k, standing)
    data, length, elastica, landmark = _energy(state, k, schedule, anchors, standing.sums)
    standing.energy[0] = data + length + elastica + landmark


@kernel
def advance(
    state: State, k: Weights, schedule: Schedule, anchors: Anchors, standing: Standing, done: int, records: Matrix
) -> tuple[int, int]:
    """After `done` iterations, at most one more for each row of `records`. Gives their number, and the status."""
    chunks = band.chunks_in(state, standing.active, True)
    acting, work, count, status = _acting(state, anchors, standing.active), 0, 0, RUNNING
    while status == RUNNING and count < len(records) and work < _MOST_WORK:
        status = _iterate(state, chunks, acting, k, schedule, anchors, standing, records[count])
        count, work = count + 1, work + len(chunks)
        if status == RUNNING:
            status, changed = _follow_contour(state, chunks, k, schedule, standing, done + count)
            if changed:
                chunks = band.chunks_in(state, standing.active, True)
                acting = _acting(state, anchors, standing.active)
                _set_resting(state, chunks, k, standing)
    band.write_level(state, chunks)
    return count, status


@inner
def _iterate(
    state: State,
    chunks: Chunks,
    acting: IndexVector,
    k: Weights,
    schedule: Schedule,
    anchors: Anchors,
    standing: Standing,
    record: Vector,
) -> int:
    s, sums, energy_before = state.s, standing.sums, standing.energy[0]
    c1, c2 = means(sums) if math.isnan(schedule.c1) else (schedule.c1, schedule.c2)
    set_up_phi(s, chunks, k, c1, c2)
    solve_phi(s, chunks, k, schedule.sweeps, acting, anchors.cells, anchors.shares, anchors.pulls)
    phi_change, l2_change, motion = update_p(s, chunks, k)
    solve_n(s, chunks, k, NORMAL_SWEEPS)
    redistance(s, chunks, k)
    l1_change, l3_change, l4_change = update_m_q(s, chunks, k)

    record[_T1], record[_T2] = _relative(l1_change, sums[L1_NORM]), _relative(l2_change, sums[L2_NORM])
    record[_T3], record[_T4] = _relative(l3_change, sums[L3_NORM]), _relative(l4_change, sums[L4_NORM])
    record[_PHI], active, checksum = (
        _relative(phi_change, sums[PHI_NORM]),
        accumulate(s, chunks, k),
        np.float64(phi_change),
    )
    for n in range(SUMS):
        sums[n] = standing.resting[n] + active[n]
        checksum += sums[n]
    record[_DATA], record[_LENGTH], record[_ELASTICA], record[_LANDMARK] = _energy(state, k, schedule, anchors, sums)
    record[_ENERGY] = standing.energy[0] = record[_DATA] + record[_LENGTH] + record[_ELASTICA] + record[_LANDMARK]
    record[_SIGMA] = _relative(abs(record[_ENERGY] - energy_before), abs(energy_before))
    record[MOTION], record[_C1], record[_C2] = motion, c1, c2
    return RUNNING if abs(checksum + record[_ENERGY]) < math.inf else NOT_FINITE  # fast math folds `isfinite` away


@inner
def _energy(state: State, k: Weights, schedule: Schedule, anchors: Anchors, sums: Vector) -> tuple[float, ...]:
    c1, c2 = means(sums) if math.isnan(schedule.c1) else (schedule.c1, schedule.c2)
    data, length, elastica = energy_terms(sums, k, c1, c2)
    return data, length, elastica, k.mu / 2 * squares_at(state.s, anchors.cells, anchors.shares) / (k.per_x * k.per_y)


@inner
def _follow_contour(
    state: State, chunks: Chunks, k: Weights, schedule: Schedule, standing: Standing, iteration: int
) -> tuple[int, bool]:
    """Deactivate the tiles where the contour rests, and rebuild the band where it drifts. Whether either was done."""
    s, free, active, changed = state.s, standing.free, standing.active, False
    if iteration % (_CHECK_EVERY if schedule.banded else _CHECK_WHOLE_GRID) == 0:
        moving, least = np.zeros_like(free), schedule.tolerance * _CHECK_EVERY
        if not band.moved_beyond(s, chunks, LOWEST, HIGHEST, least, moving):
            return SETTLED, False
        band.track_range(s, chunks, iteration < _SETTLING)
        if schedule.banded:
            active[:], changed = False, True
            band.add_dilated(moving, free, active)
    if schedule.banded and iteration % 2 == 0:
        drifted, around = np.zeros_like(free), np.zeros_like(free)
        has_drifted = band.moved_beyond(s, chunks, PHI_BUILT, PHI_BUILT, _DRIFT * k.radius, drifted)
        if changed or has_drifted:
            band.write_level(state, chunks)
        if has_drifted:
            band.add_dilated(drifted, free, around)
            band.add_dilated(drifted, free, active)
            reinitialise(state.level[: state.rows], state.columns, around, k.radius, 1 / k.per_x, 1 / k.per_y)
            band.rebuild(state, around, k, standing.sums)
            changed = True
    return RUNNING, changed


@inner
def _set_resting(state: State, chunks: Chunks, k: Weights, standing: Standing) -> None:
    active = accumulate(state.s, chunks, k)
    for n in range(SUMS):
        standing.resting[n] = standing.sums[n] - active[n]


@inner
def _acting(state: State, anchors: Anchors, active: BoolPlane) -> IndexVector:
    """The landmarks whose four pixels are all being iterated."""
    acting, count = np.empty(len(anchors.cells), np.int64), 0
    for n in range(len(acting)):
        acts = True
        for j in range(4):
            acts &= state.s[anchors.cells[n, j] + BAND] > 0
            acts &= active[anchors.pixels[n, j, 0] // TILE, anchors.pixels[n, j, 1] // TILE]
        acting[count] = n
        count += acts
    return acting[:count]


@inner
def _relative(change: float, size: float) -> float:
    """A change from nothing, as every multiplier's first, counts as 1."""
    return change / size if size > 0.01 * change else 1.0 if change > 0 else 0.0
