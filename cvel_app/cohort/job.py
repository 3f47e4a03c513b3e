"""What passes between a batch and its workers."""

import hashlib
import json
from collections.abc import Callable, Generator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Protocol

from cvel_app.core.version import VERSION
from cvel_app.segmentation.settings import Settings


@dataclass(frozen=True)
class Options:
    """What every scan of a batch is made with."""

    settings: Settings
    formats: tuple[str, ...] = ()  # none: whichever suits each scan
    regular_grid: bool = False
    source_grid: bool = False
    extras: tuple[tuple[str, str], ...] = ()  # what else to write, each with its file's name, or none for the usual
    pdf: str | None = None  # likewise; None for no PDF
    name_patient: bool = False
    version: str = VERSION


@dataclass(frozen=True)
class Job:
    source: Path
    source_stamp: str  # changes when the scan's files do
    folder: Path  # for its outputs
    options: Options
    force: bool = False

    @property
    def key(self) -> str:
        """Equal for two jobs that would write the same outputs."""
        return hashlib.sha256(json.dumps([self.source_stamp, asdict(self.options)]).encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """A scan's figures in the summary, or why it has none. The fields are its columns, so new ones go last."""

    volume_ml: float | None = None
    mean: float | None = None
    pixels: int | None = None
    slices: int | None = None
    series: int | None = None
    target: str = ""
    flags: str = ""
    notes: str = ""
    error: str = ""
    brain_ml: float | None = None
    csf_ml: float | None = None
    intracranial_ml: float | None = None
    brain_fraction: float | None = None
    whole_head: str = ""  # "yes" or "no", where there are volumes
    volumes_note: str = ""
    blood_ml: float | None = None
    lesion_ml: float | None = None
    ventricles_ml: float | None = None
    flags_left: int | None = None


Work = Callable[[Job], Outcome]


class Workers(Protocol):
    def run(self, work: Work, jobs: Sequence[Job]) -> Generator[tuple[Job, Outcome | None], None, None]:
        """Each job as it ends, with None for one whose worker died. Closing the generator gives up the rest."""
