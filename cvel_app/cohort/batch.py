"""A batch: hands out the jobs that are not done, and keeps the summary up to date meanwhile."""

import os
import time
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from cvel_app.cohort.folders import remove_drafts, replaced_masks, settled_receipt
from cvel_app.cohort.job import Job, Options, Outcome, Work, Workers
from cvel_app.cohort.plan import plan
from cvel_app.cohort.summary import FAILED, SUMMARY, WAITING, Row, is_foreign, result_row, write_rows
from cvel_app.cohort.work import segment_scan
from cvel_app.core.errors import ExportError
from cvel_app.core.progress import Progress
from cvel_app.core.words import counted

_DIED = Outcome(error="Its worker died, also when given this scan alone. The scan may be damaged, or too large.")
_SECONDS_BETWEEN_SAVES = 10


class Batch:
    def __init__(self, folder: Path, output: Path, options: Options, force: bool = False) -> None:
        self.output, self.jobs, self._force = output, plan(folder, output, options, force), force
        if not force and is_foreign(output / SUMMARY):
            raise ExportError(f"{output / SUMMARY} exists, and no batch wrote it. Use --force to replace it.")
        self._errors = {job: "" for job in self.jobs if _is_done(job)}  # of each job that has ended
        self.waiting = [job for job in self.jobs if job not in self._errors]
        self.rows: list[Row] = []
        self.warning = ""  # if the table could not be replaced
        self._saved = time.monotonic()

    def run(self, workers: Workers, progress: Progress) -> None:
        try:
            self.output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ExportError(f"{self.output} cannot be made: {error.strerror}.") from error
        self._save()
        try:
            progress(0, len(self.waiting))
            with closing(outcomes(workers, segment_scan, self.waiting)) as ended:
                for done, (job, outcome) in enumerate(ended, 1):
                    self.add(job, outcome)
                    progress(done, len(self.waiting))
        finally:
            remove_drafts(self.output)
            self._save()

    def add(self, job: Job, outcome: Outcome) -> None:
        self._errors[job] = outcome.error
        if time.monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            with suppress(ExportError):  # only the last save must succeed
                self._save()

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row.status == FAILED]

    @property
    def tally(self) -> str:
        made = [row.outcome for row in self.rows if row.folder]
        flagged, noted = sum(bool(outcome.flags) for outcome in made), sum(bool(outcome.notes) for outcome in made)
        failed = len(self.failures)
        return f"Segmented {counted(len(made), 'scan')} ({flagged:,} flagged, {noted:,} with notes); {failed:,} failed."

    def _save(self) -> None:
        """The figures are read again each time, since the first results may be under review already."""
        self._saved, self.rows = time.monotonic(), [self._row(job) for job in self.jobs]
        self.warning = write_rows(self.output, self.rows, force=self._force)

    def _row(self, job: Job) -> Row:
        if job not in self._errors:
            return Row(job.source.name, WAITING)
        if error := self._errors[job]:
            return Row(job.source.name, FAILED, outcome=Outcome(error=error))
        return result_row(job.source.name, job.folder)


def outcomes(workers: Workers, work: Work, jobs: Sequence[Job]) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job as it ends. One whose worker died is tried again alone, since a neighbour may have been the cause."""
    if not jobs:
        return
    suspects = []
    with closing(workers.run(work, jobs)) as ended:
        for job, outcome in ended:
            if outcome is None:
                suspects.append(job)
            else:
                yield job, outcome
    for job in suspects:
        [(_, outcome)] = workers.run(work, [job])
        yield job, outcome or _DIED


def _is_done(job: Job) -> bool:
    """Whether an earlier run did this very job, and its outputs are all still there."""
    try:
        receipt = settled_receipt(job.folder)
        is_whole = receipt.key == job.key and all(os.path.lexists(job.folder / name) for name in receipt.outputs)
        return is_whole and not job.force and not replaced_masks(job.folder, receipt)
    except (ExportError, OSError):  # its worker will say why
        return False
