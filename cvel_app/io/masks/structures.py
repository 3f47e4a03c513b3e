"""Read a DICOM RT Structure Set onto a scan's slices."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset

from cvel_app.core.arrays import Floats, Mask
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.io.masks.belonging import check_frame
from cvel_app.io.masks.opened import MaskFile
from cvel_app.io.masks.placing import geometry_for
from cvel_app.io.polygons import filled
from cvel_app.io.scans.dicom.files import DicomFile, text, value
from cvel_app.io.scans.volumes import reading

_CLOSED = ("CLOSED_PLANAR", "CLOSEDPLANAR_XOR")  # points and open lines enclose nothing
_SAME_PLANE = 0.1  # mm: some planning systems round positions to a tenth
_FARTHEST = 1e6  # mm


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
    for frame in {text(roi, "ReferencedFrameOfReferenceUID") for roi in rois.values()}:
        check_frame(name, frame, (), scan)
    every = [contour for number in rois for contour in contours[number]]
    if any(np.ptp(contour @ geometry.normal) > min(geometry.spacing) + _SAME_PLANE for contour in every):
        raise InputError(f"{name} was drawn on slices of another orientation. Open it on the series that it names.")
    reach = _reach(every, geometry)

    def joined(numbers: Collection[int]) -> Mask:
        mask = np.zeros(scan.shape, bool)
        for number in numbers:
            _fill(mask, contours[number], geometry, reach)
        if numbers and not mask.any() and len(mask) > 1:
            raise InputError(f"{name} lies outside the scan: it belongs to another.")
        return mask

    return MaskFile(name, {number: text(roi, "ROIName") for number, roi in rois.items()}, joined)


def _contours(roi: Dataset) -> Iterator[Floats]:
    """Each as (n, 3) patient positions."""
    for contour in value(roi, "ContourSequence") or ():
        if text(contour, "ContourGeometricType") in _CLOSED:
            data = contour.get_item("ContourData").value  # unparsed, since pydicom would make an object of each number
            points = np.array(data.strip(b"\0 ").split(b"\\") if isinstance(data, bytes) else data, float).reshape(
                -1, 3
            )
            if not (np.abs(points) < _FARTHEST).all():
                raise InputError("a contour has a position that is not finite")
            yield points


def _heights(contours: Sequence[Floats], geometry: Geometry) -> Floats:
    return np.array([(contour @ geometry.normal).mean() for contour in contours])


def _reach(contours: Sequence[Floats], geometry: Geometry) -> float:
    """How many mm a contour counts for to either side: none if they were drawn on these very slices."""
    heights = np.sort(_heights(contours, geometry))
    within = heights[(heights > geometry.heights[0]) & (heights < geometry.heights[-1])]
    gaps = np.diff(heights)[np.diff(heights) > _SAME_PLANE]
    if not len(gaps) or all(np.abs(geometry.heights - height).min() <= _SAME_PLANE for height in within):
        return _SAME_PLANE
    return float(np.median(gaps)) / 2 + 1e-3


def _fill(mask: Mask, contours: Sequence[Floats], geometry: Geometry, reach: float) -> None:
    """Each slice takes the contours of the nearest plane. One within another is a hole."""
    heights, axes = _heights(contours, geometry), np.stack([geometry.x_direction, geometry.y_direction])
    to_pixels = np.linalg.pinv(axes) / geometry.spacing[::-1]
    for plane, origin, height in zip(mask, geometry.origins, geometry.heights, strict=True):
        nearest = heights[np.argmin(np.abs(heights - height))]
        if abs(nearest - height) <= reach:
            own = np.flatnonzero(np.abs(heights - nearest) <= _SAME_PLANE)
            plane |= filled([(contours[place] - origin) @ to_pixels for place in own.tolist()], plane.shape)
