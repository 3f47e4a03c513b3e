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
_SAME_SIZE = 0.01  # of a voxel's side: sizes that were rounded to two decimals differ by less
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
    notes = _spacing_notes(affine, sizes, header) if affine is not None and header["sform_code"] else ()
    slope, intercept = header.get_slope_inter()
    return VolumeFile(
        source,
        "NIfTI",
        FileGrid(shape, affine, stated_sizes(sizes, bool(int(header["xyzt_units"]) & 7)), header, notes),
        Voxels((source,), shape, header.get_data_dtype(), "gzip" if zipped else "raw", skip=skip, exact=True),
        (1, 0) if slope is None else (slope, intercept),
        header["descrip"].tobytes().startswith(MAKER.encode()),
    )


@np.errstate(all="ignore")  # an unusable sform is refused later
def _spacing_notes(sform: Floats, pixdim: Sequence[float], header: Any) -> tuple[str, ...]:
    """A qform takes its sizes from pixdim, so only the sform can differ from the two."""
    steps = np.linalg.norm(sform[:3, :3], axis=0)
    # For tilted slices, writers give either the step along the table or the gap along the normal.
    upright = np.array([*steps[:2], abs(np.linalg.det(sform[:3, :3])) / (steps[0] * steps[1])])
    if any(np.allclose(pixdim, sizes[: len(pixdim)], rtol=_SAME_SIZE, atol=0) for sizes in (steps, upright)):
        return ()
    used, other = (" x ".join(f"{size:.4g}" for size in sizes) for sizes in (steps[: len(pixdim)], pixdim))
    return (
        f"The header disagrees on the spacing: {used} mm by its sform, but {other} mm by its "
        f"{'qform and ' if header['qform_code'] else ''}pixdim. The sform was used; areas and volumes rest on it.",
    )


def _unit(header: Any) -> float:
    return _MILLIMETRES.get(int(header["xyzt_units"]) & 7, 1.0)
