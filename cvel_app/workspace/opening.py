"""From a path, a sample or a project file to a workspace. For a worker thread."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cvel_app.core.errors import InputError
from cvel_app.core.packed import PackedMask
from cvel_app.core.progress import Cancel, Progress
from cvel_app.core.scan import Scan
from cvel_app.io.scans.load import has_fingerprint, list_series
from cvel_app.samples.catalogue import EARLIER_EDITIONS, SAMPLES
from cvel_app.segmentation.settings import Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.editing.work import Recipe, Work
from cvel_app.workspace.storage.project import Project
from cvel_app.workspace.storage.source import Source
from cvel_app.workspace.workspace import Doubt, Workspace


class ScanNotFoundError(InputError):
    """A project's scan is not where it was, or is not the one at the place given."""


def open_scan(source: Source, progress: Progress | None = None, cancel: Cancel | None = None) -> Workspace:
    from cvel_app.segmentation.calibration import head_verdict

    scan = source.load(progress, cancel)
    verdict = head_verdict(scan)
    recipe = Recipe(Settings(target=verdict.target))
    if not source.sample:
        workspace = Workspace(scan, source, Document.of(Work(recipe)))
        if verdict.other is not None:
            seen = "is probably" if verdict.is_head else "may be, but is not plainly,"
            note = f"This {seen} a head CT, so the target is “{TARGETS[verdict.target].title}”."
            workspace.doubt, workspace.notes = Doubt(note, verdict.other), (note, *workspace.notes)
        return workspace
    sample = SAMPLES[source.sample]
    starts = {} if sample.start is None else {0: PackedMask.of(sample.start())}
    recipe = Recipe(sample.settings or recipe.settings, sample.landmarks(), starts)
    # An experiment with settings of its own runs as it opens.
    work = Work(recipe, pending=frozenset(range(len(scan.pixels)) if sample.settings else ()))
    return Workspace(scan, source, Document.of(work))


def open_project(
    project: Project, place: Path | None = None, progress: Progress | None = None, cancel: Cancel | None = None
) -> Workspace:
    workspace = Workspace(*find_scan(project, place, progress, cancel), project.document, project.labels)
    workspace.result = project.result
    return workspace


def find_scan(
    project: Project, place: Path | None, progress: Progress | None, cancel: Cancel | None
) -> tuple[Scan, Source]:
    """Look for the scan at `place`, else where the project says. Work is only ever laid over the very same pixels."""
    for source in _candidates(project, place, cancel):
        try:
            scan = source.load(progress, cancel)
        except InputError:
            continue
        if scan.shape == project.shape and has_fingerprint(scan, project.fingerprint):
            return scan, source
    if place is not None:
        raise ScanNotFoundError(f"{place} does not hold the scan that this work was made on.")
    was = "".join(f" It was {source.path or source.name}." for source in project.sources[-1:])
    raise ScanNotFoundError(f"The scan that this work was made on has moved or changed.{was}")


def _candidates(project: Project, place: Path | None, cancel: Cancel | None) -> Iterator[Source]:
    number = project.sources[0].series if project.sources else None
    for source in project.sources if place is None else [Source(place, number)]:
        yield source
        yield from (Source(sample=key) for key in EARLIER_EDITIONS.get(source.sample, ()))
        if source.path is not None:
            # Series are numbered by their place in a list, which shifts when others are added or taken away.
            with suppress(InputError):
                for series in list_series(source.path, None, cancel):
                    if series.number != source.series and (series.rows, series.columns) == project.shape[1:]:
                        yield Source(source.path, series.number)
