"""Where a scan came from, so that it can be read again."""

from dataclasses import dataclass
from pathlib import Path

from cvel_app.core.errors import InputError
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.io.scans.load import load
from cvel_app.samples.catalogue import RETIRED, SAMPLES

_KNOWN = SAMPLES | RETIRED


@dataclass(frozen=True)
class Source:
    """A path with the number of a series there, or the key of a built-in sample."""

    path: Path | None = None
    series: int | None = None
    sample: str = ""

    @property
    def name(self) -> str:
        if self.path is not None:
            return self.path.name or str(self.path)
        return _KNOWN[self.sample].title if self.sample in _KNOWN else self.sample

    def load(self, progress: Progress | None = None, cancel: Cancel | None = None) -> Scan:
        if self.path is not None:
            return load(self.path, self.series, progress, cancel)
        if self.sample not in _KNOWN:
            raise InputError(f"There is no sample called {self.sample!r}.")
        return _KNOWN[self.sample].load()
