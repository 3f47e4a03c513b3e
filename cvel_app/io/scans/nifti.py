"""Read NIfTI-1 and NIfTI-2, a slice at a time. The first index is the column and the second the row."""

import gzip
import io
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, BinaryIO, cast

import nibabel
import numpy as np

from cvel_app.core.arrays import Floats, Image
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.limits import check_size
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.core.version import MAKER
from cvel_app.io.readers import GZIP
from cvel_app.io.scans.series import Series, SeriesInfo, gather, plane_name, scan_of
from cvel_app.io.sources import Source, reason

RAS_TO_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])  # its own inverse

_MILLIMETRES = {1: 1000.0, 3: 0.001}  # by NIfTI's code for metres and microns
_MOST_DEFLATION = 1040  # no gzip stream unpacks to more than this many times its size
_QUIET = logging.Logger("nifti", logging.CRITICAL + 1)


@dataclass(frozen=True, eq=False)
class Nifti:
    source: Source
    header: Any
    shape: tuple[int, int, int]  # slices, rows, columns
    affine: Floats | None  # (column, row, slice) to LPS in mm; None if the file gives no orientation

    @property
    def descending(self) -> bool:
        """Whether the file's slices run against the normal of its rows and columns."""
        return self.affine is not None and bool(np.linalg.det(self.affine) < 0)

    @property
    def geometry(self) -> Geometry | None:
        if self.affine is None:
            return None
        across, down, step, origin = self.affine[:3].T
        width, height = float(np.linalg.norm(across)), float(np.linalg.norm(down))
        origins = origin + np.arange(self.shape[0])[:: -1 if self.descending else 1, None] * step
        depth = abs(float(np.linalg.det(self.affine))) / (width * height)
        return Geometry(across / width, down / height, (height, width), origins, depth)


def find_nifti(sources: Sequence[Source], progress: Progress | None, cancel: Cancel | None) -> list[Series]:
    found, problems = [], []
    for source in (source for source in sources if source.kind == "nifti"):
        try:
            found.append(_series(read_header(source)))
        except InputError as error:
            problems.append(error)
    if not found:
        raise problems[0]
    return found


def read_header(source: Source) -> Nifti:
    with _opened(source) as stream:
        start = stream.read(540)
        kind = nibabel.Nifti2Header if start[4:7] == b"n+2" else nibabel.Nifti1Header
        header: Any = kind(start[: kind.sizeof_hdr], check=False)
        header.check_fix(logger=_QUIET)
        columns, rows, slices, *more = (*map(int, header.get_data_shape()), 1, 1)
        if math.prod(more) != 1:
            raise InputError(f"it holds {math.prod(more)} volumes; save the one to segment in a file of its own")
        check_size(slices, rows, columns)
        if header.get_data_dtype().kind not in "iuf":
            raise InputError("its voxels are not single real numbers")
        needed = header.get_data_offset() + slices * rows * columns * header.get_data_dtype().itemsize
        if needed > source.size * (_MOST_DEFLATION if isinstance(stream, gzip.GzipFile) else 1):
            raise InputError(f"it is cut short of the {columns} x {rows} x {slices} voxels that its header claims")
        return Nifti(source, header, (slices, rows, columns), _affine(header))


def slices_of(nifti: Nifti, first: int = 0) -> Iterator[Image]:
    """In the file's own order."""
    (slices, rows, columns), dtype = nifti.shape, nifti.header.get_data_dtype()
    size = rows * columns * dtype.itemsize
    with _opened(nifti.source) as stream:
        slope, intercept = nifti.header.get_slope_inter()
        stream.seek(max(nifti.header.get_data_offset(), nifti.header.single_vox_offset) + first * size)
        for _ in range(first, slices):
            data = stream.read(size)
            if len(data) < size:
                raise InputError("it is cut short")
            with np.errstate(over="ignore", invalid="ignore"):
                image = np.frombuffer(data, dtype).reshape(rows, columns).astype(np.float32)
                image = image if slope is None else image * slope + intercept
            yield image
        if stream.read(size):  # reaching the end also makes gzip verify its checksum
            raise InputError("it holds more voxels than its header claims")


@contextmanager
def _opened(source: Source) -> Iterator[BinaryIO]:
    try:
        with source.open() as stream:
            zipped = stream.read(2) == GZIP
            stream.seek(0, io.SEEK_SET)
            yield cast(BinaryIO, gzip.GzipFile(fileobj=stream)) if zipped else stream
    except EOFError as error:
        raise InputError(f"{source.name} cannot be read: it is cut short.") from error
    except Exception as error:  # nibabel, gzip and zipfile each have errors of their own
        raise InputError(f"{source.name} cannot be read: {reason(error)}.") from error


def _unit(header: Any) -> float:
    return _MILLIMETRES.get(int(header["xyzt_units"]) & 7, 1.0)


def _affine(header: Any) -> Floats | None:
    if not (header["sform_code"] or header["qform_code"]):
        return None
    affine = RAS_TO_LPS @ header.get_best_affine()
    affine[:3] *= _unit(header)
    if not np.isfinite(affine).all() or abs(np.linalg.det(affine)) < 1e-12:
        raise InputError("its orientation matrix is not usable")
    across, down = affine[:3, 0], affine[:3, 1]
    if abs(across @ down) > 0.02 * np.linalg.norm(across) * np.linalg.norm(down):
        raise InputError("its rows and columns are not at right angles")
    return np.asarray(affine)


def _series(nifti: Nifti) -> Series:
    geometry = nifti.geometry
    orientation = "unknown" if geometry is None else plane_name(geometry.normal)
    info = SeriesInfo(nifti.source.name, "NIfTI", *nifti.shape, orientation)
    could_be_ct = nifti.header.get_data_dtype().itemsize > 1  # a mask beside its scan has one byte a voxel
    return Series(
        info,
        partial(_read, nifti),
        lambda: np.nan_to_num(next(slices_of(nifti, nifti.shape[0] // 2))),
        (could_be_ct, orientation == "axial", info.slices, nifti.source.size),
        (nifti.source,),
        nifti.header["descrip"].tobytes().startswith(MAKER.encode()),
    )


def _read(nifti: Nifti, progress: Progress | None, cancel: Cancel | None) -> Scan:
    places = range(nifti.shape[0])[:: -1 if nifti.descending else 1]
    scan = scan_of(gather(nifti.shape, zip(places, slices_of(nifti), strict=True), progress, cancel).pixels)
    if (geometry := nifti.geometry) is not None:
        turned = nifti.descending and len(places) > 1
        notes = ("Slices are numbered from the file's last, so that they ascend along their normal.",) * turned
        return replace(scan, geometry=geometry, spacing=geometry.spacing, notes=scan.notes + notes)
    scan = replace(scan, notes=(*scan.notes, "The file gives no orientation, so sides are unknown."))
    width, height, gap = (float(size) * _unit(nifti.header) for size in nifti.header["pixdim"][1:4])
    if not int(nifti.header["xyzt_units"]) & 7 and width == height == 1:  # what writers put when they know no size
        return scan
    known = nifti.header["dim"][0] > 2 and math.isfinite(gap)
    return replace(scan, spacing=(height, width), slice_gap=gap if known else None) if width * height > 0 else scan
