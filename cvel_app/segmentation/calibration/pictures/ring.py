"""Find a skull in a picture of unknown window: a bright ring, of limited thickness, round an even grey."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.core.histogram import shorth
from cvel_app.imaging.components import label
from cvel_app.imaging.morphology import distance_to
from cvel_app.imaging.rays import directions
from cvel_app.imaging.resampling import blurred
from cvel_app.segmentation.calibration.window import with_csf

# A "spread" is the width of the tissue's shorth, about 8 HU in a brain. The "range" runs from black to white.

# Grey levels that could be the brain's
_RANGE_PERCENTILES = (0.5, 99.7)  # black and white, but for stray pixels and text
_ROUNDING = 1e-4  # of the grey value: a smaller range is what averaging leaves of one grey in float32
_SMOOTHING_CELLS = 1.0  # Gaussian sigma, so that noise does not count as roughness
_END_SHARES = (0.002, 0.05)  # of the range: what the window clipped to black, and bone
_FLAT_SLOPE = 0.04  # of the range a cell; edges are steeper
_BINS = 32  # a brain in a brain window fills about three
_LEAST_PEAK = 15  # cells in a bin: half of the smallest disc that is searched
_SAME_GREY = 1e-3  # of the range: lets a level with no noise keep its values
_LEVELS = 5  # the brain's is among the commonest, beside air, padding, fat and a viewer's frame

# Centres
_BAND_SHARE = 0.6  # of the way to black or white: the band round a level must reach neither
_BAND_SPREADS = 8  # wide enough for CSF and blood
_LEAST_BAND = 0.02  # of the range, for a level with no noise
_CENTRES = 2  # a level: a frame or the table may be wider than the brain
_LEAST_CLEARANCE_CELLS = 3.0

# The levels within a ring
_CORE_SHARE = 0.8  # of the clearance: clear of whatever bounds it
_REACH_PERCENTILE = 70  # of the rays' lengths; the longest have left through a gap
_INNER_SHARE = 0.75  # of a ray: clear of the bone's blur
_SHOWN_SHARE = 0.1  # of the way from black to tissue: anything darker is clipped
_LEAST_SPREADS = (0.3, 1.5)  # from tissue down to black, which a stroke window puts close, and up to white
_BONE_SPREADS = 7  # above tissue: beyond fresh blood
_LEAST_BONE_SHARE = 0.12  # of the way from tissue to white: the least that this can be, in a bone window
_MOST_BONE_SHARES = (0.75, 0.5, 0.3)  # and the most; the lower ones find a skull that is shaded, or duller than text
_DULL_HANDICAP = 0.1  # off the score for each step down, since cortex and blood come near those

# The level of air
_DARK_SHARE = 0.25  # of the way from tissue to black: darker than any brain
_LEAST_IN_FIELD = 0.25  # of the dark cells; with fewer, the picture is a crop and has no round field
_AIR_PERCENTILE = 25  # of the dark cells, the rest of which may be fat, hair and the holder
_AIR_BAND, _LEAST_AIR = 0.025, 0.2  # of the way to tissue, and of the dark cells: air is a narrow, common level

# Scoring the rays
_RAYS = 64
_LEAST_HITS = 1 / 4  # of the rays: a corner of the skull
_STRONG_SHARE = 0.25  # of the way from tissue to white: bone gets this bright, a lesion does not
_THICKEST_RADII = 1.5  # the score falls to 0 from half a radius to this
_DARK_DEPTH = (0.3, 10)  # of the way to black, and spreads: below both lies neither brain nor CSF
_MOST_DARK_CELLS = 3  # along a ray: noise and a bubble, but not the air round a body
_BLACK_SHARE = 0.15  # of the way from black to tissue
_BLACK_ALLOWANCE, _BLACK_COST = 1.2, 1.5  # a ray may cross ventricles: free for 13% of the radius, worthless at 80%
_LINING_CELLS = 4  # this much black just inside the ring is the gap between a body and a bright frame
_CSF_LINING = (0.4, 2.0)  # of the ring's thickness, and cells. An MRI's black skull is thicker than its bright scalp
_ENDLESS_SCORE, _MISSED_SCORE = 0.55, 0.5  # a ray that a crop ends, within bone or before it, says little either way
_CREST_RADII, _GROUND_RADII = 0.12, 0.35  # how far bone's brightest is sought, and the black beyond the bone
_SPOT_ENDS, _SPOT_HITS = 1 / 8, 0.92  # of the rays: with fewer ends and more hits, the "ring" is a bright ground


@dataclass(frozen=True, eq=False)
class Ring:
    """Grey values are those of the cells that were searched; lengths are in cells."""

    score: float  # about the share of directions in which it looks like a skull round a brain
    centre: tuple[int, int]  # row and column
    radius: float
    thickness: float
    black: float
    tissue: float
    spread: float  # the range that holds half of the tissue
    crests: Floats  # (n, 3): x and y from the centre, and the grey value, where each ray finds the ring brightest
    grounds: Floats  # the same where each finds it darkest just beyond the ring


def find_rings(cells: Image) -> Iterator[Ring]:
    """Ray casting from the middle of each flat grey level. `cells` is a (rows, columns) thumbnail with square cells."""
    low, high = (float(value) for value in np.percentile(cells, _RANGE_PERCENTILES))
    if high - low <= _ROUNDING * max(abs(low), abs(high)):
        return
    smooth = blurred(cells, _SMOOTHING_CELLS)
    for level, width in _flat_levels(smooth, low, high):
        headroom = _BAND_SHARE * min(level - low, high - level)
        tolerance = max(min(headroom, _BAND_SPREADS * width), _LEAST_BAND * (high - low))
        for centre, clearance in _widest_places(np.abs(smooth - level) < tolerance):
            if (ring := _ring_around(cells, centre, clearance, low, high)) is not None:
                yield ring


def _ring_around(cells: Image, centre: tuple[int, int], clearance: float, low: float, high: float) -> Ring | None:
    profiles = _profiles(cells, centre)
    tissue, spread = shorth(cells[_disc(cells.shape, centre, _CORE_SHARE * clearance)])
    # The centre may lie in a ventricle or a lesion, so measure again in all that the ring holds.
    values = _enclosed(profiles, _bone_threshold(tissue, high, spread, _MOST_BONE_SHARES[1]))
    if len(shown := values[values > low + _SHOWN_SHARE * (tissue - low)]):  # a stroke window clips much of the brain
        tissue, spread = shorth(shown)
        spread = with_csf(spread, tissue, values)
    black = _black(cells, low, tissue)
    if tissue - black <= _LEAST_SPREADS[0] * spread or high - tissue <= _LEAST_SPREADS[1] * spread:
        return None
    thresholds = dict.fromkeys(_bone_threshold(tissue, high, spread, most) for most in _MOST_BONE_SHARES)
    scores = [(*_score(profiles, (black, tissue, spread), bone, high), bone) for bone in thresholds]
    score, radius, bone = scores[int(np.argmax([each[0] - _DULL_HANDICAP * n for n, each in enumerate(scores)]))]
    if score == 0:
        return None
    samples = _samples(profiles, bone, radius, black, tissue)
    return Ring(score, centre, radius, _thickness(profiles, bone), black, tissue, spread, *samples)


def _thickness(profiles: Floats, bone: float) -> float:
    """The median length of the first run of bone along the rays that meet any."""
    bright = profiles >= bone
    runs = (bright & ~np.pad(bright, ((0, 0), (1, 0)))[:, :-1]).cumsum(axis=1)
    return float(np.median((bright & (runs == 1)).sum(axis=1)[bright.any(axis=1)]))


def _samples(profiles: Floats, bone: float, radius: float, black: float, tissue: float) -> tuple[Floats, Floats]:
    """The crests and the grounds of a `Ring`."""
    steps, first = np.arange(profiles.shape[1]), (~(profiles < bone)).argmax(axis=1)[:, None]
    last = ((steps > first) & ~(profiles >= bone)).argmax(axis=1)[:, None]
    seen = (np.take_along_axis(profiles, first, 1) >= bone) & ~np.isnan(profiles)

    def extremes(within: Mask, sign: int) -> Floats:
        rays = np.flatnonzero(within.any(axis=1))
        at = np.where(within, sign * profiles, -np.inf).argmax(axis=1)[rays]
        return np.column_stack([directions(_RAYS)[rays] * at[:, None], profiles[rays, at]])

    crests = extremes(seen & (steps >= first) & (steps <= first + max(_CREST_RADII * radius, 2)), 1)
    grounds = extremes(seen & (steps >= last) & (steps <= last + _GROUND_RADII * radius), -1)
    return crests, grounds[grounds[:, 2] < (black + tissue) / 2]


def _flat_levels(smooth: Image, low: float, high: float) -> list[tuple[float, float]]:
    """Histogram modes of the cells with a low gradient, and their widths, but for the two ends of the range."""
    middle = (smooth > low + _END_SHARES[0] * (high - low)) & (smooth < high - _END_SHARES[1] * (high - low))
    roughness = np.hypot(*np.gradient(smooth))
    values, levels = smooth[middle & (roughness < _FLAT_SLOPE * (high - low))], list[tuple[float, float]]()
    while len(values) >= 2 * _LEAST_PEAK and len(levels) < _LEVELS:
        counts, edges = np.histogram(values, _BINS, (low, high))
        peak = int(counts.argmax())
        near = (values >= edges[max(peak - 1, 0)]) & (values <= edges[min(peak + 2, _BINS)])
        if counts[peak] < _LEAST_PEAK:
            break
        level, width = shorth(values[near])
        levels.append(shorth(values[near & (np.abs(values - level) <= 2 * width + _SAME_GREY * (high - low))]))
        values = values[~near]
    return levels


def _widest_places(mask: Mask) -> Iterator[tuple[tuple[int, int], float]]:
    """Distance-transform maxima of the mask's widest components: (row, column), and the clearance in cells."""
    clearance = distance_to(np.pad(~mask, 1, constant_values=True), max(mask.shape) / 2)[1:-1, 1:-1]
    components, _ = label(clearance >= _LEAST_CLEARANCE_CELLS)
    for _ in range(_CENTRES):
        widest = float(clearance.max())
        if widest < _LEAST_CLEARANCE_CELLS:
            return
        component = components == components.flat[clearance.argmax()]
        places = np.argwhere(component & (clearance > widest - 0.5))
        row, column = places[np.square(places - places.mean(axis=0)).sum(axis=1).argmin()]
        yield (int(row), int(column)), widest
        clearance = clearance * ~component


def _disc(shape: tuple[int, ...], centre: tuple[float, float], radius: float) -> Mask:
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return np.asarray((rows - centre[0]) ** 2 + (columns - centre[1]) ** 2 <= radius**2)


def _black(cells: Image, low: float, tissue: float) -> float:
    """The level of air. A scanner's padding is darker still, but lies outside its round field."""
    rows, columns = cells.shape
    dark = cells < tissue - _DARK_SHARE * (tissue - low)
    within = dark & _disc(cells.shape, ((rows - 1) / 2, (columns - 1) / 2), max(rows, columns) / 2)
    values = cells[within if np.count_nonzero(within) > _LEAST_IN_FIELD * np.count_nonzero(dark) else dark]
    if len(values) == 0:
        return low
    level = float(np.percentile(values, _AIR_PERCENTILE))
    share = np.mean(np.abs(values - level) < _AIR_BAND * (tissue - low))
    return level if share > _LEAST_AIR else low  # a crop may show no air


def _profiles(cells: Image, centre: tuple[int, int]) -> Floats:
    """(rays, steps): the grey values along each ray, NaN off the picture."""
    steps = np.arange(int(np.hypot(*cells.shape)) + 2)
    rows, columns = (
        np.rint(np.outer(directions(_RAYS)[:, 1 - axis], steps)).astype(int) + centre[axis] for axis in (0, 1)
    )
    padded = np.pad(cells.astype(float), 1, constant_values=np.nan)
    return np.asarray(padded[np.clip(rows + 1, 0, len(padded) - 1), np.clip(columns + 1, 0, padded.shape[1] - 1)])


def _bone_threshold(tissue: float, white: float, spread: float, most: float) -> float:
    """The grey value at which bone begins."""
    return tissue + float(np.clip(_BONE_SPREADS * spread, *np.multiply((_LEAST_BONE_SHARE, most), white - tissue)))


def _enclosed(profiles: Floats, bone: float) -> Floats:
    """The values well within the ring, each as often as the area that it stands for."""
    hits = (profiles >= bone).any(axis=1)
    first = (~(profiles < bone)).argmax(axis=1)  # a ray that a crop ends counts too: the ventricles may lie that way
    reach = np.percentile(first[hits], _REACH_PERCENTILE) if hits.any() else 0
    inside = np.arange(profiles.shape[1]) < _INNER_SHARE * np.minimum(first, reach)[:, None]
    return np.repeat(profiles[inside], np.nonzero(inside)[1] // 4 + 1)


def _score(profiles: Floats, levels: tuple[float, float, float], bone: float, white: float) -> tuple[float, float]:
    """How much like a head the (rays, steps) profiles are, from 0 to 1, and the ring's median radius in cells.

    `levels` holds black, tissue and the spread.
    """
    tissue, steps = levels[1], np.arange(profiles.shape[1])
    first = (~(profiles < bone)).argmax(axis=1)[:, None]
    hits = np.take_along_axis(profiles, first, 1)[:, 0] >= bone
    if np.count_nonzero(hits) < _LEAST_HITS * _RAYS or first.min() == 0:
        return 0.0, 0.0
    radius = float(np.median(first[hits]))
    thickness = ((steps > first) & ~(profiles >= bone)).argmax(axis=1)[:, None] - first
    ends = hits & (np.take_along_axis(profiles, first + thickness, 1)[:, 0] < bone)
    bright = profiles > tissue + _STRONG_SHARE * (white - tissue)
    strong = ((steps >= first) & (steps <= first + radius / 2) & bright).any(axis=1)
    # Near the vertex a slice cuts the skull at a slant, but air mistaken for bone is thicker still.
    thin = np.clip(_THICKEST_RADII - thickness[:, 0] / radius, 0, 1)
    if np.count_nonzero(ends & strong) < _SPOT_ENDS * _RAYS and np.mean(hits) > _SPOT_HITS:
        return 0.0, 0.0
    clean = _cleanness(profiles, first, thickness[:, 0] * ends, radius, levels)
    scores = np.where(hits, strong * thin * np.where(ends, 1, _ENDLESS_SCORE), _MISSED_SCORE)
    return float(np.mean(clean * scores)), radius


def _cleanness(
    profiles: Floats, first: Indices, thickness: Indices, radius: float, levels: tuple[float, float, float]
) -> Floats:
    """For each ray, from 0 to 1: how little darkness it crosses before step `first`, where it meets bone.

    Darkness on the way is the air outside some other body, or the skull itself in a negative. Or it is CSF, which
    lines the skull of an old brain, but more thinly than the bone's `thickness` in cells.
    """
    (black, tissue, spread), steps = levels, np.arange(profiles.shape[1])
    depth = max(_DARK_DEPTH[0] * (tissue - black), _DARK_DEPTH[1] * spread)
    dark = ((steps < first) & (profiles < tissue - depth)).sum(axis=1)
    blackness = (steps < first) & (profiles < black + _BLACK_SHARE * (tissue - black))
    lining = (blackness & (steps >= first - max(radius / 4, _LINING_CELLS))).sum(axis=1)
    lining = np.maximum(lining - np.minimum(_CSF_LINING[0] * thickness, _CSF_LINING[1]), 0)
    allowance = _BLACK_ALLOWANCE - _BLACK_COST * blackness.sum(axis=1) / radius - lining / _LINING_CELLS
    return np.asarray(np.clip(1 - dark / _MOST_DARK_CELLS, 0, 1) * np.clip(allowance, 0, 1))
