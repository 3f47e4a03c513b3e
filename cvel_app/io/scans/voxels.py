"""Voxels that lie in plain or compressed files, read a slice at a time and never unpacked past their stated size."""

import bz2
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO, Literal, cast

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.errors import InputError
from cvel_app.io.sources import Source

Encoding = Literal["raw", "gzip", "zlib", "bzip2", "text"]
AT_THE_END = -1  # as `skip`: the voxels are the last bytes of their file

# No stream unpacks to more than this many times its size. A number in text takes two bytes, and at most eight as such.
_MOST_EXPANSION = {"raw": 1, "gzip": 1040, "zlib": 1040, "bzip2": 5 * 10**7, "text": 8}


@dataclass(frozen=True, eq=False)
class Voxels:
    files: tuple[Source, ...]  # each holds an equal share of the slices
    shape: tuple[int, int, int]  # slices, rows, columns
    dtype: np.dtype[Any]
    encoding: Encoding
    offset: int = 0  # bytes before the encoded data, in each file
    lines: int = 0  # lines of text after those
    skip: int = 0  # bytes before the voxels, once decoded
    components: int = 1  # values to a voxel
    exact: bool = False  # whether data beyond the voxels means that the header is wrong

    def check(self) -> None:
        """Raise if the files cannot hold as many voxels as the header claims."""
        slices, rows, columns = self.shape
        if not self.files or slices % len(self.files):
            raise InputError(f"its {len(self.files)} data files do not divide its {slices} slices")
        if self.skip < (AT_THE_END if self.encoding == "raw" else 0):
            raise InputError("its header does not say where its voxels begin")
        needed = max(self.skip, 0) + self._slices_a_file * self._slice_bytes
        if any(needed > (file.size - self.offset) * _MOST_EXPANSION[self.encoding] for file in self.files):
            raise InputError(f"it is cut short of the {columns} x {rows} x {slices} voxels that its header claims")

    def planes(self, first: int = 0) -> Iterator[NDArray[Any]]:
        """(rows, columns, components) for each slice from `first`, in the files' own order."""
        count, (_, rows, columns) = self._slices_a_file, self.shape
        start, within = divmod(first, count)
        for file in self.files[start:]:
            with self._decoded(file) as stream:
                _pass_over(stream, within * self._slice_bytes)
                for _ in range(within, count):
                    data = stream.read(self._slice_bytes)
                    if len(data) < self._slice_bytes:
                        raise EOFError
                    yield np.frombuffer(data, self.dtype).reshape(rows, columns, self.components)
                if stream.read(self._slice_bytes) and self.exact:  # reaching the end also verifies a checksum
                    raise InputError("it holds more voxels than its header claims")
            within = 0

    @property
    def _slices_a_file(self) -> int:
        return self.shape[0] // len(self.files)

    @property
    def _slice_bytes(self) -> int:
        return self.shape[1] * self.shape[2] * self.components * self.dtype.itemsize

    @contextmanager
    def _decoded(self, file: Source) -> Iterator[BinaryIO]:
        """A stream at the file's first voxel."""
        with file.open() as stream:
            at_the_end = self.skip == AT_THE_END
            stream.seek(file.size - self._slices_a_file * self._slice_bytes if at_the_end else self.offset)
            for _ in range(0 if at_the_end else min(self.lines, file.size)):
                stream.readline()
            if self.encoding == "text":
                stream.seek(self.skip, io.SEEK_CUR)
                yield io.BytesIO(np.fromstring(stream.read(), sep=" ").astype(self.dtype).tobytes())
                return
            decoded = _decoder(stream, self.encoding)
            _pass_over(decoded, max(self.skip, 0))
            yield decoded


def _decoder(stream: BinaryIO, encoding: Encoding) -> BinaryIO:
    match encoding:
        case "gzip":
            return cast(BinaryIO, gzip.GzipFile(fileobj=stream))
        case "bzip2":
            return cast(BinaryIO, bz2.BZ2File(stream))
        case "zlib":
            return io.BufferedReader(_Inflater(stream))
    return stream


def _pass_over(stream: BinaryIO, size: int) -> None:
    if stream.seekable():
        stream.seek(size, io.SEEK_CUR)
        return
    while size > 0 and (data := stream.read(min(size, 2**20))):
        size -= len(data)


class _Inflater(io.RawIOBase):
    """A zlib stream as a file. The standard library has this for gzip only."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._inflater = stream, zlib.decompressobj(32 + zlib.MAX_WBITS)  # with either header

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._stream.read(2**16)
            if data := self._inflater.decompress(packed, len(buffer)):
                buffer[: len(data)] = data
                return len(data)
            if not packed:
                raise EOFError
        return 0
