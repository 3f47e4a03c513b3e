"""One iteration of the corrected ADMM, on the listed chunks of the state `s`. tests/solver/oracle.py is its plain form.

The gradient is the forward difference between two pixels of the band, and the divergence its negative adjoint.
Where the band or the image ends, a difference is missing and leaves its component of p free.
On a ridge of φ no grid can meet |∇φ| = 1, so λ1 and λ2·p would grow until p flips, over and over. Both stop at γ1.
"""

import math

from cvel_app.kernels.admm.fields import (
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
    PX,
    PY,
    RHS,
    Chunks,
    F,
    Q,
    R,
    Weights,
)
from cvel_app.kernels.admm.stencil import east, here, north, put, put_black, put_red, south, west
from cvel_app.kernels.arrays import FloatLine, IndexMatrix, IndexVector, Matrix, Vector
from cvel_app.kernels.jit import inner
from cvel_app.kernels.simd import folded, larger, magnitude, smaller, spread, sqrt, total, where

NORMAL_SWEEPS = 2


@inner
def set_up_phi(s: FloatLine, chunks: Chunks, k: Weights, c1: float, c2: float) -> None:
    """(τ − γ2 Δ) φ = τ φ_old − Q δ − γ (a + b q²) δ′ − ∇·(λ2 + γ2 p), before the landmarks' term."""
    for c in chunks:
        band, old, f, q = here(s, c, BAND), here(s, c, LEVEL), here(s, c, F), here(s, c, Q)
        has_x, has_y = east(s, c, BAND), south(s, c, BAND)
        bell = 1.0 / (k.epsilon * k.epsilon + old * old)
        delta = k.epsilon / math.pi * bell
        fit = k.alpha1 * (c1 - f) * (c1 - f) - k.alpha2 * (c2 - f) * (c2 - f)
        force = delta * (fit - 2.0 * k.gamma * (k.a + k.b * q * q) * old * bell)
        flux_x = has_x * (here(s, c, L2X) + k.gamma2 * here(s, c, PX))
        flux_x -= west(s, c, L2X) + k.gamma2 * west(s, c, PX)
        flux_y = has_y * (here(s, c, L2Y) + k.gamma2 * here(s, c, PY))
        flux_y -= north(s, c, L2Y) + k.gamma2 * north(s, c, PY)
        put(s, c, RHS, k.tau * old - force - k.per_x * flux_x - k.per_y * flux_y)
        links = k.per_x * k.per_x * (has_x + west(s, c, BAND)) + k.per_y * k.per_y * (has_y + north(s, c, BAND))
        put(s, c, INVERSE, band / (k.tau + k.gamma2 * links))


@inner
def sweep(s: FloatLine, chunks: Chunks, field: int, weight_x: float, weight_y: float) -> None:
    """One red-black Gauss-Seidel sweep."""
    for black in range(2):
        for c in chunks:
            beside = weight_x * (west(s, c, field) + east(s, c, field))
            beside += weight_y * (north(s, c, field) + south(s, c, field))
            solved = here(s, c, INVERSE) * (here(s, c, RHS) + beside)
            if black:
                put_black(s, c, field, solved)
            else:
                put_red(s, c, field, solved)


@inner
def solve_phi(
    s: FloatLine,
    chunks: Chunks,
    k: Weights,
    sweeps: int,
    acting: IndexVector,
    cells: IndexMatrix,
    shares: Matrix,
    pulls: Vector,
) -> None:
    """Sweep φ, with the landmarks' term (μ/2) φ(x)², where φ(x) is interpolated from four `cells` by `shares`.

    That term ties four pixels together so stiffly that plain sweeps would stall. Instead each landmark's pull, μ φ(x),
    is an unknown of its own, solved exactly against its four pixels after each sweep and kept between iterations.
    """
    for n in acting:
        for j in range(4):
            s[cells[n, j] + RHS] -= shares[n, j] * pulls[n]
    for _ in range(sweeps):
        sweep(s, chunks, PHI, k.gamma2 * k.per_x**2, k.gamma2 * k.per_y**2)
        for n in acting:
            value, give = 0.0, 0.0
            for j in range(4):
                value += shares[n, j] * s[cells[n, j] + PHI]
                give += shares[n, j] ** 2 * s[cells[n, j] + INVERSE]
            extra = (k.mu * value - pulls[n]) / (1.0 + k.mu * give)
            pulls[n] += extra
            for j in range(4):
                i = cells[n, j]
                s[i + RHS] -= shares[n, j] * extra
                s[i + PHI] -= s[i + INVERSE] * shares[n, j] * extra


@inner
def update_p(s: FloatLine, chunks: Chunks, k: Weights) -> tuple[float, float, float]:
    """Update p and λ2, and adopt the new φ. Returns Σ|Δφ|, Σ|Δλ2|, and the contour's mean motion."""
    phi_change, l2_change, moved, near = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    for c in chunks:
        band, phi, old = here(s, c, BAND), here(s, c, PHI), here(s, c, LEVEL)
        has_x, has_y = band * east(s, c, BAND), band * south(s, c, BAND)
        old_x, old_y = here(s, c, PX), here(s, c, PY)
        slope_x = where(has_x, (east(s, c, PHI) - phi) * k.per_x, old_x)
        slope_y = where(has_y, (south(s, c, PHI) - phi) * k.per_y, old_y)
        l2x, l2y, align = here(s, c, L2X), here(s, c, L2Y), here(s, c, L1) + k.gamma1
        ax = slope_x + (align * here(s, c, MX) - l2x) * (1.0 / k.gamma2)
        ay = slope_y + (align * here(s, c, MY) - l2y) * (1.0 / k.gamma2)
        size = sqrt(ax * ax + ay * ay)
        scale = 1.0 / larger(size, 1e-6)
        px, py = where(size < 1e-6, old_x, ax * scale), where(size < 1e-6, old_y, ay * scale)
        step_x, step_y = has_x * k.gamma2 * (px - slope_x), has_y * k.gamma2 * (py - slope_y)
        excess = larger((l2x + step_x) * px + (l2y + step_y) * py - k.gamma1, 0.0)
        step_x, step_y = step_x - has_x * excess * px, step_y - has_y * excess * py
        put(s, c, PX, px)
        put(s, c, PY, py)
        put(s, c, L2X, has_x * l2x + step_x)
        put(s, c, L2Y, has_y * l2y + step_y)
        put(s, c, LEVEL, where(band, phi, old))
        change, close = band * magnitude(phi - old), band * (magnitude(old) < 1.0)
        phi_change += folded(change)
        l2_change += folded(magnitude(step_x) + magnitude(step_y))
        moved += folded(close * change)
        near += folded(close)
    return total(phi_change), total(l2_change), total(moved) / max(total(near), 1.0)


@inner
def solve_n(s: FloatLine, chunks: Chunks, k: Weights, sweeps: int) -> None:
    """Solve γ3 n − γ4 ∇(∇·n) = γ3 m − λ3 − ∇(γ4 q + λ4), with the true grad-div operator.

    With r = γ4 (∇·n − q) − λ4 it reads n = m + (∇r − λ3) / γ3. Putting that back into r leaves one scalar equation,
    (1 − γ4/γ3 Δ) r = γ4 (∇·(m − λ3/γ3) − q) − λ4, which the same sweeps as φ's solve.
    """
    weight_x, weight_y = k.gamma4 / k.gamma3 * k.per_x**2, k.gamma4 / k.gamma3 * k.per_y**2
    soft = 1.0 / k.gamma3
    for c in chunks:
        across = here(s, c, MX) - west(s, c, MX) - soft * (here(s, c, L3X) - west(s, c, L3X))
        down = here(s, c, MY) - north(s, c, MY) - soft * (here(s, c, L3Y) - north(s, c, L3Y))
        put(s, c, RHS, k.gamma4 * (k.per_x * across + k.per_y * down - here(s, c, Q)) - here(s, c, L4))
        has_curvature = here(s, c, BAND) * west(s, c, BAND) * north(s, c, BAND)
        put(s, c, INVERSE, has_curvature * (1.0 / (1.0 + 2.0 * (weight_x + weight_y))))
    for _ in range(sweeps):
        sweep(s, chunks, R, weight_x, weight_y)
    for c in chunks:
        band, r = here(s, c, BAND), here(s, c, R)
        put(s, c, NX, band * (here(s, c, MX) + soft * ((east(s, c, R) - r) * k.per_x - here(s, c, L3X))))
        put(s, c, NY, band * (here(s, c, MY) + soft * ((south(s, c, R) - r) * k.per_y - here(s, c, L3Y))))


@inner
def update_m_q(s: FloatLine, chunks: Chunks, k: Weights) -> tuple[float, float, float]:
    """Update m, q, λ1, λ3 and λ4. Returns Σ|Δλ| for those three."""
    l1_change, l3_change, l4_change = spread(0.0), spread(0.0), spread(0.0)
    for c in chunks:
        band, phi = here(s, c, BAND), here(s, c, PHI)
        px, py, nx, ny = here(s, c, PX), here(s, c, PY), here(s, c, NX), here(s, c, NY)
        l1, l3x, l3y = here(s, c, L1), here(s, c, L3X), here(s, c, L3Y)
        mx = nx + ((l1 + k.gamma1) * px + l3x) * (1.0 / k.gamma3)
        my = ny + ((l1 + k.gamma1) * py + l3y) * (1.0 / k.gamma3)
        scale = 1.0 / larger(sqrt(mx * mx + my * my), 1.0)
        mx, my = mx * scale, my * scale

        has_curvature = band * west(s, c, BAND) * north(s, c, BAND)
        divergence = has_curvature * ((nx - west(s, c, NX)) * k.per_x + (ny - north(s, c, NY)) * k.per_y)
        l4, width = has_curvature * here(s, c, L4), k.epsilon * k.epsilon + phi * phi
        q = (k.gamma4 * divergence - l4) * width / (k.gamma4 * width + 2.0 * k.gamma * k.b * k.epsilon / math.pi)

        step1 = smaller(k.gamma1 * (band - px * mx - py * my), k.gamma1 - l1)
        step4 = k.gamma4 * (q - divergence)
        step3x, step3y = k.gamma3 * (nx - mx), k.gamma3 * (ny - my)
        put(s, c, MX, mx)
        put(s, c, MY, my)
        put(s, c, Q, q)
        put(s, c, L1, l1 + step1)
        put(s, c, L3X, l3x + step3x)
        put(s, c, L3Y, l3y + step3y)
        put(s, c, L4, l4 + step4)
        l1_change += folded(magnitude(step1))
        l3_change += folded(magnitude(step3x) + magnitude(step3y))
        l4_change += folded(magnitude(step4))
    return total(l1_change), total(l3_change), total(l4_change)
