"""Padding: one constant value round the head, or where nothing was scanned, that would pass for tissue or bone."""

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.histogram import shorth
from cvel_app.core.rescale import Rescale
from cvel_app.core.scan import Scan
from cvel_app.imaging.components import Components
from cvel_app.imaging.morphology import dilate, erode
from cvel_app.segmentation.heights import probe_order
from cvel_app.segmentation.hounsfield import FAT_BELOW_HU, STRIPPED_BRAIN_HU, SURE_BONE_HU, USUAL_OFFSETS_HU

_AIR_HU = -900.0  # padding below this reads as air already
_SAMPLES = 96  # along each side
_LEAST_AREA = 0.005  # of a slice: noise makes no flat patch this large
_MOST_FLAT = 0.25  # of the other samples are like their neighbour: with more it is a drawing, where all is constant
_LEAST_BONE = 0.01  # of what a mask has kept, if that includes the skull
_BRAIN_SPREAD_HU = 60.0  # the shorth of all that was kept: brain is most of it


def find_padding(scan: Scan, rescale: Rescale) -> float | None:
    """The stored value that fills a corner of some slice and is no air. A clean scan costs only its corners."""
    _, rows, columns = scan.shape
    corners = scan.pixels[:, :: rows - 1, :: columns - 1]
    solid = rescale.to_hounsfield(corners) > _AIR_HU
    if not solid.any():
        return None
    values, counts = np.unique(corners[solid], return_counts=True)
    value = float(values[counts.argmax()])
    filled = (corners == value).sum(axis=(1, 2))
    if unscanned(_sampled(scan.pixels[filled.argmax()]), value).mean() < _LEAST_AREA:
        return None
    sample = _sampled(scan.pixels)[probe_order(scan)]
    tissue = (sample != value) & (rescale.to_hounsfield(sample) > FAT_BELOW_HU)
    flat = (tissue[..., 1:] & (sample[..., 1:] == sample[..., :-1])).sum()
    # A window clips all that is darker to one value too, but then nothing lies below it.
    return value if sample.min() < value and flat <= _MOST_FLAT * tissue.sum() else None


def unscanned(image: Image, padding: float) -> Mask:
    """The pixels of a slice that are padding. CSF may have the very same value, but not in a flat patch on the edge."""
    same = image == np.float32(padding)
    patches = Components(dilate(erode(same), 2) & same)
    return patches.mask_of(patches.on_edge())


def rescale_without_air(scan: Scan) -> Rescale | None:
    """The way to HU where padding has taken the place of all the air: by a brain's usual level, with bone above it."""
    if (padding := find_padding(scan, Rescale())) is None:
        return None
    sample = _sampled(scan.pixels)[probe_order(scan)]
    kept = sample[sample != padding]
    level, spread = shorth(kept)
    for offset in USUAL_OFFSETS_HU:
        is_brain = STRIPPED_BRAIN_HU[0] < level - offset < STRIPPED_BRAIN_HU[1] and spread < _BRAIN_SPREAD_HU
        if is_brain and np.mean(kept > offset + SURE_BONE_HU) > _LEAST_BONE:
            return Rescale(intercept=0.0 - offset)
    return None


def _sampled(pixels: Image) -> Image:
    rows, columns = (max(side // _SAMPLES, 1) for side in pixels.shape[-2:])
    return pixels[..., ::rows, ::columns]
