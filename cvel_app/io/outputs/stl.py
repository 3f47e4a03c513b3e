"""Write a mask's surface as binary STL: closed, facing outward, in patient millimetres (LPS)."""

import numpy as np
from skimage.measure import marching_cubes

from cvel_app.core.arrays import Floats, Indices, LabelMap
from cvel_app.core.errors import ExportError
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.core.version import MAKER, VERSION
from cvel_app.io.grid import depth_of
from cvel_app.io.outputs.volume import Draft, Volume

_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_LEVEL = 0.499  # at exactly a half, voxels that meet at an edge tie, and the surface tears there
_AT_A_TIME = 2**17  # triangles


def write_stl(volume: Volume, draft: Draft) -> list[str]:
    if not volume.values.any():
        raise ExportError(f"{draft.name} cannot be written: the mask is empty, so it has no surface.")
    indices, faces = _surface(volume.values)
    vertices = _in_millimetres(indices, volume.geometry or _own_axes(volume.scan))
    with draft.path.open("wb") as file:
        space = "" if volume.geometry is None else " SPACE=LPS"  # the mark that 3D Slicer looks for
        file.write(f"{MAKER} {VERSION}{space}".encode().ljust(80) + len(faces).to_bytes(4, "little"))
        for first in range(0, len(faces), _AT_A_TIME):
            file.write(_triangles(vertices[faces[first : first + _AT_A_TIME]]))
            draft.step(first, len(faces))
    if volume.geometry is not None:
        return []
    return [f"{draft.name} has the right size, but no position, and may be mirrored: the source has no orientation."]


def _surface(mask: LabelMap) -> tuple[Floats, Indices]:
    """Lewiner's marching cubes: (n, 3) vertices as (slice, row, column), and (m, 3) faces."""
    spans = [np.flatnonzero(mask.any(axis=others))[[0, -1]] for others in ((1, 2), (0, 2), (0, 1))]
    box = np.pad(mask[tuple(slice(first, last + 1) for first, last in spans)], 1)  # the margin closes the surface
    vertices, faces, _, _ = marching_cubes(box, _LEVEL)
    return vertices.astype(float) + [first - 1 for first, _ in spans], faces


def _in_millimetres(indices: Floats, geometry: Geometry) -> Floats:
    """Each vertex follows the origins of the two slices that it lies between, so tilt and uneven gaps are kept."""
    origins = geometry.origins
    steps = np.diff(origins, axis=0) if len(origins) > 1 else [geometry.normal * depth_of(geometry)]
    origins = np.vstack([origins[0] - steps[0], origins, origins[-1] + steps[-1]])
    own = np.column_stack([np.interp(indices[:, 0] + 1, np.arange(len(origins)), axis) for axis in origins.T])
    return np.asarray(own + indices[:, 1:] * geometry.spacing @ np.stack([geometry.y_direction, geometry.x_direction]))


def _own_axes(scan: Scan) -> Geometry:
    assert scan.spacing is not None and scan.slice_gap is not None
    x, y, z = np.eye(3)
    return Geometry(x, y, scan.spacing, np.outer(np.arange(len(scan.pixels)) * scan.slice_gap, z), scan.slice_gap)


def _triangles(corners: Floats) -> bytes:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    triangles = np.zeros(len(corners), _TRIANGLE)
    triangles["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    triangles["corners"] = corners
    return triangles.tobytes()
