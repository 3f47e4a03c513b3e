"""Signs that the values are no linear function of HU. Two peaks fix a line through any curve, so bone must vouch."""

import numpy as np

from cvel_app.core.arrays import Image
from cvel_app.core.histogram import is_byte_picture, shorth
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.calibration.window import Window
from cvel_app.segmentation.heights import probe_order
from cvel_app.segmentation.hounsfield import BONE_IN_PICTURE_HU, INTRACRANIAL_HU

_SAMPLES = 128  # along each side

# A CT's whole range, calibrated on air and soft tissue
_COMPACT_PERCENTILE = 90  # of the bone: its tables, but no metal
_COMPACT_HU = (750.0, 2300.0)  # from a child's tables to an adult's under a sharp kernel
_LEAST_BONE = 50  # samples
_CLIPPED = 0.1  # of the bone at the very top: a clip hides how dense it was
_LEAST_GRAIN = 0.5  # of the brain's: a linear scale leaves bone at least as grainy

# A window. Levels are shares of the way from the lowest value to the highest
_EQUALISED = 0.05  # the most by which an equalised histogram's sum departs from a straight line
_LEAST_GREYS = 32  # fewer are a drawing's
_SHOULDER = (0.9, 0.93, 0.97, 0.9999)  # two bands of one width below white, which a linear window fills alike
_PILED_UP = 4.0  # times as many in the upper band: a sigmoid gives 6 or more, and resampling a clipped scan under 3
_BRINK, _ON_BRINK = (0.999, 0.9999), 0.12  # a sigmoid has this share of them so near to white; a tissue there has less
_BONE_SHARE = 0.5  # of the way from the brain to white: above blood
_SHADED_BONE = 0.1  # of that way, the shorth of the bone: a skull that is clipped has less, even with noise added
_DULLEST_HU = 400.0  # half of what an infant's skull reaches


def linearity_doubts(volume: CalibratedVolume) -> tuple[str, ...]:
    """Why the values cannot be trusted as HU. A scan in steps of 1 HU has shown its scale, and is not looked at."""
    if volume.window is None and volume.rescale.slope == 1:
        return ()
    scan = volume.scan
    rows, columns = (max(side // _SAMPLES, 1) for side in scan.shape[1:])
    sample = scan.pixels[:, ::rows, ::columns][probe_order(scan)]
    if _is_equalised(sample) or _is_equalised(sample[0]):
        sign = "their histogram is flat, as after equalisation"
    elif volume.window is None:
        sign = _odd_bone(volume.rescale.to_hounsfield(sample))
    elif is_byte_picture(sample):  # compression and sharpening bend its greys too, so their curve proves nothing
        sign = ""
    else:
        sign = "they level off towards white, as under a sigmoid" if _has_shoulder(sample) else ""
        sign = sign or _dull_bone(sample, volume.window)
    doubt = (
        f"The values may be no linear function of HU: {sign}. "
        "The border between brain and CSF is then unsure. Use the original CT if you have it."
    )
    return (doubt,) if sign else ()


def _is_equalised(values: Image) -> bool:
    greys, counts = np.unique(values, return_counts=True)
    if len(greys) < _LEAST_GREYS:
        return False
    below = counts.cumsum() - counts[0]
    return bool(np.abs(below / below[-1] - (greys - greys[0]) / np.ptp(greys)).max() < _EQUALISED)


def _odd_bone(image: Image) -> str:
    bone = image[image > BONE_IN_PICTURE_HU]
    if len(bone) < _LEAST_BONE or np.mean(bone == bone.max()) > _CLIPPED:
        return ""
    middle, compact = np.percentile(bone, [50, _COMPACT_PERCENTILE]).tolist()
    if not _COMPACT_HU[0] < compact < _COMPACT_HU[1]:
        return f"by the air and the brain, the skull would have {compact:,.0f} HU, as after a gamma or a logarithm"
    steps, brain = np.abs(np.diff(image)), (image > INTRACRANIAL_HU[0]) & (image < INTRACRANIAL_HU[1])
    in_bone, in_brain = (steps[where[..., 1:] & where[..., :-1]] for where in (image > middle, brain))
    flat = min(len(in_bone), len(in_brain)) >= _LEAST_BONE and np.median(in_bone) < _LEAST_GRAIN * np.median(in_brain)
    return "they level off in the skull, as under a sigmoid" if flat else ""


def _dull_bone(values: Image, window: Window) -> str:
    """A linear window either clips the skull to one grey, or reaches as high as bone."""
    shares = (values - window.tissue) / (window.white - window.tissue)
    bone, white = shares[shares > _BONE_SHARE], window.range[1]
    if window.in_hounsfield or white > _DULLEST_HU or len(bone) < _LEAST_BONE or shorth(bone)[1] < _SHADED_BONE:
        return ""
    return f"by the brain's contrast, the skull would have only {white:,.0f} HU, as after a logarithm"


def _has_shoulder(values: Image) -> bool:
    shares = (values - values.min()) / np.ptp(values)
    (lower, _, upper), (last,) = (np.histogram(shares, edges)[0] for edges in (_SHOULDER, _BRINK))
    return bool(upper > _PILED_UP * max(lower, 1) and upper >= _LEAST_BONE and last > _ON_BRINK * upper)
