"""Write a mask: as PNG, DICOM SEG, DICOM images or NIfTI."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cvel_app.core.arrays import Mask
from cvel_app.core.errors import ExportError
from cvel_app.core.geometry import Geometry
from cvel_app.core.inputs import check_index, checked_mask
from cvel_app.core.progress import Cancel, Progress, advance, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.io.atomic import check_writable, staged, together
from cvel_app.io.grid import irregularity, on_regular_grid
from cvel_app.io.outputs.formats import Output, output_for, slice_name
from cvel_app.io.sources import file_source


def export_mask(
    path: str | Path,
    scan: Scan | ArrayLike,
    mask: ArrayLike,
    *,
    format: str | None = None,
    label: str = "brain",
    index: int | None = None,
    regular_grid: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[str, ...]:
    """Write a mask shaped like `scan.pixels`, whole or not at all, and return what the user should be told.

    The ending decides the format: .png (the slice at `index`), .dcm, .nii or .nii.gz. A name with none is a folder of
    PNGs, or with `format="dicom-images"` a DICOM series. `label` names the segment. `regular_grid` resamples the DICOM
    of a tilted or uneven scan; NIfTI is resampled whenever it must be.
    """
    return export_masks(
        [path],
        scan,
        mask,
        format=format,
        label=label,
        index=index,
        regular_grid=regular_grid,
        overwrite=overwrite,
        progress=progress,
        cancel=cancel,
    )


def export_masks(
    paths: Sequence[str | Path],
    scan: Scan | ArrayLike,
    mask: ArrayLike,
    *,
    format: str | None = None,
    label: str = "brain",
    index: int | None = None,
    regular_grid: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[str, ...]:
    """Like `export_mask`, to several outputs: all of them or none."""
    source = Scan.of(scan)
    voxels = checked_mask(mask, source.shape)
    outputs = [output_for(path, format) for path in paths]
    if format is not None and all(output.format != format for output in outputs):
        raise ExportError(f"The format {format} fits none of the outputs' endings. Use a name with no ending.")
    for path in paths:
        check_output(path, source, format=format, index=index, overwrite=overwrite)

    regular = cache(partial(on_regular_grid, voxels, cancel=cancel))  # resampled once for all outputs
    notes: list[str] = []
    with together():
        for place, (path, output) in enumerate(zip(paths, outputs, strict=True)):
            step = _share(place, len(paths), progress, cancel)
            step(0, 1)
            name, grid, geometry = Path(path).name, voxels, source.geometry
            with staged(path, overwrite=overwrite, scan=source, members=output.members) as draft:
                if output.format == "png":
                    _write_pngs(draft, voxels, None if output.folder else index or 0, step)
                else:
                    if geometry is not None and (regular_grid or output.format == "nifti"):
                        grid, geometry = regular(geometry)
                    _write_volume(draft, name, output, source, grid, geometry, label, step)
                    notes += _notes(name, output, source, geometry)
            step(1, 1)
        check_cancel(cancel)
    return tuple(dict.fromkeys(notes))


def check_output(
    path: str | Path, scan: Scan, *, format: str | None = None, index: int | None = None, overwrite: bool = False
) -> None:
    """Raise now what `export_mask` would raise after the work."""
    output, slices = output_for(path, format), len(scan.pixels)
    if index is not None:
        check_index(index, len(scan.pixels))
    if output == Output("png", folder=False) and slices > 1 and index is None:
        raise ExportError(
            f"{path} can hold one slice, and the scan has {slices}. "
            "Choose a slice, or give a name with no ending for a folder of PNGs."
        )
    if output.format == "dicom-seg" and scan.geometry is None and slices > 1:
        raise ExportError(
            f"{path} cannot be a DICOM SEG: these {slices} slices have no patient geometry. "
            "Use a folder of PNGs, the format dicom-images, or NIfTI."
        )
    check_writable(path, overwrite=overwrite, scan=scan, members=output.members)
    target = Path(path)
    for file in target.glob("slice-*.dcm") if output.folder else [target]:
        if file.is_file() and (existing := file_source(file)).kind == "dicom":
            from cvel_app.io.scans.dicom.catalogue import is_source_image

            if is_source_image(existing):
                raise ExportError(f"{file} is a source image, and those are never overwritten. Choose another name.")


def needs_regular_grid(scan: Scan) -> bool:
    """Whether the slices are tilted or unevenly spaced, so that 3D Slicer cannot read a SEG on the source grid."""
    return scan.geometry is not None and bool(irregularity(scan.geometry))


def _share(place: int, count: int, progress: Progress | None, cancel: Cancel | None) -> Progress:
    """Reports progress within one of several outputs, and raises once cancelled."""
    return lambda done, total: advance(100 * place + 100 * done // total, 100 * count, progress, cancel)


def _write_pngs(to: Path, mask: Mask, index: int | None, step: Progress) -> None:
    from cvel_app.io.scans.pictures import png_bytes

    if index is not None:
        to.write_bytes(png_bytes(mask[index] * np.uint8(255)))
        return
    for place, plane in enumerate(mask):
        (to / slice_name(place, len(mask), ".png")).write_bytes(png_bytes(plane * np.uint8(255)))
        step(place + 1, len(mask))


def _write_volume(
    to: Path, name: str, output: Output, scan: Scan, mask: Mask, geometry: Geometry | None, label: str, step: Progress
) -> None:
    if output.format == "nifti":
        from cvel_app.io.outputs.nifti import write_nifti

        write_nifti(to, replace(scan, geometry=geometry), mask, label, name.lower().endswith(".gz"), step)
        return
    from cvel_app.io.outputs.dicom.derived import Derivation

    derivation = Derivation(
        scan, geometry, label, on_source_grid=geometry is scan.geometry or not needs_regular_grid(scan)
    )
    if output.format == "dicom-seg" and geometry is not None:
        from cvel_app.io.outputs.dicom.segmentation import write_segmentation

        write_segmentation(to, derivation, mask)
        return
    from cvel_app.io.outputs.dicom.images import mask_images

    for place, image in enumerate(mask_images(derivation, mask)):
        image.save_as(to / slice_name(place, len(mask), ".dcm") if output.folder else to, enforce_file_format=True)
        step(place + 1, len(mask))


def _notes(name: str, output: Output, scan: Scan, grid: Geometry | None) -> list[str]:
    if scan.geometry is None or grid is None:
        what = {"dicom-seg": "is a Secondary Capture, not a SEG"}.get(output.format, "has no position or orientation")
        return [f"{name} {what}: the source has no patient geometry."]
    notes, why = [], irregularity(scan.geometry)
    if why and grid is not scan.geometry:
        step = grid.heights[1] - grid.heights[0]
        notes.append(f"The slices are {why}, so {name} was resampled to {len(grid.origins)} slices of {step:.3g} mm.")
    elif why and output.format == "dicom-seg":
        notes.append(
            f"The slices are {why}. {name} follows them exactly, but 3D Slicer cannot read such a SEG: "
            "for that, export it on a regular grid (--regular-grid)."
        )
    if grid.slab_widths is None:
        notes.append(f"The source gives no slice thickness, so {name} states its pixel size as one.")
    return notes
