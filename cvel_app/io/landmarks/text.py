"""Text and numbers as people, Windows and spreadsheets save them."""

import codecs
import re
import unicodedata

from cvel_app.core.errors import InputError
from cvel_app.io.sources import Source

_MOST_BYTES = 2**28
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?|nan|inf(inity)?)", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[1-9][.,][0-9]{3}")


def read_text(source: Source) -> tuple[str, list[str]]:
    """The text with plain line ends, and a warning if its encoding had to be assumed."""
    if source.size > _MOST_BYTES:
        raise InputError(f"it is over {_MOST_BYTES // 2**20} MiB, too large for a landmark file")
    with source.open() as stream:
        data = stream.read()
    encoding, warnings = _encoding(data), []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError("it is not text, or is cut short") from error
        text = data.decode("cp1252", errors="replace")
        warnings.append("The file is not Unicode. It was read as Western European text, so check the labels.")
    text = text.rstrip("\x1a\0")  # old end-of-file marks and padding
    if "\0" in text or source.kind != "other":
        raise InputError("it is not a text file. Save a spreadsheet as CSV first")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n"), warnings


def parse_number(cell: str) -> float:
    """With a decimal point or a decimal comma."""
    if not _NUMBER.fullmatch(plain := cell.strip()):
        plain = unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("\u2212", "-")
        if not _NUMBER.fullmatch(plain):
            raise InputError(f"{cell.strip()!r:.40} is not a number" if cell.strip() else "a coordinate is missing")
    return float(plain.replace(",", "."))


def is_ambiguous(cell: str, thousands_mark: str, limit: float) -> bool:
    """Whether 1,234 could as well be a position past 1000."""
    cell = cell.strip()
    return bool(_MAYBE_THOUSANDS.fullmatch(cell)) and cell[1] == thousands_mark and int(cell[0] + cell[2:]) <= limit


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
