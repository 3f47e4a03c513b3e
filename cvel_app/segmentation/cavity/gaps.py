"""Find where the skull is open, and continue its inner table across the opening."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cvel_app.core.arrays import Floats, Image, Indices, Mask, Points
from cvel_app.imaging.morphology import dilate
from cvel_app.imaging.rays import STEP, directions
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.tissue_classes import BONE, OUTSIDE, TissueClasses, look_around

# Finding openings.
_RAYS = 240  # one every 2 mm at the rim of a vault
_TURN = 2 * np.pi / _RAYS
_REGION_MM = 12.0  # clearance: smaller regions are left as they are
_LEAST_BONE = 1 / 6  # of the rays: with fewer on bone there is no table to continue
_MARGIN_MM = 3.0  # of the rim next to an opening, where rays may meet the bone's cut face
_STEEPEST = 1.3  # seen from the middle, the inner table recedes by no more than this for each mm along it
_SPUR_RAYS = 5  # the width of the median filter that takes catheters and spurs out of the table
_TABLE_RAYS = _RAYS // 16  # how far to each side the table is compared with itself

# Bridging them.
_STRAIGHT_MM = 7.0  # a narrower opening shows too little skin to follow
_DEEPEST_BOW = 0.25  # of an opening's width: the most that a brain bulges or sinks
_HIGHEST_DEGREE, _REWEIGHTINGS = 4, 5  # of the polynomial through the skin
_BEYOND_SKIN_RAYS = 3  # farther from the measured skin, the polynomial is held level
_DETAIL_MM = 35.0  # the skin is followed with one degree of freedom for each such length
_FAR = 4.0  # cells: distances to a bridge are cut off here

# Telling a defect from a natural opening.
_DEFECT_REGION_MM = 18.0  # clearance: smaller regions lie in the skull base, which is full of openings
_DEFECT_MM = 14.0  # wider than an infant's sutures; across less, a bridge cannot be far wrong
_WIDE_MM = 55.0  # no natural opening is as wide
_SCALP_MM = 28.0  # natural openings have more tissue than this between them and the skin


@dataclass(frozen=True, eq=False)
class Bridges:
    inside: Image  # cells to the nearest bridge, negative beyond it
    defect: Points | None  # (x, y) in cells: the middle of the widest opening that is no suture or foramen


def find_bridges(regions: Regions, chosen: Mask) -> Bridges | None:
    """Interpolate the inner table in polar coordinates, across the rays from a region's centre that miss bone.

    `chosen` is a boolean a label. Gives None if there is nothing to bridge.
    """
    fields, defects = [], []
    for region in np.flatnonzero(chosen & (regions.radius >= _REGION_MM) & (regions.features.enclosure < 1)):
        centre, radii = regions.centre(int(region)), np.full(_RAYS, np.nan)
        stops, lengths = (row[0] for row in look_around(regions.classes, centre[None], _RAYS))
        for span, bridge, width in _bridge_all(stops, lengths - STEP / 2, regions.cell):
            radii[span], middle = bridge, len(span) // 2
            if width >= _DEFECT_MM and regions.radius[region] >= _DEFECT_REGION_MM:
                defects.append((width, centre + bridge[middle] * directions(_RAYS)[span[middle]]))
        if np.isfinite(radii).any():
            own = regions.labels == region
            others = regions.mask_of(chosen) & ~own
            near = own | (dilate(own, _FAR) & ~dilate(others))
            fields.append(np.where(near, _field(radii, centre, own.shape), np.float32(_FAR)))
    widest = max(defects, key=lambda defect: defect[0])[1] if defects else None
    return Bridges(np.min(fields, axis=0), widest) if fields else None


def _bridge_all(stops: TissueClasses, lengths: Floats, cell: float) -> Iterator[tuple[Indices, Floats, float]]:
    """For each opening: its rays, the bridge's radius on each in cells, and its width under the scalp in mm."""
    on_bone = stops == BONE
    if np.count_nonzero(on_bone) < _LEAST_BONE * _RAYS:
        return
    ray_mm = float(np.median(lengths[on_bone])) * _TURN * cell
    margin = max(2, round(_MARGIN_MM / ray_mm))
    table, behind = _inner_table(lengths, on_bone)
    for run in _runs(stops == OUTSIDE, 2 * margin):
        # An opening takes in the rays beside it that have passed the table, but not a whole lobe behind a ridge.
        most = margin + len(run) // 2
        before, after = (
            margin + int(np.append(behind[(end + way * np.arange(1, most + 1)) % _RAYS], False).argmin())
            for end, way in ((run[0], -1), (run[-1], 1))
        )
        span = np.arange(run[0] - before, run[0] + len(run) + after) % _RAYS
        if len(span) <= _RAYS and on_bone[span[[0, -1]]].all():  # a crop may have taken one side
            yield span, *_bridge(table[span[[0, -1]]], lengths[span], stops[span] == OUTSIDE, ray_mm, cell)


def _bridge(ends: Floats, lengths: Floats, leaves: Mask, ray_mm: float, cell: float) -> tuple[Floats, float]:
    """One opening, between the inner table's distances on its two sides. The rays that leave end on the skin."""
    straight, width = np.linspace(ends[0], ends[1], len(lengths)), len(lengths) * ray_mm / cell
    wide = np.count_nonzero(leaves) * ray_mm >= _WIDE_MM
    at = np.flatnonzero(leaves & (wide | ((lengths - straight) * cell < _SCALP_MM)))
    if len(at) * ray_mm < _STRAIGHT_MM:
        one_wall = abs(ends[0] - ends[1]) < width / 2
        return straight if one_wall else np.full(len(lengths), np.nan), 0.0
    # The brain bulges or sinks with the skin over it.
    skin = _smooth_skin(at, lengths[at], len(lengths), ray_mm)
    bow = _DEEPEST_BOW * width
    bowed = straight + np.clip(skin - np.linspace(skin[0], skin[-1], len(skin)), -bow, bow)
    return np.maximum(bowed, skin - _SCALP_MM / cell) if wide else bowed, len(at) * ray_mm


def _inner_table(lengths: Floats, on_bone: Mask) -> tuple[Floats, Mask]:
    """The distance to bone without catheters and spurs, and the rays that reach bone only by passing the table.

    Those end on the cut face of an opening, or on something beyond it such as the zygomatic arch.
    """
    reached = np.where(on_bone, lengths, np.inf)
    table = np.median(sliding_window_view(np.pad(reached, _SPUR_RAYS // 2, "wrap"), _SPUR_RAYS), axis=1)
    recession = np.exp(_STEEPEST * _TURN * np.abs(np.arange(-_TABLE_RAYS, _TABLE_RAYS + 1)))
    farthest = (sliding_window_view(np.pad(table, _TABLE_RAYS, "wrap"), len(recession)) * recession).min(axis=1)
    return np.where(np.isfinite(table), table, lengths), on_bone & (lengths > farthest + 1)


def _runs(flags: Mask, joined_within: int) -> list[Indices]:
    """Stretches of flagged rays round the circle, across short interruptions."""
    rays = np.flatnonzero(flags)
    if len(rays) == 0:
        return []
    lasts = np.flatnonzero((np.roll(rays, -1) - rays - 1) % _RAYS > joined_within)
    firsts = (np.roll(lasts, 1) + 1) % len(rays)
    return [(a + np.arange((b - a) % _RAYS + 1)) % _RAYS for a, b in zip(rays[firsts], rays[lasts], strict=True)]


def _smooth_skin(at: Indices, skin: Floats, count: int, ray_mm: float) -> Floats:
    """A polynomial over `count` rays, by iteratively reweighted least squares. `skin` is in cells, on the rays `at`."""
    degree = min(int(np.ptp(at) * ray_mm / _DETAIL_MM) + 1, _HIGHEST_DEGREE, len(at) - 1)
    positions = (np.clip(np.arange(count), at[0] - _BEYOND_SKIN_RAYS, at[-1] + _BEYOND_SKIN_RAYS) - at.mean()) / count
    basis, weights = np.vander(positions, degree + 1), np.ones(len(at))
    for _ in range(_REWEIGHTINGS):  # ears and gaps in the fat are outliers
        curve = basis @ np.linalg.lstsq(basis[at] * weights[:, None], skin * weights, rcond=None)[0]
        weights = 1 / np.sqrt(1 + (skin - curve[at]) ** 2)
    return np.asarray(curve)


def _field(radii: Floats, centre: Floats, shape: tuple[int, ...]) -> Image:
    y, x = (np.arange(n, dtype=np.float32) - np.float32(middle) for n, middle in zip(shape, centre[::-1], strict=True))
    ray = np.arctan2(y[:, None], x) / _TURN - 0.5
    before = np.floor(ray).astype(int)
    radius = radii[before] + (ray - before) * (radii[before + 1] - radii[before])
    return np.fmin(radius - np.hypot(y[:, None], x), _FAR).astype(np.float32)
