"""Running a batch from the window. Its workers are processes, so the window stays free meanwhile."""

import threading
from contextlib import suppress
from pathlib import Path

from cvel_app.cohort.batch import Batch
from cvel_app.cohort.job import Options
from cvel_app.cohort.pool import Pool, core_count
from cvel_app.core.errors import CancelledError
from cvel_app.ui.commands import Command, unless
from cvel_app.ui.controllers.cohort import CohortReview
from cvel_app.ui.controllers.files import Files
from cvel_app.ui.controllers.opening import Opening
from cvel_app.ui.dialogs import prompts
from cvel_app.ui.dialogs.batch import BatchDialog
from cvel_app.ui.jobs import Job, Request


class Batching:
    def __init__(self, files: Files, opening: Opening, review: CohortReview) -> None:
        self._files, self._opening, self._review, self._session = files, opening, review, files.session
        self._lane = files.session.jobs.lane()

    def commands(self) -> list[Command]:
        files = self._files
        return [
            Command(
                "run_batch",
                "Run a &Batch…",
                lambda: prompts.present(BatchDialog(files.window, files.folder("input"), self._run), "batch_dialog"),
                "Segment a folder of scans, to review them one after another.",
                ["Ctrl+B"],
                short="Run a Batch…",
                needs=[unless(lambda: not self._lane.busy, "A batch is running.")],
            ),
            Command(
                "open_results",
                "&Open Results…",
                lambda: prompts.choose_folder(files.window, "Open Results", files.folder("input"), self._opening.open),
                "The folder that a batch wrote. Its review goes on where it stopped.",
            ),
        ]

    def _run(self, folder: Path, output: Path, options: Options) -> None:
        stopped = threading.Event()  # unlike a cancelled job, a stopped batch still has results to show

        def work(job: Job) -> Batch:
            batch = Batch(folder, output, options)
            with suppress(CancelledError):
                batch.run(Pool(core_count(), lambda: stopped.is_set() or job.cancelled()), job.progress)
            return batch

        def done(batch: Batch) -> None:
            self._offer(batch, " It was stopped: run it again to do the rest." * stopped.is_set())

        self._files.used("input", folder)
        self._lane.submit(Request(work, done, self._files.refuse, title="Batch", stop=stopped.set, counts=True))

    def _offer(self, batch: Batch, remark: str) -> None:
        session, text = self._session, f"{batch.tally}{remark} {batch.warning}".strip()
        if not any(row.folder for row in batch.rows):
            errors = [f"\n\n{row.scan}: {row.outcome.error}" for row in batch.failures[:1] if session.viewing.show_text]
            prompts.warn(self._files.window, text + "".join(errors))
        elif self._review.folder is not None and self._review.folder.parent == batch.output:
            session.noticed.emit(text)
            self._review.read_again()
        elif session.is_open:
            answers = {"Review": lambda: self._opening.open(batch.output)}
            prompts.ask(self._files.window, f"{text}\n\nReview them now?", answers, refusal="Later")
        else:
            self._opening.open(batch.output, [text])
