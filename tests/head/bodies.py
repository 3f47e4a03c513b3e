"""Scans that are no head CT."""

import numpy as np
from scipy import ndimage

# The signal of air, fat, CSF, white matter, grey matter, muscle and bone, which these HU stand for in the phantom.
_HU = [-400, -90, 6, 28, 37, 48, 250]
MRI_SIGNALS = {
    "T1": [0, 900, 120, 560, 400, 350, 30],
    "T2": [0, 600, 1000, 300, 420, 200, 30],
    "FLAIR": [0, 600, 60, 380, 480, 250, 30],
}


def mri(hu, weighting):
    """With Rician noise."""
    signal = np.interp(ndimage.gaussian_filter(hu, (0, 0.7, 0.7)), _HU, MRI_SIGNALS[weighting])
    real, imaginary = np.random.default_rng(0).normal(0, 15, (2, *hu.shape))
    return np.hypot(signal + real, imaginary).astype(np.float32)


def abdomen(slices, side, pixel, ribs=0.55):
    """In HU: a lean trunk that a liver fills. `ribs` is the share of its wall that is bone; 1 makes a pelvic ring."""
    y, x = (np.indices((side, side)) - (side - 1) / 2) * pixel
    reach, angle = np.hypot(x / 160, y / 115), np.arctan2(y, x)
    wall = (np.abs(reach - (0.45 if ribs == 1 else 0.88)) < 0.04) & ((angle * 14 / (2 * np.pi)) % 1 < ribs)
    image = np.select([wall | (np.hypot(x, y - 70) < 20), reach < 0.97, reach < 1], [700, 52, -90], -1000)
    return (image + np.random.default_rng(0).normal(0, 6, (slices, side, side))).astype(np.float32)
