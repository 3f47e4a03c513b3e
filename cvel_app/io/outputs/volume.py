"""What every writer is given: the voxels on their final grid, and the draft to put them in."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from cvel_app.core.geometry import Geometry
from cvel_app.core.labels import Segment
from cvel_app.core.progress import Progress
from cvel_app.core.scan import Scan


@dataclass(frozen=True, eq=False)
class Volume:
    scan: Scan
    values: NDArray[Any]  # (slices, rows, columns): a uint8 label map, or the scan's values as int16 or float32
    geometry: Geometry | None  # of `values`
    segments: Mapping[int, Segment]  # by label, ascending; none for the scan's values
    title: str  # such as "brain mask"
    resampled: bool = False  # if not, each voxel is the scan's voxel of the same index
    legend: bool = False  # whether a format with no field for the segments' names should hold them all the same
    coloured: bool = False  # whether a picture shows the segments' colours, or white


@dataclass(frozen=True)
class Draft:
    path: Path  # a hidden file to write, or for a format with no ending an empty folder
    name: str  # what it will be called
    step: Progress  # reports progress, and raises once cancelled
    index: int = 0  # the slice, for a format that holds one
