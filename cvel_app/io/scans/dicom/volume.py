"""Read a stack of DICOM frames into a Scan."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydicom.dataset import Dataset

from cvel_app.core.arrays import Image
from cvel_app.core.errors import InputError
from cvel_app.core.geometry import Geometry
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.core.threads import map_in_order
from cvel_app.io.scans.dicom.files import number, text
from cvel_app.io.scans.dicom.frames import Frame, images_of, spacing_of
from cvel_app.io.scans.dicom.gaps import missing_after
from cvel_app.io.scans.dicom.stacks import Stack, common_axes, grouped, planes_of
from cvel_app.io.scans.dicom.values import UNSPECIFIED, is_hounsfield, other_unit
from cvel_app.io.scans.series import gather, left_out

AMBIGUOUS = (
    "Different images lie at the same positions, and their headers do not say which belong together. "
    "Put each acquisition in a folder of its own."
)


def read_stack(stack: Stack, notes: Sequence[str], progress: Progress | None, cancel: Cancel | None) -> Scan:
    if stack.ambiguous:
        raise InputError(AMBIGUOUS)
    _, rows, columns = stack.frames[0].file.shape
    gathered = gather((len(stack.frames), rows, columns), _images(stack.frames), progress, cancel)
    frames = [stack.frames[index] for index in gathered.kept]
    geometry, first = geometry_of(frames), frames[0].header
    breaks = sorted({*gathered.breaks, *breaks_in(frames)})
    return Scan(
        gathered.pixels,
        hounsfield=is_hounsfield(first),
        spacing=spacing_of(first) if geometry is None else geometry.spacing,
        geometry=geometry,
        notes=(*notes, *left_out(gathered.problems), *break_notes(frames, breaks), *_doubts(frames)),
        breaks=tuple(breaks),
        unit=_map_unit(first),
        headers=tuple(frame.header for frame in frames),
    )


def geometry_of(frames: Sequence[Frame]) -> Geometry | None:
    planes = planes_of(frames)
    if not planes:
        return None
    x_direction, y_direction = common_axes(frames)
    between_rows, between_columns = np.median([plane.spacing for plane in planes], axis=0)
    thickness = number(frames[0].header, "SliceThickness")
    return Geometry(
        x_direction,
        y_direction,
        (float(between_rows), float(between_columns)),
        np.array([plane.origin for plane in planes]),
        thickness if thickness and thickness > 0 else None,
    )


def breaks_in(frames: Sequence[Frame]) -> list[int]:
    geometry = geometry_of(frames)
    if geometry is None:
        return []
    thicknesses = [number(frame.header, "SliceThickness") for frame in frames]
    return missing_after(geometry.heights, [frame.instance for frame in frames], thicknesses)


def break_notes(frames: Sequence[Frame], breaks: Sequence[int]) -> list[str]:
    geometry = geometry_of(frames)
    gaps = None if geometry is None else np.diff(geometry.heights)
    return [
        f"One or more slices are missing between slice {index + 1} ({frames[index].name}) "
        f"and slice {index + 2} ({frames[index + 1].name})"
        + ("." if gaps is None else f", which are {gaps[index]:.3g} mm apart. Volumes are estimated across the gap.")
        for index in breaks
    ]


def _images(frames: Sequence[Frame]) -> Iterator[tuple[int, Image | str]]:
    places = {frame: place for place, frame in enumerate(frames)}
    files = grouped(frames, lambda frame: frame.file)
    if len(files) == len(frames) > 1 and frames[0].file.compressed:  # the codecs release the GIL
        yield from enumerate(map_in_order(lambda frame: next(images_of([frame])), frames))
        return
    for together in files.values():
        together.sort(key=lambda frame: frame.index)
        yield from zip((places[frame] for frame in together), images_of(together), strict=True)


def _map_unit(header: Dataset) -> str:
    """The unit of a map that was made from a CT, such as iodine's; empty for any other image."""
    unit = other_unit(header)
    return unit if text(header, "Modality") == "CT" and unit != UNSPECIFIED else ""


def _doubts(frames: Sequence[Frame]) -> Iterator[str]:
    first = frames[0]
    if first.plane is None:
        order = " Slices are in the order of their instance numbers." if len(frames) > 1 else ""
        yield f"The headers give no usable position, orientation or pixel spacing, so sides are unknown.{order}"
    if first.localiser:
        yield "This is a localiser, not a cross-section."
    modality, unit = text(first.header, "Modality"), other_unit(first.header)
    if is_hounsfield(first.header):
        if unit:
            yield "The headers call the unit of the values unspecified. They were taken as HU."
    elif _map_unit(first.header):
        yield f"The values are in {unit}, not HU: this is a map made from a CT. They were read as grey values."
    else:
        why = "The headers give no scale to HU" if modality in ("CT", "") else f"The modality is {modality}, not CT"
        yield f"{why}: values are grey values."
    if any(text(frame.header, "LossyImageCompression") == "01" for frame in frames):
        yield "The images were compressed with loss, so their values are approximate."
