"""Makes the libraries of a Linux folder build smaller. Their code stays as it is."""

import filecmp
import os
import re
import struct
import subprocess
import tempfile
from pathlib import Path

_WORTH_STRIPPING = 50_000  # bytes saved
_UNTOUCHED = {"PySide6", "shiboken6"}  # under the LGPL, but for the ICU that comes with them
_ELF_64 = b"\x7fELF\x02"
_ELF_HEADER, _PROGRAM_TABLE, _SECTION_COUNT = 64, 32, 60  # the header's length, and the places of two of its fields
_LARGEST_PAGE = 65536  # bytes, on any Linux. Some libraries are padded to a multiple of 2 MB
_ICU_ALIGNMENT = 16
# Qt asks ICU to sort, to change case and to name time zones. Not for these: word breaks, the names of currencies,
# languages, regions, units and zones, spelt-out numbers, transliteration, legacy code pages, each locale's formats.
_UNUSED_OF_ICU = re.compile(
    r"[^/]+/((brkitr|curr|lang|region|unit|zone|rbnf|translit)/.*|.*\.cnv|(?!en\.|res_index)[a-z]{2,3}(_\w*)?\.res)"
)


def shrink(folder: Path) -> None:
    libraries = sorted(path for path in folder.rglob("*.so*") if path.is_file() and not path.is_symlink())
    for library in libraries:
        if library.name.startswith("libicudata"):
            trim_icu(library)
        elif library.name.startswith("libicu") or not _UNTOUCHED & set(library.relative_to(folder).parts):
            strip(library)
    link_twins(libraries)


def strip(library: Path) -> None:
    """Keeps only what the system loads, and so drops debugging symbols.

    GNU strip lays a library out anew, which ruins some of those that were patched for their wheel, OpenBLAS for one.
    """
    content = bytearray(library.read_bytes())
    if not content.startswith(_ELF_64):
        return
    table, size, count = struct.unpack_from("=Q14xHH", content, _PROGRAM_TABLE)
    places = range(table, table + size * count, size)
    segments = [struct.unpack_from("=8xQ16xQ8xQ", content, place) for place in places]  # offset, length, alignment
    step, gaps, end = min(max(alignment for _, _, alignment in segments), _LARGEST_PAGE), [], _ELF_HEADER
    for offset, length, _ in sorted([*segments, (table, size * count, 0)]):
        if offset - end >= step:  # a segment can move only by whole pages
            gaps.append((end, (offset - end) // step * step))
        end = max(end, offset + length)
    if len(content) - end + sum(length for _, length in gaps) < _WORTH_STRIPPING:
        return

    def moved(offset: int) -> int:
        return offset - sum(length for start, length in gaps if start < offset)

    for place, (offset, _, alignment) in zip(places, segments, strict=True):
        struct.pack_into("=Q", content, place + 8, moved(offset))
        struct.pack_into("=Q", content, place + 48, min(alignment, step))
    struct.pack_into("=QQ", content, _PROGRAM_TABLE, moved(table), 0)  # no table of sections
    struct.pack_into("=HH", content, _SECTION_COUNT, 0, 0)
    del content[end:]
    for start, length in reversed(gaps):
        del content[start : start + length]
    library.write_bytes(content)


def link_twins(files: list[Path]) -> None:
    """Wheels each bring their own copy of the same library."""
    first: dict[str, Path] = {}
    for file in files:
        twin = first.setdefault(file.name, file)
        if twin != file and file.parent.name.endswith(".libs") and filecmp.cmp(twin, file, shallow=False):
            file.unlink()
            file.symlink_to(os.path.relpath(twin, file.parent))


def trim_icu(library: Path) -> None:
    """The library is one symbol, an archive of tables. ICU is made to do without any of them."""
    content = library.read_bytes()
    start = content.index(b"CmnD") - 12  # the archive's format is named 12 bytes into its header
    table = start + struct.unpack_from("=H", content, start)[0]
    (count,) = struct.unpack_from("=I", content, table)
    places = list(struct.iter_unpack("=II", content[table + 4 : table + 4 + 8 * count]))
    ends = [*(data for _, data in places[1:]), len(content) - table]
    items = {
        content[table + name : content.index(0, table + name)]: content[table + data : table + end]
        for (name, data), end in zip(places, ends, strict=True)
    }
    kept = {name: data for name, data in items.items() if not _UNUSED_OF_ICU.fullmatch(name.decode())}
    symbol = f"icudt{library.name.split('.')[2]}_dat"
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "data").write_bytes(content[start:table] + _icu_archive(kept))
        source = f'.section .rodata\n.balign 16\n.globl {symbol}\n.type {symbol}, %object\n{symbol}: .incbin "data"\n'
        subprocess.run(["as", "--noexecstack", "-o", "data.o"], input=source, text=True, cwd=scratch, check=True)
        link = ["ld", "-shared", "-soname", library.name, "-o", str(library.absolute()), "data.o"]
        subprocess.run(link, cwd=scratch, check=True)


def _icu_archive(items: dict[bytes, bytes]) -> bytes:
    """A count, two offsets for each item, the names, and the items, which are already padded."""
    name_at = 4 + 8 * len(items)
    names = b"".join(name + b"\0" for name in items)
    names += bytes(-(name_at + len(names)) % _ICU_ALIGNMENT)
    data_at, table = name_at + len(names), [struct.pack("=I", len(items))]
    for name, data in items.items():
        table.append(struct.pack("=II", name_at, data_at))
        name_at, data_at = name_at + len(name) + 1, data_at + len(data)
    return b"".join([*table, names, *items.values()])
