"""The model's elastica, landmark and data terms for one open curve, minimised directly.

Bending balances length on an arc of radius R only at b = a R², which is thousands on a wide gap. A level set takes
thousands of iterations to get there, since bending spreads along it like heat. A curve has one unknown a node, its
offset along the normal, and gets there in two banded solves.
"""

import numpy as np

from cvel_app.core.arrays import Floats, Points, plain
from cvel_app.kernels.elastica import Pins, Rod, curve_normals, relax_curve


def relax(curve: Points, rod: Rod, pins: Pins) -> Points:
    """The elastica near an (n, 2) polyline in pixels, by Gauss-Newton steps along its normals.

    With u the offset from `curve`, it minimises the pins' weighted squared distances plus

        ∫ stiffness (κ − κ̄)² + weight u² ds.

    κ̄ is `rest`, raised to the curve's own mean. The first term is at rest on the same arc as a + b κ² with
    b = a / κ̄², so b follows the radius of the gap, and unlike length it does not flatten it.
    """
    pins = Pins(plain(np.asarray(pins.nodes, np.int64)), *map(_doubles, pins[1:]))
    return relax_curve(_doubles(curve), Rod(*map(_doubles, rod)), pins)


def normals(xy: Points) -> Points:
    """Unit normals to the left of an (n, 2) polyline."""
    return curve_normals(_doubles(xy))


def _doubles(values: np.ndarray) -> Floats:
    return plain(np.asarray(values, np.float64))
