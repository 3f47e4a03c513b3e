"""Read a picture, or any scan that a window has clipped, as if it were in HU."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.scan import Scan
from cvel_app.segmentation.head.calibration import CalibratedVolume, probe_order
from cvel_app.segmentation.head.candidates import Candidate, candidates, within_margins
from cvel_app.segmentation.head.retouch import has_swollen_skull, without_frame, without_intrusions
from cvel_app.segmentation.head.rules import fossae, seeds
from cvel_app.segmentation.head.trunk import cranial
from cvel_app.segmentation.head.window import Window

_CANDIDATES = 3  # tried on a slice; later ones are air, fat or a frame
_LEAST_SHARE = 0.04  # of all that a picture shows: with no scale, a spinal canal could pass for a small brain
_POOLED = 0.5  # of the best probe's merit: the others are too near the base or the vertex to measure a brain on
_WHITE_BLOOD_HU = 95.0  # a window whose white is below this shows a fresh clot as white as bone

_PAINTED = "A white patch within the brain was read as blood or an annotation, and not as bone."
_SWOLLEN = (
    "The skull looks much thicker in one place. In this window fresh blood is as white as bone, "
    "so a haematoma there would be left out."
)


class _Confirmed(NamedTuple):
    merit: float  # grows with the brain's size in pixels
    window: Window
    spacing: tuple[float, float]
    evened: Image | None


def calibrate_picture(scan: Scan, *, plainly: bool = False) -> CalibratedVolume | None:
    """None if no slice shows a skull with a brain in it. With `plainly`, it must show that beyond doubt."""
    found = [each for index in probe_order(scan) if (each := _probe(scan, index, plainly)) is not None]
    if not found:
        return None
    best = max(found, key=lambda each: each.merit)
    window = _pooled(best.window, [each.window for each in found if each.merit >= _POOLED * best.merit]).recognised()
    volume = CalibratedVolume(scan, best.spacing, window, notes=(_note(window, best),))
    return volume if plainly or len(scan.pixels) > 1 else _retouched(volume, window, best.evened)


def _retouched(volume: CalibratedVolume, window: Window, evened: Image | None) -> CalibratedVolume:
    """A lone picture is often a figure, and has no neighbours to tell what is bone."""
    greys = volume.scan.pixels[0] if evened is None else evened
    image = without_frame(window.to_hounsfield(greys), within_margins(greys))
    volume = replace(volume, retouched=image[None])
    regions, grid = volume.regions(0), volume.grid
    brain = regions.mask_of(seeds(regions) | fossae(regions))
    if (painted := without_intrusions(image, grid, brain)) is not None:
        image, volume = painted, replace(volume, retouched=painted[None], notes=(*volume.notes, _PAINTED))
    swollen = window.range[1] < _WHITE_BLOOD_HU and has_swollen_skull(image, grid, brain)
    return replace(volume, doubts=(_SWOLLEN,)) if swollen else volume


def _probe(scan: Scan, index: int, plainly: bool) -> _Confirmed | None:
    """The likeliest candidate on one slice that the head analysis bears out. A lone picture is evened out first."""
    aspect = 1.0 if scan.spacing is None else scan.spacing[0] / scan.spacing[1]
    image, evened = scan.pixels[index], None
    found = candidates(image, aspect, evening=len(scan.pixels) == 1)
    if found and found[0].evened is not None and (again := candidates(found[0].evened, aspect)):
        image = evened = found[0].evened
        found = again
    for candidate in found[:_CANDIDATES]:
        if (candidate.plain or not plainly) and (confirmed := _confirmed(scan, image, candidate)) is not None:
            return confirmed._replace(evened=evened)
    return None


def _confirmed(scan: Scan, image: Image, candidate: Candidate) -> _Confirmed | None:
    spacing = candidate.spacing if scan.geometry is None else scan.geometry.spacing
    volume = CalibratedVolume(Scan(image[None]), spacing, candidate.window)
    regions, grid = volume.regions(0), volume.grid
    sizes = regions.area * (cranial(regions) & (regions.area >= _LEAST_SHARE * regions.body))
    if not sizes.any():
        return None
    brain, black = regions.labels == sizes.argmax(), candidate.window.is_black(image).astype(np.float32)
    window = candidate.window.refined(grid.reduce(image), grid.reduce(black), brain)
    if not seeds(replace(volume, window=window).regions(0)).any():
        return None
    return _Confirmed(candidate.score**2 * sizes.max() / np.prod(spacing), window, spacing, None)


def _pooled(best: Window, windows: list[Window]) -> Window:
    """One window for a stack, from the medians of its widest probes."""
    alike = [window for window in windows if window.slope * best.slope > 0]
    tissue, spread = np.median([(window.tissue, window.spread) for window in alike], axis=0).tolist()
    if not min(best.black, best.white) < tissue < max(best.black, best.white):
        return best
    return replace(best, tissue=tissue, spread=spread, black_inside=any(window.black_inside for window in alike))


def _note(window: Window, best: _Confirmed) -> str:
    low, high = window.range
    if window.in_hounsfield:
        return f"The values look like HU clipped to {low:.0f} to {high:.0f}, so thin bone and CSF are less sure."
    kind = "a negative" if window.slope < 0 else "a picture"
    evened = "" if best.evened is None else " Its uneven lighting was corrected."
    return (
        f"The values are not HU. To find the brain, they were read as {kind} of a CT "
        f"in a window of about {low:.0f} to {high:.0f} HU.{evened}"
    )
