"""Recognise a mask that matches its scan voxel for voxel, whatever position its file claims."""

from itertools import product
from typing import NamedTuple

import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.io.grid import irregularity
from cvel_app.io.scans.volumes import RAS_TO_LPS, FileGrid, file_grid

_SAME_TRANSFORM = 1e-3  # mm
_SAME_PLACE = 0.05  # mm, anywhere in the stack: headers round positions and directions by less


class Match(NamedTuple):
    flips: tuple[slice, ...]  # turn the file's slices, rows and columns into the scan's
    reason: str  # completes a sentence that begins with the file's name; empty if the positions agree as well


def match_by_index(mask: FileGrid, scan: Scan, *, exported: bool) -> Match | None:
    """`exported` says that CVEL wrote the mask, whose positions are then true."""
    if mask.shape != scan.shape:
        return None
    own = file_grid(scan)
    as_saved = (slice(None) if own is None else own.order,)
    if mask.affine is None:
        return Match(as_saved, "" if scan.geometry is None else "has no orientation")
    if scan.geometry is None:
        return Match(as_saved, "" if is_identity(mask) else "has a position, but the scan has none")
    if _lies_on(mask, scan.geometry):
        return Match((mask.order,), "")
    if is_identity(mask):
        return Match(as_saved, "has only the identity for its geometry")
    if own is not None and own.nifti is not None and own.nifti["qform_code"]:
        from cvel_app.io.scans.nifti import in_lps

        if np.allclose(mask.affine, in_lps(own.nifti.get_qform(), own.nifti), atol=_SAME_TRANSFORM):
            return Match(as_saved, "has the scan's qform, where CVEL goes by the sform")
    if not exported and (faults := irregularity(scan.geometry)) and (flips := _as_itk_stacks(mask, scan.geometry)):
        return Match(flips, f"stacks the scan's {faults} slices straight and evenly, as ITK does")
    return None


def is_identity(mask: FileGrid) -> bool:
    """Scripts put the identity where they have no geometry: nibabel's is in RAS, and ITK's in LPS."""
    affine = mask.affine
    return affine is not None and any(np.allclose(affine, one, atol=_SAME_TRANSFORM) for one in (np.eye(4), RAS_TO_LPS))


def doubt_of(mask: FileGrid, scan: Scan) -> str:
    """Why a mask that does not match by index may be misplaced by its position; empty if nothing suggests that."""
    theirs, ours = mask.geometry, scan.geometry
    if mask.affine is None or theirs is None or ours is None:
        return ""
    if is_identity(mask):
        return "has only the identity for its geometry"
    if mask.shape != scan.shape:
        return ""
    if not mask.affine[:3, 3].any() and np.abs(ours.origins[[0, -1]]).max(axis=1).min() > _SAME_PLACE:
        return "has the scan's size, but no origin"
    if (faults := irregularity(ours)) and _near(theirs.origins[0], ours.origins[0]):
        return f"has the scan's size and origin, but not its {faults} slices"
    return ""


def _lies_on(mask: FileGrid, scan: Geometry) -> bool:
    own = mask.geometry
    return own is not None and _near(own.origins, scan.origins) and _near(_sides(own, mask), _sides(scan, mask))


def _as_itk_stacks(mask: FileGrid, scan: Geometry) -> tuple[slice, ...] | None:
    """ITK starts at the first file's position, and steps by the mean distance between positions.

    It steps along the normal or along the table, and not always the way that the files run. The mask may have been
    flipped since, as into RAS.
    """
    assert mask.affine is not None
    spans = mask.affine[:3, :3].T * np.subtract(mask.shape[::-1], 1)[:, None]  # along a row, a column and the stack
    table = scan.origins[-1] - scan.origins[0]
    if not any(_near(spans[2], way * span) for way in (1, -1) for span in (table, scan.normal * np.linalg.norm(table))):
        return None
    for through, down, across, end in product((1, -1), (1, -1), (1, -1), (0, -1)):
        ways = np.array([across, down, through])
        corner = mask.affine[:3, 3] + spans[ways < 0].sum(axis=0)
        if _near(corner, scan.origins[end]) and _near(spans[:2] * ways[:2, None], _sides(scan, mask)):
            return tuple(slice(None, None, way) for way in (-through if end else through, down, across))
    return None


def _sides(geometry: Geometry, mask: FileGrid) -> Floats:
    """(2, 3): from a slice's first pixel to the last of its row, and to the last of its column."""
    _, rows, columns = mask.shape
    return np.asarray(geometry.to_patient(0, [(columns - 1, 0), (0, rows - 1)]) - geometry.origins[0])


def _near(one: Floats, other: Floats) -> bool:
    return bool(np.abs(one - other).max() <= _SAME_PLACE)
