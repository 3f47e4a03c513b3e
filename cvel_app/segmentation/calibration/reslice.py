"""Coronal and sagittal slices: find the cavity on axial ones cut from them, and carry it back.

The axial slices follow the scan's own rows or columns, so an oblique series gives tilted ones, as a gantry would.
"""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from cvel_app.core.arrays import Floats, Image, Indices, Mask
from cvel_app.core.geometry import Geometry
from cvel_app.core.progress import Cancel, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.imaging.components import propagate
from cvel_app.segmentation.calibration.head import Head
from cvel_app.segmentation.calibration.volume import CalibratedVolume
from cvel_app.segmentation.cavity.rim import soften
from cvel_app.segmentation.cavity.tracer import SliceCavity, wall_round
from cvel_app.segmentation.evidence import Evidence
from cvel_app.segmentation.hounsfield import FAT_BELOW_HU

_LEAST_SLICES = 12  # fewer cannot draw a skull's outline on an axial slice
_LEAST_LENGTH = 0.3  # of the slices' own width: a thinner slab shows no ring of bone from above
_SLAB_MM = 3.0  # the axial slices' thickness, at most: quiet, few, and thin enough for the skull base
_ROW_MM = 1.0  # the most between their rows, which are interpolated between thick slices
_MOST_PIXELS = 1024  # along a side that is resampled, whatever the spacing claims
_SURE, _POSSIBLE = 0.9, 0.02  # of the interpolated likelihood: between them the slice's own pixels decide
_BYTE = 255  # the likelihood is kept in bytes, to spare memory

_NOTE = "The slices are not axial, so the skull was traced on axial slices cut from them."


def needs_reslicing(scan: Scan) -> bool:
    geometry = scan.geometry
    if geometry is None or geometry.axial or len(scan.pixels) < _LEAST_SLICES:
        return False
    width = min(side * mm for side, mm in zip(scan.shape[1:], geometry.spacing, strict=True))
    return bool(np.ptp(geometry.heights) > _LEAST_LENGTH * width)


@dataclass(frozen=True, eq=False)
class Reslicing:
    """The way from a scan's slices to axial ones and back.

    An "upright" plane is one of the scan's slices, transposed if need be so that its rows are levels of the head.
    Axial slice j is the mean of a slab of those rows. Its rows run through the slices, its columns as theirs.
    """

    scan: Scan
    geometry: Geometry

    @cached_property
    def _transposed(self) -> bool:
        return bool(abs(self.geometry.x_direction[2]) > abs(self.geometry.y_direction[2]))

    def _upright(self, plane: NDArray[np.generic]) -> NDArray[np.generic]:
        return plane.T if self._transposed else plane

    @cached_property
    def _spacing(self) -> tuple[float, float]:
        """mm between the levels of an upright plane, and between its columns."""
        rows, columns = self.geometry.spacing
        return (columns, rows) if self._transposed else (rows, columns)

    @cached_property
    def _slab(self) -> int:
        return int(np.clip(_SLAB_MM / self._spacing[0], 1, max(len(self._upright(self.scan.pixels[0])) // 32, 1)))

    @property
    def coarsens(self) -> bool:
        """Whether the axial slices hold less than the scan: they are not just its voxels in another order."""
        return self._slab > 1 or len(self._depths) != len(self.scan.pixels)

    @cached_property
    def _places(self) -> Indices:
        """(slices, 2): each upright plane's first level and column in a frame that holds them all, despite tilt."""
        shifts = np.rint(self.geometry.shifts[:, :: 1 if self._transposed else -1]).astype(np.int64)
        return np.asarray(np.minimum(shifts - shifts.min(axis=0), _MOST_PIXELS))

    @cached_property
    def _depths(self) -> Floats:
        """The heights along the scan's normal at which the axial slices have their rows."""
        heights = self.geometry.heights
        step = min(float(np.median(np.diff(heights))), max(_ROW_MM, self._spacing[1]))
        count = min(round(np.ptp(heights) / step) + 1, max(_MOST_PIXELS, len(heights)))
        return np.linspace(heights[0], heights[-1], count)

    def axial(self, cancel: Cancel | None = None, *, every: int = 1) -> Scan:
        """The axial slices, in HU if the scan has a way to them. `every` thins them out, for a quick look."""
        rescale, slab = self.scan.rescale, self._slab
        levels, columns = np.add(self._upright(self.scan.pixels[0]).shape, self._places.max(axis=0))
        slabs = np.arange(-(-levels // slab))[::every]
        stack = np.empty((len(slabs), len(self._places), columns), np.float32)
        for index, (top, left) in enumerate(self._places):
            check_cancel(cancel)
            plane = self._upright(self.scan.pixels[index])
            rows = np.clip(slabs[:, None] * slab + np.arange(slab) - top, 0, len(plane) - 1)
            values = np.asarray(plane[rows], np.float32)
            means = (values if rescale is None else rescale.to_hounsfield(values)).mean(axis=1)
            stack[:, index] = np.pad(means, ((0, 0), (left, columns - left - plane.shape[1])), "edge")
        heights = self.geometry.heights
        pixels = _interpolated(stack, np.interp(self._depths, heights, np.arange(len(heights))), 1)
        geometry = self._axial_geometry(slabs)
        return Scan(pixels, rescale is not None, geometry.spacing, geometry)

    def _axial_geometry(self, slabs: Indices) -> Geometry:
        """Rows run along the normal or against it, whichever makes the slabs ascend. A mirror image does no harm."""
        geometry, (level_mm, column_mm) = self.geometry, self._spacing
        across, up = (geometry.x_direction, geometry.y_direction)[:: -1 if self._transposed else 1]
        spacing = float(self._depths[1] - self._depths[0]), column_mm
        return Geometry(across, np.cross(up, across), spacing, np.outer(slabs * self._slab * level_mm, up))

    def back(self, stack: NDArray[np.uint8], index: int) -> Image:
        """One of the scan's own slices from (axial slices, rows, columns) of bytes, by linear interpolation, 0 to 1."""
        (levels, columns), (top, left) = self._upright(self.scan.pixels[0]).shape, self._places[index]
        row = np.interp(self.geometry.heights[index], self._depths, np.arange(len(self._depths)))
        plane = _interpolated(stack[:, :, left : left + columns], np.array([row]), 1)[:, 0]
        slabs = np.clip((np.arange(levels) + top - (self._slab - 1) / 2) / self._slab, 0, len(stack) - 1)
        return np.ascontiguousarray(self._upright(_interpolated(plane, slabs, 0) / np.float32(_BYTE)), np.float32)

    def own_place(self, index: int, x: float, y: float) -> tuple[int, tuple[float, float]]:
        """The scan's slice that lies nearest to a point of an axial slice, and the (x, y) on it."""
        row = np.interp(y, np.arange(len(self._depths)), self._depths)
        own = int(np.abs(self.geometry.heights - row).argmin())
        upright = np.array([(index + 0.5) * self._slab - 0.5, x]) - self._places[own]
        level, column = np.clip(upright, 0, np.subtract(self._upright(self.scan.pixels[own]).shape, 1)).tolist()
        return own, (level, column) if self._transposed else (column, level)


def _interpolated(values: NDArray[np.generic], places: Floats, axis: int) -> Image:
    """Linear interpolation along one axis, at fractional indices."""
    lower = np.floor(places + 1e-3).astype(int)
    shares = np.float32(places - lower).reshape([-1 if n == axis else 1 for n in range(values.ndim)])
    below = values.take(lower, axis).astype(np.float32, copy=False)
    if np.abs(shares).max() > 1e-3:
        below += (values.take(lower + 1, axis, mode="clip").astype(np.float32, copy=False) - below) * shares
    return below


def resliced_head(reslicing: Reslicing, axial: Head, cancel: Cancel | None) -> Head:
    """The head on the scan's own slices, from its analysis on the axial ones."""
    scan, found = reslicing.scan, axial.volume
    likelihood = np.empty(found.scan.shape, np.uint8)
    gaps, unclear, bones = dict[int, tuple[float, float]](), set[int](), []
    with closing(map_in_order(axial.cavities, range(len(likelihood)))) as traced:
        for index, (evidence, bone, _) in enumerate(traced):
            check_cancel(cancel)
            likelihood[index] = np.rint(evidence.likelihood * _BYTE)
            bones.append(bone)
            if evidence.gap_at is not None:
                gaps.update([reslicing.own_place(index, *evidence.gap_at)])
            if evidence.interpolated and len(inside := np.argwhere(evidence.likelihood > 0.5)):
                unclear.add(reslicing.own_place(index, *inside.mean(axis=0)[::-1])[0])
    scale = found.spacing[1] / (found.scan.spacing or found.spacing)[1]
    spacing = reslicing.geometry.spacing[0] * scale, reslicing.geometry.spacing[1] * scale
    volume = replace(found, scan=scan, spacing=spacing, rescale=scan.rescale or found.rescale)
    volume = replace(volume, notes=(*found.notes, _NOTE))
    cavities = _Cavities(volume, reslicing, likelihood, float(np.median(bones)), gaps, frozenset(unclear))
    areas = np.array([np.count_nonzero(reslicing.back(likelihood, index) > 0.5) for index in range(len(scan.pixels))])
    return Head(volume, axial.levels, cavities, areas * np.prod(spacing), axial.enhanced, (axial, reslicing))


@dataclass(frozen=True, eq=False)
class _Cavities:
    volume: CalibratedVolume
    reslicing: Reslicing
    likelihood: NDArray[np.uint8]  # on the axial slices
    bone: float
    gaps: dict[int, tuple[float, float]]  # one slice, and the (x, y) on it, for each axial one with a skull gap
    unclear: frozenset[int]  # and for each that was interpolated

    def __call__(self, index: int) -> SliceCavity:
        likelihood, image = self.reslicing.back(self.likelihood, index), self.volume.levelled(index)
        cavity = self._traced(likelihood, image) if self.reslicing.coarsens else likelihood > 0.5
        softened, guessed = soften(cavity, image, self.bone)
        wall = partial(wall_round, cavity, self.volume, index, self.bone)
        evidence = Evidence(softened, wall, guessed, index in self.gaps, index in self.unclear, self.gaps.get(index))
        return SliceCavity(evidence, self.bone)

    def _traced(self, likelihood: Image, image: Image) -> Mask:
        """The scan's own pixels are sharper than a slab, so they place the rim."""
        soft = (image < self.bone) & ((image > FAT_BELOW_HU) | (likelihood > 0.5))
        return propagate((likelihood > _SURE) | (soft & (likelihood > _POSSIBLE)), likelihood > 0.5)
