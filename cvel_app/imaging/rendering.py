"""A shaded picture of a surface from any side, made with NumPy alone: it needs no graphics card."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Indices
from cvel_app.core.labels import Colour
from cvel_app.imaging.surface import Surface

_PIXELS_A_STEP = 2
_SPLAT = 3  # pixels each way: the least that leaves no crack between neighbouring points, however they are turned
_NUMBER_BITS = 32
_LIGHT = np.array([-0.35, -0.45, -0.82], np.float32)  # towards it: up, to the left, and behind the viewer
_AMBIENT = 0.25
_HOLLOW_STEPS = 12  # a point this far behind its surroundings is in full shadow, which brings out sulci and leaks
_SURROUNDINGS = 21  # pixels
_SHINE = 0.6
_PALENESS = 0.65  # the share of white


class Camera(NamedTuple):
    """On a turntable, in degrees. At (0, 0) it faces the patient; it goes round by the left, and up over the head."""

    around: float = 55.0
    above: float = 5.0

    def turned(self, right: float, down: float) -> "Camera":
        """The surface follows a drag of this many degrees."""
        return Camera((self.around - right) % 360, min(max(self.above + down, -90.0), 90.0))

    @property
    def axes(self) -> Floats:
        """Rows: the patient directions of the picture's right, of its down, and of the line of sight."""
        around, above = np.radians(self)
        right = np.array([np.cos(around), np.sin(around), 0])
        sight = np.array([-np.sin(around) * np.cos(above), np.cos(around) * np.cos(above), -np.sin(above)])
        return np.stack([right, np.cross(sight, right), sight])


@dataclass(frozen=True, eq=False)
class Rendering:
    surface: Surface
    camera: Camera
    colours: NDArray[np.uint8]  # (side, side, 3), with the surface's centre in the middle
    numbers: NDArray[np.int32]  # (side, side): the point seen at each pixel, or -1
    heights: NDArray[np.float32]  # (side, side): that point's, or NaN

    @property
    def pixels_per_mm(self) -> float:
        return _PIXELS_A_STEP / self.surface.step

    def point_near(self, x: float, y: float, reach: float) -> int | None:
        """The point seen nearest to a pixel. A stray piece within reach goes first, since it may be a speck."""
        rows, columns = np.nonzero(self.numbers >= 0)
        distances, numbers = np.hypot(columns - x, rows - y), self.numbers[rows, columns]
        if distances.min() > reach:
            return None
        return int(numbers[(distances - reach * self.surface.stray[numbers]).argmin()])


def paled(colour: Colour) -> Colour:
    """For the main structure, so that what shines through it stands out."""
    red, green, blue = (round(own + _PALENESS * (255 - own)) for own in colour)
    return red, green, blue


def render(surface: Surface, camera: Camera, colour: Colour, stray_colour: Colour) -> Rendering:
    """Point splatting into a depth buffer, in parallel projection, with diffuse light and shadows in the hollows."""
    axes = camera.axes.astype(np.float32)
    points = surface.points @ (axes.T * np.float32(_PIXELS_A_STEP / surface.step))
    half = int(np.sqrt(np.einsum("ij,ij->i", points, points).max())) + _SPLAT  # the same from every side
    numbers, depths = _nearest_points(points, np.arange(len(points)), half)
    seen = numbers >= 0
    shown = numbers[seen]
    light = np.zeros(seen.shape, np.float32)
    # Both faces are lit: a piece that is one cell thick has one normal for the two.
    lit = _AMBIENT + (1 - _AMBIENT) * np.abs(surface.normals @ (_LIGHT @ axes))
    light[seen] = lit[shown]
    light = _blurred(light, seen, 3) * (1 - 0.6 * _hollowness(depths, seen))
    colours, heights = np.zeros((*seen.shape, 3), np.uint8), np.full(seen.shape, np.nan, np.float32)
    palette = np.array([colour, stray_colour, *surface.part_colours], np.float32)
    tints = np.where(surface.parts > 0, surface.parts + 1, surface.stray)
    brightness = np.where(tints[shown] > 0, 0.5 + light[seen] / 2, light[seen]).clip(0, 1)
    colours[seen] = palette[tints[shown]] * brightness[:, None]
    heights[seen] = surface.heights[shown]
    if tints.any():  # stray pieces and parts that are out of sight shine through
        marked, _ = _nearest_points(points, np.flatnonzero(tints), half)
        hidden = (marked >= 0) & (marked != numbers)
        behind = marked[hidden]
        shade = np.where(surface.stray[behind], 1, 0.5 + lit[behind] / 2).clip(0, 1)[:, None]
        colours[hidden] = _SHINE * palette[tints[behind]] * shade + (1 - _SHINE) * colours[hidden]
        numbers[hidden] = behind
    return Rendering(surface, camera, colours, numbers, heights)


def _nearest_points(
    points: NDArray[np.float32], chosen: Indices, half: int
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """For (n, 3) points in pixels about the centre: the number and depth of the nearest chosen one at each pixel."""
    side, empty = 2 * half + 1, np.iinfo(np.int64).max
    x, y, depth = np.rint(points[chosen] + half).astype(np.int64).T
    buffer = np.full(side * side, empty)
    np.minimum.at(buffer, y * side + x, depth << _NUMBER_BITS | chosen)
    nearest = buffer.reshape(side, side)
    for axis in (0, 1):
        nearest = np.minimum.reduce([np.roll(nearest, shift - _SPLAT // 2, axis) for shift in range(_SPLAT)])
    seen = nearest != empty
    numbers = np.where(seen, nearest & (2**_NUMBER_BITS - 1), -1).astype(np.int32)
    return numbers, np.where(seen, nearest >> _NUMBER_BITS, 0).astype(np.float32)


def _hollowness(depths: NDArray[np.float32], seen: NDArray[np.bool_]) -> NDArray[np.float32]:
    behind = _blurred(depths, seen, 3) - _blurred(depths, seen, _SURROUNDINGS)
    return np.clip(behind / (_HOLLOW_STEPS * _PIXELS_A_STEP), 0, 1)


def _blurred(values: NDArray[np.float32], seen: NDArray[np.bool_], width: int) -> NDArray[np.float32]:
    """The mean over a square, of the pixels that show the surface."""
    from scipy.ndimage import uniform_filter

    return np.asarray(uniform_filter(values, width) / np.maximum(uniform_filter(seen.astype(np.float32), width), 1e-3))
