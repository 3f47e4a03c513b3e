"""One iteration of the ADMM in plain NumPy, on the whole grid. The kernels must agree with it.

Vector fields are (2, rows, columns), x first. `h` is the pixel's width and height.
"""

from dataclasses import dataclass, replace

import numpy as np


@dataclass
class State:
    phi: np.ndarray
    p: np.ndarray
    n: np.ndarray
    m: np.ndarray
    q: np.ndarray
    l1: np.ndarray
    l2: np.ndarray
    l3: np.ndarray
    l4: np.ndarray
    r: np.ndarray  # kept only to start the next n step's sweeps


def gradient(u, h):
    """Forward differences; 0 past the last column and row."""
    return np.stack([np.diff(u, axis=1, append=u[:, -1:]) / h[0], np.diff(u, axis=0, append=u[-1:]) / h[1]])


def divergence(v, h):
    """The negative adjoint of `gradient`."""
    return np.diff(v[0, :, :-1], axis=1, prepend=0, append=0) / h[0] + (
        np.diff(v[1, :-1], axis=0, prepend=0, append=0) / h[1]
    )


def curvature(n, h):
    """Backward differences; 0 in the first column and row, so that the image's border does not count as a bend."""
    return np.pad(np.diff(n[0], axis=1)[1:] / h[0] + np.diff(n[1], axis=0)[:, 1:] / h[1], ((1, 0), (1, 0)))


def curvature_adjoint(r, h):
    return -np.stack([np.diff(r, axis=1, append=0) / h[0], np.diff(r, axis=0, append=0) / h[1]])


def delta(phi, epsilon):
    return epsilon / (np.pi * (epsilon**2 + phi**2))


def neighbours(u, h):
    u = np.pad(u, 1)
    return (u[1:-1, :-2] + u[1:-1, 2:]) / h[0] ** 2 + (u[:-2, 1:-1] + u[2:, 1:-1]) / h[1] ** 2


def gauss_seidel(u, right, diagonal, coupling, h, sweeps):
    red = np.indices(u.shape).sum(axis=0) % 2 == 0
    for colour in [red, ~red] * sweeps:
        u = np.where(colour, (right + coupling * neighbours(u, h)) / diagonal, u)
    return u


def force(s, f, k):
    """The derivative of the data, length and elastica terms at the old φ."""
    c1, c2 = (f[side].mean() for side in (s.phi > 0, s.phi <= 0))
    fit = k.alpha1 * (c1 - f) ** 2 - k.alpha2 * (c2 - f) ** 2
    slope_of_delta = -2 * s.phi / (k.epsilon**2 + s.phi**2) * delta(s.phi, k.epsilon)
    return fit * delta(s.phi, k.epsilon) + k.gamma * (k.a + k.b * s.q**2) * slope_of_delta


def iterate(s, f, k, h, normal_sweeps):
    right = k.tau * s.phi - force(s, f, k) - divergence(s.l2 + k.gamma2 * s.p, h)
    phi = gauss_seidel(s.phi, right, k.tau + k.gamma2 * neighbours(np.ones(f.shape), h), k.gamma2, h, k.sweeps)

    exists = gradient(np.indices(f.shape).sum(axis=0), h) > 0
    slope = np.where(exists, gradient(phi, h), s.p)
    p = slope + ((s.l1 + k.gamma1) * s.m - s.l2) / k.gamma2
    p /= np.hypot(*p)
    l2 = s.l2 + exists * k.gamma2 * (p - slope)
    l2 -= exists * p * np.maximum((l2 * p).sum(axis=0) - k.gamma1, 0)

    ratio, inner = k.gamma4 / k.gamma3, np.pad(np.ones(np.subtract(f.shape, 1), bool), ((1, 0), (1, 0)))
    right = k.gamma4 * (curvature(s.m - s.l3 / k.gamma3, h) - s.q) - s.l4
    diagonal = np.where(inner, 1 + 2 * ratio * (h[0] ** -2 + h[1] ** -2), np.inf)
    r = gauss_seidel(s.r, right, diagonal, ratio, h, normal_sweeps)
    n = s.m - (curvature_adjoint(r, h) + s.l3) / k.gamma3

    m = n + ((s.l1 + k.gamma1) * p + s.l3) / k.gamma3
    m /= np.maximum(np.hypot(*m), 1)
    q = (k.gamma4 * curvature(n, h) - s.l4) / (k.gamma4 + 2 * k.gamma * k.b * delta(phi, k.epsilon))

    l1 = np.minimum(s.l1 + k.gamma1 * (1 - (p * m).sum(axis=0)), k.gamma1)
    l3, l4 = s.l3 + k.gamma3 * (n - m), s.l4 + k.gamma4 * (q - curvature(n, h))
    return replace(s, phi=phi, p=p, n=n, m=m, q=q, l1=l1, l2=l2, l3=l3, l4=l4, r=r)
