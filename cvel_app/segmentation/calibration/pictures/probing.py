"""Read a picture, or any scan that a window has clipped, as if it were in HU."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.scan import Scan
from cvel_app.segmentation.calibration.pictures.candidates import PLAIN_SCORE, Candidate, candidates, within_margins
from cvel_app.segmentation.calibration.pictures.grain import without_grain
from cvel_app.segmentation.calibration.pictures.retouch import has_swollen_skull, without_frame, without_intrusions
from cvel_app.segmentation.calibration.trunk import cranial
from cvel_app.segmentation.calibration.verdict import Verdict
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.calibration.window import Window
from cvel_app.segmentation.cavity.regions import Regions
from cvel_app.segmentation.cavity.tissue_classes import BONE, OFF_IMAGE, look_around
from cvel_app.segmentation.heights import probe_order
from cvel_app.segmentation.hounsfield import BRIGHTEST_CORTEX_HU, WHITE_CLOT_HU

_CANDIDATES = 3  # tried on a slice; later ones are air, fat or a frame
_LEAST_SHARE = 0.04  # of all that a picture shows: with no scale, a spinal canal could pass for a small brain
_LEAST_SHARE_ALONE = 0.3  # the same with no air round the ring: it is a tight crop, or else a hollow in a body
_MOST_RADII = 2.0  # of the ring: a region with more clearance is not what the ring holds
_POOLED = 0.5  # of the best probe's merit: the others are too near the base or the vertex to measure a brain on
_LONG_STACK = 12  # slices: a brain then crosses several probes, and one by itself is chance
_RAYS = 96  # several to a gyrus
_ROUGHEST = 0.05  # radii, the median second difference of the rays' lengths: a skull has 0.02, and gyri 0.1

# How sure a head is. Its bends are the same second differences, at their upper quartile
_SURE_SCORE = 0.8  # a ring that is closed but for a fracture, a suture or the crop
_SURE_BENDS, _MOST_BENDS = 0.1, 0.14  # radii: only a skull's base has more than the first, and gyri or ribs the second
_THIN_BENDS = 0.06  # radii: thin bone lies only in a smooth vault, while a thin ring of CSF dips into the sulci
_VAULT_SCORE, _VAULT_BENDS = 0.6, 0.03  # a duller ring must be a vault's. An adult's scalp in an MRI scores far less
_BROKEN_UP = 3.0  # times as rough: more than a skull's base changes with the place that it is seen from
_MOST_GAPS = 5  # in the ring: an infant's sutures and fontanelles; ribs leave more
_RANKS = list(Verdict)  # from the surest head down

_TOO_NARROW = "The values were clipped so low that the brain's rim is as white as bone. The mask will be too small."
_LITTLE_CSF = (
    "Little CSF shows, so the window is unsure. A wide dark area was read as low-density tissue, "
    "unless it is nearly black. Check that it is no fluid."
)
_PAINTED = "A white patch within the brain was read as blood or an annotation, and not as bone."
_ON_SKULL = "A white patch against the skull was taken for blood or an annotation. Check that it is not bone."
_SWOLLEN = (
    "The skull looks much thicker in one place. In this window fresh blood is as white as bone, "
    "so a haematoma there would be left out."
)


class _Confirmed(NamedTuple):
    merit: float  # grows with the brain's size in pixels
    window: Window
    spacing: tuple[float, float]
    verdict: Verdict
    bends: float  # of its inner table, in radii
    retouched: Image | None = None  # the greys that bore it out, if not the slice's own
    retouching: str = ""  # what was done to them, for the user


# Choosing the default target and finding the head both probe the same slices.
_PROBED = WeakKeyDictionary[Scan, dict[int, _Confirmed | None]]()


def picture_verdict(scan: Scan) -> Verdict:
    """How plainly the pictures show a head. A stack is as sure as the probes that it needs."""
    needed, verdicts = _probes_needed(scan), []
    for confirmed in _probes(scan):
        verdicts.append(confirmed.verdict)
        if verdicts.count(Verdict.HEAD) == needed:
            break
    return sorted(verdicts, key=_RANKS.index)[needed - 1] if len(verdicts) >= needed else Verdict.NO_HEAD


def calibrate_picture(scan: Scan) -> CalibratedVolume | None:
    """None unless the pictures show a CT's skull with a brain in it."""
    found = list(_probes(scan))
    if len(found) < _probes_needed(scan):
        return None
    best = max(found, key=lambda each: each.merit)
    window = _pooled(best.window, [each.window for each in found if each.merit >= _POOLED * best.merit]).recognised()
    notes = (_note(window, best.retouching if len(scan.pixels) == 1 else ""),)
    volume = CalibratedVolume(scan, best.spacing, window, notes=(*notes, _LITTLE_CSF) if window.swollen else notes)
    if window.in_hounsfield and window.white < BRIGHTEST_CORTEX_HU:
        volume = replace(volume, doubts=(_TOO_NARROW,))
    return volume if len(scan.pixels) > 1 else _retouched(volume, window, best.retouched)


def _probes_needed(scan: Scan) -> int:
    return 2 if len(scan.pixels) >= _LONG_STACK else 1


def _retouched(volume: CalibratedVolume, window: Window, retouched: Image | None) -> CalibratedVolume:
    """A lone picture is often a figure, and has no neighbours to tell what is bone."""
    greys = volume.scan.pixels[0] if retouched is None else retouched
    image = without_frame(window.to_hounsfield(greys), within_margins(greys))
    volume = replace(volume, retouched=image[None])
    regions, grid = volume.regions(0), volume.grid
    brain = regions.mask_of(regions.kinds.seed | regions.kinds.fossa)
    if (painted := without_intrusions(image, grid, brain)) is not None:
        image, meets_skull = painted
        notes, doubts = (*volume.notes, _PAINTED), (*volume.doubts, *[_ON_SKULL] * meets_skull)
        volume = replace(volume, retouched=image[None], notes=notes, doubts=doubts)
    swollen = window.range[1] < WHITE_CLOT_HU and has_swollen_skull(image, grid, brain)
    return replace(volume, doubts=(*volume.doubts, _SWOLLEN)) if swollen else volume


def _probes(scan: Scan) -> Iterator[_Confirmed]:
    """What each probed slice shows, if it shows a brain."""
    known = _PROBED.setdefault(scan, {})
    for index in probe_order(scan):
        if index not in known:
            known[index] = _probe(scan, index)
        if (confirmed := known[index]) is not None:
            yield confirmed


def _probe(scan: Scan, index: int) -> _Confirmed | None:
    """What one slice shows as it is or, if that leaves a doubt and it is grainy, without its grain."""
    found = _likeliest(scan, scan.pixels[index])
    is_sure = found is not None and found.verdict is Verdict.HEAD and found.bends <= _THIN_BENDS
    if is_sure or (calm := without_grain(scan.pixels[index])) is None:
        return found
    if (calmed := _likeliest(scan, calm)) is None:
        return found
    # Smoothing leaves bone, but breaks up a bright film of CSF.
    if found is not None and calmed.bends > max(_MOST_BENDS, _BROKEN_UP * found.bends):
        return found._replace(verdict=Verdict.POSSIBLE_HEAD) if found.bends > _THIN_BENDS else found
    # Smoothing also rounds off the gyri of an MRI, so the inner table must now be smooth beyond doubt.
    if calmed.bends > _SURE_BENDS:
        calmed = calmed._replace(verdict=Verdict.POSSIBLE_HEAD)
    if found is not None and _RANKS.index(found.verdict) <= _RANKS.index(calmed.verdict):
        return found
    greys = calm if calmed.retouched is None else calmed.retouched
    return calmed._replace(retouched=greys, retouching=f"{calmed.retouching} Its grain was smoothed.")


def _likeliest(scan: Scan, image: Image) -> _Confirmed | None:
    """The likeliest candidate that the head analysis bears out. A lone picture is evened out first."""
    aspect = 1.0 if scan.spacing is None else scan.spacing[0] / scan.spacing[1]
    for candidate in islice(candidates(image, aspect, evening=len(scan.pixels) == 1), _CANDIDATES):
        if (evened := candidate.evened) is not None:
            again = (_confirmed(scan, evened, each) for each in islice(candidates(evened, aspect), _CANDIDATES))
            if (confirmed := next(filter(None, again), None)) is not None:
                return confirmed._replace(retouched=evened, retouching=" Its uneven lighting was corrected.")
        if (confirmed := _confirmed(scan, image, candidate)) is not None:
            return confirmed
    return None


def _confirmed(scan: Scan, image: Image, candidate: Candidate) -> _Confirmed | None:
    spacing = candidate.spacing if scan.geometry is None else scan.geometry.spacing
    volume = CalibratedVolume(Scan(image[None]), spacing, candidate.window)
    regions, grid = volume.regions(0), volume.grid
    large = regions.area >= (_LEAST_SHARE if candidate.in_air else _LEAST_SHARE_ALONE) * regions.features.body
    in_ring = regions.radius < _MOST_RADII * candidate.radius * spacing[1]
    sizes = regions.area * (cranial(regions) & large & in_ring)
    if not sizes.any():
        return None
    brain, black = regions.labels == sizes.argmax(), candidate.window.is_black(image).astype(np.float32)
    window = candidate.window.refined(grid.reduce(image), grid.reduce(black), brain)
    again = replace(volume, window=window).regions(0)
    walls = (_wall(again, region) for region in np.flatnonzero(again.kinds.seed).tolist())
    if (wall := next(filter(None, walls), None)) is None:
        return None
    merit = candidate.score**2 * sizes.max() / np.prod(spacing)
    return _Confirmed(merit, window, spacing, _verdict(candidate, *wall), wall[0])


def _verdict(candidate: Candidate, bends: float, gaps: int) -> Verdict:
    """Black CSF and a tight crop cost a ring much of its score, which a vault's smooth, closed wall makes up for."""
    is_vault = candidate.score >= _VAULT_SCORE and bends <= _VAULT_BENDS and gaps <= 1 and not candidate.thin
    is_skull = bends <= (_THIN_BENDS if candidate.thin else _MOST_BENDS) and gaps <= _MOST_GAPS
    if not (candidate.plain and is_skull and (candidate.score >= PLAIN_SCORE or is_vault)):
        return Verdict.POSSIBLE_HEAD
    return Verdict.HEAD if candidate.score >= _SURE_SCORE and bends <= _SURE_BENDS else Verdict.LIKELY_HEAD


def _wall(regions: Regions, region: int) -> tuple[float, int] | None:
    """The bends of a region's wall in radii, and the number of gaps in it. None if it is too rough for a skull.

    The inner table is smooth. The bright CSF or cortex of an MRI also rings the brain, but follows its gyri.
    """
    stops, lengths = (each[0] for each in look_around(regions.classes, regions.centre(region)[None], _RAYS))
    bends, radius = np.abs(np.roll(lengths, 1) - 2 * lengths + np.roll(lengths, -1)), max(np.median(lengths), 1)
    if np.median(bends) > max(_ROUGHEST * radius, 1):  # a cell is only rounding
        return None
    bone = stops[stops != OFF_IMAGE] == BONE
    return float(np.percentile(bends, 75) / radius), int(np.count_nonzero(bone & ~np.roll(bone, 1)))


def _pooled(best: Window, windows: list[Window]) -> Window:
    """One window for a stack, from the medians of its widest probes."""
    alike = [window for window in windows if window.slope * best.slope > 0]
    tissue, spread = np.median([(window.tissue, window.spread) for window in alike], axis=0).tolist()
    if not min(best.black, best.white) < tissue < max(best.black, best.white):
        return best
    oedema, csf = np.max([(window.oedema, window.csf) for window in alike], axis=0).tolist()
    black_inside = any(window.black_inside for window in alike)
    return replace(best, tissue=tissue, spread=spread, black_inside=black_inside, oedema=oedema, csf=csf)


def _note(window: Window, retouching: str) -> str:
    low, high = window.range
    if window.in_hounsfield:
        return f"The values look like HU clipped to {low:.0f} to {high:.0f}, so thin bone and CSF are less sure."
    kind = "a negative" if window.slope < 0 else "a picture"
    return (
        f"The values are not HU. To find the brain, they were read as {kind} of a CT "
        f"in a window of about {low:.0f} to {high:.0f} HU.{retouching}"
    )
