"""The paper's kinds of test shape, each with a part missing, its whole outline, and landmarks on that part."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.imaging.outline import arc_lengths, outlines

_DARK, _BRIGHT = 30, 220


class Shape(NamedTuple):
    image: Image  # grey values from 0 to 255
    truth: Mask
    landmarks: Points


def triangle(count: int = 3) -> Shape:
    """Its top corner is missing. An odd number of landmarks puts one on the tip."""
    x, y = _grid(128, 128)
    corners = np.array([(64, 12), (116.26, 112.5), (11.74, 112.5)], float)
    whole = np.min([_left_of(x, y, corners[n], corners[(n + 1) % 3]) for n in range(3)], axis=0)
    missing = np.array([(64 - 0.52 * 40, 52), corners[0], (64 + 0.52 * 40, 52)])
    return _shape(whole, 52 - y, _spread_along(missing, count))


def circle(count: int = 3) -> Shape:
    """A bite is missing."""
    x, y = _grid(128, 128)
    angles = np.linspace(-1.4, -0.2, 200)
    bite = 27.2 - np.hypot(x - 64 - 46 * np.cos(-0.8), y - 64 - 46 * np.sin(-0.8))
    arc = 64 + 46 * np.column_stack([np.cos(angles), np.sin(angles)])
    return _shape(46 - np.hypot(x - 64, y - 64), bite, _spread_along(arc, count))


def letters(spacing: float = 6.0) -> Shape:
    """C, V, E and L, each broken in two."""
    x, y = _grid(96, 256)
    turn = np.linspace(0.8, 2 * np.pi - 0.8, 40)
    c = np.column_stack([40 + 22 * np.cos(turn), 48 + 26 * np.sin(turn)])
    v, e = [(78, 22), (99, 74), (120, 22)], [(178, 22), (142, 22), (142, 74), (178, 74)]
    lines: list[ArrayLike] = [c, v, e, [(142, 48), (170, 48)], [(202, 22), (202, 74), (236, 74)]]
    whole = np.max([_stroke(x, y, line, 6.5) for line in lines], axis=0)
    breaks = [(18, 48, 12, 9.5), (112, 42, 12.5, 7.5), (164, 74, 6.5, 10), (202, 46, 10, 9.5)]  # centre, half sides
    damage = np.max([np.minimum(wide - abs(x - cx), high - abs(y - cy)) for cx, cy, wide, high in breaks], axis=0)
    return _shape(whole, damage, _on_outline(whole, damage > 0, spacing))


def hand(spacing: float = 8.0) -> Shape:
    """Two fingertips and a piece of the palm are missing."""
    x, y = _grid(200, 176)
    fingers = [[(60, 120), (44, 50)], [(80, 110), (75, 26)], [(100, 110), (104, 22)], [(118, 118), (133, 42)]]
    parts = [_stroke(x, y, line, 8) for line in fingers]
    parts += [_stroke(x, y, [(70, 156), (22, 116)], 10), _stroke(x, y, [(90, 128), (90, 146)], 39)]
    whole = np.max(parts, axis=0)
    damage = np.max([r - np.hypot(x - cx, y - cy) for cx, cy, r in [(75, 22, 19), (133, 42, 18), (128, 150, 18)]], 0)
    return _shape(whole, damage, _on_outline(whole, damage > 0, spacing))


def bitten_ellipse(side: int = 256, bite: float = 0.8) -> Shape:
    """100° of its outline are missing, `bite` radians round from the long axis, with two landmarks."""
    x, y = _grid(side, side)
    axes, half = side * np.array([0.4, 0.28]), np.radians(50)
    round_ = (x - side / 2) / axes[0] + 1j * (y - side / 2) / axes[1]
    whole = (1 - abs(round_)) * abs(round_) / np.maximum(np.hypot(round_.real / axes[0], round_.imag / axes[1]), 1e-9)
    whole[abs(round_) < 0.5] = side
    damage = np.minimum(half - abs(np.angle(round_ * np.exp(-1j * bite))), abs(round_) - 0.55) * axes[1]
    angles = bite + np.array([-half, half]) / 3
    return _shape(whole, damage, side / 2 + axes * np.column_stack([np.cos(angles), np.sin(angles)]))


SHAPES: dict[str, Callable[[], Shape]] = {"triangle": triangle, "circle": circle, "letters": letters, "hand": hand}


class PaperCase(NamedTuple):
    """A shape as the paper runs it: the contour starts outside, and shrinks onto the landmarks."""

    shape: Shape
    start: Mask


def enclosed(shape: Shape, margin: float = 5.0) -> PaperCase:
    """With a start `margin` pixels outside the whole shape."""
    from scipy.ndimage import distance_transform_edt

    return PaperCase(shape, distance_transform_edt(~shape.truth) <= margin)


PAPER_CASES: dict[str, Callable[[], PaperCase]] = {
    "triangle": lambda: enclosed(triangle(10)),
    "circle": lambda: enclosed(circle(7)),
    "letters": lambda: enclosed(letters(), 2.0),
}


def _grid(rows: int, columns: int) -> tuple[Floats, Floats]:
    y, x = np.indices((rows, columns), float)
    return x, y


def _shape(whole: Floats, damage: Floats, landmarks: Points) -> Shape:
    """`whole` and `damage` are signed distances, positive inside."""
    covered = np.clip(np.minimum(whole, -damage) + 0.5, 0, 1)
    return Shape((_DARK + (_BRIGHT - _DARK) * covered).astype(np.float32), whole > 0, landmarks)


def _left_of(x: Floats, y: Floats, start: Floats, end: Floats) -> Floats:
    dx, dy = (end - start) / np.hypot(*(end - start))
    return np.asarray(dx * (y - start[1]) - dy * (x - start[0]))


def _stroke(x: Floats, y: Floats, line: ArrayLike, radius: float) -> Floats:
    distance = np.full(x.shape, np.inf)
    for (x0, y0), (x1, y1) in pairwise(np.asarray(line, float)):
        dx, dy = x1 - x0, y1 - y0
        along = np.clip(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0, 1)
        distance = np.minimum(distance, np.hypot(x - x0 - along * dx, y - y0 - along * dy))
    return radius - distance


def _spread_along(line: Points, count: int) -> Points:
    """Evenly, and clear of both ends."""
    lengths = arc_lengths(line)
    at = np.linspace(0, lengths[-1], count + 2)[1:-1]
    return np.column_stack([np.interp(at, lengths, line[:, 0]), np.interp(at, lengths, line[:, 1])])


def _on_outline(whole: Floats, damaged: Mask, spacing: float) -> Points:
    found = []
    for line in outlines(whole.astype(np.float32)):
        x, y = np.rint(line[:-1]).astype(int).T
        first = int(np.argmin(damaged[y, x]))
        hidden, ring = np.roll(damaged[y, x], -first), np.roll(line[:-1], -first, axis=0)
        for stretch in np.split(ring, np.flatnonzero(np.diff(hidden)) + 1)[1::2]:
            found.append(_spread_along(stretch, max(round(arc_lengths(stretch)[-1] / spacing) - 1, 1)))
    return np.concatenate(found)
