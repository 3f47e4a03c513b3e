"""One DICOM file: its header, and where its pixels are. Nothing large is read or unpacked here."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.encaps import parse_basic_offsets, parse_fragments
from pydicom.filereader import read_dataset

from cvel_app.core.errors import InputError
from cvel_app.core.limits import check_size
from cvel_app.io.sources import Source

# pydicom warns of each value that bends the standard, and quotes it: that may be a patient's name.
warnings.filterwarnings("ignore", module=r"pydicom\.")

_PIXEL_KEYWORDS = {0x7FE00010: "PixelData", 0x7FE00008: "FloatPixelData", 0x7FE00009: "DoubleFloatPixelData"}
_UNDEFINED_LENGTH = 0xFFFFFFFF
_MOST_DEFLATED_HEADER = 2**25


@dataclass(frozen=True)
class PixelElement:
    keyword: str
    vr: str | None
    start: int  # of the value, in the stream that `DicomFile.open_pixels` gives
    length: int


@dataclass(frozen=True, eq=False)
class DicomFile:
    source: Source
    header: Dataset
    syntax: uid.UID
    sop_class: uid.UID
    body: int  # where the data set starts, after the file meta information
    pixels: PixelElement | None

    @property
    def shape(self) -> tuple[int, int, int]:
        return int(self.header.get("NumberOfFrames") or 1), int(self.header.Rows), int(self.header.Columns)

    @property
    def compressed(self) -> bool:
        return self.pixels is not None and self.pixels.length == _UNDEFINED_LENGTH

    @property
    def plain_length(self) -> int:
        """The bytes that the header's size calls for, uncompressed."""
        frames, rows, columns = self.shape
        halved = self.header.get("PhotometricInterpretation") == "YBR_FULL_422"
        samples = 2 if halved else int(self.header.get("SamplesPerPixel") or 1)
        return -(-frames * rows * columns * samples * int(self.header.BitsAllocated) // 8)

    @contextmanager
    def open_pixels(self) -> Iterator[BinaryIO]:
        """A stream at the first byte of the pixel data."""
        assert self.pixels is not None
        with self.source.open() as stream:
            if self.syntax == uid.DeflatedExplicitVRLittleEndian:
                stream.seek(self.body)
                stream = _inflated(stream, self.pixels.start + self.plain_length)
            stream.seek(self.pixels.start)
            yield stream

    def check(self) -> None:
        """Raise if the size is past the limits, or is not borne out by the data."""
        if self.pixels is None:
            raise InputError("it is cut short before its pixels")
        if not all(self.header.get(keyword) for keyword in ("Rows", "Columns", "BitsAllocated")):
            raise InputError("its header gives no image size")
        frames, rows, columns = self.shape
        check_size(frames, rows, columns)
        claim = f"its header claims {frames} x {columns} x {rows} pixels"
        if self.compressed:
            if frames > 1 and (held := self._fragments()) < frames:
                raise InputError(f"{claim}, but it holds only {held} frames")
            return
        # Some writers pad the data a little; more than a row means that the size is wrong.
        if not 0 <= self.pixels.length - self.plain_length < max(2, self.plain_length // (frames * rows)):
            raise InputError(f"{claim}, which take {self.plain_length:,} bytes, but it holds {self.pixels.length:,}")
        deflated = self.syntax == uid.DeflatedExplicitVRLittleEndian
        if not deflated and self.pixels.start + self.plain_length > self.source.size:
            raise InputError("it is cut short")

    def _fragments(self) -> int:
        with self.open_pixels() as stream:
            parse_basic_offsets(stream)
            return parse_fragments(stream)[0]


def read_file(source: Source) -> DicomFile:
    """Parse up to the pixels. A preamble and file meta information are both optional."""
    with source.open() as stream:
        start = stream.read(132)
        stream.seek(132 if start[128:] == b"DICM" else 4 if start[:4] == b"DICM" else 0)
        meta = read_dataset(stream, False, True, stop_when=lambda tag, vr, length: tag >> 16 != 2)
        body = stream.tell()
        syntax = uid.UID(meta.get("TransferSyntaxUID") or _guess_syntax(stream))
        if syntax == uid.DeflatedExplicitVRLittleEndian:
            stream = _inflated(stream, _MOST_DEFLATED_HEADER)
        header, pixels = _read_header(stream, syntax)
    sop_class = uid.UID(text(header, "SOPClassUID") or text(meta, "MediaStorageSOPClassUID"))
    return DicomFile(source, header, syntax, sop_class, body, pixels)


def value(header: Dataset, keyword: str) -> Any:
    """An attribute's value, or None if it is absent, empty or malformed."""
    try:
        found = header.get(keyword)
    except Exception:  # pydicom parses on first use, and fails in many ways
        return None
    return None if isinstance(found, str | bytes) and not found else found


def text(header: Dataset, keyword: str) -> str:
    found = value(header, keyword)
    return "" if found is None else str(found).strip()


def numbers(header: Dataset, keyword: str, count: int) -> tuple[float, ...] | None:
    """Exactly `count` finite numbers, or None."""
    found = value(header, keyword)
    try:
        parsed = (float(found),) if count == 1 else tuple(float(item) for item in found)
    except (TypeError, ValueError):
        return None
    return parsed if len(parsed) == count and all(abs(item) < 1e30 for item in parsed) else None


def number(header: Dataset, keyword: str) -> float | None:
    found = numbers(header, keyword, 1)
    return None if found is None else found[0]


def _read_header(stream: BinaryIO, syntax: uid.UID) -> tuple[Dataset, PixelElement | None]:
    found: list[PixelElement] = []

    def at_pixels(tag: int, vr: str | None, length: int) -> bool:
        if keyword := _PIXEL_KEYWORDS.get(int(tag)):
            found.append(PixelElement(keyword, vr, stream.tell(), length))
        return keyword is not None

    implicit, little = syntax == uid.ImplicitVRLittleEndian, syntax != uid.ExplicitVRBigEndian
    header = read_dataset(stream, implicit, little, stop_when=at_pixels)
    return header, found[-1] if found else None


def _guess_syntax(stream: BinaryIO) -> uid.UID:
    start = stream.read(6)
    stream.seek(-len(start), io.SEEK_CUR)
    group, _, vr = struct.unpack("<HH2s", start)
    if not (vr.isalpha() and vr.isupper()):
        return uid.ImplicitVRLittleEndian
    return uid.ExplicitVRBigEndian if group >= 0x0400 else uid.ExplicitVRLittleEndian


def _inflated(stream: BinaryIO, most: int) -> BinaryIO:
    """The first `most` bytes of a deflated data set: a small file can unpack to any size."""
    inflater, plain = zlib.decompressobj(-zlib.MAX_WBITS), io.BytesIO()
    while plain.tell() < most and (chunk := stream.read(2**16)):
        plain.write(inflater.decompress(chunk, most - plain.tell()))
    plain.seek(0)
    return plain
