"""Export: check the outputs, put their content on the grid that each format needs, and hand it to the writers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from cvel_app.core.errors import ExportError
from cvel_app.core.inputs import check_index
from cvel_app.core.progress import Cancel, Progress, advance, check_cancel
from cvel_app.core.scan import Scan
from cvel_app.io.atomic import check_writable, staged, together
from cvel_app.io.grid import RegularGrid, irregularity, is_even
from cvel_app.io.outputs.content import Content, is_in_hounsfield
from cvel_app.io.outputs.formats import Format, Grid, Kind, format_for
from cvel_app.io.outputs.volume import Draft, Volume
from cvel_app.io.sources import file_source


class Output(NamedTuple):
    path: str | Path
    format: Format


@dataclass(frozen=True)
class Options:
    index: int | None = None  # the slice, for a format that holds one
    regular_grid: bool = False
    overwrite: bool = False
    source_grid: bool = False

    def is_regular(self, format: Format) -> bool:
        """Whether this format is written on a regular grid."""
        return {Grid.SLICES: False, Grid.EITHER: self.regular_grid, Grid.AFFINE: not self.source_grid}[format.grid]


def outputs_named(paths: Sequence[str | Path], format: str | None = None, kind: Kind = "mask") -> list[Output]:
    outputs = [Output(path, format_for(path, format, kind)) for path in paths]
    if format is not None and all(output.format.name != format for output in outputs):
        raise ExportError(f"The format {format} fits none of the outputs' endings.")
    return outputs


def export(
    scan: Scan,
    wanted: Sequence[tuple[Output, Content]],
    options: Options,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[str, ...]:
    """Write all the outputs or none, and return what the user should be told."""
    for output, content in wanted:
        check_output(output, scan, options, content.kind)

    @cache  # resampled once for all outputs
    def volume_of(content: Content, regular: bool) -> Volume:
        grid = RegularGrid(scan.geometry, scan.shape[1:]) if regular and scan.geometry is not None else None
        return content.volume(scan, grid, cancel)

    notes: list[str] = []
    remarks: dict[str, list[str]] = {}  # the files that each is about
    resampled: list[tuple[Output, Volume]] = []
    with together():
        for place, ((path, format), content) in enumerate(wanted):
            step, name = _share(place, len(wanted), progress, cancel), Path(path).name
            step(0, 1)
            with staged(path, overwrite=options.overwrite, scan=scan, members=format.members) as draft:
                volume = volume_of(content, options.is_regular(format))
                for remark in _grid_remarks(format, volume):
                    remarks.setdefault(remark, []).append(name)
                notes += resolve_name(format.writer)(volume, Draft(draft, name, step, options.index or 0)) or ()
            if volume.resampled:
                resampled.append((Output(path, format), volume))
            step(1, 1)
        check_cancel(cancel)
    notes[:0] = (
        remark.format(first) + f" The same goes for {' and '.join(others)}." * bool(others)
        for remark, (first, *others) in remarks.items()
    )
    return (*([_resampling_note(resampled)] if resampled else ()), *dict.fromkeys(notes))


def check_output(output: Output, scan: Scan, options: Options, kind: Kind = "mask") -> None:
    """Raise now what `export` would raise after the work."""
    (path, format), slices = output, len(scan.pixels)
    if options.index is not None:
        check_index(options.index, slices)
    if format.one_slice and slices > 1 and options.index is None:
        raise ExportError(
            f"{path} can hold one slice, and the scan has {slices}. "
            "Choose a slice, or give a name with no ending for a folder of PNGs."
        )
    if obstacle := format.obstacle_to(kind, scan):
        raise ExportError(f"{path} cannot be written as {format.title}: {obstacle}")
    if format.grid is Grid.AFFINE and options.source_grid and scan.geometry is not None and not is_even(scan.geometry):
        raise ExportError(
            f"{path} cannot lie on the source grid: the slices are unevenly spaced, and {format.title} has one "
            "spacing for all. Leave out --source-grid, and export the scan on the mask's grid with --image."
        )
    check_writable(path, overwrite=options.overwrite, scan=scan, members=format.members)
    _check_no_source_image(Path(path), format)


def needs_regular_grid(scan: Scan) -> bool:
    """Whether the slices are tilted or unevenly spaced, so that 3D Slicer cannot read a SEG on the source grid."""
    return scan.geometry is not None and bool(irregularity(scan.geometry))


def _check_no_source_image(target: Path, format: Format) -> None:
    for file in [target] if format.endings else target.glob("slice-*.dcm"):
        if file.is_file() and (existing := file_source(file)).kind == "dicom":
            from cvel_app.io.scans.dicom.catalogue import is_source_image

            if is_source_image(existing):
                raise ExportError(f"{file} is a source image, and those are never overwritten. Choose another name.")


def _share(place: int, count: int, progress: Progress | None, cancel: Cancel | None) -> Progress:
    """Reports progress within one of several outputs, and raises once cancelled."""
    return lambda done, total: advance(100 * place + 100 * done // total, 100 * count, progress, cancel)


def _grid_remarks(format: Format, volume: Volume) -> Iterator[str]:
    """Each has a place for a file's name."""
    source, grid = volume.scan.geometry, volume.geometry
    if format.grid is Grid.SLICES:
        return
    if not volume.segments and not is_in_hounsfield(volume.scan):
        yield "{} holds grey values: the source has no scale to HU."
    if source is None or grid is None:
        what = "is a Secondary Capture, not a SEG" if format.key == "seg" else "has no position or orientation"
        yield f"{{}} {what}: the source has no patient geometry."
        return
    if grid.slab_widths is None:
        yield "The source gives no slice thickness, so {} states its pixel size as one."


def _resampling_note(resampled: Sequence[tuple[Output, Volume]]) -> str:
    """One for all such outputs, since they share a grid."""
    source, grid = resampled[0][1].scan.geometry, resampled[0][1].geometry
    assert source is not None and grid is not None
    names = ", ".join(Path(output.path).name for output, _ in resampled)
    note = (
        f"The slices are {irregularity(source)}, so {names} {'was' if len(resampled) == 1 else 'were'} resampled "
        f"to {len(grid.origins)} slices of {grid.heights[1] - grid.heights[0]:.3g} mm."
    )
    has_scan = any(not volume.segments for _, volume in resampled)
    if all(output.format.grid is not Grid.AFFINE for output, _ in resampled):
        return note
    if is_even(source):
        return f"{note} To match the source voxel for voxel, keep its own grid (--source-grid)."
    advice = "" if has_scan else " To match the scan by index, export it too (--image)."
    return f"{note} Uneven slices cannot keep their own grid (--source-grid).{advice}"
