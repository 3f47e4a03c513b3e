"""The table of the formats that scans are read from. Loading, its messages and the file choosers follow it.

A reader is imported on first use, since its library may be slow to load.
"""

import re
import zlib
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable
from typing import NamedTuple

GZIP = b"\x1f\x8b"
SNIFFED_BYTES = 2048

_PICTURE_MARKS = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FIRST_DICOM_GROUPS = (b"\x02\0", b"\x08\0", b"\0\x08")  # how a file without a preamble begins

# Where formats are mixed, only the first rank is listed: so a disc's logo or a converted copy is never a series.
DICOM, VOLUMES, PICTURES = range(3)


class Reader(NamedTuple):
    kind: str
    titles: tuple[str, ...]
    endings: tuple[str, ...]  # for file choosers; files are recognised by content
    recognises: Callable[[bytes], bool]  # from a file's first bytes
    finder: str  # "module:function", which is given (sources, progress, cancel) and lists their `Series`
    rank: int


def _is_dicom(start: bytes) -> bool:
    # Without a preamble, the sign of DICOM is an early group and a UID under the standard's own root.
    bare = start.startswith(_FIRST_DICOM_GROUPS) and b"1.2.840.10008." in start
    return bare or b"DICM" in (start[128:132], start[:4])


def _is_nifti(start: bytes) -> bool:
    plain = _unzipped(start)
    return plain[344:348] == b"n+1\0" or plain[4:8] == b"n+2\0"


def _is_nrrd(start: bytes) -> bool:
    return start.removeprefix(BOM_UTF8).startswith(b"NRRD000")


def _is_metaimage(start: bytes) -> bool:
    return bool(re.match(rb"\s*\w+ *=", start.removeprefix(BOM_UTF8)) and re.search(rb"\bNDims *= *[0-9]", start))


def _is_picture(start: bytes) -> bool:
    return start.startswith(_PICTURE_MARKS)


READERS = (
    Reader("dicom", ("DICOM",), (".dcm",), _is_dicom, "cvel_app.io.scans.dicom.catalogue:find_dicom", DICOM),
    Reader("nifti", ("NIfTI",), (".nii", ".nii.gz"), _is_nifti, "cvel_app.io.scans.nifti:find_nifti", VOLUMES),
    Reader("nrrd", ("NRRD",), (".nrrd", ".nhdr"), _is_nrrd, "cvel_app.io.scans.nrrd:find_nrrd", VOLUMES),
    Reader(
        "metaimage",
        ("MetaImage",),
        (".mha", ".mhd"),
        _is_metaimage,
        "cvel_app.io.scans.metaimage:find_metaimage",
        VOLUMES,
    ),
    Reader(
        "picture",
        ("PNG", "JPEG", "TIFF"),
        (".png", ".jpg", ".jpeg", ".tif", ".tiff"),
        _is_picture,
        "cvel_app.io.scans.pictures:find_pictures",
        PICTURES,
    ),
)
ENDINGS = tuple(ending for reader in READERS for ending in reader.endings)


# Formats that users bring, which are named and not called damaged: a pattern for their first bytes, unzipped.
_UNREAD = {
    rb".{344}ni1\0|.{4}ni2\0": "the header of a NIfTI pair (.hdr and .img), which must be saved as one .nii file",
    rb"\x5c\x01\0\0|\0\0\x01\x5c": "an Analyze 7.5 header, which does not say which side is left",
    rb"\0\0\0\x01(\0\0..){4}\0\0\0[\0-\x04]": "a FreeSurfer MGH or MGZ volume",
    rb"CDF[\x01\x02]": "a MINC or NetCDF file",
    rb"\x89HDF\r\n": "an HDF5 or MINC 2 file",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array, which Python can hand to cvel_app.segment",
    rb"# vtk DataFile|(<\?xml[^>]*>\s*)?<VTKFile": "a VTK file",
    rb".{252}(\xef\xff\xe9\xb0|\x2a\xe3\x89\xb8)": "a GIPL volume",
    rb"# === DATA DESCRIPTION FILE": "a Philips PAR header",
    rb"!INTERFILE": "an Interfile header",
    rb"BM.{4}\0{4}": "a BMP picture",
    rb"GIF8[79]a": "a GIF picture",
    rb"RIFF.{4}WEBP": "a WebP picture",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": "a JPEG 2000 picture",
    rb".{4}ftyp(hei[cx]|mif1|avif)": "a HEIF or AVIF picture",
    rb".{4}ftyp|RIFF.{4}AVI ": "a video",
    rb"%PDF-": "a PDF document",
    rb"7z\xbc\xaf": "a 7z archive, which must be unpacked first",
    rb"Rar!\x1a": "a RAR archive, which must be unpacked first",
    rb".{257}ustar": "a tar archive, which must be unpacked first",
    rb"\xff\xfe(N\0R\0R\0D|.*N\0D\0i\0m\0s)": "a header in UTF-16, which must be saved as plain text",
    rb".{128}DICM|NRRD000": "compressed with gzip, and must be unpacked first",
}


def kind_of(start: bytes) -> str:
    """A reader's `kind`, "zip" or "other", from a file's first bytes."""
    kind = next((reader.kind for reader in READERS if reader.recognises(start)), "other")
    return "zip" if kind != "dicom" and start.startswith((b"PK\x03\x04", b"PK\x05\x06")) else kind


def unread_format(start: bytes) -> str:
    """What a file is that no reader recognises; empty if that is unknown."""
    plain = _unzipped(start) if kind_of(start) == "other" else b""
    return next((what for mark, what in _UNREAD.items() if re.match(mark, plain, re.DOTALL)), "")


def readable_formats() -> str:
    return one_of(title for reader in READERS for title in reader.titles)


def one_of(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def _unzipped(start: bytes) -> bytes:
    try:
        return zlib.decompressobj(wbits=31).decompress(start, SNIFFED_BYTES // 4) if start.startswith(GZIP) else start
    except zlib.error:
        return b""
