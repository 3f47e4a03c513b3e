"""Random damaged shapes whose truth is known by construction, and the measures of how well one is restored.

Shapes are signed distances, positive inside, in a unit square. Nothing here uses the product.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.measure import find_contours

from cvel_app import Parameters
from cvel_app.imaging.outline import arc_lengths, points_along
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.slice_run import SliceRun

TURN = 2 * np.pi


class Case(NamedTuple):
    image: np.ndarray
    truth: np.ndarray
    damaged: np.ndarray
    landmarks: np.ndarray


def at(angle, radius, centre=0.5 + 0.5j):
    return centre + radius * np.exp(1j * angle)


def disc(z, centre, radius):
    return radius - abs(z - centre)


def stroke(z, line, radius):
    parts = [abs(z - a - np.clip(((z - a) / (b - a)).real, 0, 1) * (b - a)) for a, b in pairwise(line)]
    return radius - np.min(parts, axis=0)


def blob(z, rng, radius, centre=0.5 + 0.5j, wobble=0.05):
    """A smooth outline, and its point in each direction."""
    weights, phases = rng.uniform(0, wobble, 2) * (2, 1), rng.uniform(0, TURN, 2)

    def reach(angle):
        return radius * (1 + weights[0] * np.cos(2 * angle + phases[0]) + weights[1] * np.cos(3 * angle + phases[1]))

    return reach(np.angle(z - centre)) - abs(z - centre), lambda angle: at(angle, reach(angle), centre)


def polygon(z, corners):
    return np.min([((z - a) / (b - a)).imag * abs(b - a) for a, b in pairwise([*corners, corners[0]])], axis=0)


def bite(z, rng):
    whole, rim = blob(z, rng, 0.33)
    return whole, np.minimum(whole, -disc(z, rim(rng.uniform(0, TURN)), rng.uniform(0.08, 0.24)))


def wedge(z, rng):
    whole, _ = blob(z, rng, 0.36, wobble=0.03)
    turned = (z - 0.5 - 0.5j) * np.exp(-1j * rng.uniform(0, TURN))
    cut = np.minimum((rng.uniform(0.3, 0.8) - abs(np.angle(turned))) * abs(turned), turned.real - rng.uniform(0, 0.2))
    return whole, np.minimum(whole, -cut)


def slab(z, rng):
    """A straight cut takes a cap off."""
    whole, rim = blob(z, rng, 0.36, wobble=0.03)
    angle = rng.uniform(0, TURN)
    return whole, np.minimum(whole, -((z - rim(angle)) * np.exp(-1j * angle)).real - rng.uniform(0.05, 0.14))


def lump(z, rng):
    whole, rim = blob(z, rng, 0.27)
    return whole, np.maximum(whole, disc(z, rim(rng.uniform(0, TURN)), rng.uniform(0.07, 0.16)))


def leak(z, rng):
    """Through a neck into a long rind, as through a skull defect into the scalp."""
    whole, _ = blob(z, rng, 0.3, wobble=0.03)
    off = abs(np.angle((z - 0.5 - 0.5j) * np.exp(-1j * rng.uniform(0, TURN)))) * abs(z - 0.5 - 0.5j)
    neck = np.minimum(rng.uniform(0.05, 0.16) - off, whole + 0.11)
    return whole, np.max([whole, neck, np.minimum(0.025 - abs(whole + 0.09), rng.uniform(0.3, 2) - off)], axis=0)


def several(z, rng):
    whole, rim = blob(z, rng, 0.31)
    seen = whole
    for angle in rng.uniform(0, TURN) + np.arange(3) * TURN / 3 + rng.uniform(-0.25, 0.25, 3):
        spot = disc(z, rim(angle), rng.uniform(0.06, 0.12))
        seen = np.maximum(seen, spot) if rng.random() < 0.5 else np.minimum(seen, -spot)
    return whole, seen


def two_objects(z, rng):
    angle = rng.uniform(0, TURN)
    parts = [blob(z, rng, 0.19, at(angle + side, 0.25), 0.03) for side in (0, np.pi)]
    whole = np.maximum(parts[0][0], parts[1][0])
    return whole, np.max([np.minimum(part, -disc(z, rim(rng.uniform(0, TURN)), 0.1)) for part, rim in parts], axis=0)


def joined(z, rng):
    """Two objects that a bridge wrongly joins."""
    centres = at(rng.uniform(0, TURN) + np.array([0, np.pi]), 0.26)
    whole = np.max([blob(z, rng, 0.18, centre, 0.03)[0] for centre in centres], axis=0)
    return whole, np.maximum(whole, stroke(z, centres, rng.uniform(0.04, 0.09)))


def hole(z, rng):
    outer, (inner, rim) = blob(z, rng, 0.42, wobble=0.02)[0], blob(z, rng, 0.2)
    spot = disc(z, rim(rng.uniform(0, TURN)), rng.uniform(0.06, 0.11))
    seen = np.maximum(inner, spot) if rng.random() < 0.5 else np.minimum(inner, -spot)
    return np.minimum(outer, -inner), np.minimum(outer, -seen)


def ring(z, rng):
    whole = rng.uniform(0.04, 0.09) - abs(blob(z, rng, 0.3, wobble=0.03)[0])
    cut = stroke(z, at(rng.uniform(0, TURN), np.array([0.15, 0.7])), rng.uniform(0.03, 0.1))
    return whole, np.minimum(whole, -cut)


def corner(z, rng):
    sides = rng.integers(3, 6)
    corners = at(rng.uniform(0, TURN) + (np.arange(sides) + rng.uniform(-0.06, 0.06, sides)) * TURN / sides, 0.43)
    whole, outward = polygon(z, corners), (corners[0] - 0.5 - 0.5j) / 0.43
    depth = rng.uniform(0.3, 0.5) * ((corners[0] - corners[1]) / outward).real
    return whole, np.minimum(whole, -((z - corners[0]) / outward).real - depth)


def strokes(z, rng):
    """Three bent bars side by side, each broken through."""
    z = (z - 0.5 - 0.5j) * np.exp(1j * rng.uniform(0, TURN))
    whole = seen = np.full(z.shape, -1.0)
    for across in (-0.22, 0, 0.22):
        along, bow = np.linspace(-0.33, 0.33, 30), rng.uniform(-0.5, 0.5)
        bar = stroke(z, across + bow * along**2 + 1j * along, rng.uniform(0.035, 0.06))
        cut = rng.uniform(0.03, 0.06) - abs(z.imag - rng.uniform(-0.15, 0.15))
        whole, seen = np.maximum(whole, bar), np.maximum(seen, np.minimum(bar, -cut))
    return whole, seen


FAMILIES = (bite, wedge, slab, lump, leak, several, two_objects, joined, hole, ring, corner, strokes)


def make(family, seed, side=128, clicks=3, noise=0.0, dark=False):
    """`clicks` landmarks lie evenly on each stretch of the true outline that the image hides."""
    rng = np.random.default_rng(seed)
    y, x = np.indices((side, side))
    whole, seen = (field * side for field in family((x + 0.5 + 1j * (y + 0.5)) / side, rng))
    image = np.where((seen > 0) != dark, 200.0, 50.0) + rng.normal(0, 150 * noise, (side, side))
    landmarks = []
    for line in find_contours(whole, 0):
        hidden = abs(ndimage.map_coordinates(seen, line.T, order=1)) > 0.3
        first = np.argmin(hidden)
        line, hidden = np.roll(line[:, ::-1], -first, axis=0), np.roll(hidden, -first)
        for stretch in np.split(line, np.flatnonzero(np.diff(hidden)) + 1)[1::2]:
            lengths = np.r_[0, np.hypot(*np.diff(stretch, axis=0).T).cumsum()]
            if lengths[-1] > 0.9:
                spots = np.linspace(0, lengths[-1], clicks + 2)[1:-1]
                if family is corner and clicks % 2:
                    spots[clicks // 2] = lengths[np.hypot(*(stretch - side / 2).T).argmax()]
                landmarks += zip(*(np.interp(spots, lengths, axis) for axis in stretch.T), strict=True)
    damaged = ndimage.binary_dilation((whole > 0) != (seen > 0), iterations=2)
    return Case(image, whole > 0, damaged, np.array(landmarks))


def jittered(points, seed, error=2.0):
    """Each point moved by `error` pixels, in a direction of its own."""
    angles = np.random.default_rng(seed).uniform(0, TURN, len(points))
    return points + error * np.column_stack([np.cos(angles), np.sin(angles)])


def dice(a, b):
    return 2 * (a & b).sum() / (a.sum() + b.sum())


def topology(mask):
    return ndimage.label(mask, np.ones((3, 3)))[1], ndimage.label(~mask)[1]


def signed_distance(mask):
    return np.where(mask, ndimage.distance_transform_edt(mask) - 0.5, 0.5 - ndimage.distance_transform_edt(~mask))


def landmark_error(mask, points):
    return abs(ndimage.map_coordinates(signed_distance(mask), np.asarray(points, float).T[::-1], order=1)).max(
        initial=0
    )


def gap_error(mask, case):
    """The mean distance between the two outlines within the damaged area."""
    ours, true = (m & ~ndimage.binary_erosion(m) for m in (mask, case.truth))
    there, back = (ndimage.distance_transform_edt(~a)[b & case.damaged] for a, b in ((ours, true), (true, ours)))
    return np.concatenate([there, back]).mean()


def furthest_difference(a, b):
    """How far from the other's outline any pixel lies on which two masks differ."""
    differ = a != b
    return max(abs(signed_distance(mask))[differ].max(initial=0) for mask in (a, b))


def creep(scan, landmarks, model):
    """Pixels that any point of a corrected contour moves, if its last stage is forced on for 1,000 iterations."""
    rested = Segmenter(scan, Settings("object", model)).begin(0, landmarks)
    rested.finish()
    unending = Segmenter(scan, Settings("object", model, Parameters(tolerance=0)))
    forced = SliceRun(unending._task(0, landmarks, None), rested.image_stage)
    forced.finish()
    assert len(forced.history) == len(rested.image_stage.history) + 1000
    (line,), (later,) = rested.contours(), forced.contours()
    lengths = arc_lengths(line)
    return KDTree(points_along(line, lengths, np.arange(0, lengths[-1], 0.02))).query(later)[0].max()
