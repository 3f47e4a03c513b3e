"""Read MetaImage: .mha, or .mhd with its data files.

The header is parsed here. The small libraries for it misread valid files: metaimageio those with `HeaderSize = -1`,
and tiny-metaio those with `ElementByteOrderMSB` or `Origin`. Neither reads from a zip, or a slice at a time.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cvel_app.core.arrays import Floats
from cvel_app.core.errors import InputError
from cvel_app.core.progress import Cancel, Progress
from cvel_app.io.scans.detached import data_files, header_lines, is_list
from cvel_app.io.scans.series import Series
from cvel_app.io.scans.volumes import FileGrid, VolumeFile, find_volumes, one_volume, stated_sizes
from cvel_app.io.scans.voxels import AT_THE_END, Encoding, Voxels
from cvel_app.io.sources import Source

_TYPES = {
    "MET_CHAR": "i1",
    "MET_UCHAR": "u1",
    "MET_SHORT": "i2",
    "MET_USHORT": "u2",
    "MET_INT": "i4",
    "MET_UINT": "u4",
    "MET_LONG": "i4",
    "MET_ULONG": "u4",
    "MET_LONG_LONG": "i8",
    "MET_ULONG_LONG": "u8",
    "MET_FLOAT": "f4",
    "MET_DOUBLE": "f8",
}
# The format has several names for each of these.
_MATRIX = ("TransformMatrix", "Rotation", "Orientation")
_ORIGIN = ("Origin", "Offset", "Position")
_SPACING = ("ElementSpacing", "ElementSize")
_BIG_ENDIAN = ("BinaryDataByteOrderMSB", "ElementByteOrderMSB")


def find_metaimage(sources: Sequence[Source], progress: Progress | None, cancel: Cancel | None) -> list[Series]:
    return find_volumes("metaimage", _read_header, sources, cancel)


def _read_header(source: Source) -> VolumeFile:
    fields, files, offset = _parsed(source)
    sizes = [int(size) for size in fields["DimSize"].split()][: int(fields["NDims"])]
    shape, code = one_volume(sizes), _TYPES.get(fields["ElementType"].removesuffix("_ARRAY"))
    if code is None:
        raise InputError(f"its element type, {fields['ElementType']!r:.20}, is unknown")
    dtype = np.dtype((">" if _is_true(_first(fields, _BIG_ENDIAN)) else "<") + code)
    before = int(fields.get("HeaderSize", 0))  # counts from the start of the data file
    offset, skip = before if before > 0 else offset, AT_THE_END if before == -1 else 0
    components = int(fields.get("ElementNumberOfChannels", 1))
    voxels = Voxels(files, shape, dtype, _encoding(fields), offset, skip=skip, components=components)
    slope, intercept = (fields.get(f"ElementToIntensityFunction{part}") for part in ("Slope", "Offset"))
    rescale = float(slope or 1) or 1, float(intercept or 0)
    return VolumeFile(source, "MetaImage", _grid(fields, len(sizes), shape), voxels, rescale)


def _parsed(source: Source) -> tuple[dict[str, str], tuple[Source, ...], int]:
    """The fields, the files with the voxels, and where the voxels begin in those."""
    fields, lines = {}, header_lines(source)
    for line, end in lines:
        name, _, value = (part.strip() for part in line.partition("="))
        if name != "ElementDataFile":  # always the last
            fields[name] = value
        elif value.upper() == "LOCAL":
            return fields, (source,), end
        else:
            return fields, data_files(source, value, [text for text, _ in lines] if is_list(value) else []), 0
    raise KeyError("ElementDataFile")


def _encoding(fields: Mapping[str, str]) -> Encoding:
    if not _is_true(fields.get("BinaryData", "True")):
        return "text"
    return "zlib" if _is_true(fields.get("CompressedData", "")) else "raw"


def _grid(fields: Mapping[str, str], dimensions: int, shape: tuple[int, int, int]) -> FileGrid:
    """Positions are LPS. Each row of the matrix is the direction of one index."""
    spacing, matrix, origin = (_numbers(_first(fields, names)) for names in (_SPACING, _MATRIX, _ORIGIN))
    if dimensions < 3 or not len(spacing) or not len(matrix):
        return FileGrid(shape, None, stated_sizes(list(spacing[:3]), has_unit=False))
    affine = np.eye(4)
    affine[:3, :3] = matrix.reshape(dimensions, dimensions)[:3, :3].T * spacing[:3]
    affine[:3, 3] = origin[:3] if len(origin) else 0
    return FileGrid(shape, affine)


def _first(fields: Mapping[str, str], names: Sequence[str]) -> str:
    return next((fields[name] for name in names if name in fields), "")


def _numbers(text: str) -> Floats:
    return np.array(text.split(), float)


def _is_true(text: str) -> bool:
    return text[:1] in ("T", "t", "1")
