"""The public calls that export. Each writes whole or not at all, and returns what the user should be told."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.errors import InputError
from cvel_app.core.inputs import checked_labels, checked_mask
from cvel_app.core.labels import HEAD_SEGMENTS, Segment, checked_colour, lesion_colour, plain_name
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.content import label_content, mask_content, scan_content, structure_content
from cvel_app.io.outputs.export import Options, export, outputs_named


def export_mask(
    path: str | Path,
    scan: Scan | ArrayLike,
    mask: ArrayLike,
    *,
    format: str | None = None,
    label: str = "brain",
    index: int | None = None,
    regular_grid: bool = False,
    source_grid: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[str, ...]:
    """Write a mask shaped like `scan.pixels`. `label` names its segment, and `index` is the slice for a single PNG.

    The ending decides the format, and `format` chooses among those that share one. For a tilted or uneven scan,
    `regular_grid` resamples a SEG or DICOM images; NIfTI and NRRD are resampled unless `source_grid` is set.
    """
    source = Scan.of(scan)
    content, [output] = mask_content(checked_mask(mask, source.shape), label), outputs_named([path], format)
    return export(source, [(output, content)], Options(index, regular_grid, overwrite, source_grid), progress, cancel)


def export_labels(
    path: str | Path,
    scan: Scan | ArrayLike,
    labels: ArrayLike,
    *,
    format: str | None = None,
    names: Sequence[str] = tuple(HEAD_SEGMENTS.values()),
    regular_grid: bool = False,
    source_grid: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[str, ...]:
    """Like `export_mask`, for a label map such as `result.labels`. `names` are those of the labels 1, 2 and so on."""
    if isinstance(names, str) or not 0 < len(names) < 2**8:
        raise InputError("The names must be a list of 1 to 255 names, one for each label.")
    source, [output] = Scan.of(scan), outputs_named([path], format, "labels")
    content = label_content(checked_labels(labels, source.shape, len(names)), names)
    return export(source, [(output, content)], Options(None, regular_grid, overwrite, source_grid), progress, cancel)


def export_structures(
    path: str | Path,
    scan: Scan | ArrayLike,
    structures: Mapping[str, ArrayLike],
    *,
    colours: Mapping[str, str] | None = None,
    format: str | None = None,
    index: int | None = None,
    regular_grid: bool = False,
    source_grid: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[str, ...]:
    """Like `export_mask`, for masks by name that do not overlap, such as `result.structures`.

    A name that CVEL does not know is a lesion's. `colours` gives any of the names a colour of its own, as "#rrggbb".
    """
    names = list(structures) if isinstance(structures, Mapping) else []
    if not names or not all(isinstance(name, str) and plain_name(name) for name in names):
        raise InputError("The structures must map one or more names to masks, as result.structures does.")
    if not isinstance(colours := colours or {}, Mapping) or not set(colours) <= set(names):
        raise InputError("The colours must map names of the structures to colours.")
    source, [output] = Scan.of(scan), outputs_named([path], format, "structures")
    segments: list[Segment] = []
    for name in names:
        _, kind, colour = Segment.named(name)
        if kind in ("", "lesion"):
            kind, colour = "lesion", lesion_colour(segment.colour for segment in segments)
        segments.append(Segment(plain_name(name), kind, checked_colour(colours[name]) if name in colours else colour))
    masks = (checked_mask(structures[name], source.shape, f"structure {name!r}") for name in names)
    content = structure_content(list(zip(segments, masks, strict=True)))
    return export(source, [(output, content)], Options(index, regular_grid, overwrite, source_grid), progress, cancel)


def export_scan(
    path: str | Path,
    scan: Scan | ArrayLike,
    mask: ArrayLike | None = None,
    *,
    stripped: bool = False,
    source_grid: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[str, ...]:
    """Write the scan in HU as NIfTI or NRRD, on the grid that its masks get. `stripped` puts air outside `mask`.

    Where uneven slices are resampled, a `mask` also sees to it that its own export covers no value from outside it.
    """
    if stripped and mask is None:
        raise InputError("A stripped scan needs a mask.")
    source, [output] = Scan.of(scan), outputs_named([path], None, "image")
    inside = np.zeros(source.shape, bool) if mask is None else checked_mask(mask, source.shape)
    options = Options(overwrite=overwrite, source_grid=source_grid)
    return export(source, [(output, scan_content(inside, stripped=stripped))], options, progress, cancel)
