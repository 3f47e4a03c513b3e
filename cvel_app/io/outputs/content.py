"""What can be exported: a mask, a label map or the scan itself, each on the scan's slices or on a regular grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cvel_app.core.arrays import LabelMap, Mask
from cvel_app.core.progress import Cancel
from cvel_app.core.scan import Scan
from cvel_app.io.grid import RegularGrid
from cvel_app.io.outputs.formats import Kind
from cvel_app.io.outputs.volume import Volume


@dataclass(frozen=True, eq=False)
class Content:
    kind: Kind
    title: str
    labels: LabelMap
    segments: Mapping[int, str] = field(default_factory=dict)

    def volume(self, scan: Scan, grid: RegularGrid | None, cancel: Cancel | None) -> Volume:
        """On `grid`, or without one on the scan's own slices."""
        if grid is None:
            return Volume(scan, self.labels, scan.geometry, self.segments, self.title)
        return Volume(scan, grid.labels(self.labels, cancel), grid.geometry, self.segments, self.title, grid.resamples)


def mask_content(mask: Mask, label: str) -> Content:
    return Content("mask", f"{label} mask", mask.astype(np.uint8), {1: label})
