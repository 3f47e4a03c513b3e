"""Read PNG, JPEG and TIFF: one picture, the pages of a TIFF, or a folder in natural order."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import PIL.Image
from numpy.typing import NDArray
from PIL.PngImagePlugin import PngInfo

from cvel_app.core.arrays import Image
from cvel_app.core.errors import InputError
from cvel_app.core.limits import MAX_SIDE, check_size
from cvel_app.core.progress import Cancel, Progress, advance
from cvel_app.core.scan import Scan
from cvel_app.core.version import MAKER
from cvel_app.io.scans.series import Series, SeriesInfo, gather, grey_of, left_out, scan_of, some_of
from cvel_app.io.sources import Source, reason

warnings.filterwarnings("ignore", module=r"PIL\.")  # of sizes that we refuse anyway, and of tags that we do not use

_ENDINGS = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
_PLAIN_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16L", "I;16B")
_TIFF_MARKS = (b"II", b"MM")
_EXIF_ORIENTATION = 274


@dataclass(frozen=True)
class Picture:
    source: Source
    shape: tuple[int, int, int]  # pages, rows, columns
    exported: bool = False
    tiff: bool = False
    spacing: tuple[float, float] | None = None  # mm between rows, then columns
    slice_gap: float | None = None
    notes: tuple[str, ...] = ()
    indexed: bool = False  # whether it has a palette
    as_stored: bool = False  # read as any TIFF even if it is ImageJ's, and without a grey or RGB PNG's tRNS
    as_indices: bool = False  # read without its palette


def find_pictures(sources: Sequence[Source], progress: Progress | None, cancel: Cancel | None) -> list[Series]:
    """One series for each folder and size of picture, and one for each TIFF of several pages."""
    groups: dict[object, list[Picture]] = defaultdict(list)
    damage: dict[Source, str] = {}
    for done, source in enumerate(sources, 1):
        if source.kind == "picture" or source.ending in _ENDINGS:
            try:
                picture = read_header(source)
                alike = source.folder, picture.shape, picture.exported
                groups[source if picture.shape[0] > 1 else alike].append(picture)
            except InputError as error:
                damage[source] = str(error)
        advance(done, len(sources), progress, cancel)
    if not groups:
        raise InputError(next(iter(damage.values())))
    everything = [picture.source for group in groups.values() for picture in group if not picture.exported]
    return [_series(group, damage, everything) for group in groups.values()]


def read_header(source: Source) -> Picture:
    with _reading(source), source.open() as stream:
        if stream.read(2) in _TIFF_MARKS:
            from cvel_app.io.scans.tiff import read_layout

            shape, spacing, gap, notes, indexed = read_layout(source)
            return Picture(source, shape, False, True, spacing, gap, notes, indexed)
        with PIL.Image.open(stream, formats=("PNG", "JPEG")) as image:
            check_size(1, image.height, image.width)
            turned = "exif" in image.info and image.getexif().get(_EXIF_ORIENTATION, 1) in range(2, 9)
            notes = (
                "The picture is read as stored: the turn or mirroring that its EXIF asks for is ignored.",
            ) * turned
            exported = image.info.get("Software") == MAKER
            return Picture(source, (1, image.height, image.width), exported, notes=notes, indexed=image.mode == "P")


def png_bytes(samples: NDArray[np.uint8]) -> bytes:
    """Grey or RGB, marked as ours."""
    marks, data = PngInfo(), io.BytesIO()
    marks.add_text("Software", MAKER)
    PIL.Image.fromarray(samples).save(data, "PNG", pnginfo=marks, compress_level=3)
    return data.getvalue()


def pages_of(picture: Picture, first: int = 0) -> Iterator[Image]:
    with _reading(picture.source):
        if picture.tiff:
            from cvel_app.io.scans.tiff import samples_of

            yield from map(
                _grey, samples_of(picture.source, first, as_imagej=not picture.as_stored, as_indices=picture.as_indices)
            )
        else:
            yield _grey(_samples(picture))


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        yield
    except PIL.Image.DecompressionBombError as error:
        raise InputError(f"{source.name} is too large: the limit is {MAX_SIDE:,} pixels a side.") from error
    except PIL.UnidentifiedImageError as error:
        raise InputError(f"{source.name} cannot be read: it is damaged, or an unusual kind of picture.") from error
    except Exception as error:  # each decoder has errors of its own
        raise InputError(f"{source.name} cannot be read: {reason(error)}.") from error


def _samples(picture: Picture) -> NDArray[Any]:
    """(rows, columns, channels) of a PNG or JPEG, at the file's full depth."""
    with picture.source.open() as stream, PIL.Image.open(stream, formats=("PNG", "JPEG")) as image:
        if picture.as_indices:
            return np.atleast_3d(np.asarray(image))
        deep_colour = image.mode in ("RGB", "RGBA") and ";16" in str(image.tile)  # Pillow would keep 8 bits
        clear = "transparency" in image.info and not picture.as_stored
        if image.format == "PNG" and (deep_colour or clear):  # libpng turns tRNS into alpha
            import imagecodecs

            stream.seek(0)
            return np.atleast_3d(imagecodecs.png_decode(stream.read()))
        return np.atleast_3d(np.asarray(image if image.mode in _PLAIN_MODES else image.convert("RGBA")))


@np.errstate(over="ignore", invalid="ignore")  # values that are not finite are counted later
def _grey(samples: NDArray[Any]) -> Image:
    channels = samples.shape[2]
    grey = grey_of(samples) if channels >= 3 else samples[..., 0].astype(np.float32)
    if channels not in (2, 4) or np.ptp(alpha := samples[..., -1]) == 0:
        return grey
    if np.ptp(grey[alpha > 0]) == 0 and grey[alpha > 0][0] == 0:  # black ink on nothing: the alpha is the picture
        return alpha.astype(np.float32)
    return np.where(alpha > 0, grey, np.float32(0))


def _series(pictures: list[Picture], damage: dict[Source, str], everything: list[Source]) -> Series:
    first, (_, rows, columns) = pictures[0].source, pictures[0].shape
    slices = sum(picture.shape[0] for picture in pictures)
    ours = {picture.source for picture in pictures}
    notes = left_out([problem for source, problem in damage.items() if source.folder == first.folder])
    if others := [source.name for source in everything if source.folder == first.folder and source not in ours]:
        notes.append(f"Pictures of another size are listed apart: {some_of(others)}.")
    description = first.name if len(pictures) == 1 else f"{first.name} to {pictures[-1].source.name}"
    gaps = _gap_notes(pictures, _numbering_breaks(pictures))
    info = SeriesInfo(description, "picture", slices, rows, columns, problems=(*notes, *gaps))
    middle = pictures[len(pictures) // 2]
    indexed = [replace(picture, as_indices=True) for picture in pictures if picture.indexed]
    return Series(
        info,
        partial(_read, pictures, info, notes),
        lambda: next(pages_of(middle, middle.shape[0] // 2)),
        (slices, rows * columns),
        tuple(picture.source for picture in pictures),
        pictures[0].exported,
        read_as_stored=partial(_read, [replace(picture, as_stored=True) for picture in pictures], info, notes),
        read_indices=partial(_read, indexed, info, notes) if len(indexed) == len(pictures) else None,
    )


def _read(
    pictures: list[Picture], info: SeriesInfo, notes: list[str], progress: Progress | None, cancel: Cancel | None
) -> Scan:
    slices = pages_of(pictures[0]) if len(pictures) == 1 else map(_image_or_problem, pictures)
    gathered = gather((info.slices, info.rows, info.columns), enumerate(slices), progress, cancel)
    kept = pictures if len(pictures) == 1 else [pictures[index] for index in gathered.kept]
    breaks = sorted({*gathered.breaks, *_numbering_breaks(kept)})
    scan = scan_of(gathered.pixels)
    if len({(picture.spacing, picture.slice_gap) for picture in kept}) == 1:
        scan = replace(scan, spacing=kept[0].spacing, slice_gap=kept[0].slice_gap)
    own = dict.fromkeys(note for picture in kept for note in picture.notes)
    told = (*notes, *own, *left_out(gathered.problems), *_gap_notes(kept, breaks), *scan.notes)
    return replace(scan, notes=told, breaks=tuple(breaks))


def _image_or_problem(picture: Picture) -> Image | str:
    try:
        return next(pages_of(picture))
    except InputError as error:
        return str(error)


def _numbering_breaks(pictures: Sequence[Picture]) -> list[int]:
    """Where the numbers in the names of an otherwise evenly numbered stack jump."""
    counts = [re.findall(r"[0-9]{1,9}", picture.source.name.rpartition("/")[2]) for picture in pictures]
    if len(pictures) < 3 or len({picture.source.pattern for picture in pictures}) > 1 or not counts[0]:
        return []
    steps = np.diff([int(found[-1]) for found in counts])
    usual = steps.min()
    if usual < 1 or 2 * np.count_nonzero(steps == usual) < len(steps):
        return []
    return [int(index) for index in np.flatnonzero(steps > usual)]


def _gap_notes(pictures: Sequence[Picture], breaks: Sequence[int]) -> list[str]:
    return [
        f"One or more pictures are missing between {pictures[index].source.name} and {pictures[index + 1].source.name}."
        for index in breaks
    ]
