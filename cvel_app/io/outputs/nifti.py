"""Write a mask, a label map or a scan as NIfTI."""

import gzip
import struct
from contextlib import nullcontext
from typing import Any

import nibabel

from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.outputs.affine import Laid, laid_out
from cvel_app.io.outputs.segments import legend_of
from cvel_app.io.outputs.volume import Draft, Volume
from cvel_app.io.scans.volumes import RAS_TO_LPS, file_grid

_UNKNOWN, _SCANNER = 0, 1  # NIfTI's codes for no frame, and for the scanner's own
_COMMENT = 6  # NIfTI's code for an extension of plain text
_MOST_IN_NIFTI_1 = 2**15 - 1
_TRANSFORMS = (
    *("qform_code", "quatern_b", "quatern_c", "quatern_d", "qoffset_x", "qoffset_y", "qoffset_z"),
    *("sform_code", "srow_x", "srow_y", "srow_z", "pixdim", "xyzt_units"),
)


def write_nifti(volume: Volume, draft: Draft) -> list[str]:
    laid, zipped = laid_out(volume), draft.name.lower().endswith(".gz")
    header, extension = _header(volume, laid), _extension(volume)
    header.set_data_offset(len(header.binaryblock) + len(extension))
    with draft.path.open("wb") as file:
        packed = gzip.GzipFile("", "wb", 3, file, mtime=0) if zipped else nullcontext(file)
        with packed as stream:
            stream.write(header.binaryblock + extension)
            for done, plane in enumerate(laid.values, 1):
                stream.write(plane.tobytes())
                draft.step(done, len(laid.values))
    if not laid.sheared:
        return []
    return [f"{draft.name} has a sheared sform, since the slices are tilted. Programs built on ITK cannot use that."]


def _extension(volume: Volume) -> bytes:
    """All that lies between the header and the voxels."""
    if not volume.legend:
        return bytes(4)
    text = legend_of(volume.segments).encode()
    size = -(-(len(text) + 8) // 16) * 16
    return b"\1\0\0\0" + struct.pack("=ii", size, _COMMENT) + text.ljust(size - 8)


def _header(volume: Volume, laid: Laid) -> Any:
    header: Any = nibabel.Nifti1Header() if len(laid.values) <= _MOST_IN_NIFTI_1 else nibabel.Nifti2Header()
    header.set_data_dtype(laid.values.dtype)
    header.set_data_shape(laid.values.shape[::-1])
    header.set_slope_inter(1, 0)
    header["descrip"] = f"{MAKER} {VERSION} {volume.title}".encode("ascii", "replace")[:79]
    header["cal_max"] = max(volume.segments, default=0)
    if header["cal_max"] > 1:
        header.set_intent("label")
    if laid.source is not None and laid.source.nifti is not None:
        # Programs disagree on which of the two transforms counts, so each must be the source's.
        for field in _TRANSFORMS:
            header[field] = laid.source.nifti[field]
    elif laid.affine is not None:
        frame = _frame_of(volume)
        header.set_qform(RAS_TO_LPS @ laid.affine, _UNKNOWN if laid.sheared else frame)  # it cannot shear
        header.set_sform(RAS_TO_LPS @ laid.affine, frame)
        header.set_xyzt_units("mm")
    elif laid.sizes is not None:
        header.set_zooms(laid.sizes)
        header.set_xyzt_units("mm")
    return header


def _frame_of(volume: Volume) -> int:
    """A resampled volume stays in its source's frame, which may be an atlas's."""
    source = file_grid(volume.scan)
    return _SCANNER if source is None or source.nifti is None else int(source.nifti["sform_code"]) or _SCANNER
