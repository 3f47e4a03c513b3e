"""Which kind of mask file a name asks for."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from cvel_app.core.errors import ExportError

FORMATS = ("png", "dicom-seg", "dicom-images", "nifti")

_SLICE_FILES = re.compile(r"slice-[0-9]{4,}\.(png|dcm)")
_BY_ENDING = {".png": "png", ".dcm": "dicom-seg", ".nii": "nifti", ".nii.gz": "nifti"}


@dataclass(frozen=True)
class Output:
    format: str
    folder: bool

    @property
    def members(self) -> re.Pattern[str] | None:
        """For a folder: the names of the files that make it up."""
        return _SLICE_FILES if self.folder else None


def output_for(path: str | Path, format: str | None) -> Output:
    """A known ending decides. `format` says what a name without one holds: by default, a folder of PNGs."""
    if format not in (None, *FORMATS):
        raise ExportError(f"There is no format {format!r}. Choose from {', '.join(FORMATS)}.")
    name, folder = Path(path).name.lower(), str(path).endswith(("/", os.sep))
    for ending, kind in _BY_ENDING.items():
        if name.endswith(ending) and not folder:
            return Output(kind, folder=False)
    if format in ("dicom-seg", "nifti"):
        raise ExportError(f"{path} must end in {'.dcm' if format == 'dicom-seg' else '.nii or .nii.gz'} for {format}.")
    has_ending = re.fullmatch(r"\.[a-z][a-z0-9]{0,4}", Path(name).suffix)
    if has_ending and not (folder or format or os.path.isdir(path)):  # noqa: PTH112 (Path.is_dir can raise)
        raise ExportError(
            f"{path}: masks cannot be written as {Path(name).suffix}. "
            "Use .png, .dcm, .nii, .nii.gz, or no ending for a folder."
        )
    return Output(format or "png", folder=True)


def slice_name(index: int, count: int, ending: str) -> str:
    """Counted from 1, and padded so that names sort in slice order."""
    return f"slice-{index + 1:0{max(4, len(str(count)))}d}{ending}"
