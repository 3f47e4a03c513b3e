"""Fonts for any script: the one that CVEL ships, and this machine's for the letters that it lacks."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from fontTools.ttLib import TTFont

from cvel_app.core.resources import resource_path

_NO_EMBEDDING = 0x0002  # a bit of the OS/2 table's fsType
_REGULAR = 400  # its weight class


def own_font() -> Path:
    """It has the Latin, Greek, Cyrillic, Armenian, Georgian, Hebrew and Arabic letters."""
    return resource_path("fonts/DejaVuSans.ttf")


def font_folders() -> list[Path]:
    home, windows = Path.home(), (os.environ.get(name) for name in ("WINDIR", "LOCALAPPDATA"))
    return [
        *(Path(root, part) for root, part in zip(windows, ("Fonts", "Microsoft/Windows/Fonts"), strict=True) if root),
        *(Path(root, "Library/Fonts") for root in ("/System", "/", home)),
        *(Path(root, "share/fonts") for root in ("/usr", "/usr/local", home / ".local")),
        home / ".fonts",
    ]


def further_fonts(text: str) -> tuple[list[Path], set[str]]:
    """The fonts that this text needs beside CVEL's own, and the letters that no font has."""
    # Joiners and direction marks steer the shaping, and need no glyph.
    lacking = {letter for letter in text if unicodedata.category(letter) not in ("Cc", "Cf")}
    lacking -= _letters(own_font())
    if not lacking:
        return [], lacking
    fonts, useful = [], dict[Path, frozenset[str]]()
    for path in _font_files():
        useful[path] = _letters(path) & lacking
        if useful[path] == lacking:
            break
    # The fewest fonts, so that one name is not set in two.
    while useful and useful[best := max(useful, key=lambda font: len(useful[font] & lacking))] & lacking:
        fonts.append(best)
        lacking -= useful[best]
    return fonts, lacking


def _font_files() -> Iterator[Path]:
    """Those without serifs first, to go with the rest of the page."""
    paths = (path for folder in font_folders() for path in folder.rglob("*.[toTO][tT][fcFC]"))
    yield from sorted(paths, key=lambda path: ("sans" not in path.name.lower(), path.name))


@cache
def _letters(path: Path) -> frozenset[str]:
    """Those of a font, or of a collection's first. One that is not plain, or may not be embedded, has none."""
    with suppress(Exception), TTFont(path, lazy=True, fontNumber=0) as font:  # a damaged font fails in many ways
        style = font["OS/2"]
        is_plain = abs(style.usWeightClass - _REGULAR) <= 100 and not font["post"].italicAngle
        if is_plain and not style.fsType & _NO_EMBEDDING and ("glyf" in font or "CFF " in font):
            return frozenset(map(chr, font.getBestCmap()))
    return frozenset()
