"""The curvature that a gap is expected to have: that of the ellipse which its surroundings lie on, if they do."""

import numpy as np

from cvel_app.core.arrays import Floats, Points
from cvel_app.solver.elastica import normals

# Each runs from trusting the ellipse in full to not at all, so that a dragged landmark makes no jump.
_MISFIT = (1.5, 3.0)  # root mean square, in pixels; a hand's error alone gives about 1
_ASPECT = (2.5, 4.0)  # long axis to short: any straight line lies on a thin enough ellipse
_FEWEST_NODES = 12  # to fit five numbers to


def expected_curvature(xy: Points, weights: Floats) -> Floats:
    """At each node of an (n, 2) polyline, per pixel and positive to the left. All 0 if it follows no ellipse.

    An algebraic least-squares fit of a conic, with these (n,) weights.
    """
    if np.count_nonzero(weights) < _FEWEST_NODES:
        return np.zeros(len(xy))
    size = np.ptp(xy, axis=0).max() / 2
    x, y = ((xy - xy.mean(axis=0)) / size).T
    terms = np.column_stack([x * x, x * y, y * y, x, y, np.ones(len(x))])
    conic = np.linalg.eigh(terms.T @ (terms * weights[:, None]))[1][:, 0]
    xx, both, yy, along_x, along_y, _ = conic
    flattest, steepest = np.linalg.eigvalsh(np.sign(xx + yy) * np.array([[xx, both / 2], [both / 2, yy]]))
    if flattest <= 0:
        return np.zeros(len(xy))
    slope = np.column_stack([2 * xx * x + both * y + along_x, both * x + 2 * yy * y + along_y])
    (dx, dy), steepness = slope.T, np.maximum(np.hypot(*slope.T), 1e-9)
    misfit = size * np.sqrt(np.mean((terms @ conic / steepness) ** 2))
    trust = np.interp(misfit, _MISFIT, (1, 0)) * np.interp(np.sqrt(steepest / flattest), _ASPECT, (1, 0))
    curvature = 2 * (xx * dy * dy - both * dx * dy + yy * dx * dx) / steepness**3 / size
    return np.asarray(-np.sign((slope * normals(xy)).sum()) * trust * curvature)
