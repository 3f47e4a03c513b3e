"""What every reader offers for a series: a description from its headers, and its pixels on request."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image
from cvel_app.core.background import AIR, fill_background
from cvel_app.core.errors import InputError
from cvel_app.core.limits import check_size
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.scan import Scan
from cvel_app.io.sources import Source

_MOST_NAMED = 5
_MILLIMETRES = {
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1.0),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 10.0),
    **dict.fromkeys(("m", "meter", "metre"), 1000.0),
    **dict.fromkeys(("um", "µm", "μm", r"\u00b5m", "micron", "micrometer", "micrometre"), 0.001),
}


@dataclass(frozen=True)
class SeriesInfo:
    """One series that `load` can be asked for. It names no patient."""

    description: str
    modality: str  # DICOM's code, such as "CT"; else "picture", "NIfTI", "NRRD" or "MetaImage"
    slices: int
    rows: int
    columns: int
    orientation: str = "unknown"  # "axial", "coronal", "sagittal", "localiser" or "unknown"
    patient: int = 1  # from 1, among the patients at this path
    study: int = 1  # from 1, among the studies at this path
    problems: tuple[str, ...] = ()  # what the headers alone show to be amiss
    number: int = 1  # from 1: what `load` takes as `series`
    default: bool = False  # whether `load` takes this one when none is named


@dataclass(frozen=True)
class Series:
    info: SeriesInfo
    read: Callable[[Progress | None, Cancel | None], Scan]
    middle: Callable[[], Image]  # the middle slice alone
    suitability: tuple[int, ...]  # among one reader's series, the greatest is the default
    sources: tuple[Source, ...]
    exported: bool = False  # a mask or an overlay that CVEL wrote
    patient_id: str = ""  # for the window alone, as is the date
    study_date: str = ""  # YYYYMMDD
    read_as_stored: Callable[[Progress | None, Cancel | None], Scan] | None = None  # see `has_fingerprint`
    read_indices: Callable[[Progress | None, Cancel | None], Scan] | None = None  # of pictures with a palette


@dataclass(frozen=True)
class Gathered:
    pixels: Image
    kept: list[int]  # which of the slices asked for are in `pixels`
    problems: list[str]  # why the others are not

    @property
    def breaks(self) -> list[int]:
        return [int(index) for index in np.flatnonzero(np.diff(self.kept) > 1)]


def gather(
    shape: tuple[int, int, int],
    slices: Iterable[tuple[int, Image | str]],
    progress: Progress | None,
    cancel: Cancel | None,
) -> Gathered:
    """Fill one volume from (index, the slice or why it cannot be read), in any order, and close up the holes."""
    check_size(*shape)
    pixels, kept, problems = None, [], []
    for done, (index, image) in enumerate(slices, 1):
        if isinstance(image, str):
            problems.append(image)
        else:
            if pixels is None:  # only now, when a real slice has borne out the size in the headers
                pixels = np.empty(shape, np.float32)
            pixels[index] = image
            kept.append(index)
        advance(done, shape[0], progress, cancel)
    if pixels is None:
        raise InputError(problems[0])
    kept.sort()
    for place, index in enumerate(kept):
        if place != index:
            pixels[place] = pixels[index]
    return Gathered(pixels[: len(kept)], kept, list(dict.fromkeys(problems)))


def scan_of(pixels: Image) -> Scan:
    """Wrap values of no stated unit, changing them in place. They count as HU if they reach as low as air."""
    notes = fill_background(pixels)
    scan = Scan.from_array(pixels)
    if scan.hounsfield:
        np.maximum(scan.pixels, AIR, out=scan.pixels)
    return replace(scan, notes=notes)


def grey_of(colours: NDArray[Any]) -> Image:
    """The luma of (rows, columns, RGB...), written so that a grey pixel keeps its exact value."""
    red, green, blue = (colours[..., channel].astype(np.float32) for channel in range(3))
    return np.asarray(green + 0.299 * (red - green) + 0.114 * (blue - green), np.float32)


def millimetres(unit: str) -> float | None:
    """In one of this unit of length; None if it is unknown."""
    return _MILLIMETRES.get(unit.strip().lower().removesuffix("s"))


def plane_name(normal: Floats) -> str:
    return ("sagittal", "coronal", "axial")[int(np.argmax(np.abs(normal)))]


def left_out(problems: Sequence[str]) -> list[str]:
    return [f"{problem} It was left out." for problem in problems]


def some_of(names: Sequence[str]) -> str:
    """A list short enough for a sentence."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
