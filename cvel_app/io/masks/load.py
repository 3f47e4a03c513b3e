"""Open an existing mask for a scan: a SEG, an RT Structure Set, or any image that holds a mask."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import InputError
from cvel_app.core.inputs import check_index
from cvel_app.core.scan import Scan
from cvel_app.io.masks.legend import read_legend
from cvel_app.io.masks.opened import Look, MaskFile
from cvel_app.io.masks.placing import placement_of
from cvel_app.io.masks.values import indices_are_labels, labelled
from cvel_app.io.scans.load import read_default
from cvel_app.io.scans.volumes import reading
from cvel_app.io.sources import Source, file_source


def load_mask(
    path: str | Path,
    scan: Scan | ArrayLike,
    *,
    index: int | None = None,
    segment: int | str | None = None,
    notes: list[str] | None = None,
) -> Mask:
    """A bool mask shaped like `scan.pixels`. `segment` is one segment's number or name; by default all are joined.

    A mask with patient geometry is placed by it, on whatever grid it lies. One without must have the scan's size,
    or be a single picture for the slice at `index`. What the user should be told is appended to `notes`.
    """
    if not isinstance(notes, list | None):
        raise InputError("`notes` must be a list, to which the mask's notes are appended.")
    opened = open_mask(Path(path), Scan.of(scan), index)
    mask = opened.mask(segment)
    if notes is not None:
        notes += opened.notes
    return mask


def open_mask(path: Path, scan: Scan, index: int | None = None) -> MaskFile:
    if index is not None:
        check_index(index, len(scan.pixels))
    described = None if path.is_dir() else _with_described_segments(file_source(path), scan, index)
    return described or _from_image(path, scan, index)


def _with_described_segments(source: Source, scan: Scan, index: int | None) -> MaskFile | None:
    if source.kind == "nrrd":
        from cvel_app.io.masks.slicer import read_slicer_segments

        return read_slicer_segments(source, scan, index)
    if source.kind != "dicom":
        return None
    from cvel_app.io.masks.segmentation import read_segmentation
    from cvel_app.io.masks.structures import read_structures
    from cvel_app.io.scans.dicom.files import read_file, text

    with reading(source):
        file = read_file(source)
    reader = {"SEG": read_segmentation, "RTSTRUCT": read_structures}.get(text(file.header, "Modality"))
    return None if reader is None else reader(file, scan)


def _from_image(path: Path, scan: Scan, index: int | None) -> MaskFile:
    found, exported, indices = read_default(path)
    if found.headers:
        from cvel_app.io.masks.belonging import check_belongs

        check_belongs(path.name, found.headers[0], scan)
    values = indices if indices is not None and indices_are_labels(indices, found.pixels) else found.pixels
    labels, numbers, background = labelled(path.name, values, exported=exported)
    notes = [f"In {path.name}, the value along the border, {background:.4g}, was taken for outside."] * bool(background)
    placement = placement_of(path.name, found, scan, index, exported=exported)
    legend = read_legend(path)
    if len(legend) == len(numbers) == 1:  # a picture of one mask has it at 255
        legend = dict(zip(numbers, legend.values(), strict=True))
    return MaskFile(
        path.name,
        {number: legend[number].name if number in legend else "" for number in numbers},
        lambda wanted: placement.place(np.array([np.isin(own, list(wanted)) for own in labels])),
        (*notes, *placement.notes),
        placement.only,
        {number: Look(segment.kind, segment.colour) for number, segment in legend.items()},
    )
