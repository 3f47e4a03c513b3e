"""Numbers, slices and errors in words, as every front end says them."""

import math
from collections.abc import Iterable

from cvel_app.core.errors import CvelError

_SMALL_ML = 10  # below this, a tenth of a millilitre is over 1% of the volume


def printable(text: str) -> str:
    """Text from a file or a file name, without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def explain(error: Exception) -> str:
    """Any error in a line, without a traceback."""
    if isinstance(error, CvelError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this scan."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else f"{error.strerror}."
    return f"Unexpected {type(error).__name__}: {error}. This is a fault in CVEL; CVEL_TRACEBACK=1 shows where."


def named_slices(indices: Iterable[int]) -> str:
    """Slice indices as a user counts them: "slice 3", "slices 3, 5-8"."""
    numbers = sorted({index + 1 for index in indices})
    spans: list[list[int]] = []
    for number in numbers:
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)
    return f"slice {listed}" if len(numbers) == 1 else f"slices {listed}"


def by_remark(remarks: Iterable[tuple[str, int]]) -> dict[str, str]:
    """Each remark once, with the slices that it was made on."""
    slices: dict[str, list[int]] = {}
    for remark, index in remarks:
        slices.setdefault(remark, []).append(index)
    return {remark: named_slices(indices) for remark, indices in slices.items()}


def round_length(most: float) -> float:
    """The longest of 1, 2 or 5 times a power of ten that fits, for a scale bar."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= most)


def ml_text(ml: float) -> str:
    return f"{ml:,.{1 + (ml < _SMALL_ML)}f} mL"
