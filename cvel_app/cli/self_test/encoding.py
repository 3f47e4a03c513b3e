"""A small CT slice, written in the transfer syntaxes that between them need every decoder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.encaps import encapsulate

Stored = NDArray[Any]


class Encoding(NamedTuple):
    syntax: uid.UID
    encode: Callable[[Stored], Any] | None = None  # None: pydicom does it
    bits: int = 12
    tolerance: int = 0  # in stored values, for the lossy ones


ENCODINGS = (
    Encoding(uid.ImplicitVRLittleEndian),
    Encoding(uid.ExplicitVRLittleEndian),
    Encoding(uid.ExplicitVRBigEndian),
    Encoding(uid.DeflatedExplicitVRLittleEndian),
    Encoding(uid.RLELossless),
    Encoding(uid.JPEGBaseline8Bit, lambda stored: imagecodecs.jpeg8_encode(stored, 100), bits=8, tolerance=2),
    Encoding(uid.JPEGExtended12Bit, lambda stored: imagecodecs.jpeg8_encode(stored, 100), tolerance=2),
    Encoding(uid.JPEGLosslessSV1, lambda stored: imagecodecs.jpeg8_encode(stored, lossless=True, predictor=1)),
    Encoding(uid.JPEGLSLossless, lambda stored: imagecodecs.jpegls_encode(stored)),
    Encoding(uid.JPEG2000Lossless, lambda stored: imagecodecs.jpeg2k_encode(stored, codecformat="j2k")),
)


def write_slice(path: Path, encoding: Encoding) -> Stored:
    """Gives the values that were written: a ramp, unlike itself when mirrored or turned."""
    rows, columns = np.indices((48, 64))
    stored = ((2 * rows + columns) * 2 ** (encoding.bits - 8)).astype("u1" if encoding.bits == 8 else "u2")
    dataset = _header(stored, encoding)
    if encoding.encode is not None:
        dataset.add_new("PixelData", "OB", encapsulate([bytes(encoding.encode(stored))]))
    elif encoding.syntax == uid.RLELossless:
        dataset.compress(encoding.syntax, stored, encoding_plugin="pydicom")
    else:
        dataset.add_new(
            "PixelData", "OW", stored.astype("<u2" if encoding.syntax.is_little_endian else ">u2").tobytes()
        )
    dataset.save_as(path, enforce_file_format=True)
    return stored


def _header(stored: Stored, encoding: Encoding) -> Dataset:
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = encoding.syntax
    dataset.SOPClassUID, dataset.Modality = uid.CTImageStorage, "CT"
    dataset.StudyInstanceUID, dataset.SeriesInstanceUID, dataset.SOPInstanceUID = (uid.generate_uid() for _ in range(3))
    dataset.Rows, dataset.Columns = stored.shape
    dataset.SamplesPerPixel, dataset.PhotometricInterpretation, dataset.PixelRepresentation = 1, "MONOCHROME2", 0
    dataset.BitsAllocated, dataset.BitsStored, dataset.HighBit = 8 * stored.itemsize, encoding.bits, encoding.bits - 1
    dataset.RescaleSlope, dataset.RescaleIntercept = 1, 0
    return dataset
