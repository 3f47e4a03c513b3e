"""What the values of a label map stand for, and how each kind of structure is named and coloured."""

import itertools
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from cvel_app.core.errors import InputError

Colour = tuple[int, int, int]  # sRGB, each from 0 to 255

OUTSIDE = 0
BRAIN = 1  # for the `object` target, the object
CSF = 2  # and air or a calcification. In `Result.labels`, all of the cavity that is not brain
BLOOD = 3
VENTRICLES = 4
LESION = 5  # in an export, further lesions count on from here

STRUCTURES = {"brain": BRAIN, "blood": BLOOD, "ventricles": VENTRICLES, "other CSF": CSF, "lesion": LESION}
REST = "rest of the cavity"
HEAD_SEGMENTS = {BRAIN: "brain", CSF: REST}

MOST_LESIONS = 200  # with the other structures, they fit a label map of bytes
_LONGEST_NAME = 64  # characters, as in DICOM

# Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
_SKY, _ORANGE, _GREEN, _PURPLE = (86, 180, 233), (230, 159, 0), (0, 158, 115), (204, 121, 167)
_YELLOW, _VERMILION, _BLUE = (240, 228, 66), (213, 94, 0), (0, 114, 178)
LABEL_COLOURS = (_SKY, _ORANGE, _GREEN, _PURPLE, _YELLOW, _VERMILION)
# The last four are from Paul Tol's palettes. Yellow is left to the landmarks.
_LESION_COLOURS = (_PURPLE, _ORANGE, (170, 68, 238), (187, 204, 51), (238, 51, 119), (68, 187, 153))
KIND_COLOURS = {
    "brain": _SKY,
    "intracranial": _SKY,
    "object": _SKY,
    "blood": _VERMILION,
    "ventricles": _GREEN,
    "other CSF": _BLUE,
    REST: _ORANGE,
    "lesion": _PURPLE,
}


class Segment(NamedTuple):
    """A structure as a file describes it."""

    name: str
    kind: str  # a target's name, or a key of KIND_COLOURS. It decides the code. Empty if it is not known
    colour: Colour

    @classmethod
    def named(cls, name: str) -> "Segment":
        kind = kind_named(name)
        return cls(name, kind, KIND_COLOURS.get(kind, _SKY))


def kind_named(name: str) -> str:
    """The kind that a name such as "Brain", "CSF" or "Lesion 2" stands for, or nothing."""
    kinds = {kind.casefold(): kind for kind in KIND_COLOURS} | {"csf": "other CSF"}
    return kinds.get(re.sub(r"^lesion [0-9]+$", "lesion", name.strip().casefold()), "")


def lesion_colour(taken: Iterable[Colour]) -> Colour:
    """The first of those that are least used."""
    return min(_LESION_COLOURS, key=list(taken).count)


def plain_name(text: str) -> str:
    """A name that every format can hold: one line, with no control characters. It may be empty."""
    kept = (each for each in " ".join(text.split()) if unicodedata.category(each) not in ("Cc", "Cs"))
    return "".join(kept)[:_LONGEST_NAME].strip()


def unique_name(name: str, taken: Iterable[str]) -> str:
    """With a number added if it is taken, in any letter case, since segments are chosen by name."""
    used, suffixes = {each.casefold() for each in taken}, (f" ({number})" for number in itertools.count(2))
    names = (name[: _LONGEST_NAME - len(suffix)] + suffix for suffix in itertools.chain([""], suffixes))
    return next(each for each in names if each.casefold() not in used)


def colour_text(colour: Colour) -> str:
    return "#" + bytes(colour).hex()


def checked_colour(given: object) -> Colour:
    """From "#rrggbb"."""
    if not isinstance(given, str) or not re.fullmatch(r"#[0-9a-fA-F]{6}", given):
        raise InputError(f'A colour must be written as "#rrggbb", not {given!r:.30}.')
    red, green, blue = bytes.fromhex(given[1:])
    return red, green, blue
