"""Work for a batch's workers that goes wrong. They import it by name, so it has a module of its own."""

import os

from cvel_app.cohort.work import segment_scan


def dying_on_poison(job):
    """As a decoder that crashes does: no exception, no cleaning up."""
    if "poison" in job.source.name:
        (job.folder.parent / ".unfinished" / "left-behind").mkdir(parents=True, exist_ok=True)
        os._exit(139)
    return segment_scan(job)
