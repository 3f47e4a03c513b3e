"""Find where the skull is open, and continue its inner table across the opening."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.segmentation.head.morphology import grown, label
from cvel_app.segmentation.head.rays import BONE, OFF_IMAGE, OUTSIDE, SOFT, STEP, Kinds, cast
from cvel_app.segmentation.head.rooms import Rooms

_RAYS = 240
_TURN = 2 * np.pi / _RAYS
_ROOM_MM = 12.0  # smaller rooms are left as they are
_ISLAND_MM2 = 120.0  # a smaller piece of bone is a calcification, a clip or dense skin
_MARGIN_MM = 3.0  # of the rim next to an opening, where rays may meet the bone's cut face
_FLANK_MM = 20.0  # of the rim beyond that, which sets the bridge's height and direction
_DEFECT_MM = 10.0  # the narrowest opening that is reported
_SCALP_MM = 25.0  # natural openings have more tissue than this between them and the skin
_FAR = 4.0  # cells


@dataclass(frozen=True, eq=False)
class Bridges:
    inside: Image  # cells to the nearest bridge, negative beyond it
    defect: bool


def find_bridges(rooms: Rooms, chosen: Mask) -> Bridges | None:
    """None if bone shuts in every chosen room."""
    inside, defect = None, False
    for room in np.flatnonzero(chosen & (rooms.radius >= _ROOM_MM) & (rooms.enclosure < 1)):
        others = chosen.copy()
        others[room] = False
        elsewhere = rooms.mask_of(others)
        kinds = np.where(elsewhere, np.uint8(OFF_IMAGE), _without_islands(rooms.kinds, rooms.cell))
        stops, lengths = (row[0] for row in cast(kinds, rooms.centres[room][None], _RAYS))
        radii, wide = _bridge_all(stops, lengths - STEP / 2, rooms.cell)
        field = np.where(grown(elsewhere), np.float32(_FAR), _field(radii, rooms.centres[room], kinds.shape))
        inside = field if inside is None else np.minimum(inside, field)
        defect |= wide and bool(rooms.radius[room] >= 1.5 * _ROOM_MM)
    return None if inside is None else Bridges(inside, defect)


def _without_islands(kinds: Kinds, cell: float) -> Kinds:
    parts, _ = label(grown(kinds == BONE))
    small = np.bincount(parts[kinds == BONE], minlength=parts.max() + 1) * cell**2 < _ISLAND_MM2
    return np.where(small.take(parts) & (kinds == BONE), np.uint8(SOFT), kinds)


def _bridge_all(stops: Kinds, lengths: Floats, cell: float) -> tuple[Floats, bool]:
    """The bridges' radius for each ray (NaN where there is none), and whether any of them spans a defect."""
    radii, defect = np.full(_RAYS, np.nan), False
    if np.count_nonzero(stops == BONE) < _RAYS / 6:
        return radii, defect
    oval, on_table = _oval(lengths, stops == BONE)
    ray_mm = float(np.median(oval)) * _TURN * cell
    margin, flank = (max(2, round(mm / ray_mm)) for mm in (_MARGIN_MM, _FLANK_MM))
    # A ray that leaves through the opening may still end on bone, such as the zygomatic arch.
    for run in _runs((stops == OUTSIDE) | ((stops == BONE) & ~on_table & (lengths > oval)), 2 * margin):
        left = run[stops[run] == OUTSIDE]
        if len(left) == 0:
            continue
        span = (run[0] - margin + np.arange(len(run) + 2 * margin)) % _RAYS
        flanks = [(end + way * np.arange(flank)) % _RAYS for end, way in ((span[0], -1), (span[-1], 1))]
        ends = [_line_at_start((lengths - oval)[rays], stops[rays] == BONE) for rays in flanks]
        radii[span] = oval[span] + _hermite(ends[0], ends[1], len(span))
        shallow = (lengths[left] - radii[left]) * cell < _SCALP_MM
        defect |= bool(radii[left][shallow].sum() * _TURN * cell >= _DEFECT_MM)
    return radii, defect


def _oval(lengths: Floats, on_bone: Mask) -> tuple[Floats, Mask]:
    """The smooth oval that best fits the rays that end on bone, and which of them lie near it."""
    angles = (np.arange(_RAYS) + 0.5) * _TURN
    basis = np.column_stack([np.ones(_RAYS), *(wave(k * angles) for k in (1, 2) for wave in (np.cos, np.sin))])
    weights, stiffness = on_bone.astype(float), np.diag([0.0, 1, 1, 1, 1])
    for _ in range(4):
        oval = basis @ np.linalg.solve(basis.T * weights @ basis + stiffness, basis.T @ (weights * lengths))
        misfit = (lengths - oval) / max(1.0, 1.5 * float(np.median(np.abs(lengths - oval)[on_bone])))
        weights = on_bone / (1 + (misfit / 2) ** 2)
    return oval, misfit < 3


def _runs(flags: Mask, joined_within: int) -> list[Indices]:
    """Stretches of flagged rays round the circle, across short interruptions."""
    rays = np.flatnonzero(flags)
    if len(rays) == 0:
        return []
    lasts = np.flatnonzero((np.roll(rays, -1) - rays - 1) % _RAYS > joined_within)
    firsts = (np.roll(lasts, 1) + 1) % len(rays)
    return [(a + np.arange((b - a) % _RAYS + 1)) % _RAYS for a, b in zip(rays[firsts], rays[lasts], strict=True)]


def _line_at_start(values: Floats, valid: Mask) -> tuple[float, float]:
    """The first value and the slope of a line through the valid values, by medians."""
    at = np.flatnonzero(valid)
    if len(at) < 4:
        return 0.0, 0.0
    half = len(at) // 2
    slope = float(np.median((values[at[-half:]] - values[at[:half]]) / (at[-half:] - at[:half])))
    return float(np.median((values[at] - slope * at)[at <= at[half]])), slope


def _hermite(first: tuple[float, float], last: tuple[float, float], count: int) -> Floats:
    """A cubic between two ends, whose slopes are measured outward. A slope counts for less across a wide opening."""
    t, carry = np.linspace(0, 1, count), min(count, _RAYS / 12)
    blend = t * t * (3 - 2 * t)
    return first[0] * (1 - blend) + last[0] * blend - carry * t * (1 - t) * (first[1] * (1 - t) + last[1] * t)


def _field(radii: Floats, centre: Floats, shape: tuple[int, ...]) -> Image:
    y, x = (np.arange(n, dtype=np.float32) - np.float32(middle) for n, middle in zip(shape, centre[::-1], strict=True))
    ray = np.arctan2(y[:, None], x) / _TURN - 0.5
    before = np.floor(ray).astype(int)
    radius = radii[before] + (ray - before) * (radii[before + 1] - radii[before])
    return np.fmin(radius - np.hypot(y[:, None], x), _FAR).astype(np.float32)
