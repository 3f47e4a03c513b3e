"""What NIfTI, NRRD and MetaImage share: one volume on an affine grid, whose first index is the column."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cvel_app.core.arrays import Floats, Image
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.limits import check_size
from cvel_app.core.progress import Cancel, Progress, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.io.scans.series import Series, SeriesInfo, gather, plane_name, scan_of
from cvel_app.io.scans.voxels import Voxels
from cvel_app.io.sources import Source, reason

RAS_TO_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])  # its own inverse

_MOST_SKEW = 0.02  # the cosine between rows and columns; rounding stays far below
_SAME_PLACE = 1e-3  # mm


@dataclass(frozen=True, eq=False)
class FileGrid:
    """How a file lays out its voxels. A scan keeps it, so that outputs can match the file voxel for voxel."""

    shape: tuple[int, int, int]  # slices, rows, columns
    affine: Floats | None  # (column, row, slice) to LPS in mm; None if the file gives no orientation
    sizes: tuple[float, ...] = ()  # of a voxel in mm, by the same indices, where there is no affine
    nifti: Any = None  # the header of a NIfTI file, which has two transforms
    notes: tuple[str, ...] = ()  # where the header contradicts itself

    def __post_init__(self) -> None:
        if self.affine is None:
            return
        if not np.isfinite(self.affine).all() or abs(np.linalg.det(self.affine)) < 1e-12:
            raise InputError("its orientation matrix is not usable")
        across, down = self.affine[:3, 0], self.affine[:3, 1]
        if abs(across @ down) > _MOST_SKEW * np.linalg.norm(across) * np.linalg.norm(down):
            raise InputError("its rows and columns are not at right angles")

    @property
    def descending(self) -> bool:
        """Whether the file's slices run against the normal of its rows and columns."""
        return self.affine is not None and bool(np.linalg.det(self.affine) < 0)

    @property
    def order(self) -> slice:
        """Turns the file's slices into the scan's, and back."""
        return slice(None, None, -1 if self.descending else 1)

    @property
    def geometry(self) -> Geometry | None:
        if self.affine is None:
            return None
        across, down, step, origin = self.affine[:3].T
        width, height = float(np.linalg.norm(across)), float(np.linalg.norm(down))
        origins = origin + np.arange(self.shape[0])[self.order, None] * step
        depth = abs(float(np.linalg.det(self.affine))) / (width * height)
        return Geometry(across / width, down / height, (height, width), origins, depth)


@dataclass(frozen=True, eq=False)
class VolumeFile:
    source: Source
    format: str
    grid: FileGrid
    voxels: Voxels
    rescale: tuple[float, float] = (1, 0)  # slope and intercept
    exported: bool = False  # whether CVEL wrote it

    def __post_init__(self) -> None:
        check_size(*self.grid.shape)
        if self.voxels.dtype.kind not in "iuf":
            raise InputError("its voxels are not single real numbers")
        self.voxels.check()

    def slices(self, first: int = 0, component: int = 0) -> Iterator[Image]:
        """In the file's own order."""
        slope, intercept = self.rescale
        with reading(self.source):
            for plane in self.voxels.planes(first):
                with np.errstate(over="ignore", invalid="ignore"):
                    image = plane[..., component].astype(np.float32)
                    image = image if self.rescale == (1, 0) else image * slope + intercept
                yield image


def file_grid(scan: Scan) -> FileGrid | None:
    """The grid of the file that a scan was read from, unless the scan has been cut or moved since."""
    grid: FileGrid | None = scan.volume_header
    if grid is None or grid.shape != scan.shape:
        return None
    own = grid.geometry
    if own is None or scan.geometry is None:
        return grid if own is scan.geometry else None
    return grid if np.allclose(own.origins, scan.geometry.origins, atol=_SAME_PLACE) else None


def one_volume(sizes: Sequence[int]) -> tuple[int, int, int]:
    """Slices, rows and columns, from sizes that begin with the columns."""
    columns, rows, slices, *more = (*map(int, sizes), 1, 1)
    if math.prod(more) != 1:
        raise InputError(f"it holds {math.prod(more)} volumes; save the one to segment in a file of its own")
    return slices, rows, columns


@contextmanager
def reading(source: Source) -> Iterator[None]:
    try:
        yield
    except EOFError as error:
        raise InputError(f"{source.name} cannot be read: it is cut short.") from error
    except KeyError as error:
        raise InputError(f"{source.name} cannot be read: its header lacks {reason(error)}.") from error
    except Exception as error:  # each library has errors of its own
        raise InputError(f"{source.name} cannot be read: {reason(error)}.") from error


def find_volumes(
    kind: str, read_header: Callable[[Source], VolumeFile], sources: Sequence[Source], cancel: Cancel | None
) -> list[Series]:
    """A series for each file of this kind. If none can be read, it says why."""
    found, problems = [], []
    for source in (source for source in sources if source.kind == kind):
        check_cancel(cancel)
        try:
            with reading(source):
                found.append(_series(read_header(source)))
        except InputError as error:
            problems.append(error)
    if not found:
        raise problems[0]
    return found


def read_volume(
    file: VolumeFile, progress: Progress | None = None, cancel: Cancel | None = None, component: int = 0
) -> Scan:
    grid = file.grid
    slices = zip(range(grid.shape[0])[grid.order], file.slices(0, component), strict=True)
    scan = replace(scan_of(gather(grid.shape, slices, progress, cancel).pixels), volume_header=grid)
    if (geometry := grid.geometry) is not None:
        turned = grid.descending and grid.shape[0] > 1
        notes = ("Slices are numbered from the file's last, so that they ascend along their normal.",) * turned
        return replace(scan, geometry=geometry, spacing=geometry.spacing, notes=scan.notes + grid.notes + notes)
    scan = replace(scan, notes=(*scan.notes, "The file gives no orientation, so sides are unknown."))
    width, height, gap, *_ = (*(size if 0 < size < math.inf else None for size in grid.sizes), None, None, None)
    return replace(scan, spacing=(height, width), slice_gap=gap) if width and height else scan


def stated_sizes(sizes: Sequence[float], has_unit: bool) -> tuple[float, ...]:
    """None at all for pixels of 1 by 1 with no unit, which is what writers put when they know no size."""
    return tuple(map(float, sizes)) if has_unit or tuple(sizes[:2]) != (1, 1) else ()


def _series(file: VolumeFile) -> Series:
    if file.voxels.components > 1:
        raise InputError(f"it holds {file.voxels.components} values in each voxel, and a scan has one")
    geometry = file.grid.geometry
    orientation = "unknown" if geometry is None else plane_name(geometry.normal)
    info = SeriesInfo(file.source.name, file.format, *file.grid.shape, orientation)
    could_be_ct = file.voxels.dtype.itemsize > 1  # a mask beside its scan has one byte a voxel
    return Series(
        info,
        partial(read_volume, file),
        lambda: np.nan_to_num(next(file.slices(info.slices // 2))),
        (could_be_ct, orientation == "axial", info.slices, sum(data.size for data in file.voxels.files)),
        tuple(dict.fromkeys((file.source, *file.voxels.files))),
        file.exported,
    )
