"""One iteration of the corrected ADMM, on the listed chunks of the state `s`. tests/solver/oracle.py is its plain form.

The gradient is the forward difference between two pixels of the band, and the divergence its negative adjoint.
Where the band or the image ends, a difference is missing and leaves its component of p free.
On a ridge of φ no grid can meet |∇φ| = 1, so λ1 and λ2·p would grow until p flips, over and over. Both stop at γ1.
"""

import math

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices
from cvel_app.core.jit import kernel
from cvel_app.solver.eikonal import redistance
from cvel_app.solver.fields import (
    BAND,
    INVERSE,
    L1,
    L2X,
    L2Y,
    L3X,
    L3Y,
    L4,
    LEVEL,
    MX,
    MY,
    NX,
    NY,
    PHI,
    PHI_HALF,
    PX,
    PY,
    R_HALF,
    RHS,
    F,
    Q,
    R,
    Weights,
)
from cvel_app.solver.simd import larger, load, magnitude, smaller, spread, sqrt, store, total, where
from cvel_app.solver.sums import accumulate

NORMAL_SWEEPS = 2
_CHESSBOARD = np.array([[1, 0, 1, 0, 1, 0, 1, 0], [0, 1, 0, 1, 0, 1, 0, 1]], np.float32)


@kernel
def set_up_phi(s: Image, chunks: Indices, stride: int, k: Weights, c1: float, c2: float) -> None:
    """(τ − γ2 Δ) φ = τ φ_old − Q δ − γ (a + b q²) δ′ − ∇·(λ2 + γ2 p), before the landmarks' term."""
    for i in chunks[:, 0]:
        band, old, f, q = load(s, BAND, i), load(s, LEVEL, i), load(s, F, i), load(s, Q, i)
        east, west = load(s, BAND, i + 1), load(s, BAND, i - 1)
        south, north = load(s, BAND, i + stride), load(s, BAND, i - stride)
        bell = 1.0 / (k.epsilon * k.epsilon + old * old)
        delta = k.epsilon / math.pi * bell
        fit = k.alpha1 * (c1 - f) * (c1 - f) - k.alpha2 * (c2 - f) * (c2 - f)
        force = delta * (fit - 2.0 * k.gamma * (k.a + k.b * q * q) * old * bell)
        flux_x = east * (load(s, L2X, i) + k.gamma2 * load(s, PX, i))
        flux_x -= load(s, L2X, i - 1) + k.gamma2 * load(s, PX, i - 1)
        flux_y = south * (load(s, L2Y, i) + k.gamma2 * load(s, PY, i))
        flux_y -= load(s, L2Y, i - stride) + k.gamma2 * load(s, PY, i - stride)
        store(s, RHS, i, k.tau * old - force - k.per_x * flux_x - k.per_y * flux_y)
        links = k.per_x * k.per_x * (east + west) + k.per_y * k.per_y * (south + north)
        store(s, INVERSE, i, band / (k.tau + k.gamma2 * links))


@kernel
def sweep(s: Image, chunks: Indices, stride: int, field: int, half: int, weight_x: float, weight_y: float) -> None:
    """One red-black Gauss-Seidel sweep. Going through `half` keeps loads from stalling on the store just before."""
    for colour in range(2):
        source, target = (field, half) if colour == 0 else (half, field)
        for c in range(len(chunks)):
            i = chunks[c, 0]
            beside = weight_x * (load(s, source, i - 1) + load(s, source, i + 1))
            beside += weight_y * (load(s, source, i - stride) + load(s, source, i + stride))
            solved = load(s, INVERSE, i) * (load(s, RHS, i) + beside)
            store(s, target, i, where(load(_CHESSBOARD, chunks[c, 1] ^ colour, 0), solved, load(s, source, i)))


@kernel
def solve_phi(
    s: Image,
    chunks: Indices,
    stride: int,
    k: Weights,
    sweeps: int,
    acting: Indices,
    cells: Indices,
    shares: Floats,
    pulls: Floats,
) -> None:
    """Sweep φ, with the landmarks' term (μ/2) φ(x)², where φ(x) is interpolated from four `cells` by `shares`.

    That term ties four pixels together so stiffly that plain sweeps would stall. Instead each landmark's pull, μ φ(x),
    is an unknown of its own, solved exactly against its four pixels after each sweep and kept between iterations.
    """
    for n in acting:
        for j in range(4):
            s[RHS, cells[n, j]] -= shares[n, j] * pulls[n]
    for _ in range(sweeps):
        sweep(s, chunks, stride, PHI, PHI_HALF, k.gamma2 * k.per_x**2, k.gamma2 * k.per_y**2)
        for n in acting:
            value, give = 0.0, 0.0
            for j in range(4):
                value += shares[n, j] * s[PHI, cells[n, j]]
                give += shares[n, j] ** 2 * s[INVERSE, cells[n, j]]
            extra = (k.mu * value - pulls[n]) / (1.0 + k.mu * give)
            pulls[n] += extra
            for j in range(4):
                i = cells[n, j]
                s[RHS, i] -= shares[n, j] * extra
                s[PHI, i] -= s[INVERSE, i] * shares[n, j] * extra
                s[PHI_HALF, i] = s[PHI, i]


@kernel
def update_p(s: Image, chunks: Indices, stride: int, k: Weights) -> tuple[float, float, float]:
    """Update p and λ2, and adopt the new φ. Returns Σ|Δφ|, Σ|Δλ2|, and the contour's mean motion."""
    phi_change, l2_change, moved, near = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    for i in chunks[:, 0]:
        band, phi, old = load(s, BAND, i), load(s, PHI, i), load(s, LEVEL, i)
        has_x, has_y = band * load(s, BAND, i + 1), band * load(s, BAND, i + stride)
        old_x, old_y = load(s, PX, i), load(s, PY, i)
        slope_x = where(has_x, (load(s, PHI, i + 1) - phi) * k.per_x, old_x)
        slope_y = where(has_y, (load(s, PHI, i + stride) - phi) * k.per_y, old_y)
        l2x, l2y, align = load(s, L2X, i), load(s, L2Y, i), load(s, L1, i) + k.gamma1
        ax = slope_x + (align * load(s, MX, i) - l2x) * (1.0 / k.gamma2)
        ay = slope_y + (align * load(s, MY, i) - l2y) * (1.0 / k.gamma2)
        size = sqrt(ax * ax + ay * ay)
        scale = 1.0 / larger(size, 1e-6)
        px, py = where(size < 1e-6, old_x, ax * scale), where(size < 1e-6, old_y, ay * scale)
        step_x, step_y = has_x * k.gamma2 * (px - slope_x), has_y * k.gamma2 * (py - slope_y)
        excess = larger((l2x + step_x) * px + (l2y + step_y) * py - k.gamma1, 0.0)
        step_x, step_y = step_x - has_x * excess * px, step_y - has_y * excess * py
        store(s, PX, i, px)
        store(s, PY, i, py)
        store(s, L2X, i, has_x * l2x + step_x)
        store(s, L2Y, i, has_y * l2y + step_y)
        store(s, LEVEL, i, where(band, phi, old))
        change, close = band * magnitude(phi - old), band * (magnitude(old) < 1.0)
        phi_change += change
        l2_change += magnitude(step_x) + magnitude(step_y)
        moved += close * change
        near += close
    return total(phi_change), total(l2_change), total(moved) / max(total(near), 1.0)


@kernel
def solve_n(s: Image, chunks: Indices, stride: int, k: Weights, sweeps: int) -> None:
    """Solve γ3 n − γ4 ∇(∇·n) = γ3 m − λ3 − ∇(γ4 q + λ4), with the true grad-div operator.

    With r = γ4 (∇·n − q) − λ4 it reads n = m + (∇r − λ3) / γ3. Putting that back into r leaves one scalar equation,
    (1 − γ4/γ3 Δ) r = γ4 (∇·(m − λ3/γ3) − q) − λ4, which the same sweeps as φ's solve.
    """
    weight_x, weight_y = k.gamma4 / k.gamma3 * k.per_x**2, k.gamma4 / k.gamma3 * k.per_y**2
    soft = 1.0 / k.gamma3
    for i in chunks[:, 0]:
        across = load(s, MX, i) - load(s, MX, i - 1) - soft * (load(s, L3X, i) - load(s, L3X, i - 1))
        down = load(s, MY, i) - load(s, MY, i - stride) - soft * (load(s, L3Y, i) - load(s, L3Y, i - stride))
        store(s, RHS, i, k.gamma4 * (k.per_x * across + k.per_y * down - load(s, Q, i)) - load(s, L4, i))
        has_curvature = load(s, BAND, i) * load(s, BAND, i - 1) * load(s, BAND, i - stride)
        store(s, INVERSE, i, has_curvature * (1.0 / (1.0 + 2.0 * (weight_x + weight_y))))
    for _ in range(sweeps):
        sweep(s, chunks, stride, R, R_HALF, weight_x, weight_y)
    for i in chunks[:, 0]:
        band, r = load(s, BAND, i), load(s, R, i)
        store(s, NX, i, band * (load(s, MX, i) + soft * ((load(s, R, i + 1) - r) * k.per_x - load(s, L3X, i))))
        store(s, NY, i, band * (load(s, MY, i) + soft * ((load(s, R, i + stride) - r) * k.per_y - load(s, L3Y, i))))


@kernel
def update_m_q(s: Image, chunks: Indices, stride: int, k: Weights) -> tuple[float, float, float]:
    """Update m, q, λ1, λ3 and λ4. Returns Σ|Δλ| for those three."""
    l1_change, l3_change, l4_change = spread(0.0), spread(0.0), spread(0.0)
    for i in chunks[:, 0]:
        band, phi = load(s, BAND, i), load(s, PHI, i)
        px, py, nx, ny = load(s, PX, i), load(s, PY, i), load(s, NX, i), load(s, NY, i)
        l1, l3x, l3y = load(s, L1, i), load(s, L3X, i), load(s, L3Y, i)
        mx = nx + ((l1 + k.gamma1) * px + l3x) * (1.0 / k.gamma3)
        my = ny + ((l1 + k.gamma1) * py + l3y) * (1.0 / k.gamma3)
        scale = 1.0 / larger(sqrt(mx * mx + my * my), 1.0)
        mx, my = mx * scale, my * scale

        has_curvature = band * load(s, BAND, i - 1) * load(s, BAND, i - stride)
        divergence = has_curvature * ((nx - load(s, NX, i - 1)) * k.per_x + (ny - load(s, NY, i - stride)) * k.per_y)
        l4, width = has_curvature * load(s, L4, i), k.epsilon * k.epsilon + phi * phi
        q = (k.gamma4 * divergence - l4) * width / (k.gamma4 * width + 2.0 * k.gamma * k.b * k.epsilon / math.pi)

        step1 = smaller(k.gamma1 * (band - px * mx - py * my), k.gamma1 - l1)
        step4 = k.gamma4 * (q - divergence)
        step3x, step3y = k.gamma3 * (nx - mx), k.gamma3 * (ny - my)
        store(s, MX, i, mx)
        store(s, MY, i, my)
        store(s, Q, i, q)
        store(s, L1, i, l1 + step1)
        store(s, L3X, i, l3x + step3x)
        store(s, L3Y, i, l3y + step3y)
        store(s, L4, i, l4 + step4)
        l1_change += magnitude(step1)
        l3_change += magnitude(step3x) + magnitude(step3y)
        l4_change += magnitude(step4)
    return total(l1_change), total(l3_change), total(l4_change)


@kernel
def iterate(
    s: Image,
    chunks: Indices,
    stride: int,
    k: Weights,
    c1: float,
    c2: float,
    sweeps: int,
    acting: Indices,
    cells: Indices,
    shares: Floats,
    pulls: Floats,
) -> tuple[tuple[float, ...], Floats]:
    """All the steps in one call, so that the GIL changes hands once. Returns their changes, and the chunks' sums."""
    set_up_phi(s, chunks, stride, k, c1, c2)
    solve_phi(s, chunks, stride, k, sweeps, acting, cells, shares, pulls)
    changes = update_p(s, chunks, stride, k)
    solve_n(s, chunks, stride, k, NORMAL_SWEEPS)
    redistance(s, chunks, stride, k)
    return changes + update_m_q(s, chunks, stride, k), accumulate(s, chunks, k)
