"""The bounds for picking by intensity that part a head's brain from its CSF, and from blood."""

import numpy as np

from cvel_app.core.errors import InputError
from cvel_app.segmentation.calibration import Head
from cvel_app.segmentation.heights import probe_order
from cvel_app.segmentation.tissue import BrainModel

_CLOT_ABOVE_CORTEX_HU = 12.0  # half-way to a fresh clot


def tissue_bound(model: BrainModel) -> float:
    """Half-way between the levels of CSF and cortex, in the scan's own values."""
    return _own_value(model.head, (model.levels.csf + model.levels.cortex) / 2)


def clot_bound(model: BrainModel) -> float:
    """Likewise, between cortex and fresh blood."""
    return _own_value(model.head, model.levels.cortex + _CLOT_ABOVE_CORTEX_HU)


def _own_value(head: Head, level: float) -> float:
    """The level is in calibrated HU, which a picture's greys are not.

    So this is the value that as large a share of the cavity lies below, on a wide slice.
    """
    cavities = {index: head.cavity(index) for index in probe_order(head.volume.scan)}
    index, cavity = max(cavities.items(), key=lambda item: np.count_nonzero(item[1]))
    if not cavity.any():
        raise InputError("Too little brain shows to measure a bound for picking. Give the lower bound.")
    values = head.volume.scan.pixels[index][cavity]
    below = np.mean(head.volume.hounsfield(index)[cavity] < level)
    return float(np.quantile(values, below, method="higher"))
