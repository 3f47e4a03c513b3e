"""Read a DICOM RT Structure Set onto a scan's slices."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset

from cvel_app.core.arrays import Floats, Indices, Mask
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.core.version import MAKER
from cvel_app.io.masks.belonging import SourceImage, check_frame, image_of, is_made_from, is_named
from cvel_app.io.masks.opened import Look, MaskFile, colour_from
from cvel_app.io.masks.placing import geometry_for
from cvel_app.io.masks.slabs import SAME_PLANE, Planes, planes_taken, slabs_of
from cvel_app.io.outputs.segments import kind_coded
from cvel_app.io.polygons import filled
from cvel_app.io.scans.dicom.files import DicomFile, text, value
from cvel_app.io.scans.volumes import reading

_CLOSED = ("CLOSED_PLANAR", "CLOSEDPLANAR_XOR")  # points and open lines enclose nothing
_FARTHEST = 1e6  # mm


class _Contour(NamedTuple):
    points: Floats  # (n, 3) patient positions
    image: SourceImage | None


def read_structures(file: DicomFile, scan: Scan) -> MaskFile:
    """Each region that has closed contours is a segment."""
    name, header = file.source.name, file.header
    geometry = geometry_for(name, scan)
    with reading(file.source):
        stored = header.get_item("ROIContourSequence")
        if stored is None or (isinstance(stored, RawDataElement) and len(stored.value or b"") < stored.length):
            raise EOFError
        contours = {int(roi.ReferencedROINumber): list(_contours(roi)) for roi in header.ROIContourSequence}
        rois = {int(roi.ROINumber): roi for roi in header.StructureSetROISequence if contours.get(int(roi.ROINumber))}
        names = {number: text(roi, "ROIName") for number, roi in rois.items()}
        looks = _looks(header, names)
    frames = {text(roi, "ReferencedFrameOfReferenceUID") for roi in rois.values()}
    for frame in frames:
        check_frame(name, frame, {text(item, "SeriesInstanceUID") for item in _series(header, {frame})}, scan)
    every = [contour for number in rois for contour in contours[number]]
    if not every:
        return MaskFile(name, {}, lambda _: np.zeros(scan.shape, bool))
    if any(np.ptp(contour.points @ geometry.normal) > min(geometry.spacing) + SAME_PLANE for contour in every):
        raise InputError(f"{name} was drawn on slices of another orientation. Open it on the series that it names.")
    planes = _planes(every, header, frames, scan, geometry)
    reach, notes = slabs_of(name, planes, geometry)
    taken = planes_taken(planes.heights, reach, geometry.heights)

    def joined(numbers: Collection[int]) -> Mask:
        mask = np.zeros(scan.shape, bool)
        for number in numbers:
            _fill(mask, contours[number], _levels(contours[number], planes.heights, geometry), taken, geometry)
        if numbers and not mask.any() and len(mask) > 1:
            raise InputError(f"{name} lies outside the scan, or between its slices: no contour falls on a pixel.")
        return mask

    return MaskFile(name, names, joined, notes, looks=looks)


def _looks(header: Dataset, names: Mapping[int, str]) -> dict[int, Look]:
    colours = {int(roi.ReferencedROINumber): value(roi, "ROIDisplayColor") for roi in header.ROIContourSequence}
    codes = {
        value(observation, "ReferencedROINumber"): text(code, "CodeValue")
        for observation in value(header, "RTROIObservationsSequence") or ()
        for code in value(observation, "RTROIIdentificationCodeSequence") or ()
    }
    return {n: Look(kind_coded(codes.get(n, ""), name), colour_from(colours[n], 255)) for n, name in names.items()}


def _series(header: Dataset, frames: Collection[str]) -> list[Dataset]:
    """The series that the file names for these frames of reference; all, if it describes none of those."""
    described = value(header, "ReferencedFrameOfReferenceSequence") or ()
    return [
        series
        for frame in [frame for frame in described if text(frame, "FrameOfReferenceUID") in frames] or described
        for study in value(frame, "RTReferencedStudySequence") or ()
        for series in value(study, "RTReferencedSeriesSequence") or ()
    ]


def _contours(roi: Dataset) -> Iterator[_Contour]:
    for contour in value(roi, "ContourSequence") or ():
        if text(contour, "ContourGeometricType") in _CLOSED:
            data = contour.get_item("ContourData").value  # unparsed, since pydicom would make an object of each number
            points = np.array(data.strip(b"\0 ").split(b"\\") if isinstance(data, bytes) else data, float).reshape(
                -1, 3
            )
            if not (np.abs(points) < _FARTHEST).all():
                raise InputError("a contour has a position that is not finite")
            yield _Contour(points, next(map(image_of, value(contour, "ContourImageSequence") or ()), None))


def _heights(contours: Sequence[_Contour], geometry: Geometry) -> Floats:
    return np.array([(contour.points @ geometry.normal).mean() for contour in contours])


def _levels(contours: Sequence[_Contour], planes: Floats, geometry: Geometry) -> Indices:
    """Which of the planes at these heights each contour lies on."""
    return np.searchsorted((planes[1:] + planes[:-1]) / 2, _heights(contours, geometry))


def _planes(
    contours: Sequence[_Contour], header: Dataset, frames: Collection[str], scan: Scan, geometry: Geometry
) -> Planes:
    series = _series(header, frames)
    ascending = np.sort(_heights(contours, geometry))
    groups = np.split(ascending, np.flatnonzero(np.diff(ascending) > SAME_PLANE) + 1)
    heights = np.array([group.mean() for group in groups])
    drawn_on = dict(zip(_levels(contours, heights, geometry).tolist(), (each.image for each in contours), strict=True))
    return Planes(
        geometry.normal,
        heights,
        [drawn_on.get(level) for level in range(len(heights))],
        [image_of(image) for item in series for image in value(item, "ContourImageSequence") or ()],
        names_scan=is_named(scan, {text(item, "SeriesInstanceUID") for item in series}) or is_made_from(scan, frames),
        lists_all=text(header, "Manufacturer") == MAKER,
    )


def _fill(mask: Mask, contours: Sequence[_Contour], levels: Indices, taken: Indices, geometry: Geometry) -> None:
    """Each slice is filled from the plane that it has `taken`. One contour within another is a hole."""
    to_pixels = np.linalg.pinv(np.stack([geometry.x_direction, geometry.y_direction])) / geometry.spacing[::-1]
    for plane, origin, level in zip(mask, geometry.origins, taken, strict=True):
        if own := np.flatnonzero(levels == level).tolist():
            plane |= filled([(contours[place].points - origin) @ to_pixels for place in own], plane.shape)
