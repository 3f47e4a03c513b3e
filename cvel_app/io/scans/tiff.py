"""Read the pages of a TIFF by tifffile, with ImageJ's stacks and calibration."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from cvel_app.core.errors import InputError
from cvel_app.core.limits import check_size
from cvel_app.io.scans.series import millimetres
from cvel_app.io.sources import Source

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # the damage that it logs is refused here, in words

_ORIENTATION = 274
# By the orientation tag: whether to exchange rows and columns, then the step down the rows and along the columns.
_UPRIGHT = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
_POLYNOMIALS = (0, 1, 2, 3)  # ImageJ's codes for calibration functions of the first to the fourth degree
_MOST_SAMPLES = 16


class Layout(NamedTuple):
    shape: tuple[int, int, int]  # slices, rows, columns, upright
    spacing: tuple[float, float] | None  # mm between rows, then columns
    slice_gap: float | None
    notes: tuple[str, ...]
    indexed: bool  # whether every page has a palette


def read_layout(source: Source) -> Layout:
    with _opened(source) as file:
        pages, imagej = _pages(file), file.imagej_metadata or {}
        _, depth, rows, columns, _ = pages[0].shaped
        step = -1 if _upright(pages[0])[0] else 1
        rows, columns = (rows, columns)[::step]
        shape = _unlisted(file, pages) or len(pages) * depth, rows, columns
        check_size(*shape)
        _check_one_stack(file)
        spacing, gap = _imagej_sizes(pages[0], imagej)
        odd = "cf" in imagej and imagej["cf"] not in _POLYNOMIALS
        notes = ("ImageJ's calibration of the values is not a polynomial, and was not applied.",) * odd
        if gap and "spacing" not in imagej:
            notes += (f"The stack states no slice gap, which to ImageJ means one unit: {gap:g} mm.",)
        indexed = all(page.photometric == PHOTOMETRIC.PALETTE for page in pages)
        return Layout(shape, spacing and (spacing if step == 1 else (spacing[1], spacing[0])), gap, notes, indexed)


def samples_of(source: Source, first: int, *, as_imagej: bool, as_indices: bool) -> Iterator[NDArray[Any]]:
    """Each slice from `first`, upright and at full depth: (rows, columns, grey or RGB, and then any alpha)."""
    with _opened(source) as file:
        imagej = (file.imagej_metadata or {}) if as_imagej else {}
        pages, coefficients = _pages(file), _imagej_coefficients(imagej)
        for page, stored in _stored(file, pages, first):
            swap, down, across = _upright(page)
            if as_indices:
                samples = stored[..., :1]
            elif coefficients:
                samples = np.polynomial.polynomial.polyval(stored, coefficients)
            elif imagej and page.photometric == PHOTOMETRIC.MINISWHITE:  # to ImageJ, that inverts only the display
                samples = stored
            else:
                samples = _shown(page, stored)
            yield (samples.swapaxes(0, 1) if swap else samples)[::down, ::across]


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    with source.open() as stream, tifffile.TiffFile(stream, name="scan.tif", size=source.size, offset=0) as file:
        yield file


def _pages(file: Any) -> list[Any]:
    """Without thumbnails and transparency masks."""
    every = [page.aspage() for page in file.pages]
    if not every:
        raise InputError("it is cut short, or holds no picture")
    pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every[:1]
    # tifffile ends the list of pages quietly where it is broken.
    file.filehandle.seek(file.pages.next_page_offset)
    link = file.filehandle.read(file.tiff.offsetsize)
    if any(link) or max(map(_end, pages)) > file.filehandle.size:
        raise InputError("it is cut short")
    for number, page in enumerate(pages, 1):
        if page.shaped[1:4] != pages[0].shaped[1:4] or _upright(page)[0] != _upright(pages[0])[0]:
            raise InputError(f"its page {number} has another size than its first")
        if page.dtype is None or page.dtype.kind not in "biuf" or page.samplesperpixel > _MOST_SAMPLES:
            raise InputError("its pixels are neither grey values nor colours")
    return pages


def _end(page: Any) -> int:
    return int(max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))))


def _unlisted(file: Any, pages: list[Any]) -> int:
    """The slices of an ImageJ stack that describes only its first page, as those over 4 GiB do; else 0."""
    count, page = (file.imagej_metadata or {}).get("images", 1), pages[0]
    if len(pages) >= count:
        return 0
    if len(pages) > 1 or not page.is_contiguous or page.dataoffsets[0] + count * page.nbytes > file.filehandle.size:
        raise InputError(f"it is cut short of the {count} slices that its header claims")
    return int(count)


def _check_one_stack(file: Any) -> None:
    """Channels or time points must not pass for slices."""
    if file.is_imagej or file.is_ome or file.is_shaped:
        series = file.series[0]
        sizes = [size for axis, size in zip(series.axes, series.shape, strict=True) if axis not in "YXS" and size > 1]
        if len(sizes) > 1:
            raise InputError(
                f"it is a hyperstack of {' x '.join(map(str, sizes))} pictures; save one channel and time point alone"
            )


def _stored(file: Any, pages: list[Any], first: int) -> Iterator[tuple[Any, NDArray[Any]]]:
    """Each slice's page, and its (rows, columns, samples)."""
    separate, depth, rows, columns, contiguous = pages[0].shaped
    if count := _unlisted(file, pages):
        page = pages[0]
        for index in range(first, count):
            file.filehandle.seek(page.dataoffsets[0] + index * page.nbytes)
            stored = file.filehandle.read_array(file.byteorder + page.dtype.char, page.size)
            yield (
                page,
                np.moveaxis(stored.reshape(separate, rows, columns, contiguous), 0, 2).reshape(rows, columns, -1),
            )
        return
    start, within = divmod(first, depth)
    for page in pages[start:]:
        for stored in np.moveaxis(page.asarray(squeeze=False, maxworkers=1), 0, 3)[within:]:
            yield page, stored.reshape(rows, columns, -1)
        within = 0


def _upright(page: Any) -> tuple[bool, int, int]:
    return _UPRIGHT.get(page.tags.valueof(_ORIENTATION), (False, 1, 1))


def _shown(page: Any, stored: NDArray[Any]) -> NDArray[Any]:
    """Grey or RGB, and then any alpha."""
    extras = list(page.extrasamples)
    own = max(stored.shape[2] - len(extras), 1)
    alphas = [own + place for place, kind in enumerate(extras) if kind != EXTRASAMPLE.UNSPECIFIED]
    colours = _colours(page, stored[..., :own])
    return np.dstack([colours, stored[..., alphas[0]]]) if alphas else colours


def _colours(page: Any, stored: NDArray[Any]) -> NDArray[Any]:
    bits = int(np.max(page.bitspersample))
    top = 2**bits - 1 if stored.dtype.kind in "bu" else -1 if stored.dtype.kind == "i" else 0
    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T
        return np.asarray((palette >> 8 if palette.max() > 255 else palette)[stored[..., 0].astype(np.intp)])
    if page.photometric == PHOTOMETRIC.SEPARATED and stored.shape[2] == 4:  # CMYK
        return np.asarray(np.round((top - stored[..., :3].astype(float)) * (1 - stored[..., 3:] / top)))
    is_jpeg = "JPEG" in tifffile.COMPRESSION(page.compression).name  # which decodes YCbCr to RGB
    if page.photometric == PHOTOMETRIC.RGB or (page.photometric == PHOTOMETRIC.YCBCR and is_jpeg):
        return stored[..., :3]
    grey = stored[..., :1]  # for YCbCr and Lab too
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        grey = top - grey.astype(float)
    return grey * (255 / top) if bits < 8 else grey


def _imagej_coefficients(imagej: Mapping[str, Any]) -> list[float]:
    """Of the polynomial from stored to real values. It is how ImageJ saves signed values and HU."""
    if imagej.get("cf") not in _POLYNOMIALS or "c1" not in imagej:
        return []
    return [float(imagej.get(f"c{power}", 0)) for power in range(int(imagej["cf"]) + 2)]


def _imagej_sizes(page: Any, imagej: Mapping[str, Any]) -> tuple[tuple[float, float] | None, float | None]:
    """Any other TIFF's resolution is that of a screen or a printer, as is ImageJ's in inches."""
    unit = str(imagej.get("unit", ""))
    across, down, gap = (millimetres(str(imagej.get(f"{axis}unit", unit))) for axis in "xyz")
    resolutions = [page.tags.valueof(name, (0, 0)) for name in ("YResolution", "XResolution")]
    if not (across and down and all(pixels and length for pixels, length in resolutions)):
        return None, None
    height, width = (length / pixels for pixels, length in resolutions)
    # ImageJ leaves out a gap of one unit. Channels and time points have none.
    is_stack = imagej.get("images", 1) > 1 and imagej.get("channels", 1) == imagej.get("frames", 1) == 1
    depth = abs(float(imagej.get("spacing", 1 if is_stack else 0))) * (gap or 0)
    return (height * down, width * across), depth if 0 < depth < math.inf else None
