"""What the window can export: where a mask may be going, what that place needs, and the names of the files."""

import itertools
import os
import re
from pathlib import Path
from typing import NamedTuple

from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.io.grid import is_even
from cvel_app.io.outputs.export import Options, Output, needs_regular_grid
from cvel_app.io.outputs.formats import FORMATS, KINDS, Format, Grid, formats_ending, usual_format
from cvel_app.reports.contents import export_result
from cvel_app.reports.study import Study

_SLICER_SEGMENTS = ".seg.nrrd"  # by this ending 3D Slicer opens a NRRD as a segmentation
_FILE_SUFFIXES = {"labels": "labels", "image": "scan", "stripped": "stripped"}
_MASK_SUFFIX = re.compile(r"_([a-z]+\d*-mask|structures)(?=(-[a-z]+)?(-\d+)?$)")


class Destination(NamedTuple):
    key: str  # as in a format's `destinations`
    title: str
    use: str
    usual: str  # the key of a format
    regular_grid: bool = False

    @property
    def formats(self) -> list[Format]:
        """The usual one first."""
        rows = [row for row in FORMATS.values() if self.key in row.destinations]
        return sorted(rows, key=lambda row: row.key != self.usual)

    def format_for(self, scan: Scan) -> Format:
        return next((row for row in self.formats if not row.obstacle(scan)), self.formats[0])


DESTINATIONS = {
    destination.key: destination
    for destination in (
        Destination("viewer", "PACS or viewer", "DICOM, filed with the scan's study.", "seg"),
        Destination("slicer", "3D Slicer", "A segmentation on a regular grid.", "nrrd", regular_grid=True),
        Destination("planning", "Planning system", "Contours, for radiotherapy.", "rtstruct"),
        Destination("pipeline", "Pipeline", "For scripts, FSL and ITK-SNAP.", "nifti"),
        Destination("printing", "3-D print", "A surface, for printers and mesh viewers.", "stl"),
        Destination("picture", "Picture", "White on black, or structures in their colours.", "pngs"),
    )
}


class Plan(NamedTuple):
    """An export as the dialog has it."""

    scan: Scan
    destination: Destination
    format: Format
    path: Path  # of the mask; the other files are named after it
    extras: tuple[str, ...] = ()  # "labels", "image" and "stripped"
    source_grid: bool = False
    overwrite: bool = False
    member: int | None = 0  # the structure's place in the list, or None for all of them

    @property
    def what(self) -> str:
        return "structures" if self.member is None else "mask"

    @property
    def obstacle(self) -> str:
        return self.format.obstacle_to(KINDS[self.what], self.scan)

    @property
    def can_keep_grid(self) -> bool:
        return self.format.grid is Grid.AFFINE and not self.destination.regular_grid and can_shear(self.scan)

    @property
    def resamples(self) -> bool:
        return needs_regular_grid(self.scan) and self._options(None).is_regular(self.format)

    @property
    def outputs(self) -> list[tuple[str, Output]]:
        named = [(self.what, Output(self.path, self.format))]
        stem = _without_ending(self.path.name)
        for what in self.extras:
            if (format := self.format_of(what)) is not None:
                name, count = _MASK_SUFFIX.subn(suffix := f"_{_FILE_SUFFIXES[what]}", stem)
                ending = ending_for(format, self.destination, what)
                named.append((what, Output(self.path.parent / f"{name}{suffix * (not count)}{ending}", format)))
        return named

    def format_of(self, what: str) -> Format | None:
        """For something that goes beside the mask; None if it is not offered."""
        if KINDS[what] in self.format.holds:
            return self.format
        return FORMATS["nrrd"] if self.resamples else None

    def write(self, study: Study, index: int, progress: Progress, cancel: Cancel) -> tuple[str, ...]:
        """Gives notes for the user, without the command line's options, or what the dialog has said already."""
        notes = export_result(study, self.outputs, self._options(index), progress, cancel, member=self.member)
        return tuple(re.sub(r" \(--[a-z-]+\)", "", note) for note in notes if " resampled to " not in note)

    def _options(self, index: int | None) -> Options:
        return Options(index, self.destination.regular_grid, self.overwrite, self.source_grid and self.can_keep_grid)


def can_shear(scan: Scan) -> bool:
    """Whether there is a choice between resampling and a sheared grid: the slices are tilted, but even."""
    return scan.geometry is not None and needs_regular_grid(scan) and is_even(scan.geometry)


def first_choice(scan: Scan, earlier: tuple[Destination, Format] | None) -> tuple[Destination, Format]:
    """What the dialog opens with: the same as last time if that fits this scan, else as the scan came."""
    if earlier is not None and not earlier[1].obstacle(scan):
        return earlier
    format = FORMATS["png"] if scan.geometry is None and len(scan.pixels) == 1 else usual_format(scan)
    return DESTINATIONS[format.destinations[0]], format


def free_name(folder: Path, stem: str, ending: str) -> Path:
    """A name to suggest, which would replace nothing."""
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}{ending}" for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def with_ending(name: str, format: Format, destination: Destination) -> str:
    """The name with this format's ending, in place of another format's."""
    return _without_ending(name) + ending_for(format, destination)


def ending_for(format: Format, destination: Destination, what: str = "mask") -> str:
    is_for_slicer = (destination.key, format.key) == ("slicer", "nrrd") and KINDS[what] != "image"
    return _SLICER_SEGMENTS if is_for_slicer else format.ending


def _without_ending(name: str) -> str:
    endings = [_SLICER_SEGMENTS, *(ending for row in formats_ending(name) for ending in row.endings)]
    return next((name[: -len(ending)] for ending in endings if name.lower().endswith(ending)), name)
