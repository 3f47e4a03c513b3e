"""Area, volume and mean value of a mask."""

from dataclasses import dataclass

import numpy as np

from cvel_app.core.arrays import Floats, Indices, Mask
from cvel_app.core.scan import Scan


@dataclass(frozen=True, eq=False)
class Measurements:
    """Per-slice arrays and totals. What needs a spacing that the scan lacks is None."""

    pixels: Indices
    areas_mm2: Floats | None
    volumes_ml: Floats | None
    means: Floats  # HU for CT, else grey values; NaN on an empty slice
    volume_ml: float | None
    mean: float | None  # weighted by volume; None for an empty mask


def slab_widths(scan: Scan) -> Floats | None:
    """The depth in mm that each slice stands for, if known."""
    if scan.geometry is not None and scan.geometry.slab_widths is not None:
        return scan.geometry.slab_widths
    return None if scan.slice_gap is None else np.full(len(scan.pixels), scan.slice_gap)


def measure(scan: Scan, mask: Mask) -> Measurements:
    pixels = np.array([np.count_nonzero(plane) for plane in mask], np.int64)
    sums = np.array([image[plane].sum(dtype=np.float64) for image, plane in zip(scan.pixels, mask, strict=True)])
    widths = slab_widths(scan)
    areas = None if scan.spacing is None else pixels.astype(np.float64) * (scan.spacing[0] * scan.spacing[1])
    volumes = None if areas is None or widths is None else areas * widths / 1000
    weights = np.ones(len(pixels)) if widths is None else widths
    return Measurements(
        pixels=pixels,
        areas_mm2=areas,
        volumes_ml=volumes,
        means=np.where(pixels > 0, sums / np.maximum(pixels, 1), np.nan),
        volume_ml=None if volumes is None else float(volumes.sum()),
        mean=float(sums @ weights / (pixels @ weights)) if pixels.any() else None,
    )
