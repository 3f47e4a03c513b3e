"""Whether padding cuts the cavity short, as it does once a scan of part of a head is resampled into a larger box."""

from collections.abc import Mapping

import numpy as np

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.rescale import Rescale
from cvel_app.core.scan import Scan
from cvel_app.imaging.components import Components
from cvel_app.imaging.morphology import dilate, erode, grow
from cvel_app.segmentation.heights import slice_heights
from cvel_app.segmentation.hounsfield import BONE_PIXEL_HU

_SAMPLE_MM = 1.5  # no skull slips between two samples all along its length
_BLUR_MM = 3.0  # between padding and the cavity that it cuts: what interpolation smears, and less than any scalp
_CUT_MM = 40.0  # of rim on one slice: a shorter chord cuts off next to nothing, and may be a foramen
_STRIPPED = 0.5  # of the whole rim: where more of it meets padding, the skull was removed and the brain is whole
_WIDE_END = 0.15  # of the widest slice's area: neither the vertex nor the foramen magnum ends so abruptly
_BEYOND_MM = 4.0  # past the cavity's last slice, a whole head still has skull


def sampling(spacing: tuple[float, float]) -> tuple[slice, slice]:
    """The pixels of a slice that `cut_by_padding` looks at."""
    rows, columns = (slice(None, None, max(round(_SAMPLE_MM / mm), 1)) for mm in spacing)
    return rows, columns


def cut_by_padding(scan: Scan, spacing: tuple[float, float], cavities: Mapping[int, Mask]) -> bool:
    """`cavities` holds every slice's cavity by its index, at the pixels of `sampling`."""
    shown = sorted(index for index, cavity in cavities.items() if cavity.any())
    # A window clips air and bone to constants, which look like padding.
    if not shown or (scan.rescale is None and not scan.hounsfield):
        return False
    samples = sampling(spacing)
    pixels, rescale = scan.pixels[:, samples[0], samples[1]], scan.rescale or Rescale()
    mm = float(np.mean([each.step * size for each, size in zip(samples, spacing, strict=True)]))
    rims, bare = [], []
    for index in shown:
        image, rim = pixels[index].copy(), cavities[index] & ~erode(cavities[index])
        reached = grow(_padding(image), round(_BLUR_MM / mm), rescale.to_hounsfield(image) < BONE_PIXEL_HU)
        rims.append(np.count_nonzero(rim))
        bare.append(np.count_nonzero(rim & reached))
    if sum(bare) > _STRIPPED * sum(rims):
        return False
    if max(bare) * mm > _CUT_MM:
        return True
    heights, widest = slice_heights(scan), max(map(np.count_nonzero, cavities.values()))
    for end, way in ((shown[0], -1), (shown[-1], 1)):
        onward = range(end + way, len(heights) if way > 0 else -1, way)
        near = [index for index in onward if index == end + way or abs(heights[index] - heights[end]) <= _BEYOND_MM]
        if near and np.count_nonzero(cavities[end] & _padding(pixels[near[-1]].copy())) > _WIDE_END * widest:
            return True
    return False


def _padding(image: Image) -> Mask:
    """The flat patches that reach the image's edge, of any value. All that was scanned has noise."""
    flat = np.ones(image.shape, bool)
    down, across = image[1:] == image[:-1], image[:, 1:] == image[:, :-1]
    flat[1:] &= down
    flat[:-1] &= down
    flat[:, 1:] &= across
    flat[:, :-1] &= across
    patches = Components(flat)
    return dilate(patches.mask_of(patches.on_edge()))
