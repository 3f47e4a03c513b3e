"""What can be exported: a mask, a label map or the scan itself, each on the scan's slices or on a regular grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import LabelMap, Mask
from cvel_app.core.background import AIR
from cvel_app.core.progress import Cancel
from cvel_app.core.scan import Scan
from cvel_app.io.grid import RegularGrid
from cvel_app.io.outputs.formats import Kind
from cvel_app.io.outputs.volume import Volume


@dataclass(frozen=True, eq=False)
class Content:
    kind: Kind
    title: str
    labels: LabelMap  # for the scan itself, the mask that goes with it
    segments: Mapping[int, str] = field(default_factory=dict)
    stripped: bool = False

    def volume(self, scan: Scan, grid: RegularGrid | None, cancel: Cancel | None) -> Volume:
        """On `grid`, or without one on the scan's own slices."""
        if self.kind == "image":
            values = self._image(scan, grid, cancel)
        else:
            values = self.labels if grid is None else grid.labels(self.labels, cancel)
        if grid is None:
            return Volume(scan, values, scan.geometry, self.segments, self.title)
        return Volume(scan, values, grid.geometry, self.segments, self.title, grid.resamples)

    def _image(self, scan: Scan, grid: RegularGrid | None, cancel: Cancel | None) -> NDArray[Any]:
        values = _values(scan)
        background = values.dtype.type(AIR if is_in_hounsfield(scan) else values.min())
        if grid is not None:
            values = grid.image(values, float(background), self.labels, cancel)
        if self.stripped:
            values = np.where(self.labels if grid is None else grid.labels(self.labels, cancel), values, background)
        return values


def mask_content(mask: Mask, label: str) -> Content:
    return Content("mask", f"{label} mask", mask.view(np.uint8), {1: label})


def label_content(labels: LabelMap, names: Sequence[str]) -> Content:
    """`names` are those of the labels 1, 2 and so on."""
    return Content("labels", f"{' and '.join(names)} labels", labels, dict(enumerate(names, 1)))


def scan_content(mask: Mask, *, stripped: bool) -> Content:
    return Content("image", "stripped scan" if stripped else "scan", mask.view(np.uint8), stripped=stripped)


def is_in_hounsfield(scan: Scan) -> bool:
    """Whether the scan is exported in HU."""
    return scan.hounsfield or scan.rescale is not None


def _values(scan: Scan) -> NDArray[Any]:
    """In HU where those are known; as int16 where that loses nothing."""
    values = scan.pixels if scan.rescale is None else scan.rescale.to_hounsfield(scan.pixels)
    fits = all(np.array_equal(plane, np.clip(plane, -(2**15), 2**15 - 1).round()) for plane in values)
    return np.asarray(values, np.int16 if fits else np.float32)
