"""Stored pixel values from any transfer syntax: pydicom for plain and RLE data, imagecodecs for the JPEG families."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from pydicom import uid
from pydicom.encaps import generate_frames
from pydicom.pixels import get_decoder

from cvel_app.core.errors import InputError
from cvel_app.io.scans.dicom.files import DicomFile, text

Stored = NDArray[Any]  # (rows, columns), or (rows, columns, 3) in RGB

_JPEG_FAMILY = "1.2.840.10008.1.2.4."
_JPEG = {f"{_JPEG_FAMILY}{last}" for last in (50, 51, 53, 55, 57, 70)}
_JPEG_LS = {f"{_JPEG_FAMILY}{last}" for last in (80, 81)}
_JPEG_2000 = {f"{_JPEG_FAMILY}{last}" for last in (90, 91, 201, 202, 203)}
_FRAME_MARKERS = {*range(0xC0, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}
_END_OF_IMAGE = b"\xff\xd9"


def stored_frames(file: DicomFile, indices: Sequence[int]) -> Iterator[Stored]:
    """The frames with these ascending indices, one at a time."""
    with file.open_pixels() as stream:
        if not file.compressed and file.header.BitsAllocated == 1:
            yield from _bit_frames(file, stream, indices)
        elif not file.compressed or file.syntax == uid.RLELossless:
            yield from _pydicom_frames(file, stream, indices)
        elif file.syntax in _JPEG | _JPEG_LS | _JPEG_2000:
            wanted = set(indices)
            for index, data in enumerate(generate_frames(stream, number_of_frames=file.shape[0])):
                if index in wanted:
                    yield _decode_jpeg(file, data)
        else:
            raise InputError(f"its transfer syntax, {file.syntax.name}, is not supported")


def _bit_frames(file: DicomFile, stream: BinaryIO, indices: Sequence[int]) -> Iterator[Stored]:
    """One bit a pixel. A frame may begin in the middle of a byte."""
    _, rows, columns = file.shape
    start, size = stream.tell(), rows * columns
    for index in indices:
        byte, bit = divmod(index * size, 8)
        stream.seek(start + byte)
        packed = np.frombuffer(stream.read((bit + size + 7) // 8), np.uint8)
        yield np.unpackbits(packed, bitorder="little")[bit : bit + size].reshape(rows, columns)


def _pydicom_frames(file: DicomFile, stream: BinaryIO, indices: Sequence[int]) -> Iterator[Stored]:
    assert file.pixels is not None
    header, (frames, rows, columns) = file.header, file.shape
    plain = uid.ExplicitVRBigEndian if file.syntax == uid.ExplicitVRBigEndian else uid.ExplicitVRLittleEndian
    decoder, start = get_decoder(file.syntax if file.compressed else plain), stream.tell()
    options: dict[str, Any] = {
        "rows": rows,
        "columns": columns,
        "number_of_frames": frames,
        "samples_per_pixel": header.get("SamplesPerPixel") or 1,
        "planar_configuration": header.get("PlanarConfiguration") or 0,
        "photometric_interpretation": text(header, "PhotometricInterpretation") or "MONOCHROME2",
        "bits_allocated": header.BitsAllocated,
        "bits_stored": header.get("BitsStored") or header.BitsAllocated,
        "pixel_representation": header.get("PixelRepresentation") or 0,
        "pixel_keyword": file.pixels.keyword,
        "pixel_vr": file.pixels.vr or "OW",
    }
    for index in indices:
        stream.seek(start)
        yield _within(decoder.as_array(stream, index=index, **options)[0], options["bits_stored"])


def _decode_jpeg(file: DicomFile, data: bytes) -> Stored:
    import imagecodecs

    # Decoders fill a cut image with grey, and allocate whatever size the stream claims.
    if _END_OF_IMAGE not in data.rstrip(b"\0")[-256:]:
        raise InputError("it is cut short")
    _, rows, columns = file.shape
    height, width, bits = _jpeg_2000_size(data) if file.syntax in _JPEG_2000 else _jpeg_size(data)
    if (height, width) != (rows, columns):
        raise InputError(f"its header claims {columns} x {rows} pixels, but its compressed data {width} x {height}")
    if file.syntax in _JPEG_2000:
        stored = imagecodecs.jpeg2k_decode(data)
    elif file.syntax in _JPEG_LS:
        stored = imagecodecs.jpegls_decode(data)
    elif text(file.header, "PhotometricInterpretation") == "RGB":
        stored = imagecodecs.jpeg_decode(data, colorspace="RGB", outcolorspace="RGB")
    else:
        stored = imagecodecs.jpeg_decode(data)
    signed = stored.ndim == 2 and file.header.get("PixelRepresentation") == 1
    return _within(np.asarray(stored), min(bits, file.header.get("BitsStored") or bits), signed)


def _within(stored: Stored, bits: int, signed: bool = False) -> Stored:
    """Only the lowest `bits` are the value; overlays may lie above. A codec may take signed values for unsigned."""
    spare = 8 * stored.itemsize - bits
    if stored.dtype.kind == "f" or (spare <= 0 and not signed):
        return stored
    raised = stored << max(spare, 0)
    return (raised.view(f"i{stored.itemsize}") if signed else raised) >> max(spare, 0)


def _jpeg_size(data: bytes) -> tuple[int, int, int]:
    """Rows, columns and bits, from the frame header of JPEG or JPEG-LS."""
    at = 2
    while at + 9 <= len(data) and data[at] == 0xFF:
        if data[at + 1] in _FRAME_MARKERS:
            bits, rows, columns = struct.unpack_from(">BHH", data, at + 4)
            return rows, columns, bits
        at += 1 if data[at + 1] == 0xFF else 2 + int.from_bytes(data[at + 2 : at + 4])
    raise InputError("its compressed data is not JPEG")


def _jpeg_2000_size(data: bytes) -> tuple[int, int, int]:
    at = data.find(b"\xff\x4f\xff\x51")
    if at < 0:
        raise InputError("its compressed data is not JPEG 2000")
    right, bottom, left, top = struct.unpack_from(">4I", data, at + 8)
    return bottom - top, right - left, (data[at + 42] & 0x7F) + 1
