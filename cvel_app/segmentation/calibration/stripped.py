"""A scan whose skull has been removed already: one value everywhere but in the brain."""

from functools import partial

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.histogram import shorth
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.rescale import Rescale
from cvel_app.core.scan import Scan
from cvel_app.imaging.components import Components, fill_holes
from cvel_app.imaging.morphology import erode, frame, grow
from cvel_app.segmentation.calibration.head import Head
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.cavity.levels import Levels
from cvel_app.segmentation.cavity.tracer import SliceCavity, wall_round
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.heights import probe_order
from cvel_app.segmentation.hounsfield import (
    AIR_BELOW_HU,
    BONE_CELL_HU,
    FAT_BELOW_HU,
    STRIPPED_BRAIN_HU,
    USUAL_OFFSETS_HU,
)

# Recognising one, on the probe that has the most besides background
_SAMPLES = 128  # along each side
_LEAST_BACKGROUND = 0.5  # of the slice's edge: a crop may touch the brain
_LEAST_SAMPLES = 200  # within the rim: enough for a histogram
_SPREAD_HU = (2.0, 35.0)  # the shorth of a brain's pixels, from thick slices to thin and noisy ones
_RIM_SAMPLES = 2  # about 4 mm, in which a generous mask keeps some bone
_MOST_FOREIGN = 0.03  # of the rest may be air, fat or bone; a head has several times that of skull and scalp
_LEAST_SOFT = 0.6  # of all that was kept, rim and all
_SCALP_SIDES = 3  # of the four; another lobe lies on one or two
_BRAIN_MM2 = 17_000.0  # an adult's largest cross-section, for a scan with no spacing
_SCALES = (0.7, 5.0)  # an adult's width over this one's: from a giant's to that of a slice at the vertex

_CSF_BELOW_HU = 25.0  # the brain's commonest level
_SHORTH_SIGMAS = 1.35  # of a Gaussian

_NOTE = "The scan is skull-stripped already, so all that is not background counts as the inside of the skull."


def calibrate_stripped(scan: Scan) -> CalibratedVolume | None:
    """None unless the scan shows a brain in HU, or in HU shifted as usual, on a background of one value."""
    corners = sorted(scan.pixels.item(len(scan.pixels) // 2, row, column) for row in (0, -1) for column in (0, -1))
    background = (corners[1] + corners[2]) / 2
    steps = [max(1, side // _SAMPLES) for side in scan.shape[1:]]
    probes = [scan.pixels[index, :: steps[0], :: steps[1]].copy() for index in probe_order(scan)]
    image = max(probes, key=lambda probe: np.count_nonzero(probe != background))
    if not _is_mostly_soft(image, background) or np.mean(image[frame(image.shape)] == background) < _LEAST_BACKGROUND:
        return None
    offset = _offset_of_brain(image, image != background)
    if offset is None or any(_has_scalp(probe != background) for probe in probes):
        return None
    spacing = _spacing(scan, int(np.count_nonzero(image != background)) * steps[0] * steps[1])
    notes = (_NOTE, *([f"Its values were read as HU shifted by {offset:+g}."] if offset else []))
    rescale = Rescale(intercept=0.0 - offset)
    return CalibratedVolume(scan, spacing, rescale=rescale, background=background, notes=notes)


def _is_mostly_soft(image: Image, background: float) -> bool:
    """A quick look that turns away a whole head with the air round it."""
    kept = image[image != background]
    return any(
        np.count_nonzero(abs(kept - offset) < -AIR_BELOW_HU) > _LEAST_SOFT * len(kept) for offset in USUAL_OFFSETS_HU
    )


def _spacing(scan: Scan, pixels: int) -> tuple[float, float]:
    """The scan's own, unless it has none or the brain's widest probe, of so many pixels, is nothing like a brain's."""
    height, width = scan.spacing or (1.0, 1.0)
    scale = float(np.sqrt(_BRAIN_MM2 / (pixels * height * width)))
    return scan.spacing if scan.spacing and _SCALES[0] < scale < _SCALES[1] else (height * scale, width * scale)


def _offset_of_brain(image: Image, kept: Mask) -> float | None:
    """What to take from the values to get HU, if those that are `kept` have a brain's histogram."""
    inner = fill_holes(kept)
    for _ in range(_RIM_SAMPLES):
        inner = erode(inner)
    values = image[inner & kept]
    if len(values) < _LEAST_SAMPLES:
        return None
    level, spread = shorth(values)
    offset = next(
        (offset for offset in USUAL_OFFSETS_HU if STRIPPED_BRAIN_HU[0] < level - offset < STRIPPED_BRAIN_HU[1]), None
    )
    if offset is None or not _SPREAD_HU[0] <= spread <= _SPREAD_HU[1]:
        return None
    # Bone that a window has clipped lies at the highest value.
    foreign = (values < offset + FAT_BELOW_HU - spread) | (values >= min(offset + BONE_CELL_HU + spread, values.max()))
    return offset if foreign.mean() <= _MOST_FOREIGN else None


def _has_scalp(kept: Mask) -> bool:
    """Whether something lies all round the largest piece, as it does where bone was only thresholded away."""
    largest = Components(erode(kept)).largest()
    rest = kept & ~grow(largest, 3)
    if np.count_nonzero(largest) < _LEAST_SAMPLES:
        return False
    sides = [np.rot90(np.logical_or.accumulate(np.rot90(rest, turns)), -turns) for turns in range(4)]
    return bool(np.median(np.sum(sides, axis=0)[largest]) >= _SCALP_SIDES)


def stripped_head(volume: CalibratedVolume, progress: Progress | None, cancel: Cancel | None) -> Head:
    """The cavity is what was kept, with its holes filled, less any bone at its rim."""
    count, areas = len(volume.scan.pixels), []
    for index in range(count):
        areas.append(np.count_nonzero(volume.scan.pixels[index] != volume.background) * np.prod(volume.spacing))
        advance(index + 1, count, progress, cancel)
    levels = _levels(volume, int(np.argmax(areas)))
    bone = levels.bone(BONE_CELL_HU)

    def cavities(index: int) -> SliceCavity:
        image = volume.hounsfield(index)
        cavity = fill_holes((image > AIR_BELOW_HU) & (image < bone))
        wall = partial(wall_round, cavity, volume, index, bone)
        return SliceCavity(Evidence(cavity.astype(np.float32), wall, np.zeros_like(cavity)), bone)

    return Head(volume, levels, cavities, np.array(areas))


def _levels(volume: CalibratedVolume, index: int) -> Levels:
    image, kept = volume.hounsfield(index), erode(volume.scan.pixels[index] != volume.background)
    tissue = shorth(image[kept])[0]
    differences = (image[:, 2:] - image[:, :-2])[kept[:, 1:-1]]
    return Levels(tissue, tissue - _CSF_BELOW_HU, shorth(differences)[1] / _SHORTH_SIGMAS / np.sqrt(2))
