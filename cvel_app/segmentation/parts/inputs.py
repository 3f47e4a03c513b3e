"""What each net is shown. The training shows it the same, so a change here needs new weights."""

import numpy as np

from cvel_app.core.arrays import Image, Mask

BLOOD_SLABS = (-1, 0, 1)  # from the one that is judged
AROUND_MM = 3.0  # beyond the cavity, so that the skull shows. The scalp does not: a bruise there is no evidence

VENTRICLE_CELL_MM = 1.5  # the net only divides the CSF, whose outline the tissue model draws
TISSUE_SLABS, CAVITY_SLABS = (-2, -1, 0, 1, 2), (-3, 0, 3)  # the cavity's shape further off tells the height

_UNIT_HU = 25.0  # about the contrast of both CSF and clot


def blood_inputs(soft: Image, dense: Image, cavity: Image, near: Mask) -> Image:
    """`soft` and `dense` are (..., 3, rows, columns), and the other two are of the middle slab."""
    beside = np.maximum(dense[..., :1, :, :], dense[..., 2:, :, :])
    channels = [soft / np.float32(_UNIT_HU), dense[..., 1:2, :, :], beside, cavity[..., None, :, :]]
    return np.concatenate(channels, axis=-3) * near[..., None, :, :]


def ventricle_inputs(tissue: Image, cavity: Image) -> Image:
    """`tissue` is `Slab.soft` times `Slab.cavity`. Both are (..., slabs, rows, columns)."""
    return np.concatenate([np.minimum(tissue / np.float32(_UNIT_HU), 1), cavity], axis=-3)
