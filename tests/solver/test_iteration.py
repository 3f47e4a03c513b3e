"""The kernels against the plain iteration, and each sub-problem against the function that it must minimise."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from cvel_app.kernels.admm import band, updates
from cvel_app.kernels.admm import fields as at
from cvel_app.kernels.jit import OPTIONS
from cvel_app.solver.admm import Admm, Problem
from cvel_app.solver.parameters import Parameters
from tests.solver import oracle

SHAPE = (21, 27)
PARAMETERS = Parameters(alpha1=7, alpha2=10, gamma=1.3, a=0.8, b=20, gamma1=1.2, tolerance=0)
LANDMARKS = np.array([(6.3, 9.8), (19.5, 4.25), (26.0, 20.0)])
PIXELS = pytest.mark.parametrize("h", [(1.0, 1.0), (0.6, 1.0)])

# These are compiled only into the kernel of the whole loop, so each gets an entry of its own here.
set_up_phi, solve_phi, update_p, solve_n, update_m_q, chunks_in = map(
    numba.njit(**OPTIONS),
    (updates.set_up_phi, updates.solve_phi, updates.update_p, updates.solve_n, updates.update_m_q, band.chunks_in),
)


def plane(admm, field):
    offsets = admm.state.slots[1:-1, None, 1:-1, None] + field + at.LANE_OF[:, None]
    return admm.state.s[offsets].reshape(admm.state.level.shape)[: SHAPE[0], : SHAPE[1]].astype(float)


def state_of(admm):
    phi, q, l1, l4, r = (plane(admm, field) for field in (at.LEVEL, at.Q, at.L1, at.L4, at.R))
    pairs = (at.PX, at.PY), (at.NX, at.NY), (at.MX, at.MY), (at.L2X, at.L2Y), (at.L3X, at.L3Y)
    p, n, m, l2, l3 = (np.stack([plane(admm, field) for field in pair]) for pair in pairs)
    return oracle.State(phi, p, n, m, q, l1, l2, l3, l4, r)


def under_way(h, steps=3, **changes):
    """A solver whose multipliers are no longer zero."""
    rng = np.random.default_rng(0)
    y, x = np.indices(SHAPE)
    image = (np.hypot(x - 14, y - 9) < 7) + rng.normal(0, 0.1, SHAPE)
    problem = Problem(image.astype(np.float32), h, banded=False, **changes)
    admm = Admm(problem, (6 - np.hypot((x - 12.3) * h[0], (y - 10.4) * h[1])).astype(np.float32), PARAMETERS)
    for _ in range(steps):
        admm.step()
    return admm


def arguments(admm):
    every_tile = np.ones(np.floor_divide(admm.state.level.shape, at.TILE), bool)
    return admm.state.s, chunks_in(admm.state, every_tile, True), admm.weights


def assert_stationary(function, point):
    """The function is quadratic, so a central difference is its exact derivative."""
    for direction in np.random.default_rng(1).normal(size=(8, *point.shape)):
        assert abs(function(point + direction) - function(point - direction)) / 2 < 0.02


@PIXELS
def test_divergence_is_the_negative_adjoint_of_the_gradient(h):
    rng = np.random.default_rng(0)
    u, v = rng.normal(size=SHAPE), rng.normal(size=(2, *SHAPE))
    assert (oracle.gradient(u, h) * v).sum() == pytest.approx(-(u * oracle.divergence(v, h)).sum())
    u[0] = u[:, 0] = 0
    assert (oracle.curvature(v, h) * u).sum() == pytest.approx((v * oracle.curvature_adjoint(u, h)).sum())


@PIXELS
@pytest.mark.parametrize("steps", [0, 1, 6])
def test_the_kernels_make_the_plain_iteration(h, steps):
    admm = under_way(h, steps)
    before = state_of(admm)
    expected = oracle.iterate(before, admm.problem.image, PARAMETERS, h, updates.NORMAL_SWEEPS)
    record = admm.step()
    for name, values in vars(state_of(admm)).items():
        np.testing.assert_allclose(values, getattr(expected, name), atol=5e-4, err_msg=name)
    for name, found in [("phi", record.phi_change), *((f"l{n}", record[6 + n]) for n in range(1, 5) if steps > 1)]:
        old, new = getattr(before, name), getattr(expected, name)
        assert found == pytest.approx(abs(new - old).sum() / abs(old).sum(), rel=1e-2)


@PIXELS
def test_phi_minimises_its_subproblem_with_landmarks_between_pixels(h):
    admm, k = under_way(h, landmarks=LANDMARKS), replace(PARAMETERS, mu=50)
    admm.weights = admm.weights._replace(mu=k.mu)
    s, f = state_of(admm), admm.problem.image
    force, exists = oracle.force(s, f, k), oracle.gradient(np.indices(SHAPE).sum(axis=0), h) > 0

    def lagrangian(phi):
        gap = exists * (s.p - oracle.gradient(phi, h))
        held = map_coordinates(phi, LANDMARKS.T[::-1], order=1)
        pointwise = force * phi + k.tau / 2 * (phi - s.phi) ** 2
        return pointwise.sum() + (s.l2 * gap + k.gamma2 / 2 * gap**2).sum() + k.mu / 2 * (held**2).sum()

    set_up_phi(*arguments(admm), *(f[side].mean(dtype=float) for side in (s.phi > 0, s.phi <= 0)))
    acting, anchors = np.arange(len(LANDMARKS)), admm.anchors
    solve_phi(*arguments(admm), 2000, acting, anchors.cells, anchors.shares, np.zeros(len(LANDMARKS)))
    assert_stationary(lagrangian, plane(admm, at.PHI))


@PIXELS
def test_p_is_the_best_unit_vector(h):
    admm, k = under_way(h), PARAMETERS
    s = state_of(admm)

    def lagrangian(p):
        gap = p - oracle.gradient(s.phi, h)
        return ((s.l2 * gap + k.gamma2 / 2 * gap**2) - (s.l1 + k.gamma1) * p * s.m).sum(axis=0)[:-1, :-1]

    update_p(*arguments(admm))
    p = state_of(admm).p
    rivals = [lagrangian(np.reshape([np.cos(a), np.sin(a)], (2, 1, 1))) for a in np.linspace(0, 2 * np.pi, 360)]
    np.testing.assert_allclose(np.hypot(*p), 1, atol=1e-5)
    assert (lagrangian(p) <= np.min(rivals, axis=0) + 1e-4).all()


@PIXELS
def test_n_minimises_its_subproblem_with_the_true_grad_div(h):
    admm, k = under_way(h), PARAMETERS
    s = state_of(admm)

    def lagrangian(n):
        apart, unbent = n - s.m, s.q - oracle.curvature(n, h)
        return (s.l3 * apart + k.gamma3 / 2 * apart**2).sum() + (s.l4 * unbent + k.gamma4 / 2 * unbent**2).sum()

    solve_n(*arguments(admm), 2000)
    assert_stationary(lagrangian, state_of(admm).n)


@PIXELS
def test_m_and_q_minimise_their_subproblems(h):
    admm, k = under_way(h), PARAMETERS
    s = state_of(admm)

    def of_m(m):
        return (s.l3 * (s.n - m) + k.gamma3 / 2 * (s.n - m) ** 2 - (s.l1 + k.gamma1) * s.p * m).sum(axis=0)

    def of_q(q):
        unbent = q - oracle.curvature(s.n, h)
        return (k.gamma * k.b * q**2 * oracle.delta(s.phi, k.epsilon) + s.l4 * unbent + k.gamma4 / 2 * unbent**2).sum()

    update_m_q(*arguments(admm))
    after = state_of(admm)
    disc = [(r * np.cos(a), r * np.sin(a)) for r in np.linspace(0, 1, 11) for a in np.linspace(0, 2 * np.pi, 90)]
    assert np.hypot(*after.m).max() <= 1 + 1e-6
    assert (of_m(after.m) <= np.min([of_m(np.reshape(m, (2, 1, 1))) for m in disc], axis=0) + 1e-4).all()
    assert_stationary(of_q, after.q)
