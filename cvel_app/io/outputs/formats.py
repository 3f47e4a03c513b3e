"""The table of output formats. The API, the command line, batch and the export dialog all follow it.

A writer is imported on first use, since its library may be slow to load.
"""

import os
import re
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path
from typing import Literal, NamedTuple

from cvel_app.core.errors import ExportError
from cvel_app.core.scan import Scan
from cvel_app.io.readers import one_of

Kind = Literal["mask", "labels", "structures", "image"]  # the last is the scan's own values

KINDS: dict[str, Kind] = {
    "mask": "mask",
    "labels": "labels",
    "structures": "structures",
    "image": "image",
    "stripped": "image",
}
EXTRAS = tuple(what for what in KINDS if what != "mask")  # what can be exported beside a mask

_NOUNS = {"mask": "masks", "labels": "labels", "structures": "structures", "image": "scans"}
_SLICE_FILES = re.compile(r"slice-[0-9]{4,}\.(png|dcm)")
_WRITERS = "cvel_app.io.outputs."


class Grid(Enum):
    """Which slices a format is written on."""

    SLICES = auto()  # always the scan's own
    EITHER = auto()  # the scan's own, unless `regular_grid` is asked for
    AFFINE = auto()  # a regular grid, unless `source_grid` is asked for


class Format(NamedTuple):
    key: str
    name: str  # what `format=` and `--format` call it
    title: str
    use: str
    endings: tuple[str, ...]  # the usual one first; none for a folder
    writer: str  # "module:function", which is given (Volume, Draft) and may return notes for the user
    grid: Grid
    destinations: tuple[str, ...]  # under which the export dialog offers it; a typed ending leads to the first
    holds: tuple[Kind, ...] = ("mask",)
    name_suffix: str = ""  # tells this output from another of the same ending, in the names that CVEL makes up
    one_slice: bool = False
    obstacle: Callable[[Scan], str] = lambda scan: ""  # why a scan cannot be written so, if it cannot

    @property
    def ending(self) -> str:
        return self.endings[0] if self.endings else ""

    @property
    def members(self) -> re.Pattern[str] | None:
        """For a folder: the names of the files that make it up."""
        return None if self.endings else _SLICE_FILES

    def obstacle_to(self, kind: Kind, scan: Scan) -> str:
        """Why this much of a scan cannot be written so, if it cannot."""
        if kind == "structures" and kind not in self.holds:
            return "it holds one structure only."
        if kind == "structures" and self.key == "seg" and scan.geometry is None:
            return "a SEG needs a patient geometry, and the scan has none. Use PNG, NIfTI or NRRD."
        return self.obstacle(scan)


def _stack_without_geometry(scan: Scan) -> str:
    if scan.geometry is not None or len(scan.pixels) == 1:
        return ""
    return f"these {len(scan.pixels)} slices have no patient geometry. Use PNGs, the format dicom-images, or NIfTI."


def _no_geometry(scan: Scan) -> str:
    return "the scan has no patient geometry." if scan.geometry is None else ""


def _no_size(scan: Scan) -> str:
    stacked = scan.spacing and scan.slice_gap
    known = stacked if scan.geometry is None else scan.geometry.slab_widths is not None
    return "" if known else "the scan's pixel size or slice gap is unknown."


# Of the rows that share an ending, the first is the default.
_TABLE = (
    Format(
        "seg",
        "dicom-seg",
        "DICOM SEG",
        "for archives, OHIF, Weasis and others",
        (".dcm",),
        _WRITERS + "dicom.segmentation:write_segmentation",
        Grid.EITHER,
        ("viewer", "slicer"),
        ("mask", "labels", "structures"),
        obstacle=_stack_without_geometry,
    ),
    Format(
        "rtstruct",
        "rtstruct",
        "RT Structure Set",
        "contours on the scan's own slices",
        (".dcm",),
        _WRITERS + "dicom.structures:write_structures",
        Grid.SLICES,
        ("planning",),
        ("mask", "labels", "structures"),
        name_suffix="-rtstruct",
        obstacle=_no_geometry,
    ),
    Format(
        "nifti",
        "nifti",
        "NIfTI",
        "what most research software reads",
        (".nii.gz", ".nii"),
        _WRITERS + "nifti:write_nifti",
        Grid.AFFINE,
        ("pipeline",),
        ("mask", "labels", "structures", "image"),
    ),
    Format(
        "nrrd",
        "nrrd",
        "NRRD",
        "with named segments",
        (".nrrd",),
        _WRITERS + "nrrd:write_nrrd",
        Grid.AFFINE,
        ("pipeline", "slicer"),
        ("mask", "labels", "structures", "image"),
    ),
    Format(
        "stl",
        "stl",
        "STL surface",
        "closed, in patient millimetres",
        (".stl",),
        _WRITERS + "stl:write_stl",
        Grid.SLICES,
        ("printing",),
        obstacle=_no_size,
    ),
    Format(
        "pngs",
        "png",
        "PNG of every slice",
        "a folder of pictures",
        (),
        _WRITERS + "png:write_pngs",
        Grid.SLICES,
        ("picture",),
        ("mask", "structures"),
        name_suffix="-png",
    ),
    Format(
        "png",
        "png",
        "PNG of this slice",
        "one picture",
        (".png",),
        _WRITERS + "png:write_png",
        Grid.SLICES,
        ("picture",),
        ("mask", "structures"),
        one_slice=True,
    ),
    Format(
        "images",
        "dicom-images",
        "DICOM image series",
        "a folder, for viewers that cannot show a SEG",
        (),
        _WRITERS + "dicom.images:write_images",
        Grid.EITHER,
        ("viewer",),
        name_suffix="-dicom",
    ),
)
FORMATS = {row.key: row for row in _TABLE}
NAMES = tuple(dict.fromkeys(row.name for row in _TABLE))


def format_for(path: str | Path, name: str | None = None, kind: Kind = "mask") -> Format:
    """A known ending decides. `name` chooses among the formats that share it, or among folders."""
    if name not in (None, *NAMES):
        raise ExportError(f"There is no format {name!r}. Choose from {', '.join(NAMES)}.")
    rows = [] if str(path).endswith(("/", os.sep)) else formats_ending(Path(path).name)
    if not rows:
        rows = _folders(path, name, kind)
    chosen = next((row for row in rows if row.name == name), rows[0])
    if kind not in chosen.holds:
        raise ExportError(f"{path} cannot hold {_NOUNS[kind]}. Use {one_of(endings_for(kind))}.")
    return chosen


def formats_ending(filename: str) -> list[Format]:
    return [row for row in _TABLE if filename.lower().endswith(row.endings)]


def endings_for(kind: Kind) -> list[str]:
    return list(dict.fromkeys(ending for row in _TABLE if kind in row.holds for ending in row.endings))


def whole_scan_format(name: str) -> Format:
    return next(row for row in _TABLE if row.name == name and not row.one_slice)


def usual_format(scan: Scan) -> Format:
    """A mask goes back as its scan came."""
    if scan.geometry is None:
        return FORMATS["pngs"]
    return FORMATS["seg" if scan.headers else "nifti"]


def slice_name(index: int, count: int, ending: str) -> str:
    """Counted from 1, and padded so that names sort in slice order."""
    return f"slice-{index + 1:0{max(4, len(str(count)))}d}{ending}"


def _folders(path: str | Path, name: str | None, kind: Kind) -> list[Format]:
    """The formats for a name with no known ending."""
    if name is not None and (named := whole_scan_format(name)).endings:
        raise ExportError(f"{path} must end in {one_of(sorted(named.endings))} for {name}.")
    suffix = Path(path).suffix.lower()
    is_folder = name or str(path).endswith(("/", os.sep)) or os.path.isdir(path)  # noqa: PTH112 (is_dir can raise)
    if re.fullmatch(r"\.[a-z][a-z0-9]{0,4}", suffix) and not is_folder:
        choices = [*endings_for(kind), *["no ending for a folder"] * (kind in FORMATS["pngs"].holds)]
        raise ExportError(f"{path}: {_NOUNS[kind]} cannot be written as {suffix}. Use {one_of(choices)}.")
    return [row for row in _TABLE if not row.endings]
