"""Pictures for a person to look at: the mask's outline on a slice, and a contact sheet of a whole scan."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import PIL.Image
from numpy.typing import ArrayLike
from PIL import ImageDraw, ImageFont

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import ExportError, InputError
from cvel_app.core.geometry import side_letters
from cvel_app.core.inputs import check_index, checked_mask
from cvel_app.core.labels import KIND_COLOURS, Colour
from cvel_app.core.scan import Scan
from cvel_app.io.atomic import write_atomically
from cvel_app.io.scans.pictures import png_bytes

Window = tuple[float, float]  # width, then level
Layer = tuple[Mask, Colour]

_BRAIN: Window = (80, 40)
_MASK, _MARK = KIND_COLOURS["brain"], (255, 176, 0)  # blue and amber stay apart for colour-blind readers
_FRAME = (70, 70, 70)
_TINT = 0.15
_OVERLAY_SIDE, _TILE_SIDE = 768, 256
_WIDER_LINE_SIDE = 800  # an outline is a pixel wider for each so many of the picture, or it would not show in print
_MOST_TILES = 48


def save_overlay(
    path: str | Path,
    scan: Scan,
    mask: ArrayLike,
    index: int,
    *,
    window: Window | None = None,
    points: ArrayLike | None = None,
    colour: Colour = _MASK,
    others: Sequence[Layer] = (),
    overwrite: bool = False,
) -> None:
    """One slice as a PNG, in its true proportions, with the mask and any (x, y) landmarks. It shows no patient text."""
    check_index(index, len(scan.pixels))
    side = max(_OVERLAY_SIDE, *scan.shape[1:])
    layers = [(checked_mask(mask, scan.shape), colour), *others]
    picture = _slice(scan, layers, index, window or default_window(scan), side)
    draw, scale = ImageDraw.Draw(picture), np.divide(picture.size, scan.shape[:0:-1])
    for x, y in (np.reshape([] if points is None else points, (-1, 2)) + 0.5) * scale:
        draw.ellipse((x - 4, y - 4, x + 3, y + 3), fill=_MARK, outline="black")
    _save(path, picture, scan, overwrite)


def save_contact_sheet(
    path: str | Path,
    scan: Scan,
    mask: ArrayLike,
    *,
    flagged: Collection[int] = (),
    colour: Colour = _MASK,
    others: Sequence[Layer] = (),
    overwrite: bool = False,
) -> None:
    """Numbered tiles as one PNG: every slice of a short scan, else a spread. Flagged indices get an amber frame."""
    layers, window = [(checked_mask(mask, scan.shape), colour), *others], default_window(scan)
    shown = _shown(np.any([each.any(axis=(1, 2)) for each, _ in layers], axis=0), flagged)
    tiles = [_slice(scan, layers, index, window, _TILE_SIDE) for index in shown]
    across, (width, height) = math.ceil(math.sqrt(len(tiles) * 4 / 3)) if len(tiles) > 1 else 1, tiles[0].size
    sheet = PIL.Image.new("RGB", (across * width, math.ceil(len(tiles) / across) * height))
    for place, (index, tile) in enumerate(zip(shown, tiles, strict=True)):
        draw = ImageDraw.Draw(tile)
        _write(draw, (6, 4), f"{index + 1}{' check' * (index in flagged)}", _MARK if index in flagged else "white")
        draw.rectangle((0, 0, width - 1, height - 1), outline=_MARK if index in flagged else _FRAME, width=2)
        sheet.paste(tile, (place % across * width, place // across * height))
    _save(path, sheet, scan, overwrite)


def _shown(has_mask: Mask, flagged: Collection[int]) -> list[int]:
    count, filled = len(has_mask), np.flatnonzero(has_mask)
    if count <= _MOST_TILES:
        return list(range(count))
    # One slice past each end shows whether the mask stops too early.
    first, last = (max(filled[0] - 1, 0), min(filled[-1] + 1, count - 1)) if len(filled) else (0, count - 1)
    marked = _spread(sorted(index for index in set(flagged) if 0 <= index < count), _MOST_TILES // 2)
    return sorted({*marked, *_spread(list(range(first, last + 1)), _MOST_TILES - len(marked))})


def _spread(indices: list[int], most: int) -> list[int]:
    return [indices[round(place)] for place in np.linspace(0, len(indices) - 1, min(most, len(indices)))]


def default_window(scan: Scan) -> Window | None:
    """None stands for the brain window, once the values are taken to HU."""
    if scan.rescale is not None:
        return None
    if scan.hounsfield:
        return _BRAIN
    low, high = float(scan.pixels.min()), float(scan.pixels.max())
    return high - low or 1, (high + low) / 2


def tinted_slice(scan: Scan, layers: Sequence[Layer], index: int, window: Window | None, side: int) -> PIL.Image.Image:
    """In its true proportions, with so many pixels along its longer side."""
    (width, level), values = window or _BRAIN, scan.pixels[index]
    if window is None and scan.rescale is not None:
        values = scan.rescale.to_hounsfield(values)
    if not (width > 0 and math.isfinite(width + level)):
        raise InputError(f"A window needs a positive width and a finite level, not {window}.")
    extent = np.multiply(scan.shape[1:], scan.spacing or 1)
    down, across = (max(2, round(length)) for length in extent * side / extent.max())
    grey = np.clip((values - level) * (255 / width) + 128, 0, 255).astype(np.uint8)
    colours = np.array(PIL.Image.fromarray(grey).resize((across, down), PIL.Image.Resampling.BILINEAR).convert("RGB"))
    for mask, colour in layers:
        plane = PIL.Image.fromarray(mask[index] * np.uint8(255)).resize((across, down), PIL.Image.Resampling.BILINEAR)
        inside = np.asarray(plane) > 127
        colours[inside] = colours[inside] * (1 - _TINT) + np.multiply(colour, _TINT)
        core = inside
        for _ in range(1 + side // _WIDER_LINE_SIDE):
            framed = np.pad(core, 1)
            core = core & framed[:-2, 1:-1] & framed[2:, 1:-1] & framed[1:-1, :-2] & framed[1:-1, 2:]
        colours[inside & ~core] = colour
    return PIL.Image.fromarray(colours)


def _slice(scan: Scan, layers: Sequence[Layer], index: int, window: Window | None, side: int) -> PIL.Image.Image:
    picture = tinted_slice(scan, layers, index, window, side)
    if scan.geometry is not None:
        draw, (across, down) = ImageDraw.Draw(picture), picture.size
        _write(draw, (6, down - 22), side_letters(-scan.geometry.x_direction)[0], "white")
        _write(draw, (across - 16, down - 22), side_letters(scan.geometry.x_direction)[0], "white")
    return picture


def _write(draw: ImageDraw.ImageDraw, at: tuple[int, int], words: str, colour: str | tuple[int, int, int]) -> None:
    draw.text(at, words, colour, ImageFont.load_default(14), stroke_width=1, stroke_fill="black")


def _save(path: str | Path, picture: PIL.Image.Image, scan: Scan, overwrite: bool) -> None:
    if Path(path).suffix.lower() != ".png":
        raise ExportError(f"{path} must end in .png.")
    write_atomically(path, png_bytes(np.asarray(picture)), overwrite=overwrite, scan=scan)
