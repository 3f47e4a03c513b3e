"""The connected components of a whole volume. SciPy is imported on first use, and no kernel at all."""

import numpy as np

from cvel_app.core.arrays import Mask


def components(mask: Mask) -> tuple[np.ndarray, np.ndarray]:
    """Each voxel's component, from 1, and each component's count of voxels. The background counts as empty."""
    from scipy import ndimage

    numbers, count = ndimage.label(mask)
    sizes = sum(np.bincount(plane[plane > 0], minlength=count + 1) for plane in numbers)
    return numbers, np.asarray(sizes)
