"""A lesion on a slice between two that are outlined: shape-based interpolation, fitted to the image."""

from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats, Points
from cvel_app.imaging.outline import enclosed_area
from cvel_app.segmentation.lesion.outline import Outline
from cvel_app.segmentation.lesion.patch import Patch, Plane
from cvel_app.segmentation.lesion.shape import Phases, Shape

_FAR_MM = 25.0  # from an outline, as far as its distance is needed for the blend
_ROUNDNESS = 2.0  # a lesion keeps the size of its larger section for longer than a cone does, which would have 0
# The image may move the blend by so many mm, and more like a Brownian bridge, up to the most.
_REACH_MM, _WANDER, _MOST_MM = 3.0, 1.2, 12.0
_SMOOTH_MM = 0.7
_SLIDE_MM, _PER_MM = 20, 0.05  # an outline is slid up to this far to meet the skull, at this cost in mm of misfit


class End(NamedTuple):
    """An outlined slice, as seen from one between."""

    outline: Outline
    shift: Floats  # (x, y) in pixels, from a tilted gantry
    apart: float  # mm


def between(plane: Plane, ends: list[End]) -> Shape:
    """Blend the two ends' signed distances, and let the image move the result: the further, the more."""
    curves = [outline.patch.pixels(outline.curve) + shift for outline, shift, _ in ends]
    apart = np.array([distance for _, _, distance in ends])
    weights = apart[::-1] / apart.sum()
    patch = plane.around(np.vstack(curves), _FAR_MM)
    curves = [patch.places(curve) for curve in curves]
    centres = np.array([curve.mean(axis=0) for curve in curves])
    areas = np.array([abs(enclosed_area(curve)) + 1 for curve in curves])
    sizes = weights * (1 + _ROUNDNESS * weights[::-1] * (areas - areas[::-1]) / areas.sum())
    level = np.zeros(patch.grid.shape, np.float32)
    for (outline, _, _), curve, centre, size in zip(ends, curves, centres, sizes, strict=True):
        moved = _onto_skull(patch, curve + weights @ centres - centre, outline)
        level += size * Shape.of_curve(patch, moved, _FAR_MM).level
    phases = Phases(*(weights @ np.array([outline.phases for outline, _, _ in ends])).tolist())
    reach = min(_REACH_MM + _WANDER * np.sqrt(apart.prod() / apart.sum()), _MOST_MM)
    return Shape(patch, level).fitted(phases, reach, _SMOOTH_MM)


def _onto_skull(patch: Patch, curve: Points, outline: Outline) -> Points:
    """Move an outline that lay against the skull until it does so here."""
    if patch.plane.cavity is None or not outline.backed.any():
        return curve
    outward = (np.diff(curve, axis=0)[outline.backed].sum(axis=0))[::-1] * (1, -1)
    moves = np.arange(-_SLIDE_MM, _SLIDE_MM + 1)[:, None] * outward / max(np.hypot(*outward), 1e-9)
    misfits = abs(patch.at(patch.depth, curve[:-1][outline.backed] + moves[:, None])).mean(axis=1)
    return np.asarray(curve + moves[(misfits + _PER_MM * np.hypot(*moves.T)).argmin()])
