"""The part of the cavity that lies on the bone's blurred edge, beyond the `intracranial` mask."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points
from cvel_app.imaging.morphology import dilate
from cvel_app.imaging.rays import profiles_along
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.hounsfield import BONE_PIXEL_HU

_NORMAL_PIXELS = 1.5  # Gaussian: the rim's direction is taken over this much of it
_STEP_MM = 0.25
_BLUR_MM = 1.0  # this much lies beyond the mask even where the skull is upright: the scanner's blur, over the dura
_SIDEWAYS_MM = 5.0  # farther from the rim, the inner table lies nearly flat, and is measured from the next slice
_FARTHEST_MM = 12.0  # a thick slice near the vertex smears the inner table this far
_LEVEL_MM = 1.5  # the edge has ended once the profile rises by less than the next share of its height over this length
_RISING = 0.03


@dataclass(frozen=True, eq=False)
class Beyond:
    """The cavity that lies beyond its mask, in pixels' worth."""

    cavity: float = 0.0
    slanting: Floats = field(default_factory=lambda: np.empty(0))  # for each stretch of rim: what is more than blur
    inward: Indices = field(default_factory=lambda: np.empty((2, 0), np.int64))  # the row and column just within each

    def brain(self, shares: Image) -> float:
        """How much of it is brain, given each pixel's share within the mask.

        In a thick slice, a slanting skull and the brain under it make two parallel ramps. If the brain's has fallen to
        s where the cavity's begins, it has s² of the area.
        """
        return float(self.slanting @ np.minimum(shares[tuple(self.inward)], 1) ** 2)


def beyond_rim(image: Image, cavity: Mask, spacing: tuple[float, float], soft: float) -> Beyond:
    """What the cavity has beyond its mask, on a slice in HU.

    Rays run outward from the rim to the top of the bone's edge. Between the soft tissue's HU, `soft`, and solid bone's,
    a pixel is cavity by the share that it falls short of bone: in all, the rim lies half-way up the edge. A top below
    the slice's median is a thin plate or the crest of a ridge, which the blur or the slice's thickness has lowered.
    """
    slopes = np.array(np.gradient(blurred(cavity, _NORMAL_PIXELS), *spacing))
    rays = np.hstack([_rays(image, cavity, slopes, spacing, axis) for axis in (0, 1)])
    lengths, tops, runs, sums = rays[:4]
    if not (on_bone := tops >= BONE_PIXEL_HU).any():
        return Beyond()
    solid = np.maximum(tops, np.median(tops[on_bone]))
    widths = np.minimum((solid * runs - sums) / (solid - soft), runs)
    per_mm = lengths * on_bone / (spacing[0] * spacing[1])
    inward = np.clip(np.rint(rays[4:]), 0, np.array(cavity.shape)[:, None] - 1).astype(np.int64)
    return Beyond(float(widths @ per_mm), np.maximum(widths - _BLUR_MM, 0) * per_mm, inward)


def _rays(image: Image, cavity: Mask, slopes: Image, spacing: tuple[float, float], axis: int) -> Floats:
    """(6, rays), one ray for each side of a pixel that the rim crosses along this axis.

    The rows: the mm of rim that a ray stands for, its top in HU, the mm to that top, the integral of HU over them,
    and the row and column just within the rim.
    """
    crossed = np.diff(cavity, axis=axis)
    rows, columns = np.divmod(np.flatnonzero(crossed), crossed.shape[1])
    there = (rows + (axis == 0), columns + (axis == 1))
    outward = -np.column_stack([slope[rows, columns] + slope[there] for slope in slopes]).astype(float)
    outward /= np.maximum(np.hypot(*outward.T), 1e-9)[:, None]
    rays = np.zeros((6, len(rows)))
    rays[0] = np.abs(outward[:, axis]) * spacing[1 - axis]
    starts, headings = np.column_stack([rows + there[0], columns + there[1]]) / 2, outward / spacing
    rays[1:4] = _climb(image, cavity, starts[:, ::-1], headings[:, ::-1])
    rays[4:] = (starts - _BLUR_MM * headings).T
    return rays


def beyond_face(
    cavity: Mask, next_cavity: Mask, images: Sequence[Image], spacing: tuple[float, float], soft: float
) -> float:
    """The same across the slices, at the vertex and the base: pixels' worth of cavity on the next slice.

    `images` are that slice in HU and those behind it, all straight above this one.
    """
    reach = _SIDEWAYS_MM / min(spacing)
    flat = cavity & ~next_cavity & (images[0] >= BONE_PIXEL_HU)
    if flat.any():
        flat &= ~dilate(next_cavity, reach)
    values, top = images[0][flat], np.max([image[flat] for image in images], axis=0)
    return float(((top - values) / (top - soft)).sum())


def _climb(image: Image, cavity: Mask, starts: Points, headings: Points) -> tuple[Image, Floats, Floats]:
    """Follow each ray up the bone's edge, until it levels off or meets the cavity again. Headings are pixels a mm.

    Gives the edge's top in HU, the mm to that top, and the integral of HU over them.
    """
    steps, samples, back = _STEP_MM * headings, np.arange(int(_FARTHEST_MM / _STEP_MM)), int(_LEVEL_MM / _STEP_MM)
    firsts = starts + steps / 2
    profiles, inside = (
        profiles_along(plane, firsts, steps, len(samples)) for plane in (image, cavity.astype(np.float32))
    )
    highest = np.fmax.accumulate(np.fmax(profiles, 0), axis=1)
    ended = np.isnan(profiles)
    levelled = profiles[:, back:-1] - profiles[:, : -back - 1] < _RISING * highest[:, back:-1]
    ended[:, back + 1 :] |= levelled | (inside[:, back:-1] >= 0.5)
    profiles[samples >= np.where(ended.any(axis=1), ended.argmax(axis=1), len(samples))[:, None]] = 0
    tops = np.maximum(profiles.max(axis=1), 0)
    count = np.minimum(profiles.argmax(axis=1) + 1, int(_SIDEWAYS_MM / _STEP_MM)) * (tops > 0)
    return tops, count * _STEP_MM, (profiles * (samples < count[:, None])).sum(axis=1, dtype=float) * _STEP_MM
