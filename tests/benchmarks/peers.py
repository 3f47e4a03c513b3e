"""Other level-set codes at their best: handed a ready soft-tissue band, and stopped as soon as they are right."""

import numpy as np
import SimpleITK
from scipy import ndimage
from skimage import segmentation

_MOST_ITERATIONS = 1280


def soft_tissue(image):
    return (image > -20) & (image < 100)


def thresholded(image):
    """The baseline, and the truth on a middle slice: threshold, opening, largest piece, holes filled."""
    pieces, count = ndimage.label(ndimage.binary_opening(soft_tissue(image), iterations=2))
    largest = np.bincount(pieces.ravel())[1:].argmax() + 1 if count else 1
    return ndimage.binary_fill_holes(pieces == largest)


def chan_vese(band, start, iterations):
    return segmentation.chan_vese(band, mu=0.1, tol=0, max_num_iter=iterations, init_level_set=start / 100)


def morphological_chan_vese(band, start, iterations):
    return segmentation.morphological_chan_vese(band, iterations, init_level_set=start > 0) > 0


def sitk_threshold_level_set(band, start, iterations):
    level, feature = (SimpleITK.GetImageFromArray(array.astype(np.float32)) for array in (-start, band))
    found = SimpleITK.ThresholdSegmentationLevelSet(level, feature, 0.5, 1.5, 0, 1, 0.2, iterations)
    return SimpleITK.GetArrayFromImage(found) < 0


def sitk_chan_vese(band, start, iterations):
    level, feature = (SimpleITK.GetImageFromArray(array.astype(np.float32)) for array in (-start, band * 255))
    found = SimpleITK.ScalarChanAndVeseDenseLevelSet(level, feature, maximumRMSError=0, numberOfIterations=iterations)
    return SimpleITK.GetArrayFromImage(found) > 0


PEERS = {
    "scikit-image chan_vese": chan_vese,
    "scikit-image morphological_chan_vese": morphological_chan_vese,
    "SimpleITK ThresholdSegmentationLevelSet": sitk_threshold_level_set,
    "SimpleITK ScalarChanAndVeseDenseLevelSet": sitk_chan_vese,
}


def piece_at_start(mask, start):
    """A favour to the peers, and not timed: the scalp is dropped and holes are filled."""
    pieces = ndimage.label(mask)[0]
    return ndimage.binary_fill_holes(pieces == np.bincount(pieces[start > 0], minlength=2)[1:].argmax() + 1)


def fewest_iterations(is_right):
    """By doubling, then bisection to within 5%. The most allowed if it never is."""
    low, high = 0, 5
    while not is_right(high) and high < _MOST_ITERATIONS:
        low, high = high, 2 * high
    while high - low > max(1, high // 20):
        middle = (low + high) // 2
        low, high = (low, middle) if is_right(middle) else (middle, high)
    return high
