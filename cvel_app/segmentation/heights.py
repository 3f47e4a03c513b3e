"""Where a scan's slices lie, as far as finding the head needs to know."""

import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.core.scan import Scan

_USUAL_GAP_MM = 5.0  # a routine head CT's
_HEAD_HEIGHT_MM = 170.0  # foramen magnum to vertex, with a margin: many slices must be thinner to fit
_PROBE_GAP_MM = 20.0  # several probes then cross even an infant's brain
_LEAST_PROBES = 5


def slice_heights(scan: Scan) -> Floats:
    """Each slice's height in mm.

    An unknown gap is taken from the number of slices; it serves to find the head, never to measure it.
    """
    if scan.geometry is not None:
        return scan.geometry.heights
    count = len(scan.pixels)
    return np.arange(count, dtype=np.float64) * float(scan.slice_gap or min(_USUAL_GAP_MM, _HEAD_HEIGHT_MM / count))


def probe_order(scan: Scan) -> list[int]:
    """The few slices that stand for the scan in a quick look: about 20 mm apart, from the middle outward."""
    heights = slice_heights(scan).tolist()
    count = min(len(heights), max(_LEAST_PROBES, int((max(heights) - min(heights)) / _PROBE_GAP_MM)))
    indices = [int((n + 0.5) * len(heights) / count) for n in range(count)]
    return sorted(indices, key=lambda index: abs(index - len(heights) / 2))
