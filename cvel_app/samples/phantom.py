"""A head CT drawn from ellipsoids, for any geometry, with its exact truth.

Positions are in DICOM's patient frame, in mm from the middle of the brain. Each part of the body is a depth: about
the distance to its surface, positive inside. The larger of two depths is their union, the smaller their overlap.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Mask, Points
from cvel_app.core.geometry import Geometry
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.samples.cortex import CORTEX_MM, pial_depth

Position = tuple[NDArray[np.floating], ...]  # x, y and z of each pixel
Triple = tuple[float, float, float]

_AIR, _FAT, _CSF, _WHITE, _GREY, _MUSCLE, _BONE = -1000, -90, 6, 28, 37, 48, 1100  # HU
_FORAMEN_Z = -70.0
_DEFECT_Z, _DEFECT_RADIUS = 22.0, 25.0
_BULGE = 6.0  # how far the brain has swollen through the defect
_CLOT = 68  # HU


@dataclass(frozen=True, eq=False)
class Phantom:
    scan: Scan
    intracranial: Mask
    brain: Mask
    ventricles: Mask
    deep_bleed: Mask
    extra_axial_bleed: Mask


def axial_geometry(heights: Floats, side: int, pixel: float, tilt_degrees: float = 0.0) -> Geometry:
    """Square slices whose centres lie on the table's axis at the given heights, as under a tilted gantry."""
    tilt = np.radians(tilt_degrees)
    across, down = np.array([1.0, 0, 0]), np.array([0, np.cos(tilt), -np.sin(tilt)])
    origins = np.outer(heights, [0, 0, 1]) - (across + down) * pixel * (side - 1) / 2
    return Geometry(across, down, (pixel, pixel), origins, thickness=5.0)


def make_phantom(
    geometry: Geometry,
    shape: tuple[int, int],
    *,
    size: float = 1.0,
    defect: bool = False,
    noise: float = 2.5,
    folded: bool = False,
    bleeds: bool = False,
) -> Phantom:
    """`size` is 1 for an adult. `defect` opens the left side of the skull. `noise` is in HU.

    `folded` gives it the gyri, sulci and subarachnoid space of an older adult, in place of a smooth, swollen brain.
    `bleeds` gives it a clot deep in the right hemisphere, and a collection under the left side of the skull.
    """
    stack = (len(geometry.origins), *shape)
    pixels, truths = np.empty(stack, np.float32), np.empty((5, *stack), bool)
    rows, columns = np.indices(shape)
    plane = geometry.to_patient(0, np.column_stack([columns.ravel(), rows.ravel()])) - geometry.origins[0]
    random = np.random.default_rng(0)
    for index, origin in enumerate(geometry.origins):
        x, y, z = ((plane + origin).T / size).astype(np.float32, order="C").reshape(3, *shape)
        image, truths[:, index] = _draw((x, y, z), max(geometry.spacing) / size, defect, folded, bleeds)
        pixels[index] = np.rint(image + noise * random.standard_normal(shape, np.float32))
    return Phantom(Scan(pixels, hounsfield=True, spacing=geometry.spacing, geometry=geometry), *truths)


_SAMPLE_SHAPE = (384, 384)
_SAMPLE_HEIGHTS = np.arange(-83.0, 80, 5)
_SAMPLE_GEOMETRY = axial_geometry(_SAMPLE_HEIGHTS, _SAMPLE_SHAPE[0], 0.62)


def sample_phantom(*, folded: bool = True) -> Scan:
    """A routine scan of a head whose brain bulges through a skull defect, for the user to mend."""
    return make_phantom(_SAMPLE_GEOMETRY, _SAMPLE_SHAPE, defect=True, folded=folded).scan


def bleeding_phantom() -> Phantom:
    """A routine scan of a head with two bleeds, for the user to measure."""
    return make_phantom(_SAMPLE_GEOMETRY, _SAMPLE_SHAPE, folded=True, bleeds=True)


def sample_landmarks() -> Landmarks:
    """Three points on the bulge, on the middle slice of the defect."""
    index = int(np.abs(_SAMPLE_HEIGHTS - _DEFECT_Z).argmin())
    return Landmarks({index: _SAMPLE_GEOMETRY.to_pixels(_on_bulge([-12.0, 0.0, 12.0]))[1]})


def _on_bulge(ys: list[float]) -> Points:
    x, y = np.meshgrid(np.linspace(40, 90, 1001, dtype=np.float32), np.array(ys, np.float32))
    at = (x, y, np.full_like(x, _DEFECT_Z))
    nearest = np.abs(_cavity(at) + _swelling(at)).argmin(axis=1)
    return np.column_stack([x[0, nearest], ys, np.full(len(ys), _DEFECT_Z)])


def _draw(at: Position, pixel: float, defect: bool, folded: bool, bleeds: bool) -> tuple[Image, list[Mask]]:
    """One slice in HU, and its masks in the order of `Phantom`. Later parts cover earlier ones."""
    x, y, z = at
    cavity, from_axis = np.minimum(_cavity(at), z - _FORAMEN_Z), np.hypot(x, (y - 20) / 1.15)
    canal = np.minimum(np.clip(14 + (z - _FORAMEN_Z) / 3, 9.5, 14) - from_axis, -60 - z)
    cord = np.minimum(5 - from_axis, -60 - z)
    skull = np.maximum(cavity + 6, _face_bones(at))
    soft_parts = _soft_parts(at, cavity)
    if defect:
        skull, cavity = np.minimum(skull, -_opening(at)), cavity + _swelling(at)
    sulci, white = _folded_cortex(at, cavity, defect) if folded else _smooth_cortex(at, cavity)
    ventricles, clots = _ventricles(at), _clots(at, cavity) if bleeds else []
    fluid = np.maximum(ventricles, sulci)
    parts = [
        *soft_parts,
        (skull, _BONE),
        (np.minimum(np.minimum(canal + 6, _FORAMEN_Z - 4 - z), 6 * np.cos(z / 2.7) + 3), 700),  # vertebrae
        *_face_hollows(at, cavity),
        (canal, _CSF),
        (cord, _GREY),
        (cavity, _GREY),
        (white, _WHITE),
        (_ellipsoid((np.abs(x), y, z), (17, 2, 2), (10, 20, 11)), _GREY - 2),  # deep nuclei
        (np.minimum(fluid, cavity), _CSF),
        *((clot, _CLOT) for clot in clots),
    ]
    image = np.full(x.shape, _AIR, np.float32)
    for depth, value in parts:
        image += np.clip(depth / np.float32(pixel) + 0.5, 0, 1) * (value - image)
    inside = (np.maximum(cavity, canal) > 0) & (z > _FORAMEN_Z)
    deep, extra_axial = [clot > 0 for clot in clots] or np.zeros((2, *x.shape), bool)
    clear = inside & ~deep & ~extra_axial
    return image, [
        inside,
        clear & (np.where(cavity > 0, -fluid, cord) > 0),
        clear & (ventricles > 0),
        deep,
        extra_axial,
    ]


def _ellipsoid(at: Position, centre: Triple, radii: Triple) -> Image:
    scaled = [(axis - middle) / radius for axis, middle, radius in zip(at, centre, radii, strict=True)]
    reach = np.sqrt(sum(part**2 for part in scaled)) + 1e-6
    slope = np.sqrt(sum((part / radius) ** 2 for part, radius in zip(scaled, radii, strict=True))) + 1e-7
    return np.asarray((1 - reach) * reach / slope, np.float32)


def _blend(one: Image, other: Image, radius: float) -> Image:
    """A union whose crease is rounded."""
    return np.asarray(np.maximum(one, other) + np.maximum(radius - np.abs(one - other), 0) ** 2 / (4 * radius))


def _cavity(at: Position) -> Image:
    x, y, z = at
    vault = _ellipsoid((x * (1 - y / 900), y, z), (0, 0, 6), (66, 84, 64))
    cerebrum = -_blend(-vault, -(z + 20 + 0.1 * y), 8)
    temporal = _ellipsoid((np.abs(x), y, z), (38, -15, -22), (21, 31, 25))
    posterior = _ellipsoid(at, (0, 42, -30), (50, 33, 33))
    stem = _ellipsoid(at, (0, 20, -38), (20, 23, 45))
    return _blend(_blend(cerebrum, temporal, 5), _blend(posterior, stem, 5), 5)


def _opening(at: Position) -> Image:
    x, y, z = at
    return np.asarray(np.minimum(_DEFECT_RADIUS - np.hypot(y, z - _DEFECT_Z), x))


def _swelling(at: Position) -> Image:
    from_middle = 1 - np.clip(_opening(at) / _DEFECT_RADIUS, 0, 1)
    return np.asarray(_BULGE * (1 - from_middle**2) ** 2)


def _ventricles(at: Position) -> Image:
    x, y, z = at
    lateral = _ellipsoid((np.abs(x) - (y + 6) ** 2 / 95, y, z + y**2 / 110), (7, 2, 23), (6, 40, 11))
    third, fourth = _ellipsoid(at, (0, 0, 2), (2.5, 13, 11)), _ellipsoid(at, (0, 33, -34), (7, 4.5, 11))
    return np.asarray(np.maximum(lateral, np.maximum(third, fourth)))


def _clots(at: Position, cavity: Image) -> list[Image]:
    """A lobed one in the basal ganglia, and a crescent between the brain and the skull."""
    x, y, z = at
    deep = _blend(_ellipsoid(at, (-31, -2, 8), (11, 19, 15)), _ellipsoid(at, (-37, 12, 14), (9, 10, 10)), 3)
    thickness = 11 * (1 - (y / 52) ** 2 - ((z - 26) / 28) ** 2)
    return [deep, np.minimum(np.minimum(thickness - cavity, cavity), x - 10)]


def _folded_cortex(at: Position, cavity: Image, defect: bool) -> tuple[Image, Image]:
    """The CSF round the brain, and the white matter. Where the brain bulges, it has squeezed the CSF out."""
    x, y, z = (axis.astype(np.float32) for axis in at)
    pia = pial_depth(x, y, z, cavity.astype(np.float32))
    squeezed = np.clip(_opening(at) / 2 + 4, 0, 4) if defect else 0
    return -pia - squeezed, pia - CORTEX_MM


def _smooth_cortex(at: Position, cavity: Image) -> tuple[Image, Image]:
    """Likewise. Saved projects know the sample drawn with it by its pixels, so it must never change."""
    folds = _folds(at)
    return _sulci(at, folds, cavity), cavity - 4 - 12 * folds**2


def _folds(at: Position) -> Image:
    """From 0 on the crown of a gyrus to 1 in a sulcus: a gyroid, drawn out towards the middle of the brain."""
    x, y, z = at
    scale = 19 / (20 + 0.7 * np.sqrt(x * x + 0.6 * y * y + z * z))
    u, v, w = x * scale + 1, y * scale, z * scale
    return np.asarray(1 - np.abs(np.sin(u) * np.cos(v) + np.sin(v) * np.cos(w) + np.sin(w) * np.cos(u)) / 1.5)


def _sulci(at: Position, folds: Image, cavity: Image) -> Image:
    x, y, z = at
    fissure = np.minimum(0.6 - np.abs(x), np.maximum(np.abs(y) - 42, z - 38))
    return np.asarray(np.minimum(np.maximum(5 * (folds - 0.85) - cavity / 14, fissure), z + 15))


def _soft_parts(at: Position, cavity: Image) -> list[tuple[Image, int]]:
    x, y, z = at
    scalp = np.maximum(_ellipsoid((x * (1 - y / 900), y, z), (0, 0, 2), (77, 96, 80)), cavity + 11)
    neck = np.minimum(_ellipsoid((x, y, 0 * z), (0, 20, 0), (58, 62, 99)), -z)
    face = _blend(_ellipsoid(at, (0, -28, -62), (66, 66, 72)), _ellipsoid(at, (0, -92, -56), (10, 17, 24)), 6)
    body = _blend(_blend(_blend(scalp, neck, 12), face, 10), _ellipsoid(at, (0, 30, -220), (200, 85, 70)), 25)
    between_muscles = np.minimum(4 * (np.sin(x / 7 + np.sin(y / 9)) * np.sin(y / 6) - 0.7), -40 - z)
    holder = np.minimum(1.5 - np.abs(np.hypot(x * 1.1, y) - 110), np.minimum(y - 30, z + 120))
    streaks = np.minimum(between_muscles, body - 6)
    return [(holder, 300), (body, _MUSCLE), (body - 1.5, _FAT), (body - 4.5, _MUSCLE), (streaks, _FAT)]


def _face_bones(at: Position) -> Image:
    x, y, z = at
    mirrored = (np.abs(x), y, z)
    base = np.maximum(_ellipsoid(at, (0, -35, -35), (24, 52, 24)), _ellipsoid(mirrored, (44, 14, -42), (22, 14, 16)))
    sockets = np.minimum(_ellipsoid(mirrored, (30, -64, -38), (22, 32, 21)), y + 78)
    cheeks, jaw = _ellipsoid(mirrored, (26, -58, -72), (19, 21, 18)), _ellipsoid(mirrored, (49, -14, -90), (4, 14, 30))
    return np.asarray(np.maximum(np.maximum(base, sockets), np.maximum(cheeks, jaw)))


def _face_hollows(at: Position, cavity: Image) -> list[tuple[Image, int]]:
    x, y, z = at
    mirrored = (np.abs(x), y, z)
    eye = _ellipsoid(mirrored, (31, -75, -38), (12, 12, 12))
    hollows = [
        (_ellipsoid(mirrored, (30, -65, -38), (18, 28, 17)), _FAT),
        (eye, 60),
        (eye - 1.2, 10),
        (_ellipsoid(mirrored, (26, -58, -73), (16, 18, 14)), _AIR),  # maxillary sinuses
        (_ellipsoid(mirrored, (4.5, -62, -60), (3.5, 32, 28)), _AIR),  # nose
        (_ellipsoid(at, (0, -19, -40), (11, 11, 10)), _AIR),  # sphenoid sinus
        (_ellipsoid(mirrored, (54, 16, -44), (7, 6, 8)), -600),  # mastoid cells
    ]
    return [(np.minimum(depth, -2 - cavity), value) for depth, value in hollows]
