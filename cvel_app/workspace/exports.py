"""What the window can export."""

import itertools
import os
from pathlib import Path
from typing import NamedTuple

from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.export import export_mask
from cvel_app.segmentation.result import Result


class MaskFormat(NamedTuple):
    title: str
    use: str
    ending: str  # none for a folder
    format: str | None = None  # where the ending does not say it
    one_slice: bool = False
    can_resample: bool = False


MASK_FORMATS = {
    "seg": MaskFormat("DICOM SEG", "For 3D Slicer, OHIF, Weasis and archives.", ".dcm", can_resample=True),
    "nifti": MaskFormat("NIfTI", "For ITK-SNAP, FSL and research scripts.", ".nii.gz"),
    "images": MaskFormat(
        "DICOM image series", "A folder, for viewers that cannot show SEG.", "", "dicom-images", can_resample=True
    ),
    "pngs": MaskFormat("PNG of every slice", "A folder of pictures, 0 and 255.", ""),
    "png": MaskFormat("PNG of this slice", "One picture, 0 and 255.", ".png", one_slice=True),
}
_OTHER_SPELLINGS = {".nii.gz": (".nii",)}


class MaskExport(NamedTuple):
    path: Path
    kind: MaskFormat
    regular_grid: bool
    overwrite: bool = False

    def write(self, result: Result, index: int, progress: Progress, cancel: Cancel) -> tuple[str, ...]:
        """Gives notes for the user."""
        notes = export_mask(
            self.path,
            result.scan,
            result.mask,
            format=self.kind.format,
            index=index if self.kind.one_slice else None,
            label=result.settings.target or "object",
            regular_grid=self.regular_grid,
            overwrite=self.overwrite,
            progress=progress,
            cancel=cancel,
        )
        return tuple(note.replace(" (--regular-grid)", "") for note in notes)


def free_name(folder: Path, stem: str, ending: str) -> Path:
    """A name to suggest, which would replace nothing."""
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}{ending}" for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def usual_format(scan: Scan) -> str:
    if scan.geometry is None:
        return "png" if len(scan.pixels) == 1 else "pngs"
    return "seg" if scan.headers else "nifti"


def format_named_by(name: str) -> str | None:
    """The format whose ending this name has."""
    return next(
        (key for key, kind in MASK_FORMATS.items() if kind.ending and name.lower().endswith(_endings(kind))), None
    )


def with_ending(name: str, kind: MaskFormat) -> str:
    """The name with this format's ending, in place of another format's."""
    if (own := format_named_by(name)) is None:
        return name + kind.ending
    if MASK_FORMATS[own] is kind:
        return name
    ending = next(ending for ending in _endings(MASK_FORMATS[own]) if name.lower().endswith(ending))
    return name[: -len(ending)] + kind.ending


def _endings(kind: MaskFormat) -> tuple[str, ...]:
    return kind.ending, *_OTHER_SPELLINGS.get(kind.ending, ())
