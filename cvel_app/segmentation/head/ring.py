"""Find a skull in a picture of unknown window: a bright ring, of limited thickness, round an even grey."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Image, Mask
from cvel_app.segmentation.head.grid import blurred
from cvel_app.segmentation.head.rays import directions
from cvel_app.segmentation.masks.components import label
from cvel_app.segmentation.masks.morphology import distance_to

_RAYS = 64
_LEVELS = 5  # the brain's is among the commonest, beside air, padding, fat and a viewer's frame
_CSF_SPREADS = 4.0  # the most that CSF lies below tissue
_SMALLEST = 3.0  # cells of clearance round the centre


@dataclass(frozen=True)
class Ring:
    """Grey values are those of the cells that were searched; lengths are in cells."""

    score: float  # about the share of directions in which it looks like a skull round a brain
    centre: tuple[int, int]  # row and column
    radius: float
    black: float
    tissue: float
    spread: float  # the range that holds half of the tissue


def find_rings(cells: Image) -> Iterator[Ring]:
    low, high = (float(value) for value in np.percentile(cells, [0.5, 99.7]))
    smooth = blurred(cells, 1.0)
    for level, width in _flat_levels(smooth, low, high):
        tolerance = max(min(0.6 * (level - low), 0.6 * (high - level), 8 * width), 0.02 * (high - low))
        for centre, clearance in _widest_places(np.abs(smooth - level) < tolerance):
            if (ring := _ring_around(cells, centre, clearance, low, high)) is not None:
                yield ring


def _ring_around(cells: Image, centre: tuple[int, int], clearance: float, low: float, high: float) -> Ring | None:
    profiles = _profiles(cells, centre)
    tissue, spread = commonest(cells[_disc(cells.shape, centre, 0.8 * clearance)])
    # The centre may lie in a ventricle or a lesion, so measure again in all that the ring holds.
    values = _enclosed(profiles, _wall(tissue, high, spread))
    if len(shown := values[values > low + 0.1 * (tissue - low)]):  # a stroke window clips much of the brain
        tissue, spread = commonest(shown)
        spread = with_csf(spread, tissue, values)
    black = _black(cells, low, tissue)
    if tissue - black <= 0.3 * spread or high - tissue <= 2.5 * spread:
        return None
    score, radius = _score(profiles, black, tissue, high, spread)
    return Ring(score, centre, radius, black, tissue, spread)


def commonest(values: Image | Floats) -> tuple[float, float]:
    """The middle and the width of the narrowest range that holds half of the values. Blood and CSF pull at neither."""
    ordered: Image | Floats = values.copy()
    ordered.sort()
    half = len(values) // 2
    start = int((ordered[half:] - ordered[: len(ordered) - half]).argmin())
    return float(ordered[start : start + half + 1].mean()), float(ordered[start + half] - ordered[start])


def with_csf(spread: float, tissue: float, values: Image | Floats) -> float:
    """A brain with little contrast of its own must not be stretched until its CSF reads as fat."""
    return max(spread, (tissue - float(np.percentile(values, 3))) / _CSF_SPREADS) if len(values) else spread


def _flat_levels(smooth: Image, low: float, high: float) -> list[tuple[float, float]]:
    """The commonest grey values of flat ground and their widths, but for the two ends of the range."""
    middle = (smooth > low + 0.002 * (high - low)) & (smooth < high - 0.05 * (high - low))
    roughness = np.hypot(*np.gradient(smooth))
    values, levels = smooth[middle & (roughness < 0.04 * (high - low))], list[tuple[float, float]]()
    while len(values) >= 30 and len(levels) < _LEVELS:
        counts, edges = np.histogram(values, 32, (low, high))
        peak = int(counts.argmax())
        near = (values >= edges[max(peak - 1, 0)]) & (values <= edges[min(peak + 2, 32)])
        if counts[peak] < 15:
            break
        level, width = commonest(values[near])
        levels.append(commonest(values[near & (np.abs(values - level) <= 2 * width + 1e-3 * (high - low))]))
        values = values[~near]
    return levels


def _widest_places(mask: Mask) -> Iterator[tuple[tuple[int, int], float]]:
    """The middle of the two widest parts of the mask, with their clearance."""
    clearance = distance_to(np.pad(~mask, 1, constant_values=True), max(mask.shape) / 2)[1:-1, 1:-1]
    components, _ = label(clearance >= _SMALLEST)
    for _ in range(2):
        widest = float(clearance.max())
        if widest < _SMALLEST:
            return
        part = components == components.flat[clearance.argmax()]
        places = np.argwhere(part & (clearance > widest - 0.5))
        row, column = places[np.square(places - places.mean(axis=0)).sum(axis=1).argmin()]
        yield (int(row), int(column)), widest
        clearance = clearance * ~part


def _disc(shape: tuple[int, ...], centre: tuple[float, float], radius: float) -> Mask:
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return np.asarray((rows - centre[0]) ** 2 + (columns - centre[1]) ** 2 <= radius**2)


def _black(cells: Image, low: float, tissue: float) -> float:
    """The level of air. A scanner's padding is darker still, but lies outside its round field."""
    rows, columns = cells.shape
    dark = cells < tissue - 0.25 * (tissue - low)
    within = dark & _disc(cells.shape, ((rows - 1) / 2, (columns - 1) / 2), max(rows, columns) / 2)
    values = cells[within if np.count_nonzero(within) > 0.25 * np.count_nonzero(dark) else dark]
    if len(values) == 0:
        return low
    level = float(np.percentile(values, 25))
    return level if np.mean(np.abs(values - level) < 0.025 * (tissue - low)) > 0.2 else low  # a crop may show no air


def _profiles(cells: Image, centre: tuple[int, int]) -> Floats:
    """(rays, steps): the grey values along each ray, NaN off the picture."""
    steps = np.arange(int(np.hypot(*cells.shape)) + 2)
    rows, columns = (
        np.rint(np.outer(directions(_RAYS)[:, 1 - axis], steps)).astype(int) + centre[axis] for axis in (0, 1)
    )
    padded = np.pad(cells.astype(float), 1, constant_values=np.nan)
    return np.asarray(padded[np.clip(rows + 1, 0, len(padded) - 1), np.clip(columns + 1, 0, padded.shape[1] - 1)])


def _wall(tissue: float, white: float, spread: float) -> float:
    return tissue + float(np.clip(7 * spread, 0.12 * (white - tissue), 0.75 * (white - tissue)))


def _enclosed(profiles: Floats, wall: float) -> Floats:
    """The values well within the ring, each as often as the area that it stands for."""
    hits = (profiles >= wall).any(axis=1)
    first = (~(profiles < wall)).argmax(axis=1)  # a ray that a crop ends counts too: the ventricles may lie that way
    reach = np.percentile(first[hits], 70) if hits.any() else 0
    inside = np.arange(profiles.shape[1]) < 0.75 * np.minimum(first, reach)[:, None]
    return np.repeat(profiles[inside], np.nonzero(inside)[1] // 4 + 1)


def _score(profiles: Floats, black: float, tissue: float, white: float, spread: float) -> tuple[float, float]:
    """How much like a head the rays find it, and the median distance to the ring."""
    contrast, steps = white - tissue, np.arange(profiles.shape[1])
    wall = _wall(tissue, white, spread)
    first = (~(profiles < wall)).argmax(axis=1)[:, None]
    hits = np.take_along_axis(profiles, first, 1)[:, 0] >= wall
    if np.count_nonzero(hits) < _RAYS / 4 or first.min() == 0:
        return 0.0, 0.0
    radius = float(np.median(first[hits]))
    thickness = ((steps > first) & ~(profiles >= wall)).argmax(axis=1)[:, None] - first
    ends = hits & (np.take_along_axis(profiles, first + thickness, 1)[:, 0] < wall)
    strong = ((steps >= first) & (steps <= first + radius / 2) & (profiles > tissue + 0.25 * contrast)).any(axis=1)
    # Near the vertex a slice cuts the skull at a slant, but air mistaken for bone is thicker still.
    thin = np.clip(1.5 - thickness[:, 0] / radius, 0, 1)
    # Darkness on the way is the air outside some other body, or the skull itself in a negative. Or it is CSF.
    dark = ((steps < first) & (profiles < tissue - max(0.3 * (tissue - black), 10 * spread))).sum(axis=1)
    blackness = (steps < first) & (profiles < black + 0.15 * (tissue - black))
    lining = (blackness & (steps >= first - max(radius / 4, 4))).sum(axis=1)
    clean = np.clip(1 - dark / 3, 0, 1) * np.clip(1.2 - 1.5 * blackness.sum(axis=1) / radius - lining / 4, 0, 1)
    if np.count_nonzero(ends & strong) < _RAYS / 8 and np.mean(hits) > 0.92:
        return 0.0, 0.0  # a plain spot on a bright ground
    return float(np.mean(clean * np.where(hits, strong * thin * np.where(ends, 1, 0.55), 0.5))), radius
