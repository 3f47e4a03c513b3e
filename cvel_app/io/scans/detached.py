"""The text header of NRRD and MetaImage, and the data files that it may name."""

import re
from collections.abc import Iterator, Sequence

from cvel_app.core.errors import InputError
from cvel_app.io.sources import Source

_MOST_HEADER_BYTES = 2**22  # 3D Slicer describes each segment at length
_MOST_FILES = 10**5
_NUMBERED = re.compile(r'"?(.*%[0-9]{0,2}[di].*?)"?\s+(-?\d+)\s+(-?\d+)(?:\s+(-?\d+))?(?:\s+\d+)?')


def header_lines(source: Source) -> Iterator[tuple[str, int]]:
    """Each line, without its end, and the place in the file where the next begins."""
    with source.open() as stream:
        while line := stream.readline(_MOST_HEADER_BYTES):
            if stream.tell() >= _MOST_HEADER_BYTES:
                raise InputError("its header has no end")
            yield line.decode("utf-8-sig", errors="replace").rstrip("\r\n"), stream.tell()


def is_list(field: str) -> bool:
    return re.fullmatch(r"LIST(\s+\d+D?)?", field, re.IGNORECASE) is not None


def data_files(header: Source, field: str, following: Sequence[str]) -> tuple[Source, ...]:
    """`field` is one name, LIST for the names on the `following` lines, or a pattern with first, last and step."""
    if is_list(field):
        names = [line.strip() for line in following if line.strip()]
    elif numbered := _NUMBERED.fullmatch(field):
        first, last, step = (int(number or 1) for number in numbered.groups()[1:])
        names = [numbered[1] % number for number in range(first, last + (1 if step > 0 else -1), step)[:_MOST_FILES]]
    else:
        names = [field]
    return tuple(header.beside(name) for name in names)
