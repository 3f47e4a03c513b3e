"""The bound for picking by intensity that parts a head's brain from its CSF."""

import numpy as np

from cvel_app.core.errors import InputError
from cvel_app.segmentation.heights import probe_order
from cvel_app.segmentation.tissue import BrainModel


def tissue_bound(model: BrainModel) -> float:
    """Half-way between the levels of CSF and cortex, in the scan's own values.

    The levels are in calibrated HU, which a picture's greys are not. So this is the value that as large a share of the
    cavity lies below, on a wide slice.
    """
    head, levels = model.head, model.levels
    cavities = {index: head.cavity(index) for index in probe_order(head.volume.scan)}
    index, cavity = max(cavities.items(), key=lambda item: np.count_nonzero(item[1]))
    if not cavity.any():
        raise InputError("Too little brain shows to measure a bound for picking. Give the lower bound.")
    values = head.volume.scan.pixels[index][cavity]
    below = np.mean(head.volume.hounsfield(index)[cavity] < (levels.csf + levels.cortex) / 2)
    return float(np.quantile(values, below, method="higher"))
