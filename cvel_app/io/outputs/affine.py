"""A volume as NIfTI and NRRD hold it: voxels in a file's order, and one affine from their indices to the patient."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats
from cvel_app.core.geometry import Geometry
from cvel_app.io.grid import depth_of, irregularity
from cvel_app.io.outputs.volume import Volume
from cvel_app.io.scans.volumes import FileGrid, file_grid


class Laid(NamedTuple):
    values: NDArray[Any]
    affine: Floats | None  # (column, row, slice) to LPS in mm
    sizes: tuple[float, float, float] | None  # of a voxel in mm, where there is no affine
    source: FileGrid | None  # the grid of the scan's file, if it is this very one
    sheared: bool = False


def laid_out(volume: Volume) -> Laid:
    """The slices must be evenly spaced. They take the order of the scan's file, so that indices match as well."""
    scan, geometry, source = volume.scan, volume.geometry, file_grid(volume.scan)
    if geometry is None:
        sizes = None if scan.spacing is None else (scan.spacing[1], scan.spacing[0], scan.slice_gap or 1)
        return Laid(volume.values, None, sizes, None)
    sheared = bool(irregularity(geometry))
    if source is not None and not volume.resampled:
        return Laid(volume.values[source.order], source.affine, None, source, sheared)
    values, affine = volume.values, _affine(geometry, sheared)
    if source is not None and source.descending:
        affine[:, 3] += (len(values) - 1) * affine[:, 2]
        affine[:, 2] *= -1
        values = values[::-1]
    return Laid(values, affine, None, None, sheared)


def _affine(geometry: Geometry, sheared: bool) -> Floats:
    """Unless it is sheared, its axes are exactly at right angles, as ITK demands."""
    across, normal = geometry.x_direction, geometry.normal
    affine = np.eye(4)
    affine[:3, 0] = across * geometry.spacing[1]
    affine[:3, 1] = np.cross(normal, across) * geometry.spacing[0]
    affine[:3, 2] = np.diff(geometry.origins, axis=0).mean(axis=0) if sheared else normal * depth_of(geometry)
    affine[:3, 3] = geometry.origins[0]
    return affine
