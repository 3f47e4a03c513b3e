"""From the image's own contour and the landmarks to the problem that the ADMM then solves."""

import numpy as np

from cvel_app.core.arrays import Image, Points
from cvel_app.core.landmarks import NO_POINTS, distinct
from cvel_app.imaging.box import Box
from cvel_app.segmentation.evidence import Guide
from cvel_app.segmentation.guidance.excision import Excision, excisions
from cvel_app.segmentation.guidance.nudge import HAND_ERROR, nudged
from cvel_app.segmentation.guidance.picked import follow_picked
from cvel_app.segmentation.guidance.pixels import dilate_square, thinned, values_at, without_specks
from cvel_app.segmentation.guidance.routing import Router
from cvel_app.segmentation.guidance.scene import Scene
from cvel_app.segmentation.guidance.splice import REACH
from cvel_app.segmentation.picking import FEWEST_ON_A_RIM
from cvel_app.solver.distance import signed_distance

_PULLED = 1.5  # pixels: from this near, the landmark term moves the contour rather than raising a speck
_APART = 2.5  # pixels: two demands on the same pixels would flatten φ there
# The inpainted edge, as pixels from the contour and the likelihood there. Without the step in its middle, the length
# term keeps wearing pixels off a bend. Without the ramps, nothing holds a contour that runs between two rows of pixels.
_EDGE = (-0.58, -0.02, 0.02, 0.58), (0.0, 0.34, 0.66, 1.0)
_PINHOLE = 8  # pixels
_CONTEXT = _PINHOLE + 2  # pixels around a change, so that the box cuts no pinhole out of anything larger
_STENCIL = np.array([(0, 0), (0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5)])  # a value, and its central differences
_WASTEFUL = 2.0  # times the brain within the clicks' own outline: a repair that takes more has misread them
_MOST = 0.5  # of a slice's brain: no clicks take more
_MARGIN = 2  # pixels around a change in which the contour is free


def guide(scene: Scene, points: Points, b: float) -> Guide | None:
    """Contour completion through landmarks. None if the contour needs no change or can be given none.

    `points` is (n, 2), as (x, y) in pixels. `b` is the model's weight of bending.
    """
    points = clicks = distinct(points)
    start, served = scene.distance, NO_POINTS
    if len(points) >= FEWEST_ON_A_RIM and (followed := follow_picked(scene.phi, scene.pickable(), points)) is not None:
        start = nudged(
            signed_distance(followed.level, REACH, *scene.pixel),
            followed.on_rim,
            np.full(len(followed.on_rim), HAND_ERROR),
        )
        clicks = points[~followed.picked]
    if len(clicks):
        start, served = _through(scene, start, clicks, b)
    if start is scene.distance or not (changed := (start > 0) != (scene.distance > 0)).any():
        return None
    box, region, image = Box.of(changed, _CONTEXT), np.zeros_like(changed), scene.evidence.likelihood.copy()
    near, level = dilate_square(changed[box], _MARGIN), scene.phi.copy()
    np.copyto(level[box], _without_pinholes(start[box]), where=near)
    np.copyto(image[box], inpainted(level[box]), where=near)
    region[box] = near
    if scene.csf is not None:  # the length term would close thin sulci beside the correction
        untouched = near & (scene.phi[box] <= 0) & ~(changed & (start > 0))[box]
        np.copyto(level[box], scene.phi[box], where=untouched & (level[box] > 0))
        region[box] &= ~untouched
    return Guide(level, image, region, constraints(level, points), served)


def _through(scene: Scene, level: Image, clicks: Points, b: float) -> tuple[Image, Points]:
    """Take out the lesions that the clicks outline, and repair the contour for the rest. Gives the former clicks too.

    Clicks that might be either are first taken for a repair. That stands unless it fails, or costs far more brain.
    """

    def lost(start: Image) -> int:
        return int(np.count_nonzero((level > 0) & (start <= 0)))

    possible = excisions(scene, clicks)
    lesions = [lesion for lesion in possible if lesion.evident]
    start = _excised(scene, level, clicks, lesions, b)
    if len(lesions) < len(possible):
        missed = abs(values_at(start, clicks)) > HAND_ERROR
        wasteful = lost(start) > _WASTEFUL * sum(lesion.area for lesion in possible)
        if wasteful or any(missed[lesion.clicks].any() for lesion in possible if not lesion.evident):
            lesions, start = possible, _excised(scene, level, clicks, possible, b)
    if scene.csf is not None and lost(start) > _MOST * np.count_nonzero(level > 0):
        return Router(scene, level, clicks, b).run(only_nearby=True), NO_POINTS
    return start, np.vstack([NO_POINTS, *(clicks[lesion.clicks] for lesion in lesions)])


def _excised(scene: Scene, level: Image, clicks: Points, lesions: list[Excision], b: float) -> Image:
    left = np.ones(len(clicks), bool)
    for lesion in lesions:
        level, left = lesion.applied(level), left & ~lesion.clicks
    return Router(scene, level, clicks[left], b).run() if left.any() else level


def inpainted(level: Image) -> Image:
    """A likelihood that holds the contour on the zero level of a signed distance in pixels."""
    return np.interp(level, *_EDGE).astype(np.float32)


def _without_pinholes(level: Image) -> Image:
    """Where two pushes meet, they can leave a few pixels behind."""
    inside = level > 0
    return np.where(without_specks(inside, _PINHOLE) == inside, level, -np.sign(level))


def constraints(start: Image, points: Points) -> Points:
    """Where φ is to be held at 0: the landmarks, projected on the start by Newton's method.

    The start has already weighed each click against its neighbours. Held as clicked, they would tear specks off it.
    """
    values = abs(values_at(start, points))
    points = thinned(points[np.argsort(values, kind="stable")][: np.count_nonzero(values <= _PULLED)], _APART)
    for _ in range(2):
        around = values_at(start, (points[:, None] + _STENCIL).reshape(-1, 2)).reshape(-1, len(_STENCIL))
        slope = around[:, 1:3] - around[:, 3:]
        points = points - slope * (around[:, 0] / np.maximum(np.square(slope).sum(axis=1), 0.5))[:, None]
    return thinned(points, _APART)
