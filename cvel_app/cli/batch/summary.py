"""summary.csv: a row for each scan, kept up to date while the batch runs."""

import time
from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path

from cvel_app.cli.batch.job import Job, Outcome
from cvel_app.cli.console import printable
from cvel_app.core.errors import ExportError
from cvel_app.io.tables import write_csv

SUMMARY = "summary.csv"
_HEADER = ["scan", "status", "folder", *(spec.name for spec in fields(Outcome))]
_SECONDS_BETWEEN_SAVES = 10


class Summary:
    def __init__(self, output: Path, jobs: Sequence[Job], force: bool) -> None:
        self.path = output / SUMMARY
        self.outcomes: dict[Job, Outcome] = {}
        self._jobs, self._saved = jobs, time.monotonic()
        if not force and self.path.exists() and not self._is_ours():
            raise ExportError(f"{self.path} exists, and no batch wrote it. Use --force to replace it.")

    @property
    def failures(self) -> dict[Job, str]:
        return {job: self.outcomes[job].error for job in self._jobs if self._status(job) == "failed"}

    def add(self, job: Job, outcome: Outcome) -> None:
        self.outcomes[job] = outcome
        if time.monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            try:
                self.save()
            except ExportError:  # open in a spreadsheet, say: only the last save must succeed
                self._saved = time.monotonic()

    def save(self) -> None:
        write_csv(self.path, _HEADER, [self._row(job) for job in self._jobs], overwrite=True)
        self._saved = time.monotonic()

    def _status(self, job: Job) -> str:
        if job not in self.outcomes:
            return "waiting"
        return "failed" if self.outcomes[job].error else "ok"

    def _row(self, job: Job) -> list[object]:
        status = self._status(job)
        folder = job.folder.name if status == "ok" else ""
        cells = [job.source.name, status, folder, *astuple(self.outcomes.get(job, Outcome()))]
        return [printable(cell) if isinstance(cell, str) else cell for cell in cells]

    def _is_ours(self) -> bool:
        with self.path.open(encoding="utf-8-sig", errors="replace") as file:
            columns = file.readline(1000).rstrip().split(",")
        return "error" in columns and columns == _HEADER[: len(columns)]  # an earlier release wrote fewer columns
