"""The depth that each plane of a mask stands for.

Most writers leave empty planes out, so a wide gap between two planes is either a thick slice or a true gap.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Indices
from cvel_app.core.geometry import Geometry
from cvel_app.io.grid import slab_edges
from cvel_app.io.scans.dicom.gaps import missing_after

SAME_PLANE = 0.1  # mm: some planning systems round positions to a tenth
_ROUNDING = 1e-3  # mm: a slice on the very edge of a slab is within it
_PARALLEL = 1 - 1e-6  # the cosine between normals: across a head, the planes then part by a quarter of a millimetre
_THICKEST = 10.5  # mm: CT slices lie at most 10 apart
_TILT = 0.15  # of a spacing stated along the table: a gantry tilt of 30 degrees takes less off the gap
_WHOLE = 0.1  # of a step, that a gap may differ from a whole number of them
_WIDER = 1.5  # times another gap: nearer to two of it than to one


@dataclass(frozen=True, eq=False)
class Planes:
    """The planes of a SEG or an RT Structure Set, and what the file says of the slices that they were drawn on."""

    normal: Floats
    heights: Floats  # mm along the normal, ascending
    images: Sequence[Hashable]  # the one that each plane names, or None
    listed: Sequence[Hashable]  # all that the file names, in its order
    names_scan: bool  # whether it names the scan that it is opened on
    complete: bool = False  # whether its writer keeps empty planes
    lists_all: bool = False  # whether its writer lists every slice of the series, in order
    spacing: float | None = None  # mm between slices, as stated
    thickness: float | None = None


def slabs_of(name: str, planes: Planes, scan: Geometry) -> tuple[Floats, tuple[str, ...]]:
    """(planes, 2): the mm that each counts for below and above itself; and what the user should be told."""
    cosine, count = float(planes.normal @ scan.normal), len(planes.heights)
    slices = np.sort(scan.heights * np.sign(cosine)) if abs(cosine) >= _PARALLEL else None
    if slices is not None and not planes.complete and _are_slices(planes, slices):
        return np.full((count, 2), SAME_PLANE), ()
    known = _known_steps(planes)
    steps = _likely_steps(planes) if known is None else known
    reach = reach_of(planes.heights, steps, planes.spacing or planes.thickness or 2 * SAME_PLANE)
    if slices is not None and len(slices) > 1 and (planes_taken(planes.heights, reach, slices) < 0).all():
        reach = np.full((count, 2), np.abs(planes.heights[:, None] - slices).min() + SAME_PLANE)
        edges = np.sort(slab_edges(scan) * np.sign(cosine))
        if ((planes.heights > edges[0]) & (planes.heights < edges[-1])).any():
            return reach, (f"{name} lies between the scan's slices, so it was put on the nearest.",)
        return np.full((count, 2), SAME_PLANE), ()
    if known is None:
        outcome = "each fills half-way to the next" if (steps == 1).all() else "the wide gaps were left empty"
        return reach, (f"{name} does not say how deep its slices are, so {outcome}.",)
    if count == 1 and not (planes.spacing or planes.thickness):
        return reach, (f"{name} does not say how deep its only slice is, so it fills no more than one of the scan's.",)
    return reach, ()


def reach_of(heights: Floats, steps: Floats, depth: float) -> Floats:
    """(planes, 2): half-way to a neighbouring slice, and as far as on the other side where there is none.

    `steps` counts the slices from each plane to the next, and is NaN for a true gap of unknown count. `depth`
    serves where no gap tells it.
    """
    gaps = np.diff(heights)
    widths = np.pad(gaps / steps, 1, constant_values=np.nan)  # of one slice, in each gap and beyond the ends
    told = np.flatnonzero(~np.isnan(widths))
    if not len(told):
        return np.full((len(heights), 2), depth / 2 + _ROUNDING)
    nearest = widths[told[np.abs(told - 0.5 - np.arange(len(heights))[:, None]).argmin(axis=1)]]
    touching = np.pad(steps == 1, 1)
    room = np.pad(gaps - (steps - 1) * widths[told].min(), 1, constant_values=np.nan)  # that omitted slices leave
    below = np.where(touching[:-1], widths[:-1], np.fmin(room[:-1], np.where(touching[1:], widths[1:], nearest)))
    above = np.where(touching[1:], widths[1:], np.fmin(room[1:], np.where(touching[:-1], widths[:-1], nearest)))
    return np.column_stack([below, above]) / 2 + _ROUNDING


def planes_taken(heights: Floats, reach: Floats, slices: Floats) -> Indices:
    """For each height in `slices`, the plane in whose slab it lies; or -1."""
    nearest = np.searchsorted((heights[1:] + heights[:-1]) / 2, slices)
    distances = slices - heights[nearest]
    return np.where((distances >= -reach[nearest, 0]) & (distances <= reach[nearest, 1]), nearest, -1)


def _are_slices(planes: Planes, slices: Floats) -> bool:
    """Whether the planes were drawn on these very slices, and not on thicker ones that share their positions."""
    distances = np.abs(planes.heights[:, None] - slices)
    on_slice = distances.min(axis=1) <= SAME_PLANE
    if not on_slice[(planes.heights > slices[0]) & (planes.heights < slices[-1])].all():
        return False
    if not on_slice.any():
        return planes.names_scan and len(slices) == 1 and None not in planes.images
    if planes.spacing and planes.spacing > _WIDER * np.diff(slices).max(initial=0):
        return False
    if planes.listed:
        return planes.names_scan or (len(planes.listed) == len(slices) and bool(on_slice.all()))
    apart = np.diff(distances.argmin(axis=1)[on_slice])
    # With nothing else to go by, only a regular skipping of slices shows a thicker series.
    return planes.names_scan or (not planes.thickness and (len(apart) < 2 or apart.min() == 1))


def _known_steps(planes: Planes) -> Floats | None:
    """The slices from each plane to the next, if the file tells."""
    gaps = np.diff(planes.heights)
    if planes.complete or not len(gaps):
        return np.ones(len(gaps))
    places = {image: place for place, image in enumerate(planes.listed)}
    if all(image in places for image in planes.images):
        steps = np.diff([places[image] for image in planes.images]).astype(float)
        if ((steps > 0).all() or (steps < 0).all()) and (planes.lists_all or _is_series(len(places), gaps, abs(steps))):
            return np.abs(steps)
    if planes.spacing:
        return _in_steps_of(gaps, planes.spacing)
    return None


def _is_series(listed: int, gaps: Floats, steps: Floats) -> bool:
    """Whether a list is the whole series in order. Some hold only the images drawn on, and some are shuffled."""
    widths = gaps / steps
    even = len(widths) > 1 and np.ptp(widths) <= _WHOLE * widths.min()
    return listed > len(gaps) + 1 and bool(even or steps.min() == 1)


def _in_steps_of(gaps: Floats, stated: float) -> Floats | None:
    """None unless each gap is a whole number of such steps: an uneven series states that of one slice only."""
    step = gaps.min() / max(round(gaps.min() / stated), 1)
    steps = np.round(gaps / step)
    return steps if abs(step / stated - 1) <= _TILT and np.abs(gaps / step - steps).max() <= _WHOLE else None


def _likely_steps(planes: Planes) -> Floats:
    """By the gaps alone, a true one stands out from its neighbours, or is wider than any slice."""
    gaps, unknown = np.diff(planes.heights), [None] * len(planes.heights)
    if planes.thickness and (steps := _in_steps_of(gaps, planes.thickness)) is not None and steps.min() > 1:
        return steps
    true = (gaps > _THICKEST) & ((gaps > _WIDER * gaps.min()) | (len(gaps) == 1))
    true[missing_after(planes.heights, unknown, unknown)] = True
    return np.where(true, np.nan, 1)
