"""Read NRRD, attached or detached. pynrrd parses the header; its own reading takes a whole file at once, unbounded."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from nrrd.reader import _TYPEMAP_NRRD2NUMPY
from nrrd.reader import read_header as parse_header

from cvel_app.core.errors import InputError
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.version import MAKER
from cvel_app.io.scans.detached import data_files, header_lines, is_list
from cvel_app.io.scans.series import Series, millimetres
from cvel_app.io.scans.volumes import FileGrid, VolumeFile, find_volumes, one_volume, stated_sizes
from cvel_app.io.scans.voxels import Encoding, Voxels
from cvel_app.io.sources import Source

_ENCODINGS: dict[str, Encoding] = {
    "raw": "raw",
    "gzip": "gzip",
    "gz": "gzip",
    "bzip2": "bzip2",
    "bz2": "bzip2",
    "ascii": "text",
    "text": "text",
    "txt": "text",
}
_TO_LPS = {  # the other spaces say nothing of the patient's sides
    **dict.fromkeys(("left-posterior-superior", "lps", "lpst"), (1, 1, 1)),
    **dict.fromkeys(("right-anterior-superior", "ras", "rast"), (-1, -1, 1)),
    **dict.fromkeys(("left-anterior-superior", "las", "last"), (1, -1, 1)),
}
_SPATIAL_KINDS = ("domain", "space", "???", "none")
_DATA_FILE = re.compile(r"data ?file: +(.*?)\s*", re.IGNORECASE)


def find_nrrd(sources: Sequence[Source], progress: Progress | None, cancel: Cancel | None) -> list[Series]:
    return find_volumes("nrrd", lambda source: read_header(source)[0], sources, cancel)


def read_header(source: Source) -> tuple[VolumeFile, dict[str, str]]:
    """The file, and its key and value pairs."""
    fields, pairs, files, offset = _parsed(source)
    sizes = [int(size) for size in fields["sizes"]]
    if len(sizes) != fields["dimension"]:
        raise InputError("its sizes do not match its dimension")
    axes = [axis for axis in range(len(sizes)) if _is_spatial(fields, axis)]
    components = sizes[0] if axes[0] else 1
    beyond = [size for axis, size in enumerate(sizes) if axis and axis not in axes]
    shape = one_volume([*(sizes[axis] for axis in axes), *[1] * (3 - len(axes)), *beyond])
    encoding = _ENCODINGS.get(fields["encoding"].lower())
    if encoding is None:
        raise InputError(f"its encoding, {fields['encoding']!r:.20}, is not read. Save it raw or with gzip")
    lines, skip = (fields.get(f"{unit} skip", fields.get(f"{unit}skip", 0)) for unit in ("line", "byte"))
    voxels = Voxels(files, shape, _dtype(fields, encoding), encoding, offset, lines, skip, components)
    exported = fields.get("content", "").startswith(MAKER)
    return VolumeFile(source, "NRRD", _grid(fields, axes, shape), voxels, exported=exported), pairs


def _parsed(source: Source) -> tuple[Mapping[str, Any], dict[str, str], tuple[Source, ...], int]:
    """The fields, the key and value pairs, the files with the voxels, and where the voxels begin in those."""
    lines, fields, pairs, files = header_lines(source), [], {}, None
    magic, end = next(lines)
    for line, end in lines:  # noqa: B007 (the last is where the voxels begin)
        if not line:
            break
        name, _, value = line.partition(":")
        if named := _DATA_FILE.fullmatch(line):  # pynrrd knows neither lists nor patterns
            listed = itertools.takewhile(bool, (text for text, _ in lines)) if is_list(named[1]) else ()
            files = data_files(source, named[1], list(listed))
        elif value.startswith("="):
            pairs[name] = value[1:]
        elif not line.startswith("#"):
            fields.append(f"{name.lower()}:{value}")
    return parse_header([magic, *fields]), pairs, (source,) if files is None else files, end if files is None else 0


def _is_spatial(fields: Mapping[str, Any], axis: int) -> bool:
    if "space directions" in fields:
        return bool(np.isfinite(fields["space directions"][axis]).all())
    return "kinds" not in fields or fields["kinds"][axis].lower() in _SPATIAL_KINDS


def _dtype(fields: Mapping[str, Any], encoding: Encoding) -> np.dtype[Any]:
    code = _TYPEMAP_NRRD2NUMPY.get(fields["type"].lower())
    if code is None:
        raise InputError(f"its type, {fields['type']!r:.20}, is unknown")
    dtype = np.dtype(code)
    if dtype.itemsize < 2 or encoding == "text":
        return dtype
    return dtype.newbyteorder(">" if fields["endian"].lower() == "big" else "<")


def _grid(fields: Mapping[str, Any], axes: list[int], shape: tuple[int, int, int]) -> FileGrid:
    if "space directions" not in fields:
        if "spacings" not in fields:
            return FileGrid(shape, None)
        units = [fields["units"][axis] if "units" in fields else "" for axis in axes[:3]]
        sizes = [abs(fields["spacings"][axis]) * _scale(unit) for axis, unit in zip(axes, units, strict=False)]
        return FileGrid(shape, None, stated_sizes(sizes, any(units)))
    steps = np.array([fields["space directions"][axis][:3] for axis in axes[:3]], float)
    scale = np.array([_scale(unit) for unit in fields.get("space units", [""])[:3]])
    signs = _TO_LPS.get(fields.get("space", "").lower().removesuffix("-time"))
    if signs is None or len(steps) < 3:
        return FileGrid(shape, None, stated_sizes(np.linalg.norm(steps * scale, axis=1), "space units" in fields))
    affine = np.eye(4)
    affine[:3] = (np.vstack([steps, fields.get("space origin", np.zeros(3))[:3]]) * scale * signs).T
    return FileGrid(shape, affine)


def _scale(unit: str) -> float:
    scale = millimetres(unit or "mm")
    if scale is None:
        raise InputError(f"its unit of length, {unit!r:.20}, is unknown")
    return scale
