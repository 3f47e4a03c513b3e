"""`cvel batch`: plans the jobs, hands out those that are not done, and keeps the summary."""

from argparse import Namespace
from collections.abc import Generator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext

from cvel_app.cli.arguments import settings_from
from cvel_app.cli.batch.folders import earlier_outcome, remove_drafts
from cvel_app.cli.batch.job import Job, Options, Outcome, Work, Workers
from cvel_app.cli.batch.plan import plan
from cvel_app.cli.batch.pool import Pool, core_count
from cvel_app.cli.batch.summary import Summary
from cvel_app.cli.batch.work import segment_scan
from cvel_app.cli.console import counted, progress_bar, say
from cvel_app.io.outputs.formats import EXTRAS, KINDS, format_for

_DIED = Outcome(error="Its worker died, also when given this scan alone. The scan may be damaged, or too large.")
_MOST_FAILURES_NAMED = 20


def run(arguments: Namespace) -> int:
    jobs = plan(arguments.folder, arguments.output, _options(arguments), arguments.force)
    summary = Summary(arguments.output, jobs, arguments.force)
    summary.outcomes.update((job, outcome) for job in jobs if (outcome := earlier_outcome(job)))
    waiting = [job for job in jobs if job not in summary.outcomes]
    if summary.outcomes:
        say(f"Done earlier: {len(summary.outcomes):,} of {counted(len(jobs), 'scan')}.")
    with _workers(arguments) as workers:
        arguments.output.mkdir(parents=True, exist_ok=True)
        summary.save()
        try:
            _work_through(waiting, workers, summary)
        finally:
            remove_drafts(arguments.output)
            summary.save()
    _tell(summary)
    return 1 if summary.failures else 0


def outcomes(workers: Workers, work: Work, jobs: Sequence[Job]) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job as it ends. One whose worker died is tried again alone, since a neighbour may have been the cause."""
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


def _options(arguments: Namespace) -> Options:
    extras = tuple((what, name) for what in EXTRAS if (name := getattr(arguments, what)) is not None)
    for what, name in extras:
        if name:
            format_for(name, None, KINDS[what])  # refused here, and not once for each scan
    formats = tuple(sorted(set(arguments.format or ())))
    return Options(settings_from(arguments), formats, arguments.regular_grid, arguments.source_grid, extras)


def _workers(arguments: Namespace) -> AbstractContextManager[Workers]:
    if arguments.scheduler is None:
        return nullcontext(Pool(arguments.workers or core_count()))
    from cvel_app.cli.batch.cluster import connect

    return connect(arguments.scheduler)


def _work_through(jobs: Sequence[Job], workers: Workers, summary: Summary) -> None:
    if not jobs:
        return
    with (
        progress_bar("Segmenting", "scan", at_once=True) as progress,
        closing(outcomes(workers, segment_scan, jobs)) as ended,
    ):
        progress(0, len(jobs))
        for done, (job, outcome) in enumerate(ended, 1):
            summary.add(job, outcome)
            progress(done, len(jobs))


def _tell(summary: Summary) -> None:
    failures, made = summary.failures, [outcome for outcome in summary.outcomes.values() if not outcome.error]
    for job, error in list(failures.items())[:_MOST_FAILURES_NAMED]:
        say(f"cvel: {job.source.name}: {error}")
    flagged, noted = sum(bool(outcome.flags) for outcome in made), sum(bool(outcome.notes) for outcome in made)
    print(
        f"Segmented {counted(len(made), 'scan')} ({flagged:,} flagged, {noted:,} with notes); {len(failures):,} failed."
    )
    if partial := sum(outcome.whole_head == "no" for outcome in made):
        say(f"Not a whole head: {counted(partial, 'scan')}. See the column whole_head before comparing volumes.")
    print(f"Wrote {summary.path}")
