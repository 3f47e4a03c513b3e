"""Open an existing mask for a scan: DICOM SEG, NIfTI, pictures, or DICOM images."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Image, Mask
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.inputs import check_index
from cvel_app.core.scan import Scan
from cvel_app.io.grid import depth_of, sampled
from cvel_app.io.scans.load import load
from cvel_app.io.sources import file_source

_FEW_LABELS = 16
_MOST_SHADED = 0.1  # the share of pixels that a smoothed or JPEG mask has between dark and bright


def load_mask(path: str | Path, scan: Scan | ArrayLike, *, index: int | None = None) -> Mask:
    """A bool mask shaped like `scan.pixels`. Every segment or label counts as inside.

    A mask with patient geometry is placed by it, on whatever grid it lies. One without must have the scan's size,
    or be a single picture for the slice at `index`.
    """
    onto, path = Scan.of(scan), Path(path)
    if index is not None:
        check_index(index, len(onto.pixels))
    if not path.is_dir() and (source := file_source(path)).kind == "dicom":
        from cvel_app.io.masks.segmentation import read_segmentation

        if segmentation := read_segmentation(source, onto):
            return _placed(path.name, *segmentation, onto)
    found = load(path)
    if found.headers:
        from cvel_app.io.masks.segmentation import check_belongs

        check_belongs(found.headers[0], onto, path.name)
    mask = _inside(path.name, found.pixels)
    if found.geometry is not None and onto.geometry is not None:
        return _placed(path.name, mask, found.geometry, depth_of(found.geometry), onto)
    if mask.shape == onto.shape and (found.geometry is None or len(mask) == 1):
        return mask
    if mask.shape == onto.shape:
        from cvel_app.io.outputs.nifti import source_descends

        return mask[::-1].copy() if source_descends(found) else mask  # back in the file's own order
    if mask.shape == (1, *onto.shape[1:]) and index is not None:
        whole = np.zeros(onto.shape, bool)
        whole[index] = mask[0]
        return whole
    raise InputError(f"{path.name} has {_size(found)}, but the scan has {_size(onto)}.")


def _placed(name: str, mask: Mask, geometry: Geometry, depth: float, scan: Scan) -> Mask:
    if scan.geometry is None:
        raise InputError(f"{name} is placed by patient position, and the scan has no patient geometry.")
    result = sampled(mask, geometry, depth / 2 + 1e-3, scan.geometry, scan.shape[1:])
    if mask.any() and not result.any() and not _covers(geometry, mask.shape, depth, scan):
        raise InputError(f"{name} lies outside the scan: it belongs to another.")
    return result


def _covers(geometry: Geometry, shape: tuple[int, ...], depth: float, scan: Scan) -> bool:
    """Whether the mask's grid holds the scan's centre, as it does for a slice on which the mask is empty."""
    assert scan.geometry is not None
    slices, rows, columns = scan.shape
    _, ((x, y),), (distance,) = geometry.to_pixels(scan.geometry.to_patient(slices // 2, (columns / 2, rows / 2)))
    return bool(abs(distance) <= depth and 0 <= x <= shape[2] and 0 <= y <= shape[1])


def _inside(name: str, values: Image) -> Mask:
    top = float(values.max())
    fullest = values[np.argmax([np.count_nonzero(plane) for plane in values])]
    if values.min() >= 0:
        if top <= 1:  # 0 and 1, or probabilities
            return values > 0.5
        if top <= _FEW_LABELS or _holds_labels(fullest, top):
            return values > 0
        if np.mean((fullest > top / 8) & (fullest < top * 7 / 8)) < _MOST_SHADED:
            return values > top / 2
    raise InputError(f"{name} is an image, not a mask: a mask is 0 outside, and has a few labels inside.")


def _holds_labels(plane: Image, top: float) -> bool:
    """Low labels come in patches, where dark grey values and JPEG ringing differ from pixel to pixel."""
    low = (plane[:, 1:] > 0) & (plane[:, 1:] < top / 2)
    if not low.any():
        return len(np.unique(plane)) <= _FEW_LABELS
    return bool(np.mean((plane[:, 1:] == plane[:, :-1])[low]) > 0.75)


def _size(scan: Scan) -> str:
    slices, rows, columns = scan.shape
    return f"{slices} slice{'s' * (slices != 1)} of {columns} x {rows} pixels"
