"""Read NIfTI-1 and NIfTI-2."""

import gzip
import logging
from collections.abc import Sequence
from typing import Any

import nibabel
import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.version import MAKER
from cvel_app.io.readers import GZIP
from cvel_app.io.scans.series import Series
from cvel_app.io.scans.volumes import RAS_TO_LPS, FileGrid, VolumeFile, find_volumes, one_volume, stated_sizes
from cvel_app.io.scans.voxels import Voxels
from cvel_app.io.sources import Source

_MILLIMETRES = {1: 1000.0, 3: 0.001}  # by NIfTI's code for metres and microns
_QUIET = logging.Logger("nifti", logging.CRITICAL + 1)


def find_nifti(sources: Sequence[Source], progress: Progress | None, cancel: Cancel | None) -> list[Series]:
    return find_volumes("nifti", _read_header, sources, cancel)


def in_lps(transform: Floats, header: Any) -> Floats:
    """A header's qform or sform, to LPS in mm."""
    return np.asarray(np.diag([*[_unit(header)] * 3, 1]) @ RAS_TO_LPS @ transform)


def _read_header(source: Source) -> VolumeFile:
    with source.open() as stream:
        zipped = stream.read(2) == GZIP
        stream.seek(0)
        start = (gzip.GzipFile(fileobj=stream) if zipped else stream).read(540)
    kind = nibabel.Nifti2Header if start[4:7] == b"n+2" else nibabel.Nifti1Header
    header: Any = kind(start[: kind.sizeof_hdr], check=False)
    header.check_fix(logger=_QUIET)
    shape, skip = one_volume(header.get_data_shape()), max(header.get_data_offset(), header.single_vox_offset)
    affine = in_lps(header.get_best_affine(), header) if header["sform_code"] or header["qform_code"] else None
    sizes = [float(size) * _unit(header) for size in header["pixdim"][1 : 4 if header["dim"][0] > 2 else 3]]
    slope, intercept = header.get_slope_inter()
    return VolumeFile(
        source,
        "NIfTI",
        FileGrid(shape, affine, stated_sizes(sizes, bool(int(header["xyzt_units"]) & 7)), header),
        Voxels((source,), shape, header.get_data_dtype(), "gzip" if zipped else "raw", skip=skip, exact=True),
        (1, 0) if slope is None else (slope, intercept),
        header["descrip"].tobytes().startswith(MAKER.encode()),
    )


def _unit(header: Any) -> float:
    return _MILLIMETRES.get(int(header["xyzt_units"]) & 7, 1.0)
