"""Read a DICOM SEG onto a scan's slices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydicom.dataset import Dataset

from cvel_app.core.arrays import Floats, Mask
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.dicom.derived import valid_uid
from cvel_app.io.scans.dicom.decode import stored_frames
from cvel_app.io.scans.dicom.files import number, read_file, text, value
from cvel_app.io.scans.dicom.frames import Frame, frames_of
from cvel_app.io.scans.dicom.volume import geometry_of
from cvel_app.io.sources import Source, reason

_SAME_POSITION = 0.05  # mm


def read_segmentation(source: Source, scan: Scan) -> tuple[Mask, Geometry, float] | None:
    """All segments as one mask, its geometry, and the depth of a frame; None if the file is not a SEG."""
    try:
        file = read_file(source)
        if text(file.header, "Modality") != "SEG":
            return None
        file.check()
        frames = frames_of(file)
        geometry = geometry_of(frames)
        if geometry is None or len(geometry.origins) != len(frames):
            raise InputError("its frames have no patient positions")
        stacked = _stacked(frames, geometry, scan)
    except Exception as error:  # a parser fails in many ways on a damaged file
        raise InputError(f"{source.name} cannot be used: {reason(error)}.") from error
    check_belongs(file.header, scan, source.name)
    return stacked


def check_belongs(header: Dataset, scan: Scan, name: str) -> None:
    """Heads lie at much the same coordinates in every scan, so positions alone would let a stranger's mask in."""
    source = scan.headers[0] if scan.headers else Dataset()
    ours, theirs = text(source, "FrameOfReferenceUID"), text(header, "FrameOfReferenceUID")
    referenced = {text(item, "SeriesInstanceUID") for item in value(header, "ReferencedSeriesSequence") or ()}
    if (
        ours
        and theirs
        and theirs not in (ours, valid_uid(ours))
        and text(source, "SeriesInstanceUID") not in referenced
    ):
        raise InputError(f"{name} belongs to another scan: it has another frame of reference.")


def _stacked(frames: Sequence[Frame], geometry: Geometry, scan: Scan) -> tuple[Mask, Geometry, float]:
    file, header = frames[0].file, frames[0].header
    order = np.argsort(geometry.heights)
    first_at_height = np.diff(geometry.heights[order], prepend=-np.inf) > _SAME_POSITION
    levels = np.empty(len(frames), int)
    levels[order] = np.cumsum(first_at_height) - 1
    stack = replace(geometry, origins=geometry.origins[order][first_at_height])
    if np.abs(geometry.origins - stack.origins[levels]).max() > 2 * _SAME_POSITION:
        raise InputError("its frames are tiles, not whole slices")
    fractional = text(file.header, "SegmentationType") == "FRACTIONAL"
    threshold = (number(file.header, "MaximumFractionalValue") or 255) / 2 if fractional else 0
    mask = np.zeros((len(stack.origins), *file.shape[1:]), bool)
    for level, stored in zip(levels, stored_frames(file, range(len(frames))), strict=True):
        mask[level] |= stored > threshold
    return mask, stack, _depth(stack, number(header, "SpacingBetweenSlices"), scan)


def _depth(stack: Geometry, stated: float | None, scan: Scan) -> float:
    """Most writers leave empty frames out, so a frame must not be spread over the gap to the next."""
    least_gap = _least_gap(stack.heights)
    if stated:
        return min(abs(stated), least_gap)
    if scan.geometry is not None and (np.abs(scan.geometry.to_pixels(stack.origins)[2]) < _SAME_POSITION).any():
        return min(least_gap, _least_gap(scan.geometry.heights), 1.0)
    return min(stack.thickness or np.inf, least_gap) if stack.thickness or len(stack.origins) > 1 else _SAME_POSITION


def _least_gap(heights: Floats) -> float:
    return float(np.diff(heights).min(initial=np.inf))
