"""Put a mask that was read on a grid of its own onto a scan's slices."""

import numpy as np

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.io.grid import depth_of, sampled
from cvel_app.io.scans.volumes import RAS_TO_LPS, FileGrid, file_grid

_SAME_TRANSFORM = 1e-3  # mm


def placed(name: str, mask: Mask, found: Scan, scan: Scan, index: int | None) -> Mask:
    """`mask` lies on the slices of `found`. `index` is the scan's slice for a single picture."""
    theirs, ours = file_grid(found), file_grid(scan)
    if theirs is not None and ours is not None and _match_by_index(theirs, ours):
        return mask[theirs.order][ours.order].copy()
    if found.geometry is not None and scan.geometry is not None:
        return by_position(name, mask, found.geometry, depth_of(found.geometry), scan)
    if mask.shape == scan.shape:
        return mask if theirs is None else mask[theirs.order].copy()
    if is_one_picture(found, scan) and index is not None:
        whole = np.zeros(scan.shape, bool)
        whole[index] = mask[0]
        return whole
    raise InputError(f"{name} has {_size(found)}, but the scan has {_size(scan)}.")


def is_one_picture(found: Scan, scan: Scan) -> bool:
    """Whether a mask is one slice of the scan's size, with no position to say which."""
    return found.shape == (1, *scan.shape[1:]) and (found.geometry is None or scan.geometry is None)


def by_position(name: str, mask: Mask, geometry: Geometry, depth: float, scan: Scan) -> Mask:
    """Each slice of the mask stands for `depth` mm."""
    result = sampled(mask, geometry, depth / 2 + 1e-3, geometry_for(name, scan), scan.shape[1:])
    if mask.any() and not result.any() and not _covers(geometry, mask.shape, depth, scan):
        raise InputError(f"{name} lies outside the scan: it belongs to another.")
    return result


def geometry_for(name: str, scan: Scan) -> Geometry:
    if scan.geometry is None:
        raise InputError(f"{name} is placed by patient position, and the scan has no patient geometry.")
    return scan.geometry


def _match_by_index(mask: FileGrid, scan: FileGrid) -> bool:
    """Whether a mask was saved voxel for voxel beside its scan's file, with no transform or with a misleading one.

    Scripts put the identity where they have none. ITK may save the scan's qform, where we go by its sform.
    """
    if mask.shape != scan.shape:
        return False
    if mask.affine is None:
        return True
    misleading = [np.eye(4), RAS_TO_LPS]
    if scan.nifti is not None and scan.nifti["qform_code"]:
        from cvel_app.io.scans.nifti import in_lps

        misleading.append(in_lps(scan.nifti.get_qform(), scan.nifti))
    return any(np.allclose(mask.affine, transform, atol=_SAME_TRANSFORM) for transform in misleading)


def _covers(geometry: Geometry, shape: tuple[int, ...], depth: float, scan: Scan) -> bool:
    """Whether the mask's grid holds the scan's centre, as it does for a slice on which the mask is empty."""
    assert scan.geometry is not None
    slices, rows, columns = scan.shape
    _, ((x, y),), (distance,) = geometry.to_pixels(scan.geometry.to_patient(slices // 2, (columns / 2, rows / 2)))
    return bool(abs(distance) <= depth and 0 <= x <= shape[2] and 0 <= y <= shape[1])


def _size(scan: Scan) -> str:
    slices, rows, columns = scan.shape
    return f"{slices} slice{'s' * (slices != 1)} of {columns} x {rows} pixels"
