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
_TIFF_BITS, _TIFF_PHOTOMETRIC = 258, 262


@dataclass(frozen=True)
class Picture:
    source: Source
    shape: tuple[int, int, int]  # pages, rows, columns
    exported: bool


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
    with _opened(source) as image:
        shape = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1, image.height, image.width
        check_size(*shape)
        return Picture(source, shape, image.info.get("Software") == MAKER)


def png_bytes(samples: NDArray[np.uint8]) -> bytes:
    """Grey or RGB, marked as ours."""
    marks, data = PngInfo(), io.BytesIO()
    marks.add_text("Software", MAKER)
    PIL.Image.fromarray(samples).save(data, "PNG", pnginfo=marks, compress_level=3)
    return data.getvalue()


def pages_of(picture: Picture, first: int = 0) -> Iterator[Image]:
    with _opened(picture.source) as image:
        for page in range(first, picture.shape[0]):
            image.seek(page)
            if (image.height, image.width) != picture.shape[1:]:
                raise InputError(f"its page {page + 1} has another size than its first")
            yield _grey(_samples(image, picture.source, page))


@contextmanager
def _opened(source: Source) -> Iterator[PIL.Image.Image]:
    try:
        with source.open() as stream, PIL.Image.open(stream, formats=("PNG", "JPEG", "TIFF")) as image:
            yield image
    except PIL.Image.DecompressionBombError as error:
        raise InputError(f"{source.name} is too large: the limit is {MAX_SIDE:,} pixels a side.") from error
    except PIL.UnidentifiedImageError as error:
        raise InputError(f"{source.name} cannot be read: it is damaged, or an unusual kind of picture.") from error
    except Exception as error:  # each decoder has errors of its own
        raise InputError(f"{source.name} cannot be read: {reason(error)}.") from error


def _samples(image: PIL.Image.Image, source: Source, page: int) -> NDArray[Any]:
    """(rows, columns) or (rows, columns, channels), at the file's full depth."""
    tags = getattr(image, "tag_v2", {})
    if image.mode in ("RGB", "RGBA") and ";16" in str(getattr(image, "tile", "")):  # Pillow would keep 8 bits
        import imagecodecs

        with source.open() as stream:
            data = stream.read()
        return np.asarray(imagecodecs.tiff_decode(data, page) if tags else imagecodecs.png_decode(data))
    if image.mode not in _PLAIN_MODES:
        return np.asarray(image.convert("RGBA"))
    samples = np.asarray(image)
    white_is_zero = tags.get(_TIFF_PHOTOMETRIC) == 0 and tags.get(_TIFF_BITS) == (16,)  # Pillow inverts 8 bits only
    return 65535 - samples if white_is_zero else samples


def _grey(samples: NDArray[Any]) -> Image:
    if samples.ndim == 2:
        return samples.astype(np.float32)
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
    return Series(
        info,
        partial(_read, pictures, info, notes),
        lambda: next(pages_of(middle, middle.shape[0] // 2)),
        (slices, rows * columns),
        tuple(picture.source for picture in pictures),
        pictures[0].exported,
    )


def _read(
    pictures: list[Picture], info: SeriesInfo, notes: list[str], progress: Progress | None, cancel: Cancel | None
) -> Scan:
    slices = pages_of(pictures[0]) if len(pictures) == 1 else map(_image_or_problem, pictures)
    gathered = gather((info.slices, info.rows, info.columns), enumerate(slices), progress, cancel)
    kept = pictures if len(pictures) == 1 else [pictures[index] for index in gathered.kept]
    breaks = sorted({*gathered.breaks, *_numbering_breaks(kept)})
    scan = scan_of(gathered.pixels)
    told = (*notes, *left_out(gathered.problems), *_gap_notes(kept, breaks), *scan.notes)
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
