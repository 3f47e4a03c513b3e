"""`cvel batch`: a folder of scans, on this machine's cores or on a Dask cluster."""

from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext

from cvel_app.cli.arguments import settings_from
from cvel_app.cli.console import progress_bar, say
from cvel_app.cohort.batch import Batch
from cvel_app.cohort.job import Options, Workers
from cvel_app.cohort.pool import Pool, core_count
from cvel_app.cohort.receipt import NOT_REVIEWED
from cvel_app.cohort.summary import NEWER, STALE, SUMMARY
from cvel_app.core.words import counted
from cvel_app.io.outputs.formats import EXTRAS, KINDS, format_for

_MOST_FAILURES_NAMED = 20


def run(arguments: Namespace) -> int:
    batch = Batch(arguments.folder, arguments.output, _options(arguments), arguments.force)
    if done := len(batch.jobs) - len(batch.waiting):
        say(f"Done earlier: {done:,} of {counted(len(batch.jobs), 'scan')}.")
    with _workers(arguments) as workers, progress_bar("Segmenting", "scan", at_once=True) as progress:
        batch.run(workers, progress)
    _tell(batch)
    return int(bool(batch.failures or batch.warning or any(row.status == STALE for row in batch.rows)))


def _options(arguments: Namespace) -> Options:
    extras = tuple((what, name) for what in EXTRAS if (name := getattr(arguments, what)) is not None)
    for what, name in extras:
        if name:
            format_for(name, None, KINDS[what])  # refused here, and not once for each scan
    formats, grids = tuple(sorted(set(arguments.format or ()))), (arguments.regular_grid, arguments.source_grid)
    return Options(settings_from(arguments), formats, *grids, extras, arguments.pdf, arguments.name_patient)


def _workers(arguments: Namespace) -> AbstractContextManager[Workers]:
    if arguments.scheduler is None:
        return nullcontext(Pool(arguments.workers or core_count()))
    from cvel_app.cli.cluster import connect

    return connect(arguments.scheduler)


def _tell(batch: Batch) -> None:
    for row in batch.failures[:_MOST_FAILURES_NAMED]:
        say(f"cvel: {row.scan}: {row.outcome.error}")
    print(batch.tally)
    if reviewed := sum(row.review.state != NOT_REVIEWED for row in batch.rows):
        say(f"Reviewed or corrected, and kept so: {counted(reviewed, 'scan')}.")
    if partial := sum(row.outcome.whole_head == "no" for row in batch.rows):
        say(f"Not a whole head: {counted(partial, 'scan')}. See the column whole_head before comparing volumes.")
    if batch.warning:
        say(f"cvel: {batch.warning}")
    print(f"Wrote {batch.output / (NEWER if batch.warning else SUMMARY)}")
