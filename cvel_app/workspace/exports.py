"""What the window can export."""

import itertools
import os
from pathlib import Path
from typing import NamedTuple

from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.io.outputs.api import export_mask
from cvel_app.io.outputs.formats import FORMATS, Format, formats_ending, usual_format
from cvel_app.segmentation.result import Result


class MaskExport(NamedTuple):
    path: Path
    kind: Format
    regular_grid: bool
    overwrite: bool = False

    def write(self, result: Result, index: int, progress: Progress, cancel: Cancel) -> tuple[str, ...]:
        """Gives notes for the user."""
        notes = export_mask(
            self.path,
            result.scan,
            result.mask,
            format=self.kind.name,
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


def first_format(scan: Scan) -> Format:
    """The one that the dialog opens with."""
    return FORMATS["png"] if scan.geometry is None and len(scan.pixels) == 1 else usual_format(scan)


def with_ending(name: str, kind: Format) -> str:
    """The name with this format's ending, in place of another format's."""
    own = formats_ending(name)
    if kind in own:
        return name
    ending = next((ending for row in own for ending in row.endings if name.lower().endswith(ending)), "")
    return name[: len(name) - len(ending)] + kind.ending
