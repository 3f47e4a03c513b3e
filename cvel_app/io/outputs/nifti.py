"""Write a mask as NIfTI."""

import gzip
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import nibabel
import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.grid import depth_of
from cvel_app.io.outputs.volume import Draft, Volume
from cvel_app.io.scans.nifti import RAS_TO_LPS, read_header
from cvel_app.io.sources import sources_at

_SCANNER = 1  # NIfTI's code for the scanner's own frame
_MOST_IN_NIFTI_1 = 2**15 - 1


def write_nifti(volume: Volume, draft: Draft) -> None:
    """Labels in bytes. The volume's geometry, if it has one, must be regular."""
    scan, mask, zipped = (
        replace(volume.scan, geometry=volume.geometry),
        volume.values,
        draft.name.lower().endswith(".gz"),
    )
    header: Any = nibabel.Nifti1Header() if len(mask) <= _MOST_IN_NIFTI_1 else nibabel.Nifti2Header()
    header.set_data_dtype(np.uint8)
    header.set_data_shape(mask.shape[::-1])
    header.set_data_offset(header.single_vox_offset)
    header.set_slope_inter(1, 0)
    header["descrip"] = f"{MAKER} {VERSION} {volume.title}".encode("ascii", "replace")[:79]
    header["cal_max"] = len(volume.segments)
    if scan.geometry is not None:
        affine = _affine(scan.geometry)
        if source_descends(scan):  # then the mask matches its source voxel for voxel, not only in space
            affine[:, 3] += (len(mask) - 1) * affine[:, 2]
            affine[:, 2] *= -1
            mask = mask[::-1]
        header.set_qform(affine, _SCANNER)
        header.set_sform(affine, _SCANNER)
    elif scan.spacing is not None:
        header.set_zooms((*scan.spacing[::-1], scan.slice_gap or 1))
    if scan.geometry is not None or scan.spacing is not None:
        header.set_xyzt_units("mm")
    with (
        draft.path.open("wb") as file,
        gzip.GzipFile("", "wb", 3, file, mtime=0) if zipped else nullcontext(file) as stream,
    ):
        stream.write(header.binaryblock + bytes(4))
        for done, plane in enumerate(mask, 1):
            stream.write(plane.astype(np.uint8).tobytes())
            draft.step(done, len(mask))


def _affine(geometry: Geometry) -> Floats:
    """(column, row, slice) to RAS, with axes exactly at right angles, as ITK demands."""
    across, normal = geometry.x_direction, geometry.normal
    affine = np.eye(4)
    affine[:3, 0] = across * geometry.spacing[1]
    affine[:3, 1] = np.cross(normal, across) * geometry.spacing[0]
    affine[:3, 2] = normal * depth_of(geometry)
    affine[:3, 3] = geometry.origins[0]
    return RAS_TO_LPS @ affine


def source_descends(scan: Scan) -> bool:
    """Whether the scan came from a NIfTI file whose slices it holds in reverse."""
    if scan.headers or not scan.files:
        return False
    try:
        with sources_at(scan.files[0]) as sources:
            return bool(sources) and read_header(sources[0]).descending
    except InputError:
        return False
