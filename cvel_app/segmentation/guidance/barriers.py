"""Clicks that a head's contour should not be taken to: in the air, deep in bone, or beyond intact skull."""

import numpy as np

from cvel_app.core.arrays import Mask, Points
from cvel_app.imaging.outline import mask_at
from cvel_app.segmentation.guidance.scene import Scene

_INTO_MM = 2.5  # a click may lie this deep in bone or air: their edges are blurred, and a hand is not exact
_THROUGH_MM = 0.5  # but not beyond this much of them
_DETOUR = 1.5  # times the distance to the contour: the longest line of sight that is tried
_SIGHTS, _SAMPLES = 24, 48


def blocked(scene: Scene, points: Points) -> Mask:
    """Ray casting: which of these (n, 2) points, in pixels, have no clear line of sight to the contour near them."""
    found = np.zeros(len(points), bool)
    if scene.skull is None or not scene.envelope_lines or (within := mask_at(scene.skull.cavity, points)).all():
        return found
    contour, shares = np.vstack(scene.envelope_lines), np.linspace(0, 1, _SAMPLES)[:, None, None]
    for number in np.flatnonzero(~within):
        point = points[number] * scene.scale
        lengths = np.hypot(*(contour - point).T)
        near = np.flatnonzero(lengths <= _DETOUR * lengths.min())
        near = np.r_[lengths.argmin(), near[:: len(near) // _SIGHTS + 1]]
        rays = (point + shares * (contour[near] - point)) / scene.scale
        hits = mask_at(scene.barrier, rays.reshape(-1, 2)).reshape(_SAMPLES, -1)
        crossed = (hits.mean(axis=0) * lengths[near]).min() * scene.skull.mm
        found[number] = crossed > (_INTO_MM if hits[0, 0] or lengths.min() * scene.skull.mm < _INTO_MM else _THROUGH_MM)
    return found
