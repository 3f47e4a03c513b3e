"""The table of the formats that scans are read from. Loading, its messages and the file choosers follow it.

A reader is imported on first use, since its library may be slow to load.
"""

import zlib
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


def _is_picture(start: bytes) -> bool:
    return start.startswith(_PICTURE_MARKS)


READERS = (
    Reader("dicom", ("DICOM",), (".dcm",), _is_dicom, "cvel_app.io.scans.dicom.catalogue:find_dicom", DICOM),
    Reader("nifti", ("NIfTI",), (".nii", ".nii.gz"), _is_nifti, "cvel_app.io.scans.nifti:find_nifti", VOLUMES),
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


def kind_of(start: bytes) -> str:
    """A reader's `kind`, "zip" or "other", from a file's first bytes."""
    kind = next((reader.kind for reader in READERS if reader.recognises(start)), "other")
    return "zip" if kind != "dicom" and start.startswith((b"PK\x03\x04", b"PK\x05\x06")) else kind


def readable_formats() -> str:
    return one_of(title for reader in READERS for title in reader.titles)


def one_of(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def _unzipped(start: bytes) -> bytes:
    return zlib.decompressobj(wbits=31).decompress(start, SNIFFED_BYTES // 4) if start.startswith(GZIP) else start
