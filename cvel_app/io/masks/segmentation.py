"""Read a DICOM SEG onto a scan's slices."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from pydicom.dataset import Dataset

from cvel_app.core.arrays import Indices, Mask
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.core.version import MAKER
from cvel_app.io.masks.belonging import check_belongs, image_of, is_named
from cvel_app.io.masks.opened import Look, MaskFile, colour_from
from cvel_app.io.masks.placing import by_position, geometry_for
from cvel_app.io.masks.slabs import Planes, slabs_of
from cvel_app.io.outputs.segments import kind_coded, srgb_of
from cvel_app.io.scans.dicom.decode import Stored, stored_frames
from cvel_app.io.scans.dicom.files import DicomFile, number, text, value
from cvel_app.io.scans.dicom.frames import Frame, frames_of
from cvel_app.io.scans.dicom.volume import geometry_of
from cvel_app.io.scans.volumes import reading

_SAME_POSITION = 0.05  # mm
_BACKGROUND = "125040"  # DICOM's code for it


def read_segmentation(file: DicomFile, scan: Scan) -> MaskFile:
    name = file.source.name
    with reading(file.source):
        file.check()
        frames = frames_of(file)
        stack, levels = _stacked(frames)
        planes, segments = _planes(frames, stack, levels, scan), _segments(frames)
        looks = {int(item.SegmentNumber): _look(item) for item in value(file.header, "SegmentSequence") or ()}
    check_belongs(name, file.header, scan)
    reach, notes = slabs_of(name, planes, geometry_for(name, scan))

    def joined(numbers: Collection[int]) -> Mask:
        mask = np.zeros((len(stack.origins), *file.shape[1:]), bool)
        with reading(file.source):
            for frame, level, stored in zip(frames, levels, stored_frames(file, range(len(frames))), strict=True):
                mask[level] |= _inside(stored, frame.header, numbers)
        return by_position(name, mask, stack, reach, scan)

    return MaskFile(name, segments, joined, notes, looks=looks)


def _look(segment: Dataset) -> Look:
    code = "".join(text(each, "CodeValue") for each in value(segment, "SegmentedPropertyTypeCodeSequence") or ())
    cielab = np.ravel(value(segment, "RecommendedDisplayCIELabValue") or ())
    colour = colour_from(srgb_of(cielab.tolist()), 1) if len(cielab) == 3 else None
    return Look(kind_coded(code, text(segment, "SegmentLabel")), colour)


def _is_label_map(header: Dataset) -> bool:
    return text(header, "SegmentationType") == "LABELMAP"


def _segment_of(header: Dataset) -> int:
    return int(number(header, "ReferencedSegmentNumber") or 1)


def _segments(frames: Sequence[Frame]) -> dict[int, str]:
    header = frames[0].file.header
    items = {int(item.SegmentNumber): item for item in value(header, "SegmentSequence") or ()}
    names = {label: text(item, "SegmentLabel") for label, item in items.items()}
    if not _is_label_map(header):
        return {_segment_of(frame.header): "" for frame in frames} | names
    outside = {label for label, item in items.items() if _is_background(item)}
    if (padding := number(header, "PixelPaddingValue")) is not None:
        outside.add(int(padding))
    if not items or (0 in items and not outside):
        raise InputError("inside cannot be told from outside: it does not say which label is the background")
    return {label: name for label, name in names.items() if label not in outside}


def _is_background(segment: Dataset) -> bool:
    codes = {text(code, "CodeValue") for code in value(segment, "SegmentedPropertyTypeCodeSequence") or ()}
    return _BACKGROUND in codes or text(segment, "SegmentLabel").lower() == "background"


def _inside(stored: Stored, header: Dataset, numbers: Collection[int]) -> Mask:
    if _is_label_map(header):
        return np.isin(stored, list(numbers))
    fractional = text(header, "SegmentationType") == "FRACTIONAL"
    threshold = (number(header, "MaximumFractionalValue") or 255) / 2 if fractional else 0
    return np.asarray((stored > threshold) & (_segment_of(header) in numbers))


def _stacked(frames: Sequence[Frame]) -> tuple[Geometry, Indices]:
    """The distinct planes of the frames, and which of them each frame lies on."""
    geometry = geometry_of(frames)
    if geometry is None or len(geometry.origins) != len(frames):
        raise InputError("its frames have no patient positions")
    order = np.argsort(geometry.heights)
    first_at_height = np.diff(geometry.heights[order], prepend=-np.inf) > _SAME_POSITION
    levels = np.empty(len(frames), int)
    levels[order] = np.cumsum(first_at_height) - 1
    stack = replace(geometry, origins=geometry.origins[order][first_at_height])
    if np.abs(geometry.origins - stack.origins[levels]).max() > 2 * _SAME_POSITION:
        raise InputError("its frames are tiles, not whole slices")
    return stack, levels


def _planes(frames: Sequence[Frame], stack: Geometry, levels: Indices, scan: Scan) -> Planes:
    header = frames[0].file.header
    series = value(header, "ReferencedSeriesSequence") or ()
    listed = [image_of(image) for item in series for image in value(item, "ReferencedInstanceSequence") or ()]
    drawn_on = {
        int(level): image_of(image)
        for frame, level in zip(frames, levels, strict=True)
        for image in (value(frame.header, "SourceImageSequence") or ())[:1]
    }
    spacing = abs(number(frames[0].header, "SpacingBetweenSlices") or 0) or None
    return Planes(
        stack.normal,
        stack.heights,
        [drawn_on.get(level) for level in range(len(stack.origins))],
        listed,
        names_scan=is_named(scan, {text(item, "SeriesInstanceUID") for item in series}),
        complete=text(header, "Manufacturer") == MAKER and len(stack.origins) >= len(listed),
        spacing=spacing,
        thickness=stack.thickness,
    )
