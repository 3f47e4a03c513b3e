"""One slice's mask or label map, packed for keeping."""

import zlib
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from cvel_app.core.arrays import LabelMap, Mask

Holder = TypeVar("Holder")


@dataclass(frozen=True)
class PackedMask:
    """A mask at one bit a pixel, so that many undo steps of a long series fit in memory."""

    shape: tuple[int, int]
    bits: bytes

    @classmethod
    def of(cls, mask: Mask) -> "PackedMask":
        rows, columns = mask.shape
        return cls((rows, columns), np.packbits(mask).tobytes())

    def any(self) -> bool:
        return bool(self.bits.strip(b"\0"))

    def unpacked(self) -> Mask:
        flat = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=self.shape[0] * self.shape[1])
        return flat.view(np.bool_).reshape(self.shape)


@dataclass(frozen=True)
class PackedLabels:
    """A label map at one byte a pixel, deflated: a few kilobytes for a slice of a head."""

    shape: tuple[int, int]
    deflated: bytes

    @classmethod
    def of(cls, labels: LabelMap) -> "PackedLabels":
        rows, columns = labels.shape
        return cls((rows, columns), zlib.compress(labels.tobytes(), 1))

    def unpacked(self) -> LabelMap:
        size = self.shape[0] * self.shape[1]  # also bounds what a damaged project can unpack to
        return np.frombuffer(zlib.decompressobj().decompress(self.deflated, size), np.uint8).reshape(self.shape)


def keeps_mask_packed(cls: type[Holder]) -> type[Holder]:
    """For a dataclass with a field `mask`: it still takes and gives an array, and each reading is a copy."""

    def unpack(holder: Holder) -> Mask:
        packed: PackedMask = vars(holder)["mask"]
        return packed.unpacked()

    def pack(holder: Holder, mask: Mask) -> None:
        vars(holder)["mask"] = PackedMask.of(mask)

    cls.mask = property(unpack, pack)  # type: ignore[attr-defined]
    return cls
